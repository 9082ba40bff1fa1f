import numpy as np
import pytest

import weightedvmc as wv
from validation.checks.stiff import rydberg_ring
from weightedvmc.hamiltonians.base import energy_and_rate
from weightedvmc.projection.local_step import muting

pytestmark = pytest.mark.filterwarnings("ignore::weightedvmc.VMCWarning")
FIELDS = [7.1, -9.3, 4.6, -6.5, 7.3, 0.8, -4.0, -1.5]


def in_fields(unit=1.0):
    field = wv.Operator(8, [["z", [[h, site] for site, h in enumerate(FIELDS)]]])
    return unit * (wv.Heisenberg(8, magnetization=0) + field)


def local_update(model, psi, **settings):
    samples = wv.FullSumSampler(model, wv.Tempered(0.5)).sample(psi)
    energies, rates = energy_and_rate(model, psi, samples.spins)
    step = wv.ProjectionStep(**{"step_size": None, "local_step": 0.5} | settings)
    return step.update(psi, samples, energies, rates=rates)


@pytest.mark.parametrize("model", [wv.J1J2(8, 0.4), wv.TransverseIsing(6, 0.7)], ids=str)
def test_the_rate_is_the_sum_of_the_moduli_off_the_diagonal(model):
    psi = wv.RBMAnsatz.random(model.n_sites, 3, "complex", 0.2, seed=0)
    spins, matrix = model.sector.basis(), np.abs(wv.hamiltonian_matrix(model).toarray())
    np.fill_diagonal(matrix, 0)
    moduli = np.exp(psi.log_amplitude(spins).real)
    np.testing.assert_allclose(energy_and_rate(model, psi, spins)[1], matrix @ moduli / moduli)


@pytest.mark.parametrize("unit", [1e-6, 1e5])
def test_the_step_does_not_depend_on_the_unit_of_energy(unit):
    psi = wv.RBMAnsatz.random(8, 2, "real", 0.1, seed=1)
    usual, scaled = (
        local_update(in_fields(each), psi, muting=1, decay=0.3 * each).delta for each in (1, unit)
    )
    np.testing.assert_allclose(scaled, usual, rtol=1e-6, atol=1e-10)


def test_it_stops_where_the_papers_step_does():
    ring, weight = wv.Heisenberg(10), wv.Tempered(0.5)
    psi = wv.RBMAnsatz.random(10, 1, "real", 0.2, seed=0)
    first = np.linalg.norm(local_update(ring, psi).delta)
    vmc = wv.WeightedVMC(ring, psi, wv.FullSumSampler(ring, weight), wv.ProjectionStep(0.04, 1e-3))
    vmc.run(600)
    assert vmc.history.variance[-1] > 0.01  # no eigenstate, at which any step would stop
    assert np.linalg.norm(local_update(ring, vmc.psi).delta) < 1e-3 * first


def test_a_short_step_size_beside_it_gives_the_papers_step():
    ring, psi = wv.Heisenberg(8), wv.RBMAnsatz.random(8, 2, "real", 0.1, seed=1)
    local, paper = (local_update(ring, psi, step_size=1e-7, local_step=x) for x in (0.5, None))
    np.testing.assert_allclose(local.delta, paper.delta, rtol=1e-3, atol=1e-11)


def test_muting_bounds_what_an_outlier_adds_to_the_gradient():
    misfit = np.abs(np.append(np.linspace(-1, 1, 199), 1e9))
    factors = muting(misfit, np.full(200, 1 / 200), 2.0)
    assert factors[99] == pytest.approx(1, abs=1e-3)
    assert factors[-1] * 1e9 == pytest.approx(2 * 0.75, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("model", [rydberg_ring(9, 2.3), in_fields()], ids=["Rydberg", "fields"])
def test_the_default_finds_the_state_of_a_stiff_model(model):
    vmc = (recipe := wv.preset("quick", model)).build(model, seed=0)
    vmc.run(recipe.iterations)
    assert wv.exact_diagonalization(model).fidelity(vmc.psi) > 0.999
