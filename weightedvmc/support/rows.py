"""The rows of a file of bonds or of terms, as people and spreadsheets write them."""

import cmath
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from . import checks
from .text import FileFormatError, check_exists, numbered_lines

MOST_BYTES, MOST_ROWS = 50_000_000, 1_000_000
_COMMENT = re.compile(r"(#|!|//|(?<![0-9])%|%(?=\s*[^\W\d])).*")  # but not the % of "50%"
_SEPARATORS = re.compile(r"""[\s,;|()\[\]{}"'\ufeff]+|(?<=\d)-(?=\d+(?![\d.]*[ijeE]))""")
_SITE = re.compile(r"\+?[0-9]{1,9}(\.[0-9]*)?([eE]\+?0*[0-9])?")  # np.savetxt writes 1.0e+01
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])(?=([\s,;\"]*[-+.0-9]+)+\W*$)")  # no comment
_FOREIGN = {
    "HPhi": r"N(InterAll|Transfer|Exchange|Ising|Hund|Coulomb\w+|PairLift)\s+\d|ModPara\s"
    r"|(method|model|2Sz)\s*=",
    "XDiag": r"Interactions\s*=\s*\[|\[Interactions\]",
    "ALPS": r"<(LATTICES|LATTICEGRAPH|GRAPH|MODELS|HAMILTONIAN)\b|(LATTICE|MODEL|GRAPH)\s*=",
}


class Row(NamedTuple):
    number: int
    words: list[str]
    where: str  # for errors


def read_rows(path: Path, kind: str, starts: Callable[[list[str]], bool]) -> list[Row]:
    """Without comments, or any title and header before the first row that ``starts`` the data."""
    check_exists(path)
    lines = numbered_lines(path, kind) if path.stat().st_size <= MOST_BYTES else None
    if lines is None or len(lines) > MOST_ROWS:
        raise FileFormatError(
            f"{path} is too large: a {kind} may have {MOST_ROWS:,} lines and {MOST_BYTES:,} bytes"
        )
    for name, pattern in _FOREIGN.items():
        if any(map(re.compile(pattern).match, (line for _, line in lines[:5000]))):
            raise FileFormatError(
                f"{path} is in {name}'s format, which this package does not read. Write its terms "
                "one a line, as 'zz 1.0 0 1', and give that file to --hamiltonian or from_file. "
                f"{name} counts in spin-1/2 units, so add --spin-half or pauli=False"
            )
    rows: list[Row] = []
    for number, line in lines:
        content = _COMMENT.sub("", _SPREADSHEET_ERROR.sub("error", line)).replace("−", "-")
        if len([cell for cell in re.split("[;\t]", content) if cell.strip(' "')]) > 2:
            content = re.sub(r"(?<=\d),(?=\d)", ".", content)  # here a comma is a decimal point
        words = [word for word in _SEPARATORS.split(content) if word]
        if words and (rows or starts(words)):
            rows.append(Row(number, words, f"line {number} of {path}, {line[:40]!r},"))
    return rows


def as_site(word: str) -> int | None:
    return int(float(word)) if _SITE.fullmatch(word) and float(word).is_integer() else None


def as_number(word: str) -> complex | None:
    """A finite number, which may have Fortran's exponent d, or be complex with an i or a j."""
    try:
        value = complex(re.sub(r"(?<=[\d.])i$", "j", word).replace("d", "e").replace("D", "e"))
    except ValueError:
        return None
    return value if cmath.isfinite(value) and "_" not in word and word[-1] != "J" else None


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
