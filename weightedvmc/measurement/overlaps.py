"""Measurements that need two walks: the overlap of two states, and the Rényi entropy."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from ..ansatz.base import Ansatz, physical_log
from ..ansatz.neighbours import log_bounded
from ..hamiltonians.base import Hamiltonian
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import Doubt
from .averages import Averages, Estimator
from .chains import BornChains
from .complaints import heavy_tail, network_doubts, walk_doubts
from .means import model_for
from .statistics import Measurement


def _bounded(log_ratio: Array) -> Array:
    """r/(1 + |r|²). Outside a state's sector, the log is infinite."""
    return np.exp(log_bounded(np.clip(log_ratio.real, -1e4, 1e4) + 1j * log_ratio.imag)) / 2


def measure_overlap(
    phi: Ansatz,
    psi: Ansatz,
    n_samples: int | None = None,
    seed: checks.Seed = None,
    *,
    target_error: float | None = None,
    hamiltonian: Hamiltonian | None = None,
) -> Measurement:
    """The complex ⟨φ|ψ⟩ of the normalised states, from ``n_samples`` of each.

    With r = ψ/φ and w = 1/(1 + |r|²), the samples of φ give the fraction w of each term of the
    overlap, and those of ψ give the rest. No ratio is then large. The arguments are those of
    `measure`.
    """
    return _of_overlap(np.complex128, phi, psi, n_samples, seed, target_error, hamiltonian)


def measure_fidelity(
    psi: Ansatz,
    phi: Ansatz,
    n_samples: int | None = None,
    seed: checks.Seed = None,
    *,
    target_error: float | None = None,
    hamiltonian: Hamiltonian | None = None,
) -> Measurement:
    """|⟨ψ|φ⟩|² of the normalised states, sampled as in `measure_overlap`."""
    return _of_overlap(lambda z: abs(z) ** 2, psi, phi, n_samples, seed, target_error, hamiltonian)


def _of_overlap(
    function: Callable[[complex], Any],
    psi: Ansatz,
    phi: Ansatz,
    n_samples: int | None,
    seed: checks.Seed,
    target_error: float | None,
    hamiltonian: Hamiltonian | None,
) -> Measurement:
    """A function of ⟨ψ|φ⟩."""
    one, psi = model_for(psi, None if psi.space else hamiltonian)
    other, phi = model_for(phi, None if phi.space else hamiltonian)
    if psi.n_sites != phi.n_sites:
        raise ValueError(f"networks of {psi.n_sites} and {phi.n_sites} sites have no overlap")
    if not one.sector.may_overlap(other.sector):
        return Measurement(function(0j), 0.0)
    first = BornChains(one, psi, seed)
    second = BornChains(other, phi, first.rng)

    def log_ratio(spins: Array) -> Array:
        return physical_log(phi, spins) - physical_log(psi, spins)

    # Any scale of φ gives the same mean. The noise is least where the two norms are equal.
    logs = log_ratio(np.vstack([first.home.spins, second.home.spins])).real
    finite = logs[np.isfinite(logs)]
    scale = np.median(np.clip(logs, finite.min(), finite.max())) if finite.size else 0

    def local(spins: Array) -> Array:
        others = second.draw(len(spins)).spins.reshape(spins.shape)
        x, y = log_ratio(spins) - scale, log_ratio(others) - scale
        rest, share = scipy.special.expit(2 * x.real), scipy.special.expit(-2 * y.real)
        return np.column_stack([_bounded(x), rest, _bounded(y), share])

    def result(means: Array) -> Any:
        a, rest, b, share = means
        norms = max(rest.real, 1e-300) / max(share.real, 1e-300)  # ⟨φ|φ⟩/⟨ψ|ψ⟩
        return function(a / norms**0.5 + b * norms**0.5)

    estimator = Estimator(local, result, is_tempered=False)
    averages = Averages(first, estimator, n_samples, target_error)
    tails = heavy_tail(averages.series.values())
    return averages.judged(*network_doubts(second), *walk_doubts(second), *tails)


def measure_entropy(
    psi: Ansatz,
    sites: Iterable[int],
    n_samples: int | None = None,
    seed: checks.Seed = None,
    *,
    target_error: float | None = None,
    hamiltonian: Hamiltonian | None = None,
) -> Measurement:
    """The second Rényi entropy, −ln Tr ρ², of these ``sites``, from ``n_samples`` of each copy.

    Tr ρ² is the mean of the operator that swaps the sites between two copies of ψ. Each ratio r is
    weighted by 2/(1 + |r|²), so a positive state takes about e^S samples where the plain mean takes
    e^(2S). A warning says when there were too few. The arguments are those of `measure`.
    """
    hamiltonian, psi = model_for(psi, hamiltonian)
    if not isinstance(sites, Iterable):
        raise TypeError(f"sites must be a list of sites, such as range({sites}), not {sites!r}")
    region = [checks.integer("a site of the region", site, 0, psi.n_sites - 1) for site in sites]
    if len(set(region)) < len(region):
        raise ValueError("the region names a site twice: list each once")
    if len(region) in (0, psi.n_sites):
        return Measurement(0.0, 0.0)
    first = BornChains(hamiltonian, psi, seed)
    second = BornChains(hamiltonian, psi, first.rng)

    def swap(one: Array) -> Array:
        other = second.draw(len(one)).spins.reshape(one.shape)
        new_one, new_other = one.copy(), other.copy()
        new_one[:, region], new_other[:, region] = other[:, region], one[:, region]
        logs = [physical_log(psi, spins) for spins in (new_one, new_other, one, other)]
        return 2 * _bounded(logs[0] + logs[1] - logs[2] - logs[3]).real[:, None]

    def entropy(means: Array) -> Any:
        return -np.log(max(means[0], 1 / first.n_samples))

    averages = Averages(first, Estimator(swap, entropy, is_tempered=False), n_samples, target_error)
    purity = averages.of(lambda means: means[0])
    if purity.mean > 4 * purity.error:
        return averages.judged(*heavy_tail(averages.series.values()))
    least = -np.log(abs(purity.mean) + 3 * max(purity.error, 1 / first.n_samples))
    message = (
        f"Tr rho^2 = {purity.mean:.1g} is lost in the noise, so the entropy is known only to "
        f"exceed {least:.1f}. Take more samples, or a smaller region"
    )
    return replace(averages.judged(Doubt(message, "walk")), error=np.inf)
