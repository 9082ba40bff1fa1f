"""Means of Markov chains, with error bars that allow for autocorrelation."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from ..support.arrays import Array
from ..support.doubts import Doubt, warn_of

_MANY_CHAINS = 32  # enough for the scatter of their means to give the error bar
_FEWEST_DECIDING = 10  # samples on which a variance may rest
_MOST_BLOCKS = 2048  # kept for each chain; beyond that, neighbouring blocks are merged


@dataclass(frozen=True)
class Estimate:
    """A Monte Carlo mean.

    Attributes
    ----------
    mean, error
        The estimate, and one standard error.
    variance
        The variance of a single sample.
    autocorrelation_time
        τ = 1 + 2 Σ_t C(t)/C(0), in samples. Independent samples have τ = 1.
    r_hat
        Split-R̂, which is near 1 when all half-chains agree.
    warnings
        Reasons not to trust the error bar.
    """

    mean: float
    error: float
    variance: float
    autocorrelation_time: float
    r_hat: float
    n_samples: int
    warnings: tuple[str, ...]

    def __str__(self) -> str:
        return with_error(self.mean, self.error)


@dataclass(frozen=True, repr=False)
class Measurement:
    """A ``mean`` with one standard ``error``, or arrays of them, which can be indexed.

    ``warnings`` are the reasons not to trust the error bar. A full sum has no ``n_samples``.
    """

    mean: Any
    error: Any
    n_samples: int = 0
    warnings: tuple[str, ...] = ()

    def __getitem__(self, index: int) -> "Measurement":
        return Measurement(self.mean[index], self.error[index], self.n_samples, self.warnings)

    def __iter__(self) -> Iterator["Measurement"]:
        return (self[index] for index in range(len(self.mean)))

    def __repr__(self) -> str:
        texts = [
            with_error(mean.real, error)
            + (f", imaginary part {mean.imag:.6g}" if mean.imag else "")
            for mean, error in zip(np.ravel(self.mean), np.ravel(self.error), strict=True)
        ]
        return "; ".join(texts) + (", see its warnings" if self.warnings else "")


@dataclass(frozen=True, repr=False)
class Curve:
    """An observable's ``mean`` and standard ``error`` at each value of ``x``."""

    x: Array
    mean: Array
    error: Array

    def __repr__(self) -> str:
        if self.mean.ndim > 1:
            return f"{self.mean}\n+/-\n{self.error}"
        rows = zip(self.x, self.mean, self.error, strict=True)
        return "\n".join(
            f"{' '.join(f'{part:8.4g}' for part in np.ravel(x))}  {mean:12.6g} +/- {error:.2g}"
            for x, mean, error in rows
        )


def with_error(mean: float, error: float) -> str:
    """A value and its error bar, rounded to two digits of the error."""
    size = max(abs(mean), error if error < np.inf else 0)
    if size and not 1e-3 <= size < 1e9:
        power = int(np.floor(np.log10(size)))
        return f"({with_error(mean / 10.0**power, error / 10.0**power)})e{power}"
    digits = 10 if error in (0, np.inf) else int(np.clip(1 - np.floor(np.log10(error)), 0, 17))
    return f"{mean:.{digits}f} +/- {error:.{digits}f}"


def autocovariance(series: Array) -> Array:
    """C(t), averaged over the columns, about their common mean so that disagreement counts."""
    length = len(series)
    spectrum = scipy.fft.rfft(series - series.mean(), scipy.fft.next_fast_len(2 * length), axis=0)
    power = np.mean(np.abs(spectrum) ** 2, axis=1)
    return scipy.fft.irfft(power, scipy.fft.next_fast_len(2 * length))[:length] / length


def summed_autocovariance(series: Array) -> float:
    """C(0) + 2 Σ C(t), cut where a pair C(2k) + C(2k + 1) first turns negative (Geyer's rule)."""
    covariance = autocovariance(series)
    pairs = covariance[: len(covariance) // 2 * 2].reshape(-1, 2).sum(axis=1)
    n_positive = np.argmax(np.append(pairs, 0) <= 0)
    return float(max(2 * pairs[:n_positive].sum() - covariance[0], covariance[0]))


class Accumulator:
    """Takes chains piece by piece, and keeps only the means and mean squares of blocks."""

    def __init__(self) -> None:
        self._blocks: Array = np.empty((0, 0, 2))  # (block, chain, [mean, mean square])
        self._waiting = self._blocks  # single samples that do not yet fill a block
        self._block_size, self._origin = 1, 0.0

    def add(self, values: Array) -> None:
        """Append ``values`` of shape (n_steps, n_chains)."""
        if not np.isfinite(values).all():
            raise ValueError("cannot average a series that holds NaN or infinity")
        if self._blocks.size == 0:
            self._origin = float(np.median(values))  # keeps the squares from cancelling
            self._blocks = self._waiting = np.empty((0, values.shape[1], 2))
        values = values - self._origin
        waiting = np.concatenate([self._waiting, np.stack([values, values**2], axis=-1)])
        n_new = len(waiting) // self._block_size
        ready, self._waiting = np.split(waiting, [n_new * self._block_size])
        new_blocks = ready.reshape(n_new, self._block_size, *ready.shape[1:]).mean(axis=1)
        if len(self._blocks) >= _MOST_BLOCKS and n_new:
            self._merge(new_blocks)
        else:
            self._blocks = np.concatenate([self._blocks, new_blocks])

    def _merge(self, new_blocks: Array) -> None:
        blocks = np.concatenate([self._blocks, new_blocks])
        if len(blocks) % 2:  # the odd block goes back to wait, as equal samples with its moments
            self._waiting = np.concatenate([blocks[-1:].repeat(self._block_size, 0), self._waiting])
        self._blocks = (blocks[:-1:2] + blocks[1::2]) / 2
        self._block_size *= 2

    def estimate(self) -> Estimate:
        """The mean of all that was added."""
        n_blocks, n_chains, _ = self._blocks.shape
        length = n_blocks * self._block_size + len(self._waiting)
        by_chain = (
            self._block_size * self._blocks.sum(axis=0) + self._waiting.sum(axis=0)
        ) / length
        shift, mean_square = by_chain.mean(axis=0)
        mean, n_samples = float(self._origin + shift), length * n_chains
        variance = float(max(mean_square - shift**2, 0))
        if variance <= (1e-13 * mean) ** 2 and n_samples > 1:  # constant, up to rounding
            return Estimate(mean, 0.0, 0.0, 1.0, 1.0, n_samples, ())

        tau = (
            self._block_size * summed_autocovariance(self._blocks[..., 0]) / variance
            if variance
            else 1.0
        )
        if n_chains >= _MANY_CHAINS:  # independent chains: right however slowly each one mixes
            error = by_chain[:, 0].std(ddof=1) / np.sqrt(n_chains)
        else:
            error = np.sqrt(variance * tau / n_samples)
        r_hat = self._split_r_hat(variance)
        complaints = _complaints(length, n_chains, tau, r_hat)
        return Estimate(mean, float(error), variance, tau, r_hat, n_samples, complaints)

    def _split_r_hat(self, variance: float) -> float:
        """√(total variance / variance within a half-chain)."""
        half = len(self._blocks) // 2
        if half * self._block_size < 2:
            return 1.0
        halves = np.concatenate(
            [self._blocks[:half].mean(axis=0), self._blocks[-half:].mean(axis=0)]
        )
        length = half * self._block_size
        within = max(np.mean(halves[:, 1] - halves[:, 0] ** 2), 1e-12 * variance)
        return float(
            np.sqrt((within + halves[:, 0].var(ddof=1)) / (within * length / (length - 1)))
        )


def _complaints(length: int, n_chains: int, tau: float, r_hat: float) -> tuple[str, ...]:
    complaints = []
    if length < (10 if n_chains >= _MANY_CHAINS else 50) * tau:
        complaints.append(
            f"the chains are too short to trust the error bar: {length} samples each, with an "
            f"autocorrelation time of at least {tau:.1f}. Take more samples"
        )
    if r_hat > 1.05:
        complaints.append(
            f"the walkers disagree or have not mixed (split R-hat = {r_hat:.3g}, above 1.05). "
            "Take more samples, raise thinning or burn_in, or try other moves"
        )
    return tuple(Doubt(message, "walk") for message in complaints)


def estimate_mean(series: Array) -> Estimate:
    """The mean of one chain of shape (n_steps,), or of several with shape (n_steps, n_chains)."""
    values = np.asarray(series, dtype=float)
    if values.ndim not in (1, 2) or values.size == 0:
        raise ValueError(
            f"a series must have shape (n_steps,) or (n_steps, n_chains), not {values.shape}"
        )
    accumulator = Accumulator()
    accumulator.add(values.reshape(len(values), -1))
    estimate = accumulator.estimate()
    warn_of(estimate.warnings)
    return estimate


def replicas(by_walker: Array) -> Array:
    """The mean over all walkers, and then with each left out in turn."""
    total, count = by_walker.sum(axis=0), len(by_walker)
    return np.concatenate([[total / count], (total - by_walker) / (count - 1)])


def jackknife_error(values: Array) -> Array:
    return values[1:].std(axis=0) * np.sqrt(len(values) - 2)


class Averages:
    """Several means from the same walkers, and any function of them. They may be complex."""

    def __init__(self) -> None:
        self.n_samples, self._series = 0, list[Accumulator]()
        self._sums: Any = 0.0  # (walker, column)
        self._powers: Any = 0.0  # of the deviations: the sums of their squares and fourth powers
        self._unseen: Any = 0.0

    def add(self, values: Array, n_walkers: int) -> None:
        """Append rows in the order (step, walker), with a column for each mean."""
        if not self._series:
            self._series, self._origin = [Accumulator() for _ in values.T], values.mean(axis=0)
            self._unit = np.abs(values).max(axis=0) + 1e-300  # keeps the fourth powers in range
        for series, column in zip(self._series, values.T, strict=True):
            series.add((column.real + column.imag).reshape(-1, n_walkers))
        with np.errstate(over="ignore"):
            squares = np.abs((values - self._origin) / self._unit) ** 2
            self._powers += np.array([squares.sum(axis=0), (squares**2).sum(axis=0)])
        self._sums = self._sums + values.reshape(-1, n_walkers, values.shape[1]).sum(axis=0)
        self.n_samples += len(values)

    def of(self, function: Callable[[Array], Any]) -> tuple[Any, Any]:
        """Its value, and its error by a jackknife: the scatter as each walker is left out."""
        means = replicas(self._sums * (len(self._sums) / self.n_samples))
        values = np.array([function(row) for row in means])
        unseen = np.abs(function(means[0] + self._unseen) - values[0])
        return values[0], np.hypot(jackknife_error(values), unseen)

    def allow_for(self, elsewhere: Array) -> list[Doubt]:
        """A column that never varied, but does ``elsewhere``, gets the error of one such sample."""
        is_constant = np.array([series.estimate().variance == 0 for series in self._series])
        reach = np.nan_to_num(np.abs(elsewhere - self._origin)).max(axis=0)
        is_blind = is_constant & (reach > 1e-6 * self._unit)
        self._unseen = np.where(is_blind, reach / self.n_samples, 0)
        message = (
            "every sample gave the same value, though other configurations do not, so the mean may "
            "rest on rare ones. Take more samples, or use measure_probability"
        )
        return [Doubt(message, "tails")] if is_blind.any() else []

    def complaints(self) -> list[Doubt]:
        estimates = [series.estimate() for series in self._series]
        doubts = [doubt for each in estimates for doubt in each.warnings[:1]][:1]
        squares, fourths = self._powers
        # How many samples, in effect, make up the variance.
        with np.errstate(all="ignore"):
            counts = np.nan_to_num(squares**2 / fourths)[squares > 1e-24 * self.n_samples]
        if counts.min(initial=np.inf) < min(_FEWEST_DECIDING, self.n_samples / 10):
            message = (
                f"the values have a heavy tail: about {max(counts.min(), 1):.0f} samples decide "
                "the error bar, which may be far too small. Take more samples"
            )
            doubts.append(Doubt(message, "tails"))
        return doubts  # type: ignore[return-value]
