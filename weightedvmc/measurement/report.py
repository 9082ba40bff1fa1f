"""The final measurement of a network, as text and as JSON."""

import textwrap
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..exact import described_space, reference_for
from ..fast_path import WALKERS_IN_NUMPY, walks_in_numpy
from ..hamiltonians.applied import LanczosState
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.sectors import lower_states
from ..hamiltonians.spaces import in_basis_of, seen_by
from ..storage.files import FORMAT_VERSION
from ..support import checks
from ..support.doubts import as_pairs, warn_of
from .energy import Energy, measure_energy
from .excess import Excess, brief_excess
from .excited import excited_reference, overlap_doubts, shift_by
from .history import History
from .scale import shown_v_score
from .statistics import Measurement, with_error
from .tails import Tails, measure_tails
from .verdict import Provenance, Verdict, drift_of, judge

_EXCESS_SHARE = 0.15  # jumps per sample, which keeps the excess within a tenth of the time


@dataclass(frozen=True, repr=False)
class Report:
    """A measured ``energy``, beside the ``exact_energy`` if one is known, and the ``tails``.

    ``exact_sector`` names the sector of the exact energy. The ``verdict`` says whether the result
    can be trusted, and ``energy.warnings`` has every warning of training and measurement.
    ``excess`` is a brief `measure_excess`, or None for an excited state or a Lanczos state.
    """

    hamiltonian: Hamiltonian
    energy: Energy
    exact_energy: float | None
    exact_sector: str | None
    tails: Tails
    excess: Excess | None
    verdict: Verdict
    provenance: Provenance
    sector: str  # with any momentum
    state: str  # "network" or "Lanczos state"

    @property
    def error_per_site(self) -> float | None:
        """(E − E₀)/N."""
        if self.exact_energy is None:
            return None
        return (self.energy.mean - self.exact_energy) / self.hamiltonian.n_sites

    def as_dict(self) -> dict[str, Any]:
        """What result.json holds."""
        energy, search, verdict = self.energy, self.energy.mode_search, self.verdict
        mode = _picked(search, "s", "log_weight", "height") | {"spins": search.spins.tolist()}
        # The smallest lattices and sectors have no s in the range of the tails.
        has_tail = np.any((self.tails.s > 1e-9) & (self.tails.s <= 0.75))
        tail, tail_error = self.tails.mean_error() if has_tail else (None, None)
        doubts, evidence = as_pairs(verdict.doubts), list(verdict.evidence)
        return {
            "format_version": FORMAT_VERSION,
            "model": repr(self.hamiltonian),
            "model_assumed": self.provenance.model_assumed,
            "units": "Pauli",
            "energy": energy.mean,
            "energy_error": energy.error,
            **_picked(self, "sector", "exact_energy", "exact_sector", "error_per_site", "state"),
            "excess": self.excess and self.excess.mean,
            "excess_error": self.excess and self.excess.error,
            "excess_is_lower_bound": self.excess and self.excess.is_lower_bound,
            **_picked(energy, "n_sites", "variance", "v_score", "spurious_mode"),
            **_picked(energy, "autocorrelation_time", "r_hat", "acceptance", "n_samples"),
            "tail_error": tail,
            "tail_error_error": tail_error,
            "mode": mode if search.found else None,
            "warnings": list(map(str, energy.warnings)),
            "training_warnings": as_pairs(self.provenance.warnings),
            "sectors": list(self.provenance.sectors),
            "verdict": {"trusted": verdict.trusted, "doubts": doubts, "evidence": evidence},
        }

    def __repr__(self) -> str:
        return report_text(self)


def _picked(thing: object, *names: str) -> dict[str, Any]:
    return {name: getattr(thing, name) for name in names}


def report_text(report: Report, **more: object) -> str:
    """A table, with ``more`` rows before the verdict."""
    energy, excess, values = report.energy, report.excess, report.as_dict()
    n_sites = energy.n_sites
    caution = ", NOT VARIATIONAL" if energy.spurious_mode else ""
    about = f"total, Pauli units, in {report.sector}{caution}; the {report.state}'s own"
    rows: dict[str, Any] = {
        "model": values["model"] + ("  (assumed)" if values["model_assumed"] else ""),
        "energy": f"{with_error(energy.mean, energy.error)}  ({about})",
        "exact energy": "not known for this model",
    }
    if not (space := report.hamiltonian.space).is_lattice_named:
        rows["model"] += f"  (no lattice was given, so s is taken on {space.sector.lattice})"
    if report.exact_energy is not None:
        about = f"total, Pauli units, the lowest in {report.exact_sector}"
        rows["exact energy"] = f"{report.exact_energy:.11g}  ({about})"
    if report.error_per_site is not None and not energy.spurious_mode:
        rows["error per site"] = f"{report.error_per_site:.2e} +/- {energy.error / n_sites:.1e}"
    if excess and (excess.mean or not excess.is_lower_bound):
        how = "by imaginary time" if len(excess.curve.x) else "by a Lanczos step"
        size = "at least " * excess.is_lower_bound + with_error(excess.mean, excess.error)
        rows["excess, E - E0"] = f"{size}  (total, {how}, with no exact energy)"
    if excess and not excess.is_lower_bound:
        rows["projected energy"] = f"{excess.ground_energy}  (an estimate of E0, not the network's)"
    rows["variance per site"] = f"{energy.variance / n_sites:.2e}"
    rows["V-score"] = shown_v_score(energy.v_score)
    mixing = f"tau = {energy.autocorrelation_time:.1f}, R-hat = {energy.r_hat:.3f}"
    rows["samples"] = f"{energy.n_samples:,}  ({mixing})"
    if values["tail_error"] is not None:
        size = f"{values['tail_error']:.1e} +/- {values['tail_error_error']:.0e}"
        rows["tails"] = f"{size}  (mean |E_loc - E0|/N for 0 < s <= 0.75)"
    rows["mode search"] = energy.mode_search
    rows["sectors searched"] = "\n".join(
        f"{with_error(row['energy'], row['energy_error'])}  ({row['sector']}, "
        f"{row['iterations']} iterations)"
        for row in values["sectors"]
    )
    verdict = "\n".join(textwrap.fill(line, 100) for line in repr(report.verdict).splitlines())
    rows |= {**more, "verdict": verdict}
    lines = (f"{name:<18}{text}" for name, text in rows.items() if text != "")
    return "\n".join(line.replace("\n", "\n" + 18 * " ") for line in lines)


def make_report(
    hamiltonian: Hamiltonian,
    psi: Ansatz,
    n_samples: int | None,
    error_per_site: float | None,
    seed: checks.Seed,
    progress: bool,
    provenance: Provenance,
    n_trained: int = 0,
) -> Report:
    """Measure the energy, its excess and the tails, find any exact energy, and give a verdict.

    The excess may cost a small share of the samples, with the ``n_trained`` just spent on training.
    """
    rng, for_tails, for_excess = checks.generator(seed).spawn(3)
    is_wide = walks_in_numpy(psi) and (n_samples or np.inf) >= 20_000
    options: dict[str, Any] = {"n_walkers": WALKERS_IN_NUMPY} if is_wide else {}
    if error_per_site is not None:
        checks.number("the error per site", error_per_site, above=0)
        options["target_error"] = error_per_site * hamiltonian.n_sites
    energy = measure_energy(hamiltonian, psi, n_samples, rng, progress=progress, **options)
    seen, hamiltonian = seen_by(hamiltonian, psi), in_basis_of(hamiltonian, psi)
    if lower := lower_states(hamiltonian, given := provenance.lower_states):
        warn_of(doubts := tuple(overlap_doubts(hamiltonian, psi, lower, rng)))
        shift = sum(shift_by(seen, psi, energy.mean, phi, rng) for phi in lower)
        provenance = replace(provenance, warnings=(*provenance.warnings, *doubts))
        energy = replace(energy, error=energy.error + shift)
    exact = excited_reference(hamiltonian, psi, given) if given else reference_for(hamiltonian, psi)
    lowest = exact.in_own_sector if exact else energy.mean
    tails = measure_tails(hamiltonian, psi, lowest, seed=for_tails)
    cost = round(_EXCESS_SHARE * (energy.n_samples + 2 * n_trained))
    excess = None if lower else brief_excess(seen, psi, cost, for_excess)
    if excess and not excess.is_lower_bound:  # the energy had far more samples
        ground = Measurement(energy.mean - excess.mean, np.hypot(energy.error, excess.error))
        excess = replace(excess, ground_energy=ground)
    verdict = judge(hamiltonian, psi, energy, provenance, exact, excess)
    warned = (*provenance.warnings, *energy.warnings)
    found = (*drift_of(seen, provenance.history or History()), *verdict.doubts)
    warn_of(doubt for doubt in found if doubt not in warned)
    energy = replace(energy, warnings=tuple(dict.fromkeys(warned + found)))
    e0, space = (exact.energy, exact.space) if exact else (None, None)
    sector = described_space(seen, psi)
    state = "Lanczos state" if isinstance(psi, LanczosState) else "network"
    return Report(hamiltonian, energy, e0, space, tails, excess, verdict, provenance, sector, state)
