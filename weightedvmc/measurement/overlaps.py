"""What takes two walks: the fidelity of two states, and the entanglement of one with its copy."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from ..ansatz.base import Ansatz, physical_log
from ..ansatz.neighbours import log_bounded
from ..hamiltonians.base import Hamiltonian
from ..lattices.sector import may_overlap
from ..lattices.space import space_of
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import Doubt
from .chains import BornChains
from .means import measured, model_for
from .statistics import Averages, Measurement

_MOST_OVERLAP = 0.01
_NOTHING = -1e4  # the log of an amplitude outside the sector: it exponentiates to zero


def _limited(log_ratio: Array) -> Array:
    return np.clip(log_ratio.real, _NOTHING, -_NOTHING) + 1j * log_ratio.imag


def measure_fidelity(
    psi: Ansatz,
    phi: Ansatz,
    n_samples: int | None = None,
    seed: checks.Seed = None,
    *,
    target_error: float | None = None,
    hamiltonian: Hamiltonian | None = None,
) -> Measurement:
    """|⟨ψ|φ⟩|² of the normalised states, from ``n_samples`` of each.

    With r = φ/ψ and w = 1/(1 + |r|²), the walk of ψ sums the share w of each term of the overlap,
    and that of φ the rest. No ratio is then large. The arguments are those of `measure`.
    """
    pairs = [model_for(each, None if space_of(each) else hamiltonian) for each in (psi, phi)]
    (one, psi), (other, phi) = pairs
    if psi.n_sites != phi.n_sites:
        raise ValueError(
            f"the networks have {psi.n_sites} and {phi.n_sites} sites, and so no overlap"
        )
    if not may_overlap(one.sector, other.sector):
        return Measurement(0.0, 0.0)
    rng = checks.generator(seed)
    first, second = (BornChains(model, each, rng) for model, each in pairs)

    def log_ratio(spins: Array) -> Array:
        return physical_log(phi, spins) - physical_log(psi, spins)

    # Any scale of φ gives the same mean. The noise is least where the two norms are equal.
    logs = np.concatenate([log_ratio(each.home.spins).real for each in (first, second)])
    logs = np.clip(
        logs, *np.quantile(logs[np.isfinite(logs)], [0, 1]) if np.isfinite(logs).any() else (0, 0)
    )
    scale, averages = np.median(logs), Averages()

    def fidelity(means: Array) -> Any:
        a, rest, b, share = means
        norms = max(rest.real, 1e-300) / max(share.real, 1e-300)  # ⟨φ|φ⟩/⟨ψ|ψ⟩
        return abs(a / norms**0.5 + b * norms**0.5) ** 2

    for spins in first.until(n_samples, target_error, lambda: averages.of(fidelity)[1]):
        (others,) = second.batches(len(spins))
        x, y = (_limited(log_ratio(each) - scale) for each in (spins, others))
        rest, share = scipy.special.expit(2 * x.real), scipy.special.expit(-2 * y.real)
        columns = np.exp(log_bounded(x)) / 2, rest, np.exp(log_bounded(y)) / 2, share
        averages.add(np.column_stack(columns), first.n_walkers)
    return measured(averages, fidelity, [*first.complaints(), *second.complaints()])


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
    e^(2S). A warning says when there were too few. The arguments are those of
    `measure`.
    """
    hamiltonian, psi = model_for(psi, hamiltonian)
    if not isinstance(sites, Iterable):
        raise TypeError(f"sites must be a list of sites, such as range({sites}), not {sites!r}")
    region = [checks.integer("a site of the region", site, 0, psi.n_sites - 1) for site in sites]
    if len(set(region)) < len(region):
        raise ValueError("the region names a site twice: list each once")
    if len(region) in (0, psi.n_sites):
        return Measurement(0.0, 0.0)
    rng, is_swapped = checks.generator(seed), np.isin(range(psi.n_sites), region)
    (first, second), averages = (BornChains(hamiltonian, psi, rng) for _ in range(2)), Averages()

    def entropy(means: Array) -> Any:
        return -np.log(max(means[0], 1 / averages.n_samples))

    for one in first.until(n_samples, target_error, lambda: averages.of(entropy)[1]):
        (other,) = second.batches(len(one))
        swapped = np.where(is_swapped, other, one), np.where(is_swapped, one, other)
        before, after = (
            physical_log(psi, x) + physical_log(psi, y) for x, y in ((one, other), swapped)
        )
        swaps = np.exp(log_bounded(_limited(after - before))).real
        averages.add(swaps[:, None], first.n_walkers)
    doubts, (purity, error) = first.complaints(), averages.of(lambda means: means[0])
    if is_lost := purity <= 4 * error:
        message = (
            f"Tr rho^2 = {purity:.1g} is lost in the noise, so the entropy is known only to "
            "exceed "
            f"{-np.log(abs(purity) + 3 * max(error, 1 / averages.n_samples)):.1f}. Take more "
            "samples, or a smaller region"
        )
        doubts.append(Doubt(message, "walk"))
    result = measured(averages, entropy, doubts)
    return replace(result, error=np.inf) if is_lost else result


def overlap_doubts(
    hamiltonian: Hamiltonian, psi: Ansatz, lower: list[Ansatz], seed: checks.Seed
) -> list[Doubt]:
    """Against an excited state that is not orthogonal to those below it."""
    with warnings.catch_warnings():  # the walks have been judged already
        warnings.simplefilter("ignore", checks.VMCWarning)
        shares = [
            measure_fidelity(psi, phi, 10_000, seed, hamiltonian=hamiltonian) for phi in lower
        ]
    return [
        Doubt(
            f"{share.mean:.1%} of the state is orthogonal_to[{index}], which lowers its energy. "
            "Train with a larger penalty, or for more iterations",
            "overlap",
        )
        for index, share in enumerate(shares)
        if share.mean > _MOST_OVERLAP + 3 * share.error
    ]
