"""Wave functions: log ψ and its derivatives, from a vector of parameters."""

import copy
from abc import ABC, abstractmethod
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from . import checks
from .kernels import estimators, network
from .spins import Array, as_spins, in_chunks

KINDS = ("real", "complex", "paired")


class Ansatz(ABC):
    """A family of wave functions.

    For your own, set ``n_sites`` and a flat array ``parameters``, and write `log_amplitude`
    and `log_derivatives`. With complex parameters, log ψ must be holomorphic in them.
    """

    n_sites: int
    parameters: Array

    @abstractmethod
    def log_amplitude(self, spins: Array) -> Array:
        """log ψ(σ), with shape (n_samples,)."""

    @abstractmethod
    def log_derivatives(self, spins: Array) -> Array:
        """O = ∂ log ψ / ∂ parameters, as a new array of shape (n_samples, n_parameters)."""

    def log_density(self, spins: Array) -> Array:
        """log |ψ(σ)|², which is minus the paper's ξ."""
        return 2 * self.log_amplitude(spins).real

    def ratio(self, new_spins: Array, spins: Array) -> Array:
        """ψ(σ′)/ψ(σ), row by row."""
        return np.exp(self.log_amplitude(new_spins) - self.log_amplitude(spins))

    def with_parameters(self, parameters: Array) -> Self:
        """The member of the family with these parameters. This one is left unchanged."""
        other = copy.copy(self)
        other.parameters = np.array(parameters)
        return other


def log_cosh(angles: Array) -> Array:
    """log cosh θ = θ + log(1 + e^(−2θ)) − log 2, with Re θ made positive so nothing overflows."""
    angles = np.where(angles.real < 0, -angles, angles)
    return angles + np.log1p(np.exp(-2 * angles)) - np.log(2)


class RBMAnsatz(Ansatz):
    """The translation-invariant restricted Boltzmann machine.

    ψ(σ) = Π_k Π_j cosh θ_kj, with θ_kj = b_k + Σ_i W_ki σ_{i+j}.

    Parameters
    ----------
    weights, biases
        W and b, with shapes (alpha, n_sites) and (alpha,), real or complex.
    paired
        Keep the second half of the features equal to the complex conjugates of the first.
        ψ is then positive. Its parameters are real: the real parts of the first half,
        followed by their imaginary parts.
    fast
        Use the numba kernels where they apply. False runs the NumPy formulas alone.
    """

    def __init__(
        self, weights: ArrayLike, biases: ArrayLike, *, paired: bool = False, fast: bool = True
    ) -> None:
        weights, biases = _checked_parameters(weights, biases)
        self.alpha, self.n_sites = weights.shape
        self.paired, self.fast = bool(paired), bool(fast)
        if paired:
            if not (is_paired(weights) and is_paired(biases)):
                raise ValueError(
                    "paired=True needs an even alpha, with the second half of the weights and "
                    "biases equal to the complex conjugate of the first"
                )
            weights, biases = _split_pairs(weights), _split_pairs(biases)
        self.parameters = np.concatenate([weights.ravel(), biases])

    @classmethod
    def random(
        cls,
        n_sites: int,
        alpha: int,
        kind: str = "paired",
        scale: float = 0.005,
        seed: checks.Seed = None,
    ) -> Self:
        """A starting point: each real and imaginary part is ``scale`` × a normal number.

        ``kind`` is "real", "complex" or "paired" (conjugate pairs, for an even ``alpha``).
        """
        shape = (
            checks.integer("alpha", alpha),
            checks.integer("n_sites", n_sites, 1, checks.MAX_SITES) + 1,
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
        return cls(values[:, :-1], values[:, -1], paired=kind == "paired")

    @property
    def weights(self) -> Array:
        """W, with all alpha rows."""
        values = self.parameters[: -self.alpha].reshape(self.alpha, self.n_sites)
        return _join_pairs(values) if self.paired else values

    @property
    def biases(self) -> Array:
        """b, with all alpha entries."""
        values = self.parameters[-self.alpha :]
        return _join_pairs(values) if self.paired else values

    @property
    def kind(self) -> str:
        """Whether the parameters are "real", "complex" or "paired"."""
        return (
            "paired" if self.paired else "complex" if np.iscomplexobj(self.parameters) else "real"
        )

    def angles(self, spins: Array) -> Array:
        """θ, with shape (n_samples, alpha, n_sites)."""
        return self.biases[:, None] + self.weights @ _translations(as_spins(spins, self.n_sites))

    def log_amplitude(self, spins: Array) -> Array:
        """log ψ = Σ_kj log cosh θ_kj."""

        def formula(chunk: Array) -> Array:
            return log_cosh(self.angles(chunk)).sum(axis=(1, 2))

        values = in_chunks(formula, as_spins(spins, self.n_sites), self._chunk_size)
        return values.real if self.paired else values

    def log_derivatives(self, spins: Array) -> Array:
        """∂/∂W_ki = Σ_j σ_{i+j} tanh θ_kj, row by row, and then ∂/∂b_k = Σ_j tanh θ_kj."""
        spins = as_spins(spins, self.n_sites)
        if features := kernel_features(self):
            return estimators.log_derivatives(*features, spins)

        def formula(chunk: Array) -> Array:
            tanh = np.tanh(self.angles(chunk))
            if self.paired:  # log ψ = 2 Re log ψ_half, differentiated by Re W and by Im W
                first_half = tanh[:, : self.alpha // 2]
                tanh = np.hstack([2 * first_half.real, -2 * first_half.imag])
            by_weight = (tanh @ _translations(chunk)).reshape(-1, self.alpha * self.n_sites)
            return np.hstack([by_weight, tanh.sum(axis=2)])

        return in_chunks(formula, spins, self._chunk_size)

    def log_density(self, spins: Array) -> Array:
        """log |ψ(σ)|², which is minus the paper's ξ."""
        if features := kernel_features(self):
            return estimators.log_densities(*features, as_spins(spins, self.n_sites))
        return super().log_density(spins)

    @property
    def _chunk_size(self) -> int:
        return 2**20 // (self.n_sites * max(self.n_sites, self.alpha))

    def __repr__(self) -> str:
        return (
            f"RBMAnsatz(n_sites={self.n_sites}, alpha={self.alpha}, {self.kind}, "
            f"{self.parameters.size} parameters)"
        )


def kernel_features(psi: Ansatz) -> tuple[Array, Array, bool] | None:
    """The independent weights and biases, and whether they are paired, if kernels can take ψ.

    They cannot take a subclass, which may have changed the formula, or angles that would overflow.
    """
    if type(psi) is not RBMAnsatz or not psi.fast:
        return None
    n_features = psi.alpha // 2 if psi.paired else psi.alpha
    weights, biases = psi.weights[:n_features], psi.biases[:n_features]
    return (weights, biases, psi.paired) if network.fits(weights, biases) else None


def is_paired(values: Array) -> bool:
    """Whether the second half of the rows is the complex conjugate of the first."""
    half = len(values) // 2
    return np.array_equal(values[:half].conj(), values[half:])


def _translations(spins: Array) -> Array:
    """The array T with T[n, i, j] = σ_{i+j} of sample n."""
    return sliding_window_view(np.hstack([spins, spins[:, :-1]]), spins.shape[1], axis=1)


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
