"""A text file with one bond per line, and an optional coupling."""

import os
from pathlib import Path
from typing import Any

from ..support.columns import in_order
from ..support.rows import Row, as_number, as_site, counted_from, read_rows, slip_in
from ..support.text import FileFormatError


def read_bonds(path: str | os.PathLike[str], first_site: int | None = None) -> dict[str, Any]:
    """The arguments of a `Lattice`: the number of sites, the bonds from 0, and any weights."""
    path, lines, bonds, weights = Path(path), dict[frozenset[int], int](), [], []
    above, rows = read_rows(path, "file of bonds")
    if not rows:
        raise FileFormatError(f"{path} has no bonds: write two sites on each line, such as 0 1")
    rows = in_order(above, _without_counts(rows), ["site", "coupling"])
    width = 3 if len(rows[0].words) > 2 else 2
    for row in rows:
        sites: list[Any] = [as_site(word) for word in row.words[:2]]
        weight = as_number(row.words[2]) if len(row.words) == 3 else 1
        if len(row.words) != width or None in sites or weight is None or weight.imag:
            raise row.error(
                f"is not a bond: {slip_in(row.words, width)}. Write two whole numbers, 0 or more, "
                "and then a real coupling with a decimal point, on every line or on none. Titles "
                "and comments go after a #, and a file of terms goes to --hamiltonian"
            )
        if sites[0] == sites[1]:
            raise row.error("joins a site to itself: remove it")
        if (earlier := lines.setdefault(frozenset(sites), row.number)) != row.number:
            raise row.error(f"repeats the bond of line {earlier}: list each once")
        bonds.append(sites)
        weights.append(weight.real)
    used = {site for bond in bonds for site in bond}
    first = counted_from(path, used, first_site, is_whole=True)
    bonds = [[one - first, other - first] for one, other in bonds]
    return {"n_sites": len(used), "bonds": bonds, "weights": weights}


def _without_counts(rows: list[Row]) -> list[Row]:
    """A first line may count the sites, or the sites and the bonds, that follow it."""
    first, *rest = rows
    if first.words == ["0", "1", "2"]:
        raise first.error("may number the columns: if so delete it, and if not write 2.0")
    used = {as_site(word) or 0 for row in rest for word in row.words[:2]}
    given, counts = [as_site(word) for word in first.words], [len(used), len(rest)]
    if not rest or given not in (counts, counts[:1]):
        return rows
    # It cannot be a bond if it names a site twice or leaves a gap.
    if len(given) == len(rest[0].words) and min(counts) < max(counts) <= max(used) + 1:
        raise first.error(
            f"may be a bond, or may count {counts[0]} sites and {counts[1]} bonds: move a bond "
            "further down, or put a # before the counts"
        )
    return rest
