"""Sign bases: Marshall's, and the rotation that makes the strongest off-diagonal elements negative.

Rotating site i changes the sign of σˣᵢ and σʸᵢ, and so of every element that flips it. Each real
element therefore requires that the number of rotated sites among those it flips be even or odd: a
linear equation modulo 2. On a bipartite antiferromagnet the solution is Marshall's.
"""

import itertools
from collections.abc import Iterable

import numpy as np

from ..support.arrays import Array
from .lattice import Lattice

Flip = tuple[tuple[int, ...], complex]  # the sites that a matrix element flips, and its value


def marshall_sites(lattice: Lattice) -> tuple[int, ...]:
    """One sublattice, or every second site if the lattice is not bipartite."""
    if lattice.sublattice is None:
        return tuple(range(1, lattice.n_sites, 2))
    return tuple(np.flatnonzero(lattice.sublattice < 0).tolist())


def sign_of(spins: Array, signs: Array) -> Array:
    """What the rotation multiplies ψ(σ) by: the product of the spins where ``signs`` is −1."""
    return spins[:, signs < 0].prod(axis=1, dtype=float)


def after_rotation(flips: Iterable[Flip], signs: Array) -> Array:
    """The value of each element in the rotated basis."""
    turned = set(np.flatnonzero(signs < 0).tolist())
    return np.array([z * (-1) ** len(turned.intersection(sites)) for sites, z in flips])


def sign_rotation(flips: list[Flip], n_sites: int) -> Array:
    """±1 for each site. Elements of equal size are all made negative, or are all ignored."""
    ordered = sorted(flips, key=lambda flip: -abs(flip[1].real))
    largest = max((abs(z.real) for _, z in flips), default=0) or 1
    pivots: dict[int, int] = {}
    for size, group in itertools.groupby(ordered, lambda f: round(abs(f[1].real) / largest, 9)):
        # An equation is a binary number: bit i + 1 is site i, and bit 0 is the right side.
        equations = {sum(2 << site for site in sites) + int(z.real > 0) for sites, z in group}
        n_before = len(pivots)
        if size and not all(_eliminate(equation, pivots) for equation in equations):
            while len(pivots) > n_before:
                pivots.popitem()

    solution = 1
    for bit, equation in sorted(pivots.items()):
        solution |= (equation & solution).bit_count() % 2 << bit
    return np.array([1 - 2 * (solution >> site + 1 & 1) for site in range(n_sites)], dtype=np.int8)


def _eliminate(equation: int, pivots: dict[int, int]) -> bool:
    """Add an equation to those kept by their highest bit. False if it contradicts them."""
    while (bit := equation.bit_length() - 1) in pivots:
        equation ^= pivots[bit]
    if bit > 0:
        pivots[bit] = equation
    return equation != 1
