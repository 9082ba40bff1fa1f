"""A mean with its error bar, and how Markov chains give one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from ..support.arrays import Array
from ..support.doubts import Doubt, warn_of

MANY_CHAINS = 32  # enough for the scatter of their means to give the error bar


@dataclass(frozen=True, repr=False)
class Measurement:
    """A ``mean`` with one standard ``error``, or arrays of them, which can be indexed.

    ``warnings`` are the reasons not to trust the error bar. For a full sum, ``n_samples`` is 0. A
    curve also has the ``x`` of each mean, such as a distance.

    The energy and `estimate_mean` also give the ``variance`` of one sample, the
    ``autocorrelation_time`` τ = 1 + 2 Σ_t C(t)/C(0) in samples, and ``r_hat``: split-R̂, which is
    near 1 when all half-chains agree.
    """

    mean: Any
    error: Any
    n_samples: int = 0
    warnings: tuple[str, ...] = ()
    x: Any = None
    variance: float = np.nan
    autocorrelation_time: float = np.nan
    r_hat: float = np.nan

    def __getitem__(self, index: Any) -> "Measurement":
        x = None if self.x is None else self.x[index]
        return replace(self, mean=self.mean[index], error=self.error[index], x=x)

    def __iter__(self) -> Iterator["Measurement"]:
        return (self[index] for index in range(len(self.mean)))

    def _text(self) -> str:
        if np.ndim(self.mean) > 1:
            return f"{self.mean}\n+/-\n{self.error}"
        if np.ndim(self.mean):
            return ("; " if self.x is None else "\n").join(each._text() for each in self)
        place = "" if self.x is None else f"{np.round(self.x, 4)!s:>8}  "
        imaginary = f", imaginary part {self.mean.imag:.6g}" if self.mean.imag else ""
        return place + with_error(self.mean.real, self.error) + imaginary

    def __repr__(self) -> str:
        return self._text() + (", see its warnings" if self.warnings else "")


def with_error(mean: float, error: float) -> str:
    """A value and its error bar, rounded to two digits of the error."""
    size = max(abs(mean), error if error < np.inf else 0)
    if size and not 1e-3 <= size < 1e9:
        power = int(np.floor(np.log10(size)))
        return f"({with_error(mean / 10.0**power, error / 10.0**power)})e{power}"
    digits = 10 if error in (0, np.inf) else int(np.clip(1 - np.floor(np.log10(error)), 0, 17))
    return f"{mean:.{digits}f} +/- {error:.{digits}f}"


def replicas(by_walker: Array) -> Array:
    """The mean over all walkers, and then with each left out in turn."""
    total, count = by_walker.sum(axis=0), len(by_walker)
    return np.concatenate([[total / count], (total - by_walker) / max(count - 1, 1)])


def jackknife(values: Any, n_samples: int = 0) -> Measurement:
    """Any function of means, from its ``values`` at their `replicas`."""
    values = np.asarray(values)
    return Measurement(values[0], values[1:].std(axis=0) * np.sqrt(len(values) - 2), n_samples)


def summed_autocovariance(series: Array) -> float:
    """C(0) + 2 Σ C(t), cut where a pair C(2k) + C(2k + 1) first turns negative (Geyer's rule).

    C(t) is averaged over the columns, about their common mean so that disagreement counts.
    """
    length, padded = len(series), scipy.fft.next_fast_len(2 * len(series))
    power = np.abs(scipy.fft.rfft(series - series.mean(), padded, axis=0)) ** 2
    covariance = scipy.fft.irfft(power.mean(axis=1), padded)[:length] / length
    pairs = covariance[:-1:2] + covariance[1::2]
    n_positive = np.argmax(np.append(pairs, 0) <= 0)
    return float(max(2 * pairs[:n_positive].sum() - covariance[0], covariance[0]))


class Accumulator:
    """Takes chains piece by piece. To bound the memory, it keeps only the sums over blocks."""

    def __init__(self, n_blocks: int = 2048) -> None:
        self._n_blocks, self._block_size, self._length = n_blocks, 1, 0
        self._squares = self._norm_of_squares = 0.0

    def add(self, values: Array) -> None:
        """Append ``values`` of shape (n_steps, n_chains)."""
        if not np.isfinite(values).all():
            raise ValueError("cannot average a series that holds NaN or infinity")
        if not self._length:
            self._origin = float(np.median(values))  # keeps the squares from cancelling
            self._blocks = np.zeros((self._n_blocks, values.shape[1]))
        values, steps = values - self._origin, self._length + np.arange(len(values))
        self._length += len(values)
        while self._length > self._n_blocks * self._block_size:
            merged = self._blocks[::2] + self._blocks[1::2]
            self._blocks, self._block_size = np.vstack([merged, 0 * merged]), 2 * self._block_size
        np.add.at(self._blocks, steps // self._block_size, values)
        squares = values.ravel() ** 2
        self._squares += squares.sum()
        self._norm_of_squares = np.hypot(self._norm_of_squares, scipy.linalg.norm(squares))

    def n_deciding(self) -> float:
        """How many samples, in effect, make up the variance."""
        return (self._squares / self._norm_of_squares) ** 2

    def by_chain(self) -> Array:
        return self._origin + self._blocks.sum(axis=0) / self._length

    def estimate(self) -> Measurement:
        """The mean of all that was added."""
        length, size, n_chains = self._length, self._block_size, self._blocks.shape[1]
        blocks, n_samples = self._blocks[: length // size] / size, length * n_chains
        by_chain = self._blocks[: len(blocks) + 1].sum(axis=0) / length
        mean = self._origin + float(by_chain.mean())
        variance = float(max(self._squares / n_samples - by_chain.mean() ** 2, 0))
        if variance <= (1e-13 * mean) ** 2 and n_samples > 1:  # constant, up to rounding
            return Measurement(mean, 0.0, n_samples, (), None, 0.0, 1.0, 1.0)

        tau = size * summed_autocovariance(blocks) / variance if variance else 1.0
        # The scatter of independent chains is right however slowly each one mixes.
        spread = by_chain.var(ddof=1) if n_chains >= MANY_CHAINS else variance * tau / length
        r_hat = _split_r_hat(blocks, variance, length / 2) if length >= 4 else 1.0
        error, doubts = float(spread / n_chains) ** 0.5, _doubts(length, n_chains, tau, r_hat)
        return Measurement(mean, error, n_samples, tuple(doubts), None, variance, tau, r_hat)


def _split_r_hat(blocks: Array, variance: float, half_length: float) -> float:
    """√(total variance / variance within a half-chain)."""
    halves = np.concatenate([half.mean(axis=0) for half in np.array_split(blocks, 2)])
    within = max(variance - halves.var(), 1e-12 * variance)
    return float(np.sqrt((1 + halves.var(ddof=1) / within) * (1 - 1 / half_length)))


def _doubts(length: int, n_chains: int, tau: float, r_hat: float) -> Iterator[Doubt]:
    if length < (10 if n_chains >= MANY_CHAINS else 50) * tau:
        yield Doubt(
            f"the chains are too short to trust the error bar: {length} samples each, with an "
            f"autocorrelation time of at least {tau:.1f}. Take more samples",
            "walk",
        )
    if r_hat > 1.05:
        yield Doubt(
            f"the walkers disagree or have not mixed (split R-hat = {r_hat:.3g}, above 1.05). "
            "Take more samples, raise thinning or burn_in, or try other moves",
            "walk",
        )


def estimate_mean(series: Array) -> Measurement:
    """The mean of one chain of shape (n_steps,), or of several with shape (n_steps, n_chains)."""
    values = np.asarray(series, dtype=float)
    if values.ndim not in (1, 2) or values.size == 0:
        raise ValueError(
            f"a series has shape (n_steps,) or (n_steps, n_chains), not {values.shape}"
        )
    accumulator = Accumulator(len(values))
    accumulator.add(values.reshape(len(values), -1))
    estimate = accumulator.estimate()
    warn_of(estimate.warnings)
    return estimate
