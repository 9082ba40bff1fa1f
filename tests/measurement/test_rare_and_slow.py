"""States whose fault lies in rare configurations, a slow mode, a blockade or a lower state."""

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc.exact.diagonalization import ExactState
from weightedvmc.hamiltonians.couplings import as_hamiltonian
from weightedvmc.hamiltonians.sectors import candidate_sectors
from weightedvmc.measurement.excess import brief_excess
from weightedvmc.measurement.report import make_report
from weightedvmc.measurement.scale import energy_scale
from weightedvmc.measurement.verdict import Provenance, judge

from ..helpers import ROOT
from .test_statistics import assert_one_sigma_coverage
from .test_verdict import causes

pytestmark = pytest.mark.filterwarnings("ignore::weightedvmc.VMCWarning")


def field(letter, strengths):
    return wv.Operator(len(strengths), [[letter, [[h, i] for i, h in enumerate(strengths)]]])


def spectrum(model):
    return np.linalg.eigh(wv.hamiltonian_matrix(model).toarray())


def state(model, vector):
    return ExactState(model.space, vector / np.linalg.norm(vector), np.nan)


def report_on(model, psi, *lower):
    return make_report(model, psi, 6400, None, 0, False, Provenance(lower_states=lower))


@pytest.mark.slow
def test_error_bars_hold_in_strong_random_fields():
    """Two configurations of probability 1e-5 or less decide the error of this trained network."""
    fields = np.random.default_rng(4).uniform(-8, 8, 8)
    model = wv.Heisenberg(8, magnetization=0) + field("z", fields)
    psi = wv.load_ansatz(ROOT / "tests/data/random-fields.npz")
    exact = wv.full_sum_energy(model, psi)
    found = [wv.measure_energy(model, psi, 20_000, seed) for seed in range(20)]
    misses = np.array([abs(each.mean - exact) / each.error for each in found])
    assert_one_sigma_coverage(misses < 1)
    assert misses.max() < 4


@pytest.mark.parametrize("n_walkers", [64, 8])
def test_rare_configurations_count_beyond_any_full_sum(n_walkers):
    """Each of 30 free spins is down once in a million samples, and that lowers its energy."""
    n_sites, a = 30, 3.5
    model = wv.TransverseIsing(n_sites, 0.01) + field("z", [-1.0] * n_sites)
    psi = wv.RBMAnsatz(np.full((1, n_sites), a / n_sites), [50.0])  # exp(a Σσ)
    z, x = np.tanh(2 * a), 1 / np.cosh(2 * a)
    exact = -n_sites * (z**2 + z + 0.01 * x)
    found = wv.measure_energy(model, psi, 20_000, seed=0, n_walkers=n_walkers)
    assert abs(found.mean - exact) < 4 * found.error < n_sites * 0.01 * x / 4


def test_rare_configurations_count_in_any_mean():
    """No sample of |ψ|² has a spin down, so those alone would give ⟨σᶻ⟩ = 1 ± 0."""
    psi, z = wv.RBMAnsatz(np.full((1, 8), 3.5 / 8), [50.0]), np.tanh(7)
    model = wv.TransverseIsing(8)
    found = wv.measure(psi, lambda spins: spins.mean(axis=1), 6400, 0, hamiltonian=model)
    assert 1 - found.mean == pytest.approx(1 - z, rel=0.3)
    found = wv.measure_observables(model, psi, 6400, seed=0)
    for curve, exact in ((found.z, z), (found.zz_from_first[1:], z**2), (found.zz[1:], z**2)):
        assert np.all(abs(curve.mean - exact) < 4 * curve.error) and curve.error.max() < 1 - exact


@pytest.mark.parametrize("seed", range(2))
def test_an_ordered_state_that_the_paths_miss_is_doubted(seed):
    """A small field favours one ordered state, and 3% of psi is still in the other."""
    model = wv.TransverseIsing(10, 0.3) + field("z", [-1e-3] * 10)
    psi = state(model, spectrum(model)[1][:, :2] @ np.sqrt([0.97, 0.03]))
    excess = brief_excess(model, psi, 4000, np.random.default_rng(seed))
    verdict = judge(model, psi, wv.measure_energy(model, psi, 6400, 0), Provenance(), None, excess)
    assert excess.is_lower_bound and causes(verdict) == {"state"}
    assert "infidelity" not in " ".join(verdict.evidence)


def test_a_walk_with_no_plateau_does_not_vouch_for_the_state(trained):
    energy, excess = (
        wv.measure_energy(*trained, 6400, 0),
        brief_excess(*trained, 100, np.random.default_rng(0)),
    )
    verdict = judge(*trained, energy, Provenance(), None, excess)
    assert excess.is_lower_bound and verdict.trusted and "only the energy" in repr(verdict)


def test_the_three_energies_of_a_report_add_up(trained):
    report = make_report(*trained, 100_000, None, 0, False, Provenance(), 200_000)
    ground = report.excess.ground_energy
    assert ground.mean == pytest.approx(report.energy.mean - report.excess.mean, abs=1e-12)
    assert abs(ground.mean - wv.bethe_energy(12)) < 4 * ground.error


def rydberg_ring(n_sites, radius):
    n = [wv.Operator(n_sites, [["z", [[0.5, i]]], ["I", [[0.5, i]]]]) for i in range(n_sites)]
    model = field("x", [0.5] * n_sites) - 2 * sum(n)
    for i, j in zip(*np.triu_indices(n_sites, 1), strict=True):
        model += (radius / min(j - i, n_sites - j + i)) ** 6 * (n[i] @ n[j])
    return as_hamiltonian(model)


def test_a_blockade_does_not_loosen_the_verdict():
    model = rydberg_ring(9, 2.3)
    levels, vectors = spectrum(model)
    assert energy_scale(rydberg_ring(9, 5.0), levels[0]) == energy_scale(model, levels[0]) == 9
    high = vectors[:, np.searchsorted(levels, levels[0] + 15)]
    report = report_on(model, psi := state(model, vectors[:, 0] + 0.04 * high))
    assert "above the exact one" in repr(report.verdict)
    assert "convergence" in causes(judge(model, psi, report.energy, Provenance(), None))


@pytest.mark.parametrize("tilt", [0.0, 0.07])
def test_the_error_of_an_excited_state_covers_that_of_the_state_below(tilt):
    model = wv.TransverseIsing(4)
    levels, vectors = spectrum(model)
    below, psi = (state(model, vectors[:, :2] @ mix) for mix in ([1, tilt], [-tilt, 1]))
    energy, shift = report_on(model, psi, below).energy, tilt**2 * (levels[1] - levels[0])
    assert abs(energy.mean - levels[1]) <= 1.2 * energy.error + 1e-12 <= 2 * shift + 1e-9


@pytest.mark.parametrize("magnetization, expected", [(2, set()), (4, {"sector"})])
def test_an_excited_level_in_another_sector_than_the_ground_state(magnetization, expected):
    model = wv.Heisenberg(6) + field("z", [-0.1] * 6)
    sectors = {each.sector.magnetization: each for each in candidate_sectors(model, excited=True)}
    ground, psi = (state(sectors[m], spectrum(sectors[m])[1][:, 0]) for m in (0, magnetization))
    report = report_on(sectors[magnetization], psi, ground)
    levels = np.sort(np.concatenate([spectrum(each)[0] for each in sectors.values()]))
    assert report.exact_energy == pytest.approx(levels[1])
    assert causes(report.verdict) == expected
