"""The RBM on any lattice, with conjugate pairs, visible biases and signs, and with its kernels."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..lattices.characters import Character
from ..lattices.lattice import Lattice, converted
from ..lattices.space import zero_outside
from ..lattices.spins import in_chunks, sign_angle, takes_spins
from ..lattices.symmetry import checked_permutations
from ..support import checks
from ..support.arrays import Array
from ..support.twins import has_twin
from .checks import checked_geometry, checked_parameters, checked_signs, one_for_each_orbit
from .rbm import RBM

KINDS = ("real", "complex", "paired")


class RBMAnsatz(RBM):
    """The restricted Boltzmann machine, with its weights shared over a group of permutations g.

    ψ(σ) = Π_k Π_g cosh θ_kg, with θ_kg = b_k + Σ_i W_ki σ_g(i). By default the group is the
    translations of a ring, g(i) = i + j, which gives the paper's network.

    Parameters
    ----------
    weights, biases
        W and b, with shapes (alpha, n_sites) and (alpha,), real or complex. With ``biases=None``
        b stays zero, so that ψ(−σ) = ψ(σ).
    paired
        Keep the second half of the features equal to the complex conjugates of the first.
        ψ is then positive. Its parameters are real: the real parts of the first half,
        followed by their imaginary parts.
    fast
        Use the numba kernels where they apply. False runs the NumPy formulas alone.
    lattice, symmetry
        A `Lattice`, and the permutations that generate the group: by default its translations.
        ``symmetry=[]`` shares nothing, and ``lattice.symmetry`` adds the point group.
    visible_biases
        a, for a further factor exp(Σ_i a_i σᵢ). Sites that the group exchanges share one.
    signs
        ±1 for each site. ψ is multiplied by σᵢ wherever it is −1: a factor with no parameter.
    """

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
        w, b = checked_parameters(weights, biases)
        self.alpha, self.n_sites = w.shape
        self.paired, self.fast = bool(paired), bool(fast)
        self.lattice, self.symmetry = checked_geometry(self.n_sites, converted(lattice), symmetry)
        self.signs = checked_signs(signs, self.n_sites)
        if lattice is not None or len(self.symmetry) > 1:
            self.sharing = self.lattice, self.symmetry, self.signs
        a = one_for_each_orbit(visible_biases, self.symmetry)
        if paired:
            if not (is_paired(w) and is_paired(b)) or a.imag.any():
                raise ValueError(
                    "paired=True needs an even alpha, with the second half of the weights and "
                    "biases equal to the complex conjugate of the first, and real visible biases"
                )
            w, b, a = _split_pairs(w), _split_pairs(b), a.real
        self.is_even = biases is None  # the features then give σ and −σ the same |ψ|
        self._n_biases = 0 if self.is_even else self.alpha
        self.parameters = np.concatenate([w.ravel(), b[: self._n_biases], a])

    @takes_spins
    def angles(self, spins: Array) -> Array:
        """θ, with shape (n_samples, alpha, size of the group)."""
        return super().angles(spins)

    @takes_spins
    @zero_outside
    @has_twin
    @in_chunks
    def log_amplitude(self, spins: Array) -> Array:
        """log ψ = Σ_kg log cosh θ_kg + Σ_i a_i σᵢ."""
        values = super().log_amplitude(spins) + spins @ self.visible_biases
        return (values.real if self.paired else values) + sign_angle(spins, self.signs)

    @takes_spins
    @zero_outside
    @has_twin
    def log_density(self, spins: Array) -> Array:
        """log |ψ(σ)|², which is minus the paper's ξ."""
        return super().log_density(spins)

    @takes_spins
    @has_twin
    @in_chunks
    def log_derivatives(self, spins: Array) -> Array:
        """The derivatives with respect to W, row by row, then b, and then any a."""
        parts = np.hsplit(super().log_derivatives(spins), [self.alpha * self.n_sites])
        if self.paired:  # log ψ = 2 Re log ψ_half, differentiated by Re W and by Im W
            parts = [2 * _split_pairs(part.T.conj()).T for part in parts]
        return np.hstack([parts[0], parts[1][:, : self._n_biases], self.orbit_sums(spins)])

    def orbit_sums(self, spins: Array) -> Array:  # of the spins that share each visible bias
        if self._visible.size == 0:
            return np.empty((len(spins), 0))
        order = np.argsort(self.symmetry.site_orbits, kind="stable")
        starts = np.searchsorted(self.symmetry.site_orbits[order], np.arange(self._visible.size))
        return np.add.reduceat(spins[:, order], starts, axis=1, dtype=float)

    @property
    def weights(self) -> Array:
        """W, with all alpha rows."""
        return _join_pairs(super().weights) if self.paired else super().weights

    @property
    def biases(self) -> Array:
        """b, with all alpha entries."""
        values = super().biases[: self.alpha]
        values = values if self._n_biases else np.zeros(self.alpha, values.dtype)
        return _join_pairs(values) if self.paired else values

    @property
    def _visible(self) -> Array:
        return super().biases[self._n_biases :]

    @property
    def visible_biases(self) -> Array:
        """a, with an entry for each site. They are zero if the network has none."""
        values = self._visible
        return values[self.symmetry.site_orbits] if values.size else np.zeros(self.n_sites)

    @property
    def kind(self) -> str:
        """Whether the parameters are "real", "complex" or "paired"."""
        return KINDS[2 if self.paired else np.iscomplexobj(self.parameters)]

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
        # A subclass's constructor need not know the arguments that a ring does not need.
        extras: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
        return cls(values[:, :-1], values[:, -1], paired=kind == "paired", **extras)

    @property
    def _chunk_size(self) -> int:
        return 2**20 // (len(self.symmetry) * max(self.n_sites, self.alpha))

    def _arguments(self) -> dict[str, Any]:
        """Beyond the first four, only those in which it differs from the paper's network."""
        found = {name: getattr(self, name) for name in ("weights", "biases", "paired", "fast")}
        if self.is_even:
            found["biases"] = None
        if self.n_sites > 2 and not self.lattice.is_plain_ring:
            found["lattice"] = self.lattice
        if self.n_sites == 2 or not self.symmetry <= self.lattice.translations <= self.symmetry:
            found["symmetry"] = checked_permutations(self.symmetry, self.n_sites)
        if self._visible.size:
            found["visible_biases"] = self.visible_biases
        if (self.signs < 0).any():
            found["signs"] = self.signs
        return found

    def __repr__(self) -> str:
        shared = f"{self.lattice}, a group of {len(self.symmetry)}"
        return (
            f"RBMAnsatz({shared if len(self._arguments()) > 4 else f'n_sites={self.n_sites}'}, "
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
