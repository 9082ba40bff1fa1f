"""A table of terms: the one form in which every operator is kept.

A term is a product of letters, each on its own site. The letter "↑↓" is |↑⟩⟨↓|: it applies to a row
σ whose spin is up, and σ′ has that spin down. "↑↑" and "↓↓" require a spin and leave it unchanged.
"z" is σᶻ, and appears only in terms that flip nothing.
"""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..lattices.sector import Sector
from ..support.arrays import Array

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
_MOST_SITES = 12  # in an off-diagonal product, which needs a term for each pattern of spins
_MOST_MERGED = 8  # the most sites over which terms with the same flips are merged


class Term(tuple[tuple[int, str], ...]):
    """Its sites in increasing order, each with its letter."""

    @property
    def sites(self) -> tuple[int, ...]:
        return tuple(site for site, _ in self)

    @property
    def needed_spins(self) -> list[int]:
        return [ROW[letter] for _, letter in self]

    @property
    def flipped(self) -> tuple[int, ...]:
        return tuple(site for site, letter in self if letter in REVERSE)

    @property
    def change(self) -> int:  # of the number of up spins
        return sum(ROW[letter] for _, letter in self if letter in REVERSE)


class Terms:
    """``elements[term]`` is its coefficient."""

    def __init__(self, elements: Mapping[Any, complex]) -> None:
        self.elements = {Term(term): z if z.imag else z.real for term, z in elements.items() if z}

    @staticmethod
    def of(products: Iterable[tuple[Iterable[tuple[int, str]], complex]]) -> "Terms":
        """The sum of any products of letters, each with its coefficient."""
        groups: dict[tuple[int, ...], list[tuple[Term, complex]]] = defaultdict(list)
        for letters, coefficient in products:
            for term, factor in _multiplied_out(letters):
                groups[term.flipped].append((term, coefficient * factor))
        totals, sizes = defaultdict[Term, complex](complex), defaultdict[Term, float](float)
        for flips, group in groups.items():
            for term, value in _by_patterns(group) if flips else _in_z(group):
                totals[term], sizes[term] = totals[term] + value, sizes[term] + abs(value)
        if not all(map(math.isfinite, sizes.values())):
            raise ValueError("a coefficient is too large for a float: change the unit of energy")
        return Terms({term: z for term, z in totals.items() if abs(z) > _ROUNDING * sizes[term]})

    @functools.cached_property
    def flips(self) -> dict[Term, complex]:
        return {term: z for term, z in self.elements.items() if term.flipped}

    @functools.cached_property
    def z_products(self) -> list[tuple[Array, Array]]:
        """The sites and the coefficients of the diagonal terms, grouped by their length."""
        diagonal = sorted((term for term in self.elements if term not in self.flips), key=len)
        groups = [list(group) for _, group in itertools.groupby(diagonal, len)]
        sites = [np.array([term.sites for term in group], int) for group in groups]
        values = [np.array([self.elements[term] for term in group]) for group in groups]
        return list(zip(sites, values, strict=True))

    @functools.cached_property
    def rounding(self) -> float:
        return _ROUNDING * max(map(abs, self.elements.values()), default=0.0)

    @property
    def conserves_magnetization(self) -> bool:
        return not any(term.change for term in self.flips)

    @property
    def flips_in_pairs(self) -> bool:
        return not any(term.change % 2 for term in self.flips)

    def __mul__(self, factor: complex) -> "Terms":
        return Terms({term: factor * z for term, z in self.elements.items()})

    def adjoint(self) -> "Terms":
        reverses = (tuple((at, REVERSE.get(x, x)) for at, x in term) for term in self.elements)
        return Terms(dict(zip(reverses, np.conj([*self.elements.values()]).tolist(), strict=True)))

    def is_kept_by(self, images: Sequence[int], turns_over: bool = False) -> bool:
        """Whether it is the same with site i moved to ``images[i]``, and perhaps spins flipped."""
        swap = str.maketrans("↑↓", "↓↑" if turns_over else "↑↓")
        for term, z in self.elements.items():
            moved = Term(sorted((images[site], letter.translate(swap)) for site, letter in term))
            if abs(self.elements.get(moved, 0) - z) > 10 * self.rounding:
                return False
        return True

    def lacking_their_reverse(self) -> list[Term]:
        """The terms whose conjugate is missing, or is split into several terms."""
        adjoint = self.adjoint().elements
        return [
            term
            for term, z in self.elements.items()
            if abs(z - adjoint.get(term, 0)) > max(1e-9 * abs(z), self.rounding)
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


class Sum(Terms):
    """A sum of terms. It is tabulated only when read, since doing so at every + would be slow."""

    def __init__(self, *parts: Terms) -> None:
        self.piles: list[list[Any]] = []  # of falling size, so that a term is seldom copied
        for part in parts:
            self.piles += part.piles if isinstance(part, Sum) else [list(part.elements.items())]
        while len(self.piles) > 1 and len(self.piles[-2]) <= 2 * len(self.piles[-1]):
            self.piles[-2:] = [self.piles[-2] + self.piles[-1]]

    @functools.cached_property
    def elements(self) -> dict[Term, complex]:  # type: ignore[override]
        return Terms.of(itertools.chain(*self.piles)).elements


@functools.lru_cache(maxsize=16)
def rotated(terms: Terms, turned: tuple[int, ...]) -> Terms:
    """After a sign rotation, which changes the sign of a flip at each turned site."""
    sites = set(turned)
    odd = {term: -z for term, z in terms.flips.items() if len(sites & {*term.flipped}) % 2}
    return Terms(terms.elements | odd) if odd else terms


@functools.lru_cache(maxsize=16)
def within(terms: Terms, sector: Sector) -> Terms:
    """The terms that stay in the sector. If all do, it returns the same object."""
    lost = {term: 0 for term in terms.flips if (term.change % 2 if sector.parity else term.change)}
    return Terms(terms.elements | lost) if lost and not sector.is_whole else terms


def _multiplied_out(letters: Iterable[tuple[int, str]]) -> Iterator[tuple[Term, complex]]:
    words: dict[int, tuple[str, ...]] = defaultdict(tuple)
    for site, letter in letters:
        words[site] += (letter,)
    sites = [site for site in sorted(words) if words[site] != ("I",)]
    parts = [_on_one_site(words[site]) for site in sites]
    if len(sites) > _MOST_SITES and any(letter not in "z" for part in parts for letter, _ in part):
        raise ValueError(f"a term reads too many sites, {len(sites)}; the limit is {_MOST_SITES}")
    for choice in itertools.product(*parts):
        term = Term((site, pair[0]) for site, pair in zip(sites, choice, strict=True) if pair[0])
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
            kept = Term((site, "z") for (site, _), (z, _) in zip(term, choice, strict=True) if z)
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
            pattern = Term(zip(sites, letters, strict=True))
            yield pattern, value * math.prod(ROW[x] for site, x in pattern if own.get(site) == "z")
