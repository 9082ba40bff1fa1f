"""A table of terms: the one form in which every operator is kept.

A term is a product of letters, each on its own site. The letter "↑↓" is |↑⟩⟨↓|: it applies to a
row σ whose spin is up, and σ′ has that spin down. "↑↑" and "↓↓" ask for a spin and leave it alone.
"z" is σᶻ, and stands only in terms that flip nothing.
"""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ..lattices.sector import Sector
from ..support.arrays import Array

Term = tuple[tuple[int, str], ...]  # its sites in rising order, each with its letter
ROW = {"↑↓": 1, "↑↑": 1, "↓↑": -1, "↓↓": -1}  # the spin that a letter needs
REVERSE = {"↑↓": "↓↑", "↓↑": "↑↓"}  # the letters that flip
_MATRICES = {
    "x": [[0, 1], [1, 0]],
    "y": [[0, -1j], [1j, 0]],
    "z": [[1, 0], [0, -1]],
    "+": [[0, 2], [0, 0]],
    "-": [[0, 0], [2, 0]],
    "n": [[1, 0], [0, 0]],
    "I": [[1, 0], [0, 1]],
} | dict(zip(("↑↑", "↑↓", "↓↑", "↓↓"), np.eye(4).reshape(4, 2, 2).tolist(), strict=True))
_ROUNDING = 1e-12
_MOST_SITES = 12  # that a flip reads, since it needs a term for each pattern of their spins
_MOST_MERGED = 8  # that the terms with the same flips read together


class Terms:
    """``elements[term]`` is its coefficient. It splits into the ``diagonal`` and the ``flips``."""

    def __init__(self, elements: dict[Term, complex]) -> None:
        self.elements = {term: z if z.imag else z.real for term, z in elements.items() if z}
        self.flips = {term: z for term, z in self.elements.items() if flipped(term)}
        self.diagonal = {term: z for term, z in self.elements.items() if term not in self.flips}
        self.largest = max(map(abs, self.elements.values()), default=0.0)

    @staticmethod
    def of(products: Iterable[tuple[Iterable[tuple[int, str]], complex]]) -> "Terms":
        """The sum of any products of letters, each with its coefficient."""
        groups: dict[tuple[int, ...], list[tuple[Term, complex]]] = defaultdict(list)
        for letters, coefficient in products:
            for term, factor in _multiplied_out(letters):
                groups[flipped(term)].append((term, coefficient * factor))
        totals, sizes = defaultdict[Term, complex](complex), defaultdict[Term, float](float)
        for flips, group in groups.items():
            for term, value in _by_patterns(group) if flips else _in_z(group):
                totals[term], sizes[term] = totals[term] + value, sizes[term] + abs(value)
        if not all(map(math.isfinite, sizes.values())):
            raise ValueError("a coefficient is too large for a float: change the unit of energy")
        return Terms({term: z for term, z in totals.items() if abs(z) > _ROUNDING * sizes[term]})

    @functools.cached_property
    def z_products(self) -> list[tuple[Array, Array]]:
        """The sites and the coefficients of the diagonal terms, grouped by their length."""
        groups = [
            list(group) for _, group in itertools.groupby(sorted(self.diagonal, key=len), len)
        ]
        return [
            (
                np.array([sites_of(t) for t in group], int),
                np.array([self.diagonal[t] for t in group]),
            )
            for group in groups
        ]

    def is_kept_by(self, images: Sequence[int], turns_over: bool = False) -> bool:
        """Whether it is the same with site i moved to ``images[i]``, and perhaps arrows turned."""
        swap = str.maketrans("↑↓", "↓↑" if turns_over else "↑↓")
        for term, z in self.elements.items():
            moved = tuple(sorted((images[site], letter.translate(swap)) for site, letter in term))
            if abs(self.elements.get(moved, 0) - z) > 10 * _ROUNDING * self.largest:
                return False
        return True

    def lacking_their_reverse(self) -> list[Term]:
        """The terms that keep it from being Hermitian, unless their reverse is cut up otherwise."""
        adjoint = {reverse(term): z.conjugate() for term, z in self.elements.items()}
        return [
            term
            for term, z in self.elements.items()
            if abs(z - adjoint.get(term, 0)) > max(1e-9 * abs(z), _ROUNDING * self.largest)
        ]

    def as_lists(self) -> list[Any]:
        """Coupling lists with the same sum."""
        words = {"z": "z", "↑↓": "+", "↓↑": "-", "↑↑": "+-", "↓↓": "-+"}
        lists = defaultdict(list)
        for term, z in self.elements.items():
            letters = [(site, part) for site, letter in term for part in words[letter]]
            word, sites = "".join(part for _, part in letters), [site for site, _ in letters]
            lists[word or "I"].append([z / 2 ** len(word.replace("z", "")), *(sites or [0])])
        return [[word, rows] for word, rows in lists.items()]


@functools.lru_cache(maxsize=16)
def rotated(terms: Terms, turned: frozenset[int]) -> Terms:
    """After a sign rotation, which changes the sign of a flip at each turned site."""
    signs = ((-1) ** len(turned.intersection(flipped(term))) for term in terms.elements)
    pairs = zip(terms.elements.items(), signs, strict=True)
    return Terms({term: sign * z for (term, z), sign in pairs}) if turned else terms


@functools.lru_cache(maxsize=16)
def within(terms: Terms, sector: Sector) -> Terms:
    """Those that stay in the sector: the very same table, if all do."""

    def leaves(term: Term) -> bool:
        change = sum(ROW[letter] for _, letter in term if letter in REVERSE)
        return bool(change % 2 if sector.parity else change and sector.magnetization is not None)

    lost = set(filter(leaves, terms.flips))
    return Terms({t: z for t, z in terms.elements.items() if t not in lost}) if lost else terms


def sites_of(term: Term) -> tuple[int, ...]:
    return tuple(site for site, _ in term)


def flipped(term: Term) -> tuple[int, ...]:
    return tuple(site for site, letter in term if letter in REVERSE)


def reverse(term: Term) -> Term:
    return tuple((site, REVERSE.get(letter, letter)) for site, letter in term)


def _multiplied_out(letters: Iterable[tuple[int, str]]) -> Iterator[tuple[Term, complex]]:
    words: dict[int, tuple[str, ...]] = defaultdict(tuple)
    for site, letter in letters:
        words[site] += (letter,)
    sites = [site for site in sorted(words) if words[site] != ("I",)]
    parts = [_on_one_site(words[site]) for site in sites]
    if len(sites) > _MOST_SITES and any(letter not in "z" for part in parts for letter, _ in part):
        raise ValueError(f"a term reads too many sites, {len(sites)}; the limit is {_MOST_SITES}")
    for choice in itertools.product(*parts):
        term = tuple((site, pair[0]) for site, pair in zip(sites, choice, strict=True) if pair[0])
        yield term, math.prod(factor for _, factor in choice)


@functools.cache
def _on_one_site(word: Sequence[str]) -> list[tuple[str, complex]]:
    """A product of 2 × 2 matrices as a sum of letters, where "" is the identity."""
    (up, raised), (lowered, down) = functools.reduce(np.dot, map(_MATRICES.get, word), np.eye(2))  # type: ignore[arg-type]
    parts = {"": up} if up == down else {"z": up} if up == -down else {"↑↑": up, "↓↓": down}
    return [(key, complex(z)) for key, z in (parts | {"↑↓": raised, "↓↑": lowered}).items() if z]


def _in_z(group: list[tuple[Term, complex]]) -> Iterator[tuple[Term, complex]]:
    """|↑⟩⟨↑| = (1 + σᶻ)/2, and |↓⟩⟨↓| = (1 − σᶻ)/2."""
    for term, value in group:
        parts = [[(1, 1)] if x == "z" else [(0, 0.5), (1, ROW[x] / 2)] for _, x in term]
        for choice in itertools.product(*parts):
            kept = tuple((site, "z") for (site, _), (z, _) in zip(term, choice, strict=True) if z)
            yield kept, value * math.prod(factor for _, factor in choice)


def _by_patterns(group: list[tuple[Term, complex]]) -> Iterator[tuple[Term, complex]]:
    """Terms with the same flips, for each pattern of the other spins that they read.

    They can then cancel, and a configuration meets only one of them, which saves ratios of ψ.
    """
    read = {site for term, _ in group for site, _ in term}
    for term, value in group:
        own = dict(term)
        sites = sorted(read if len(read) <= _MOST_MERGED else own)
        choices = [[own[site]] if own.get(site) in ROW else ["↑↑", "↓↓"] for site in sites]
        for letters in itertools.product(*choices):
            pattern = tuple(zip(sites, letters, strict=True))
            yield pattern, value * math.prod(ROW[x] for site, x in pattern if own.get(site) == "z")
