"""How an RBM keeps its weights and biases in one flat vector of parameters."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..lattices.characters import Character
from ..lattices.lattice import Lattice, converted, is_plain_ring
from ..lattices.symmetry import Symmetry
from ..support import checks
from ..support.arrays import Array
from .base import Ansatz

KINDS = ("real", "complex", "paired")


class RBMParameters(Ansatz):
    """All of `RBMAnsatz` but its formulas."""

    _fits_any_lattice = False  # it shares no weights, and its file named no lattice
    _is_even = False  # its biases are no parameters, and stay zero
    character: Character | None = None  # χ, if ψ is a sum over the group and not a product
    momentum_index: tuple[int, ...] | None = None

    def __init__(
        self,
        weights: ArrayLike,
        biases: ArrayLike | None,
        *,
        paired: bool = False,
        fast: bool = True,
        lattice: Lattice | None = None,
        symmetry: Any = None,
        visible_biases: ArrayLike | None = None,
        signs: ArrayLike | None = None,
    ) -> None:
        self._is_even = biases is None
        weights, biases = _checked_parameters(
            weights, np.zeros(np.shape(weights)[:1]) if biases is None else biases
        )
        self.alpha, self.n_sites = weights.shape
        self.paired, self.fast = bool(paired), bool(fast)
        self.lattice, self.symmetry = _checked_geometry(self.n_sites, converted(lattice), symmetry)
        self.signs = _checked_signs(signs, self.n_sites)
        visible = _one_for_each_orbit(visible_biases, self.symmetry)
        if paired:
            if not (is_paired(weights) and is_paired(biases)) or visible.imag.any():
                raise ValueError(
                    "paired=True needs an even alpha, with the second half of the weights and "
                    "biases equal to the complex conjugate of the first, and real visible biases"
                )
            weights, biases, visible = _split_pairs(weights), _split_pairs(biases), visible.real
        self.parameters = np.concatenate([weights.ravel(), biases[: self._n_biases], visible])

    @classmethod
    def random(
        cls,
        n_sites: int | Lattice,
        alpha: int,
        kind: str = "paired",
        scale: float = 0.005,
        seed: checks.Seed = None,
        *,
        symmetry: Any = None,
        visible: bool = False,
        signs: ArrayLike | None = None,
    ) -> Self:
        """A starting point: each real and imaginary part is ``scale`` × a normal number.

        ``n_sites`` is a `Lattice` or the length of a ring. ``kind`` is "real", "complex" or
        "paired" (conjugate pairs, for an even ``alpha``). ``visible`` adds visible biases of zero.
        """
        n_sites = converted(n_sites)
        lattice, size = (
            (n_sites, n_sites.n_sites) if isinstance(n_sites, Lattice) else (None, n_sites)
        )
        shape = (
            checks.integer("alpha", alpha),
            checks.integer("n_sites", size, 1, checks.MAX_SITES) + 1,
        )
        checks.memory(f"an RBM with alpha = {alpha}", 64 * shape[0] * shape[1], "lower alpha")
        rng = checks.generator(seed)
        values: Array = checks.number("scale", scale, at_least=0) * rng.standard_normal(shape)
        if checks.choice("kind of parameters", kind, KINDS) == "complex":
            values = values + 1j * scale * rng.standard_normal(shape)
        elif kind == "paired":
            if alpha % 2:
                raise ValueError(f"conjugate pairs need an even alpha, not {alpha}")
            values = _join_pairs(values)
        given = {
            "lattice": lattice,
            "symmetry": symmetry,
            "visible_biases": np.zeros(size) if visible else None,
            "signs": signs,
        }
        # A subclass's constructor need not know the arguments that a ring does without.
        extras: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
        return cls(values[:, :-1], values[:, -1], paired=kind == "paired", **extras)

    @property
    def _n_biases(self) -> int:
        return 0 if self._is_even else self.alpha

    def _parts(self) -> list[Array]:
        """The parameters of the weights, of the biases and of any visible biases."""
        first = self.alpha * self.n_sites
        last = first + self._n_biases
        return [self.parameters[:first], self.parameters[first:last], self.parameters[last:]]

    @property
    def weights(self) -> Array:
        """W, with all alpha rows."""
        values = self._parts()[0].reshape(self.alpha, self.n_sites)
        return _join_pairs(values) if self.paired else values

    @property
    def biases(self) -> Array:
        """b, with all alpha entries."""
        values = self._parts()[1] if self._n_biases else np.zeros(self.alpha, self.parameters.dtype)
        return _join_pairs(values) if self.paired else values

    @property
    def visible_biases(self) -> Array:
        """a, with an entry for each site. They are zero if the network has none."""
        values = self._parts()[2]
        return values[self.symmetry.site_orbits] if values.size else np.zeros(self.n_sites)

    def _orbit_sums(self, spins: Array) -> Array:
        """For each visible bias, the sum of the spins that share it."""
        n_visible = self._parts()[2].size
        if n_visible == 0:
            return np.empty((len(spins), 0))
        order = np.argsort(self.symmetry.site_orbits, kind="stable")
        starts = np.searchsorted(self.symmetry.site_orbits[order], np.arange(n_visible))
        return np.add.reduceat(spins[:, order], starts, axis=1, dtype=float)

    @property
    def kind(self) -> str:
        """Whether the parameters are "real", "complex" or "paired"."""
        return (
            "paired" if self.paired else "complex" if np.iscomplexobj(self.parameters) else "real"
        )

    @property
    def _chunk_size(self) -> int:
        return 2**20 // (len(self.symmetry) * max(self.n_sites, self.alpha))

    def _geometry(self) -> dict[str, Any]:
        """The arguments in which this network differs from the paper's."""
        found: dict[str, Any] = {}
        if self.n_sites > 2 and not is_plain_ring(self.lattice):
            found["lattice"] = self.lattice
        if self.n_sites > 2 and not self.symmetry <= self.lattice.translations <= self.symmetry:
            found["symmetry"] = self.symmetry._rows
        if self._parts()[2].size:
            found["visible_biases"] = self.visible_biases
        if (self.signs < 0).any():
            found["signs"] = self.signs
        return found

    def _arguments(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("weights", "biases", "paired", "fast")}
        return own | self._geometry() | ({"biases": None} if self._is_even else {})

    def _replaced(self, **changes: Any) -> Self:
        """A network that is built with these arguments changed."""
        return type(self)(**self._arguments() | changes)

    def __repr__(self) -> str:
        shared = f"{self.lattice}, a group of {len(self.symmetry)}"
        return (
            f"RBMAnsatz({shared if self._geometry() else f'n_sites={self.n_sites}'}, "
            f"alpha={self.alpha}, {self.kind}, {self.parameters.size} parameters)"
        )


def is_paired(values: Array) -> bool:
    """Whether the second half of the rows is the complex conjugate of the first."""
    half = len(values) // 2
    return np.array_equal(values[:half].conj(), values[half:])


def _split_pairs(values: Array) -> Array:
    first_half = values[: len(values) // 2]
    return np.concatenate([first_half.real, first_half.imag])


def _join_pairs(parts: Array) -> Array:
    half = len(parts) // 2
    first_half = parts[:half] + 1j * parts[half:]
    return np.concatenate([first_half, first_half.conj()])


def _checked_parameters(weights: ArrayLike, biases: ArrayLike) -> tuple[Array, Array]:
    matrix, vector = np.asarray(weights), np.asarray(biases)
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


def _checked_geometry(
    n_sites: int, lattice: Lattice | None, symmetry: Any
) -> tuple[Lattice, Symmetry]:
    if lattice is None:
        if n_sites < 3:  # too short for the bonds of a ring, but it has a ring's translations
            return Lattice.chain(2, periodic=False), Symmetry(n_sites, [range(n_sites)[::-1]])
        lattice = Lattice.chain(n_sites)
    checks.instance("lattice", lattice, Lattice, "Lattice.square(4)")
    if lattice.n_sites != n_sites:
        raise ValueError(
            f"the weights are for {n_sites} sites, and {lattice} has {lattice.n_sites}"
        )
    return lattice, lattice.translations if symmetry is None else lattice._checked_symmetry(
        symmetry
    )


def _checked_signs(signs: ArrayLike | None, n_sites: int) -> Array:
    values = np.ones(n_sites) if signs is None else np.asarray(signs)
    if values.shape != (n_sites,) or not np.isin(values, (1, -1)).all():
        raise ValueError(f"signs must be +1 or -1 for each of the {n_sites} sites")
    return values.astype(np.int8)


def _one_for_each_orbit(visible_biases: ArrayLike | None, symmetry: Symmetry) -> Array:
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
