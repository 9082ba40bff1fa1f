"""A text file with one term a line: its letters, its coupling and its sites."""

import os
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from ..support import checks
from ..support.rows import as_number, as_site, counted_from, read_rows
from ..support.text import FileFormatError

_LETTERS = re.compile(r"[-+xyzni]+", re.IGNORECASE)


def read_terms(
    path: str | os.PathLike[str], n_sites: int | None, first_site: int | None, is_whole: bool
) -> tuple[list[Any], int, bool]:
    """The coupling lists, the number of sites, and whether that number was stated."""
    path, lists, used = Path(path), defaultdict(list), set[int]()
    rows = read_rows(path, "file of terms", _starts)
    if rows and len(rows[0].words) <= 2 and None not in map(as_site, rows[0].words):
        stated, *n_terms = map(as_site, rows[0].words)
        if n_terms not in ([], [len(rows) - 1]) or n_sites not in (None, stated):
            raise FileFormatError(
                f"{rows[0].where} is not a term, nor does it count {n_sites or 'the'} sites and "
                f"{len(rows) - 1} terms. A file of bonds goes to --lattice"
            )
        n_sites, rows = stated, rows[1:]
    for _, (letters, *numbers), where in rows:
        coupling = as_number(numbers[0]) if numbers else None
        sites: list[Any] = [as_site(word) for word in numbers[1:]]
        is_term = _LETTERS.fullmatch(letters) and len(sites) == len(letters)
        if not is_term or coupling is None or None in sites:
            raise FileFormatError(
                f"{where} is not a term: write its letters (x, y, z, +, -, n or I), its coupling "
                "with a decimal point, and one site for each letter, as in 'zz -1.0 0 1'"
            )
        lists[letters.lower().replace("i", "I")].append([coupling, *sites])
        used.update(sites)
    if not lists:
        raise FileFormatError(f"{path} has no terms: write one on each line, such as zz -1.0 0 1")
    first = counted_from(path, used, first_site, is_whole and (n_sites is None or 0 not in used))
    least = max(used) + 1 - first
    if n_sites is not None and least > checks.integer("n_sites", n_sites):
        raise FileFormatError(
            f"{path} has a site {max(used)}, and there are only {n_sites}. If it counts from 1, "
            "pass first_site=1 or --first-site 1"
        )
    static = [
        [letters, [[coupling, *(site - first for site in sites)] for coupling, *sites in rows]]
        for letters, rows in lists.items()
    ]
    return static, n_sites or least, n_sites is not None


def _starts(words: list[str]) -> bool:
    """A title or a header is followed by words. A term, even with a slip in it, by numbers."""
    numbers = [as_number(word) is not None for word in words]
    has_letters = _LETTERS.fullmatch(words[0]) and numbers[-1]
    return bool(has_letters or all(numbers) or (len(words) > 2 and all(numbers[-2:])))
