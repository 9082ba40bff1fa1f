"""The dynamical structure factor S(q, ω), from one walk over a ground state.

The first samples select the few states that carry most of the spectrum. Fresh samples then measure
those few, so that no pole can be fitted to the noise of its own samples.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Operator
from ..hamiltonians.couplings import as_hamiltonian
from ..hamiltonians.spaces import as_measured
from ..lattices.zone import usual_path
from ..samplers.full_sum import FullSumSampler
from ..storage.files import PathLike, write_csv
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import Doubt, warn_of
from .averages import ReweightedWalk
from .chains import BornChains
from .complaints import network_doubts, series_doubts
from .means import model_for
from .poles import NOTHING, poles, useful_states
from .scale import relative_variance
from .statistics import Measurement, jackknife, replicas
from .tables import as_text
from .waves import N_WALKERS, Waves

_MOST_OPERATORS, _SAMPLES_AN_OPERATOR = 256, 100
_N_PLACES, _EVERYWHERE = 32, 1e100  # extra local energies per sample: see `LocalValues`
_POOR_V_SCORE = 0.01
_MOST_NOISE = 0.01  # of a lowest strong pole, beside the highest mean frequency
_MOST_MISSED = 0.02  # of a sum rule


@dataclass(frozen=True, repr=False)
class Spectrum:
    """The poles of S(q, ω). Each stands for a group of levels: their weight, and their mean energy.

    Attributes
    ----------
    wave_vectors
        A row for each q: (q,) on a chain, and (qx, qy) in a plane.
    energies, weights, energy_errors, weight_errors
        For each q, an array of the poles E − E₀ in increasing order, their weights, and the
        standard errors of both. The errors are those of the sampling alone.
    total_weight, first_moment
        ∫ S dω and ∫ ω S dω for each q, measured without the poles.
    path, corners
        The rows of q along the usual path through the zone, and the indices of its corners.
    warnings
        Reasons not to trust it.
    """

    wave_vectors: Array
    energies: list[Array]
    weights: list[Array]
    energy_errors: list[Array]
    weight_errors: list[Array]
    total_weight: Measurement
    first_moment: Measurement
    path: list[int]
    corners: list[int]
    warnings: tuple[str, ...] = ()

    def lowest(self, share: float = 0.05) -> Measurement:
        """For each q, the lowest pole that has over this ``share`` of the weight, or else NaN."""
        found = np.full((len(self.energies), 2), np.nan)
        for k, total in enumerate(self.total_weight.mean):
            for pole in np.flatnonzero(self.weights[k] > share * total)[:1]:
                found[k] = self.energies[k][pole], self.energy_errors[k][pole]
        return Measurement(found[:, 0], found[:, 1], x=self.wave_vectors)

    def broadened(self, frequencies: ArrayLike, width: float) -> Array:
        """S(q, ω) with a row for each q, where each pole is a Gaussian of this ``width``."""
        omega, width = np.ravel(frequencies)[:, None], checks.number("width", width, above=0)
        pairs = zip(self.energies, self.weights, strict=True)
        curves = [np.exp(-(((omega - poles) / width) ** 2) / 2) @ sizes for poles, sizes in pairs]
        return np.array(curves) / (width * np.sqrt(2 * np.pi))

    @property
    def sum_rules(self) -> Array:
        """For each q, the shares of ``total_weight`` and of ``first_moment`` in the poles."""
        sums = [(w.sum(), w @ e) for e, w in zip(self.energies, self.weights, strict=True)]
        whole = np.column_stack([self.total_weight.mean, self.first_moment.mean])
        return np.divide(sums, whole, out=np.ones(whole.shape), where=whole != 0)

    def write_table(self, path: PathLike) -> None:
        """Write a CSV file with a row for each pole."""
        names = *self._axes, "energy", "energy_error", "weight", "weight_error"
        columns = self.energies, self.energy_errors, self.weights, self.weight_errors
        rows = [
            dict(zip(names, map(float, (*q, *pole)), strict=True))
            for q, *at_q in zip(self.wave_vectors, *columns, strict=True)
            for pole in zip(*at_q, strict=True)
        ]
        write_csv(Path(path), rows)

    @property
    def _axes(self) -> dict[str, Array]:
        names = ["q"] if self.wave_vectors.shape[1] == 1 else ["qx", "qy"]
        return dict(zip(names, self.wave_vectors.T, strict=True))

    def __repr__(self) -> str:
        lowest = replace(self.lowest(), x=None)
        columns: dict[str, Any] = {"lowest strong pole": lowest, "total weight": self.total_weight}
        columns |= zip(("weight in poles", "first moment in poles"), self.sum_rules.T, strict=True)
        shown = [k for k in dict.fromkeys(self.path) if np.isfinite(lowest.mean[k])]
        table = as_text({name: column[shown] for name, column in (self._axes | columns).items()})
        doubted = " See its warnings." if self.warnings else ""
        return f"{table}\nPauli units. Each pole stands for a group of levels.{doubted}"


def measure_spectrum(
    hamiltonian: Operator,
    psi: Ansatz,
    n_samples: int = 40_000,
    seed: checks.Seed = None,
    *,
    operator: Operator | str = "z",
    wave_vectors: ArrayLike | None = None,
    full_sum: bool = False,
    progress: bool = False,
) -> Spectrum:
    """S(q, ω) = Σₙ |⟨n|A_q|ψ⟩|² δ(ω − Eₙ + E₀) of a ground state, without the term n = 0.

    Parameters
    ----------
    n_samples
        More samples give smaller error bars. Up to 25,600 they also allow more excited states.
    operator
        A letter such as "x" gives A_q = N^(−½) Σ e^(−iq·r) σˣ_r, summed over the sites. An
        `Operator`, such as one bond, is summed over its translations r.
    wave_vectors
        Rows (q,) or (qx, qy). By default, every q of the lattice.
    full_sum, progress
        As for `measure`.
    """
    n_samples = checks.integer("n_samples", n_samples, minimum=1000)
    hamiltonian, psi = model_for(psi, as_measured(as_hamiltonian(hamiltonian), psi))
    count = min(_MOST_OPERATORS, n_samples // _SAMPLES_AN_OPERATOR)
    waves = Waves(hamiltonian, psi, operator, wave_vectors, count)
    chains = BornChains(hamiltonian, psi, seed, N_WALKERS, progress)
    first: Any
    second: Any
    if full_sum:
        samples, series = FullSumSampler(hamiltonian).sample(psi), []
        first = second = [(samples.spins, samples.probabilities)]
    else:
        # Near a zero of ψ the local values are large, so a state with signs needs wider samples.
        width = 1.0 if hamiltonian.traits.signs_remain else 0.5
        walk = ReweightedWalk(chains, width / max(chains.home.log_density.std(), 2))
        first, second = walk.batches(n_samples // 3), walk.batches(n_samples - n_samples // 3)
        series = [walk.weights]

    score = relative_variance(hamiltonian, chains.home.energy, chains.home.local_energies.var())
    pilot = zip(*waves.matrices(waves.sums(chains, first)[0]), waves.probe, strict=True)
    rows = np.array([useful_states(*at_q, score) for at_q in pilot])
    n_places, n_groups = (_EVERYWHERE, 1) if full_sum else (_N_PLACES, N_WALKERS)
    sums = waves.sums(chains, second, n_places, rows, n_groups)
    sums = np.vstack([sums, sums]) if full_sum else replicas(sums)  # the former do not scatter
    found = _spectrum(waves, *waves.matrices(sums), 0 if full_sum else n_samples)
    if wave_vectors is not None:
        found = replace(found, path=list(range(len(rows))), corners=[])
    warn_of(doubts := (*network_doubts(chains), *series_doubts(series), *_doubts(found, score)))
    return replace(found, warnings=doubts)


def _spectrum(waves: Waves, overlaps: Array, energies: Array, n_samples: int) -> Spectrum:
    """From N and K, which start with the axes (replica, q)."""
    found, unit = list(map(poles, overlaps.swapaxes(0, 1), energies.swapaxes(0, 1))), waves.size**2
    has_weight = overlaps[0, :, 0, 0].real > NOTHING
    return Spectrum(
        waves.q,
        [frequencies.mean for frequencies, _ in found],
        [unit * weights.mean for _, weights in found],
        [frequencies.error for frequencies, _ in found],
        [unit * weights.error for _, weights in found],
        jackknife(unit * has_weight * overlaps[..., 0, 0].real, n_samples),
        jackknife(unit * has_weight * energies[..., 0, 0].real, n_samples),
        *usual_path(waves.crystal, waves.q),
    )


def _doubts(found: Spectrum, score: float) -> Iterator[Doubt]:
    if score > _POOR_V_SCORE:
        message = f"psi is too far from an eigenstate (V-score {score:.1g}) for its poles to be"
        yield Doubt(f"{message} accurate: train it for longer, under this Hamiltonian", "network")
    pairs = zip(found.energies, found.energy_errors, strict=True)
    if any(np.any(poles + 4 * errors < -1e-3 * poles.max(initial=0)) for poles, errors in pairs):
        message = "some poles lie below zero, so psi is not the ground state"
        yield Doubt(f"{message}: train it for longer, or in another sector", "network")
    means = np.abs(found.first_moment.mean) / np.maximum(found.total_weight.mean, 1e-300)
    if np.any(found.lowest().error > _MOST_NOISE * means.max()):
        message = "the poles are noisy, so separate levels may have been joined into one"
        yield Doubt(f"{message}. Take more samples, or train psi for longer", "noise")
    wholes = {"weight": found.total_weight, "first moment": found.first_moment}
    for (name, whole), shares in zip(wholes.items(), found.sum_rules.T, strict=True):
        noise = 4 * whole.error + NOTHING * np.abs(whole.mean).max()
        if (fails := np.abs(whole.mean) * (np.abs(1 - shares) - _MOST_MISSED) > noise).any():
            message = f"a sum rule fails: at one q the poles hold {shares[fails][0]:.0%} of the"
            yield Doubt(f"{message} {name}. Take more samples, or train psi for longer", "sum rule")
