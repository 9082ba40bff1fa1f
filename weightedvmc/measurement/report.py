"""The final measurement of a network, as text and as JSON."""

import itertools
import textwrap
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..exact import described_space, reference_for
from ..fast_path import WALKERS_IN_NUMPY, walks_in_numpy
from ..hamiltonians.base import Hamiltonian, in_basis_of, seen_by
from ..hamiltonians.lanczos import LanczosState
from ..hamiltonians.sectors import lower_states
from ..lattices.sector import same_sector
from ..lattices.space import space_of
from ..storage.files import FORMAT_VERSION
from ..support import checks
from ..support.doubts import Doubt, as_pairs, warn_of
from .energy import Energy, measure_energy, shown_v_score
from .excess import Excess, brief_excess
from .excited import excited_reference, shift_by
from .history import History
from .overlaps import overlap_doubts
from .statistics import Measurement, with_error
from .tails import Tails, measure_tails
from .verdict import Provenance, Verdict, drift_of, judge

_EXCESS_SHARE = 0.15  # jumps a sample, which keeps the excess within a tenth of the time


@dataclass(frozen=True, repr=False)
class Report:
    """A measured ``energy``, beside the ``exact_energy`` if one is known, and the ``tails``.

    ``exact_sector`` says what the exact energy is the lowest of. The ``verdict`` says whether the
    result can be trusted, and ``energy.warnings`` has every warning of training and measurement.
    ``excess`` is a brief `measure_excess`, or None for an excited state or a Lanczos state.
    """

    hamiltonian: Hamiltonian
    energy: Energy
    exact_energy: float | None
    tails: Tails
    exact_sector: str | None = None
    verdict: Verdict | None = None
    _provenance: Provenance = field(default_factory=Provenance)
    _space: str | None = None  # the sector, with any momentum
    excess: Excess | None = None
    _state: str = "network"

    @property
    def error_per_site(self) -> float | None:
        """(E − E₀)/N."""
        if self.exact_energy is None:
            return None
        return (self.energy.mean - self.exact_energy) / self.hamiltonian.n_sites

    def as_dict(self) -> dict[str, Any]:
        """What result.json holds."""
        energy, search = self.energy, self.energy.mode_search
        mode = {
            "s": search.s,
            "log_weight": search.log_weight,
            "height": search.height,
            "spins": search.spins.tolist(),
        }
        # The smallest lattices and sectors have no s in the range of the tails.
        has_tail = np.any((self.tails.s > 1e-9) & (self.tails.s <= 0.75))
        tail, tail_error = self.tails.mean_error() if has_tail else (None, None)
        return {
            "format_version": FORMAT_VERSION,
            "model": repr(self.hamiltonian),
            "model_assumed": self._provenance.model_assumed,
            "n_sites": self.hamiltonian.n_sites,
            "sector": self._space or str(self.hamiltonian.sector),
            "units": "Pauli",
            "energy": energy.mean,
            "energy_error": energy.error,
            "exact_energy": self.exact_energy,
            "exact_sector": self.exact_sector,
            "error_per_site": self.error_per_site,
            "state": self._state,
            "excess": self.excess and self.excess.mean,
            "excess_error": self.excess and self.excess.error,
            "excess_is_lower_bound": self.excess and self.excess.is_lower_bound,
            "variance": energy.variance,
            "v_score": energy.v_score,
            "autocorrelation_time": energy.autocorrelation_time,
            "r_hat": energy.r_hat,
            "acceptance": energy.acceptance,
            "n_samples": energy.n_samples,
            "tail_error": tail,
            "tail_error_error": tail_error,
            "spurious_mode": search.found,
            "mode": mode if search.found else None,
            "warnings": list(map(str, energy.warnings)),
            "training_warnings": as_pairs(self._provenance.warnings),
            "sectors": list(self._provenance.sectors),
            "verdict": self.verdict
            and {
                "trusted": self.verdict.trusted,
                "doubts": as_pairs(self.verdict.doubts),
                "evidence": list(self.verdict.evidence),
            },
        }

    def __repr__(self) -> str:
        return report_text(self)


def report_text(report: Report, **more: object) -> str:
    """A table, with ``more`` rows before the verdict."""
    energy, n_sites, values = report.energy, report.hamiltonian.n_sites, report.as_dict()
    caution = ", NOT VARIATIONAL" if energy.spurious_mode else ""
    about = f"total, Pauli units, in {values['sector']}{caution}; the {values['state']}'s own"
    rows = {
        "model": values["model"] + ("  (assumed)" if values["model_assumed"] else ""),
        "energy": f"{with_error(energy.mean, energy.error)}  ({about})",
    }
    if not space_of(report.hamiltonian).is_lattice_named:
        rows["model"] += (
            f"  (no lattice was given, so s is taken on {report.hamiltonian.sector.lattice})"
        )
    if report.exact_energy is None:
        rows["exact energy"] = "not known for this model"
    else:
        rows["exact energy"] = (
            f"{report.exact_energy:.11g}  (total, Pauli units, the lowest in {report.exact_sector})"
        )
        if not energy.spurious_mode:
            rows["error per site"] = f"{report.error_per_site:.2e} +/- {energy.error / n_sites:.1e}"
    if (excess := report.excess) is not None:
        ground = with_error(excess.ground_energy.mean, excess.ground_energy.error)
        how = "by imaginary time" if len(excess.curve.x) else "by a Lanczos step"
        rows["excess, E - E0"] = (
            "at least " * excess.is_lower_bound
            + f"{with_error(excess.mean, excess.error)}  (total, {how}, with no exact energy)"
        )
        if excess.is_lower_bound and not excess.mean:
            rows["excess, E - E0"] = f"not resolved {how}: measure_excess takes more samples"
        if not excess.is_lower_bound:
            rows["projected energy"] = f"{ground}  (an estimate of E0, and not the network's)"
    rows["variance per site"] = f"{energy.variance / n_sites:.2e}"
    rows["V-score"] = shown_v_score(energy.v_score)
    rows["samples"] = (
        f"{energy.n_samples:,}  (tau = {energy.autocorrelation_time:.1f}, "
        f"R-hat = {energy.r_hat:.3f})"
    )
    if values["tail_error"] is not None:
        rows["tails"] = (
            f"{values['tail_error']:.1e} +/- {values['tail_error_error']:.0e}  (mean "
            "|E_loc - E0|/N for 0 < s <= 0.75)"
        )
    rows["mode search"] = repr(energy.mode_search)
    searched = (
        f"{with_error(row['energy'], row['energy_error'])}  ({row['sector']}, "
        f"{row['iterations']} iterations)"
        for row in values["sectors"]
    )
    if values["sectors"]:
        rows["sectors searched"] = ("\n" + 18 * " ").join(searched)
    rows |= {name: str(value) for name, value in more.items()}
    if report.verdict is not None:
        lines = (textwrap.wrap(line, 100) for line in repr(report.verdict).splitlines())
        rows["verdict"] = ("\n" + 18 * " ").join(itertools.chain(*lines))
    return "\n".join(f"{name:<18}{text}" for name, text in rows.items())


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
    """Measure the energy, its excess and the tails, look up the exact energy, and judge.

    The excess may cost a small share of the samples, with the ``n_trained`` just spent on training.
    """
    for_energy, for_tails, for_excess = checks.generator(seed).spawn(3)
    if error_per_site is not None:
        checks.number("the error per site", error_per_site, above=0)
    target = None if error_per_site is None else error_per_site * hamiltonian.n_sites
    is_wide = walks_in_numpy(psi) and (n_samples or np.inf) >= 20_000
    energy = measure_energy(
        hamiltonian,
        psi,
        n_samples,
        for_energy,
        target_error=target,
        n_walkers=WALKERS_IN_NUMPY if is_wide else 64,
        progress=progress,
    )
    seen = seen_by(hamiltonian, psi)
    if not same_sector(seen.sector, hamiltonian.sector):
        message = f"the network was trained in {seen.sector}, and {hamiltonian} is for"
        doubt = Doubt(f"{message} {hamiltonian.sector}: train it for this model", "sector")
        provenance = replace(provenance, warnings=(doubt, *provenance.warnings))
    hamiltonian = in_basis_of(hamiltonian, psi)
    if lower := lower_states(hamiltonian, provenance.lower_states):
        doubts = overlap_doubts(hamiltonian, psi, lower, for_energy)
        provenance = replace(provenance, warnings=(*provenance.warnings, *doubts))
        warn_of(doubts)
        shift = sum(shift_by(seen, psi, energy.mean, phi, for_energy) for phi in lower)
        energy = replace(energy, error=energy.error + shift)
    if provenance.lower_states:
        reference = excited_reference(hamiltonian, psi, provenance.lower_states)
    else:
        reference = reference_for(hamiltonian, psi)
    lowest = energy.mean if reference is None else reference.in_own_sector
    tails = measure_tails(hamiltonian, psi, lowest, seed=for_tails)
    cost = round(_EXCESS_SHARE * (energy.n_samples + 2 * n_trained))
    excess = None if lower else brief_excess(seen, psi, cost, for_excess)
    if excess and not excess.is_lower_bound:  # the walk of the energy was far the longer
        ground = Measurement(energy.mean - excess.mean, float(np.hypot(energy.error, excess.error)))
        excess = replace(excess, ground_energy=ground)
    verdict = judge(hamiltonian, psi, energy, provenance, reference, excess)
    given = dict.fromkeys([*provenance.warnings, *energy.warnings])
    found = [*drift_of(seen, provenance.history or History()), *verdict.doubts]
    warn_of(doubt for doubt in found if doubt not in given)
    energy = replace(energy, warnings=tuple(given | dict.fromkeys(found)))
    exact, space = (None, None) if reference is None else (reference.energy, reference.space)
    own = described_space(seen, psi)
    state = "Lanczos state" if isinstance(psi, LanczosState) else "network"
    return Report(hamiltonian, energy, exact, tails, space, verdict, provenance, own, excess, state)
