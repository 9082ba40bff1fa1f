"""A text file with one bond a line, and perhaps its coupling."""

import os
import re
from pathlib import Path
from typing import Any

from ..support.doubts import warn_of
from ..support.rows import Row, as_number, as_site, counted_from, read_rows
from ..support.text import FileFormatError


def read_bonds(path: str | os.PathLike[str], first_site: int | None = None) -> dict[str, Any]:
    """The arguments of a `Lattice`: the number of sites, the bonds from 0, and any weights."""
    path, lines = Path(path), dict[frozenset[int], int]()
    rows, bonds, weights = _without_counts(read_rows(path, "file of bonds", _starts)), [], []
    if not rows:
        raise FileFormatError(f"{path} has no bonds: write two sites on each line, such as 0 1")
    for number, words, where in rows:
        sites: list[Any] = [as_site(word) for word in words[:2]]
        weight = as_number(words[2]) if len(words) == 3 else 1
        is_alike = len(words) == len(rows[0].words) and len(words) in (2, 3)
        if not is_alike or None in sites or weight is None or weight.imag:
            raise FileFormatError(
                f"{where} is not a bond: write two whole numbers, 0 or more, and then a coupling "
                "with a decimal point on every line or on none. Comments go after a #, and a file "
                "of terms goes to --hamiltonian"
            )
        if sites[0] == sites[1]:
            raise FileFormatError(f"{where} joins a site to itself: remove it")
        if (earlier := lines.setdefault(frozenset(sites), number)) != number:
            raise FileFormatError(f"{where} repeats the bond of line {earlier}: list each once")
        bonds.append(sites)
        weights.append(weight.real)
    _check_for_row_numbers(rows)
    used = {site for bond in bonds for site in bond}
    first = counted_from(path, used, first_site, is_whole=True)
    bonds = [[one - first, other - first] for one, other in bonds]
    return {"n_sites": len(used), "bonds": bonds, "weights": weights}


def _starts(words: list[str]) -> bool:
    """A title starts with no number. But a first bond with a slip in it must not pass for one."""
    ends_with_a_site = len(words) > 1 and as_site(words[-1]) is not None
    slipped = ends_with_a_site and (len(words) == 2 or as_site(words[-2]) is not None)
    has_a_coupling = len(words) == 3 and None not in (as_site(words[1]), as_number(words[2]))
    return slipped or has_a_coupling or bool(re.match(r"[-+]?\.?[0-9]", words[0]))


def _without_counts(rows: list[Row]) -> list[Row]:
    """A first line may count the sites and the bonds that follow it, or one of the two."""
    if len(rows) < 2:
        return rows
    given, n_bonds = [as_site(word) for word in rows[0].words], len(rows) - 1
    used = {as_site(word) or 0 for row in rows[1:] for word in row.words[:2]}
    counts, last = [len(used), n_bonds], max(used)
    if given not in (counts, counts[::-1], counts[:1], counts[1:]) or last > len(used):
        return rows
    # It may as well be a bond, unless it names a site twice or leaves a gap.
    if len(given) == len(rows[1].words) and min(counts) < max(counts) <= last + 1:
        if given != counts:
            return rows
        message = f"{rows[0].where} is taken to count {counts[0]} sites and {n_bonds} bonds"
        advice = "If it is a bond, move it further down. If not, a # before it ends this doubt"
        warn_of([f"{message}. {advice}"], stacklevel=4)
    return rows[1:]


def _check_for_row_numbers(rows: list[Row]) -> None:
    """A spreadsheet's column of row numbers would turn a site into a coupling."""
    columns = [[as_site(word) for word in row.words] for row in rows]
    if not all(len(row.words) == 3 and row.words[2].isdecimal() for row in rows):
        return
    counts = all(row[0] == (columns[0][0] or 0) + index for index, row in enumerate(columns))
    others = {frozenset(row[1:]) for row in columns if row[1] != row[2]}
    if counts and len(others) == len(rows) and len({row[2] for row in columns}) > 2:
        raise FileFormatError(
            f"{rows[0].where} may start with the number of its row, or end with a coupling: delete "
            "the row numbers, or write the couplings with a decimal point"
        )
