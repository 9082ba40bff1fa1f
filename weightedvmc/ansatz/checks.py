"""Checks on the arguments of a wave function."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..lattices.lattice import Lattice, checked_symmetry
from ..lattices.symmetry import Symmetry, checked_permutations
from ..support import checks
from ..support.arrays import Array


def checked_parameters(weights: ArrayLike, biases: ArrayLike | None) -> tuple[Array, Array]:
    matrix = np.asarray(weights)
    vector = np.zeros(matrix.shape[:1]) if biases is None else np.asarray(biases)
    if matrix.ndim != 2 or matrix.size == 0 or vector.shape != matrix.shape[:1]:
        raise ValueError(
            "weights and biases must have shapes (alpha, n_sites) and (alpha,), "
            f"not {matrix.shape} and {vector.shape}"
        )
    if not all(
        array.dtype.kind in "iufc" and np.isfinite(array).all() for array in (matrix, vector)
    ):
        raise ValueError("weights and biases must be finite numbers")
    dtype = complex if np.iscomplexobj(matrix) or np.iscomplexobj(vector) else float
    return matrix.astype(dtype), vector.astype(dtype)


def checked_geometry(
    n_sites: int, lattice: Lattice | None, symmetry: Any
) -> tuple[Lattice, Symmetry]:
    if lattice is None:
        if n_sites < 3:  # too short for the bonds of a ring, but it has a ring's translations
            generators = [range(n_sites)[::-1]] if symmetry is None else symmetry
            return Lattice.chain(2, periodic=False), Symmetry(n_sites, generators)
        lattice = Lattice.chain(n_sites)
    checks.instance("lattice", lattice, Lattice, "Lattice.square(4)")
    if lattice.n_sites != n_sites:
        raise ValueError(
            f"the weights are for {n_sites} sites, and {lattice} has {lattice.n_sites}"
        )
    return lattice, checked_symmetry(
        lattice, lattice.translations if symmetry is None else symmetry
    )


def checked_signs(signs: ArrayLike | None, n_sites: int) -> Array:
    values = np.ones(n_sites) if signs is None else np.asarray(signs)
    if values.shape != (n_sites,) or not np.isin(values, (1, -1)).all():
        raise ValueError(f"signs must be +1 or -1 for each of the {n_sites} sites")
    return values.astype(np.int8)


def one_for_each_orbit(visible_biases: ArrayLike | None, symmetry: Symmetry) -> Array:
    if visible_biases is None:
        return np.empty(0)
    values, orbits = np.asarray(visible_biases), symmetry.site_orbits
    if (
        values.shape != orbits.shape
        or values.dtype.kind not in "iufc"
        or not np.isfinite(values).all()
    ):
        raise ValueError(f"visible_biases must be {len(orbits)} finite numbers, one for each site")
    shared = values[np.unique(orbits, return_index=True)[1]]
    if not np.array_equal(shared[orbits], values):
        raise ValueError(
            "visible biases that differ from site to site are not translation-invariant, or break "
            "another symmetry of this network: make them equal, or pass symmetry=[]"
        )
    return shared


def checked_pairs(pairs: ArrayLike, symmetry: Any) -> tuple[Array, Symmetry]:
    """f with zeros on its diagonal, and the group over which it is shared."""
    f = np.array(pairs)
    is_square = f.ndim == 2 and f.shape[0] == f.shape[1] > 0 and len(f) % 2 == 0
    if not (is_square and f.dtype.kind in "iuf" and np.isfinite(f).all()):
        raise ValueError("pairs must be an N x N matrix of finite real numbers, for an even N")
    f = f * (1.0 - np.eye(len(f)))
    group = symmetry if isinstance(symmetry, Symmetry) else Symmetry(len(f), symmetry)
    sizes, rounding = np.abs(f), 1e-9 * np.abs(f).max()
    if np.abs(f - f.T).max() > rounding:
        raise ValueError("pairs must be a symmetric matrix, or psi is not a singlet: take f + f.T")
    if any(np.abs(sizes[np.ix_(g, g)] - sizes).max() > rounding for g in group.generators):
        raise ValueError("these pairs do not have that symmetry, even up to signs: leave it out")
    # Gaussian elimination, which makes the two sites of each pivot an up and a down spin.
    rest = f
    while len(rest):
        up, down = np.unravel_index(np.abs(rest - np.diag(rest.diagonal())).argmax(), rest.shape)
        if up == down or abs(rest[up, down]) <= rounding:
            raise ValueError(
                "these pairs are singular: det f[up, down] vanishes, and so does the wave "
                "function. Add small random numbers to them, or start from fermi_sea(H)"
            )
        rest = rest - np.outer(rest[:, down], rest[up]) / rest[up, down]
        rest = np.delete(np.delete(rest, [up, down], axis=0), [up, down], axis=1)
    return np.where(sizes > rounding, f + f.T, 0) / 2, group


def checked_images(images: Any, phases: ArrayLike | None, n_sites: int) -> tuple[Array, Array]:
    rows = checked_permutations([range(n_sites)] if images is None else list(images), n_sites)
    values = np.ones(len(rows)) if phases is None else np.asarray(phases)
    if not len(rows) or values.shape != (len(rows),) or not np.isin(values, (1, -1)).all():
        raise ValueError("give at least one of the images, and a phase of +1 or -1 for each")
    return rows, values.real.astype(float)
