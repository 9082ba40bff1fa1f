"""The common grammar of files of bonds and of terms, as docs/formats.md states it."""

import cmath
import functools
import itertools
import re
from pathlib import Path
from typing import NamedTuple

from . import checks
from .text import FileFormatError, check_exists, numbered_lines

MOST_BYTES, MOST_ROWS = 50_000_000, 1_000_000
LETTERS = re.compile(r"[-+xyzni]+", re.IGNORECASE)
# A spreadsheet's #N/A or #REF! is no comment.
_COMMENT = re.compile(r"#(?!(N/A|NV|[A-Z/0]+[!?])(?![^\s,;\"]))|(?<!\S)(!|//)|^%")
_SITE = re.compile(r"\+?[0-9]{1,9}(\.[0-9]*)?([eE]\+?0*[0-9])?")  # np.savetxt writes 1.0e+01
_NUMBER = re.compile(r"[-+.0-9eEdD]+|\(?[-+.0-9eEdD]*[.0-9][ij]\)?")  # (0.75) may mean −0.75
_FOREIGN = {
    "HPhi": r"N(InterAll|Transfer|Exchange|Ising|Hund|Coulomb\w+|PairLift)\s+\d|ModPara\s"
    r"|(method|model|2Sz)\s*=",
    "XDiag": r"Interactions\s*=\s*\[|\[Interactions\]",
    "ALPS": r"<(LATTICES|LATTICEGRAPH|GRAPH|MODELS|HAMILTONIAN)\b|(LATTICE|MODEL|GRAPH)\s*=",
}


class Row(NamedTuple):
    """A line of a file. Its ``text`` has no comment, and its ``words`` no separators."""

    path: Path
    number: int
    line: str
    text: str
    words: list[str]

    def error(self, cause: str) -> FileFormatError:
        return FileFormatError(f"line {self.number} of {self.path}, {self.line[:60]!r}, {cause}")


def read_rows(path: Path, kind: str) -> tuple[list[Row], list[Row]]:
    """The titles, headers and comments above the data; and every row from there on."""
    check_exists(path)
    lines = numbered_lines(path, kind) if path.stat().st_size <= MOST_BYTES else None
    if lines is None or len(lines) > MOST_ROWS:
        raise FileFormatError(
            f"{path} is too large: a {kind} may have {MOST_ROWS:,} lines and {MOST_BYTES:,} bytes"
        )
    for name, pattern in _FOREIGN.items():
        if any(map(re.compile(pattern).match, (line for _, line in lines[:5000]))):
            raise FileFormatError(
                f"{path} is in {name}'s format, which this package does not read. Write one term "
                "per line, such as 'zz 1.0 0 1', and give that file to --hamiltonian or from_file. "
                f"{name} counts in spin-1/2 units, so add --spin-half or pauli=False"
            )
    rows = []
    for number, line in lines:
        text = _COMMENT.split(line, maxsplit=1)[0].replace("−", "-").strip()
        rows.append(Row(path, number, line, text, " ".join(cells_of(text)).split()))
    above = list(itertools.takewhile(_is_title, rows))
    return above, [row for row in rows[len(above) :] if row.words]


def cells_of(text: str) -> list[str]:
    """What stands between the separators, without quotes and with decimal points."""
    text = re.sub(r"^(\d+)-(\d+)(?!\S)", r"\1 \2", text.removesuffix("{}").strip(" \t,;|"))
    if re.fullmatch(r"[(\[][^()\[\]]*[)\]]", text):  # a tuple or a list
        text = text[1:-1]
    mark = next((mark for mark in ";\t|," if mark in text), " ")
    cells = re.findall(rf' ?"[^"]*"|[^{mark}]+', text)
    # Only beside semicolons is 1,234 sure to be less than 2.
    comma = r"(?<=\d),(?=\d)" if mark == ";" else r"(?<=\b0),(?=\d)|(?<=\d),(?=\d)(?!\d{3}\b)"
    cells = [re.sub(comma, ".", cell) if "," in cell else cell for cell in cells]
    return [bare for cell in cells if (bare := cell.strip().strip("\"'"))]


def _is_title(row: Row) -> bool:
    """A bond or a term, even with a typing error, must not be mistaken for a title."""
    if not re.search(r"\b\d|[\[#]", row.text):  # the digit of a name such as s1 is no number
        return True
    words = re.findall(r"[^\s,;|\"']+", row.text)
    is_number = [as_number(word) is not None for word in words]
    names = [name for name in re.findall(r"[^\W\d_]{3,}", row.text) if not LETTERS.fullmatch(name)]
    starts_a_term = LETTERS.fullmatch(words[0]) and any(is_number[1:2])
    is_a_constant = is_number == [False, True] and not words[1].isdecimal()
    has_a_pair = any(map(all, itertools.pairwise(is_number)))
    is_data = starts_a_term or is_a_constant or has_a_pair or "#" in row.text
    return len(names) > is_number[0] and not is_data


@functools.lru_cache(checks.MAX_SITES)
def as_site(word: str) -> int | None:
    return int(float(word)) if _SITE.fullmatch(word) and float(word).is_integer() else None


def as_number(word: str) -> complex | None:
    """A finite number, which may have Fortran's exponent d, or be complex with an i or a j."""
    try:
        value = complex(word.lower().replace("d", "e").replace("i", "j"))
    except ValueError:
        return None
    return value if cmath.isfinite(value) and _NUMBER.fullmatch(word) else None


def slip_in(numbers: list[str], wanted: int) -> str:
    """Why these words are not the sites and the coupling of a row."""
    if others := [word for word in numbers if as_number(word) is None]:
        return f"{others[0][:30]!r} is not a plain number"
    if len(numbers) != wanted:
        return f"it has {len(numbers)} numbers, not {wanted}"
    return "a number is of the wrong kind"


def counted_from(path: Path, used: set[int], first_site: int | None, is_whole: bool) -> int:
    """The number of the first site. A ``whole`` lattice or model has to use every site."""
    if is_whole and first_site is None and 0 not in used:
        raise FileFormatError(
            f"{path} has no site 0, so its sites may be counted from 1: if so, pass first_site=1 "
            "or --first-site 1"
        )
    first = checks.integer("first_site", first_site or 0, 0, 1)
    if min(used) < first:
        raise FileFormatError(f"{path} has a site 0, so its sites are not counted from 1")
    checks.integer(f"the number of sites in {path}", max(used) + 1 - first, 1, checks.MAX_SITES)
    if is_whole and (missing := set(range(first, max(used))) - used):
        raise FileFormatError(
            f"{path} has no bond to site {min(missing)}, though it has a site {max(used)}: number "
            "the sites without gaps"
        )
    return first
