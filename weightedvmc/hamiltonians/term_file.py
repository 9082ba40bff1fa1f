"""A text file of terms: one per line (letters, coupling, sites), or OpenFermion's text."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..support import checks
from ..support.columns import in_order
from ..support.rows import LETTERS, Row, as_number, as_site, counted_from, read_rows, slip_in
from ..support.text import FileFormatError
from .lists import checked_lists

_PAULI_STRING = re.compile(r"([^\s\[]+)\s*\[\s*((?:[xyz]\d+\b\s*)*)\]", re.IGNORECASE)


def read_terms(
    path: Any, n_sites: int | None, first_site: int | None, pauli: int, is_whole: bool = True
) -> tuple[list[Any], int, bool]:
    """The coupling lists in Pauli units, the number of sites, and whether that was stated."""
    path, lists, used = Path(path), defaultdict(list), set[int]()
    above, rows = read_rows(path, "file of terms")
    if rows and len(rows[0].words) <= 2 and None not in map(as_site, rows[0].words):
        stated, *n_terms = map(as_site, rows[0].words)
        if n_terms not in ([], [len(rows) - 1]) or n_sites not in (None, stated):
            raise rows[0].error(
                f"is not a term, nor does it count {n_sites or 'the'} sites and {len(rows) - 1} "
                "terms. A file of bonds goes to --lattice"
            )
        n_sites, rows = stated, rows[1:]
    if n_sites is not None:
        checks.integer(f"the number of sites for {path}", n_sites, 1, checks.MAX_SITES)
    if not rows:
        raise FileFormatError(f"{path} has no terms: write one on each line, such as zz -1.0 0 1")
    if rows[0].text.find("[") > 0:  # its qubits count from 0, and some may be idle
        rows, is_whole = list(_pauli_strings(rows, first_site or 0)), False
    else:
        rows = in_order(above, rows, ["letters", "coupling", "site"])
    for row in rows:
        letters, *numbers = row.words
        coupling = as_number(numbers[0]) if numbers else None
        sites: list[Any] = [as_site(word) for word in numbers[1:]]
        is_spelled = LETTERS.fullmatch(letters)
        if not is_spelled or len(sites) != len(letters) or coupling is None or None in sites:
            cause = slip_in(numbers, len(letters) + 1) if is_spelled else "its letters are unknown"
            raise row.error(
                f"is not a term: {cause}. Write its letters (x, y, z, +, -, n or I), its coupling "
                "with a decimal point, and one site for each letter, as in 'zz -1.0 0 1'. Titles "
                "and comments go after a #"
            )
        lists[letters.lower().replace("i", "I")].append([coupling, *sites])
        used.update(sites)
    first = counted_from(path, used, first_site, is_whole and (n_sites is None or 0 not in used))
    least = max(used) + 1 - first
    if n_sites is not None and least > n_sites:
        raise FileFormatError(
            f"{path} has a site {max(used)}, and there are only {n_sites}. If it counts from 1, "
            "pass first_site=1 or --first-site 1"
        )
    static = [
        [letters, [[coupling, *(site - first for site in sites)] for coupling, *sites in rows]]
        for letters, rows in lists.items()
    ]
    return checked_lists(static, n_sites or least, pauli), n_sites or least, n_sites is not None


def _pauli_strings(rows: list[Row], first_site: int) -> Iterator[Row]:
    """A sum such as ``(0.25+0j) [X0 Y1] + -0.5 []``, as one row for each term."""
    if rows[-1].text.endswith("+"):
        raise rows[-1].error("ends the file with a +, so the file is truncated")
    for row in rows:
        for term in re.split(r"(?<=\])\s*\+", row.text.removesuffix("+")):
            if not (match := _PAULI_STRING.fullmatch(term.strip())):
                raise row.error("is not a Pauli string of OpenFermion, such as '-0.5 [X0 Z1] +'")
            factors = match[2].split() or [f"I{first_site}"]
            letters, sites = "".join(each[0] for each in factors), [each[1:] for each in factors]
            yield row._replace(words=[letters, match[1], *sites])
