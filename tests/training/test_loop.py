import numpy as np
import pytest

import weightedvmc as wv

from ..helpers import WEIGHTS, Jastrow


@pytest.mark.slow
def test_full_sum_training_reaches_the_exact_energy():
    chain = wv.Heisenberg(10)
    psi = wv.RBMAnsatz.random(10, 8, "complex", 0.03, seed=0)
    step = wv.ProjectionStep(0.02, wv.Schedule([(0, 1e-3), (500, 1e-8)], geometric=True))
    vmc = wv.WeightedVMC(chain, psi, wv.FullSumSampler(chain, by_orbits=True), step)
    history = vmc.run(1000)
    assert history.energy.shape == (1000,)
    assert abs(history.energy[-1] - wv.exact_diagonalization(chain).energy) / 10 < 1e-7


def test_a_users_ansatz_trains():
    chain = wv.Heisenberg(4)  # here a Jastrow factor can be exact
    vmc = wv.WeightedVMC(chain, Jastrow(4), wv.FullSumSampler(chain), wv.ProjectionStep(0.05))
    assert vmc.run(100).energy[-1] == pytest.approx(-8)


@pytest.mark.slow
@pytest.mark.parametrize("weight", [*WEIGHTS.values(), wv.Tempered(0), wv.FlatPool()], ids=repr)
def test_the_history_holds_the_born_energy_under_any_weight(weight):
    chain, psi = wv.Heisenberg(10), wv.RBMAnsatz.random(10, 2, "real", 0.15, seed=1)
    exact, frozen = wv.full_sum_energy(chain, psi), wv.ProjectionStep(step_size=0)
    assert wv.WeightedVMC(
        chain, psi, wv.FullSumSampler(chain, weight), frozen
    ).step().energy == pytest.approx(exact)
    history = wv.WeightedVMC(
        chain, psi, wv.MetropolisSampler(chain, weight, 100, seed=0), frozen
    ).run(400)
    estimate = wv.estimate_mean(history.energy)
    assert abs(estimate.mean - exact) < 4 * estimate.error


def loop(step_size, n_sites=12, weight=None):
    chain = wv.Heisenberg(n_sites)
    single = {"step_size": step_size, "local_step": None, "max_length": None, "clip": 20.0}
    return wv.preset("quick", chain, weight=weight, **single).build(chain, seed=0)


@pytest.mark.parametrize("n_sites", [4, 12])
def test_a_huge_step_stops_with_the_cause_and_keeps_the_last_good_state(n_sites):
    vmc = loop(10.0, n_sites)
    start = vmc.psi.parameters
    with (
        pytest.warns(wv.VMCWarning, match="Going back"),
        pytest.raises(wv.DivergenceError, match="Shorten the step"),
    ):
        vmc.run(50)
    np.testing.assert_array_equal(vmc.psi.parameters, start)


@pytest.mark.slow
def test_a_step_that_becomes_unstable_is_shortened_and_the_run_recovers():
    vmc = loop(lambda iteration: 0.02 if iteration < 100 else 0.16)
    with pytest.warns(wv.VMCWarning, match=r"iteration \d+ diverged"):
        history = vmc.run(250)
    assert len(history) == 250
    assert history.step_size[-1] < 0.16
    assert (wv.full_sum_energy(vmc.hamiltonian, vmc.psi) - wv.bethe_energy(12)) / 12 < 2e-3


def test_a_weight_that_turns_to_nan_stops_the_run_and_loses_nothing():
    broken = []
    vmc = loop(0.02, weight=wv.CVWeight(of_s=lambda s: s * (np.nan if broken else 1)))
    vmc.run(10)
    before = vmc.psi.parameters
    broken.append(True)
    with pytest.raises(ValueError, match=r"weight function .* returned NaN"):
        vmc.run(10)
    assert vmc.iteration == 10
    np.testing.assert_array_equal(vmc.psi.parameters, before)


@pytest.mark.slow
@pytest.mark.parametrize("lattice", [wv.Lattice.chain(5), wv.Lattice.triangular(3)], ids=repr)
def test_leaving_the_top_of_the_spectrum_is_no_blow_up(lattice):
    model = wv.Heisenberg(lattice)
    with pytest.warns(wv.VMCWarning, match="no sign rotation"):
        vmc = wv.preset("quick", model, pilot_iterations=0).build(model, seed=0)
    energy = vmc.run(200).energy
    assert energy[0] > 0.9 * len(lattice.bonds) and energy[-1] < 0
    assert vmc.guard.n_rollbacks == 0


@pytest.mark.filterwarnings("ignore::weightedvmc.VMCWarning")
def test_a_state_that_one_configuration_dominates_is_no_blow_up():
    """With 79% of |ψ|² all up or all down, the interquartile range comes and goes."""
    ring = wv.TransverseIsing(8, 0.3)
    psi = wv.RBMAnsatz([[0.92, 0.92, 0, 0, 0, 0, 0, 0]], [0.0])
    sampler = wv.MetropolisSampler(ring, n_samples=40, n_walkers=40, seed=0)
    vmc = wv.WeightedVMC(ring, psi, sampler, wv.ProjectionStep(1e-9))
    spreads = vmc.run(200).spread
    assert spreads.min() < 1e-9 and spreads.max() > 1
    assert vmc.guard.n_rollbacks == 0
