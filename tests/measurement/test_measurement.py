import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc import plots
from weightedvmc.measurement.chains import BornChains
from weightedvmc.measurement.spurious_modes import search_modes

from .test_statistics import assert_one_sigma_coverage


@pytest.mark.slow
def test_error_bars_cover_the_exact_value(trained):
    chain, psi = trained
    exact = wv.full_sum_energy(chain, psi)
    results = [wv.measure_energy(chain, psi, 6400, seed) for seed in range(200)]
    assert_one_sigma_coverage([abs(result.mean - exact) < result.error for result in results])
    assert not any(result.warnings for result in results)


@pytest.mark.slow
def test_the_variance_of_a_complex_state_is_that_of_the_hamiltonian():
    chain, psi = wv.Heisenberg(8), wv.RBMAnsatz.random(8, 2, "complex", 0.08, seed=0)
    vector = np.exp(psi.log_amplitude(chain.sector.basis()))
    vector /= np.linalg.norm(vector)
    acted = wv.hamiltonian_matrix(chain) @ vector
    exact = np.vdot(acted, acted).real - np.vdot(vector, acted).real ** 2
    found = [wv.measure_energy(chain, psi, 20_000, seed).variance for seed in range(16)]
    assert abs(np.mean(found) - exact) < 4 * np.std(found, ddof=1) / 4


def test_an_eigenstate_has_no_error():
    chain = wv.Heisenberg(4)
    energy = wv.measure_energy(chain, wv.exact_diagonalization(chain), 2000, seed=0)
    assert energy.mean == pytest.approx(-8)
    assert (energy.error, energy.warnings) == (0, ())


@pytest.mark.slow
def test_asking_for_an_error_bar(trained):
    target = wv.measure_energy(*trained, 50_000, seed=0).error / 2
    energy = wv.measure_energy(*trained, seed=0, target_error=target)
    assert energy.error <= target
    assert 100_000 < energy.n_samples < 500_000
    with pytest.warns(wv.VMCWarning, match="above the target"):
        wv.measure_energy(*trained, 10_000, seed=0, target_error=target)


def test_a_single_walker_has_an_error_bar(trained):
    found = wv.measure_energy(*trained, 2000, seed=0, n_walkers=1)
    assert abs(found.mean - wv.full_sum_energy(*trained)) < 4 * found.error < 0.01


def test_walkers_that_never_move_get_a_warning():
    neel_only = wv.RBMAnsatz([[2.0, -2.0] * 4], [0])
    with pytest.warns(wv.VMCWarning, match="barely move"):
        wv.measure_energy(wv.Heisenberg(8), neel_only, 2000, seed=0)


def test_too_few_samples_get_a_warning(trained):
    with pytest.warns(wv.VMCWarning, match="too short"):
        wv.measure_energy(*trained, 100, seed=0)


def with_hidden_mode(psi):
    """Add features that are silent unless one half of the ring is all up."""
    block = np.repeat([4.0, -4.0], psi.n_sites // 2)
    # cosh θ is a pure exponential, which cancels over the ring, until θ turns positive.
    return wv.RBMAnsatz(
        [*psi.weights, *[block] * 4], [*psi.biases, *[-4.0 * (psi.n_sites - 2)] * 4]
    )


@pytest.mark.slow
def test_a_mode_that_no_walker_fell_into_is_found():
    chain, neel = wv.Heisenberg(20), np.resize([1, -1], (1, 20))
    recipe = wv.preset("quick", chain, iterations=200)
    vmc = recipe.build(chain, seed=0)
    vmc.run(200)
    assert not wv.find_spurious_mode(chain, vmc.psi, seed=0).found

    psi = with_hidden_mode(wv.plain_rbm(vmc.psi))
    assert wv.full_sum_energy(chain, psi) > wv.bethe_energy(20) + 0.1
    with pytest.warns(wv.VMCWarning, match="NOT variational"):
        energy = wv.measure_energy(
            chain, psi, 3000, seed=0, start=neel, moves="exchange", thinning=20
        )
    assert abs(energy.mean - wv.bethe_energy(20)) < 0.05
    assert energy.mode_search.s == pytest.approx(0.8)
    assert "NOT VARIATIONAL" in str(energy)
    assert "spurious mode" in [
        line.get_label() for line in plots.plot_mode_search(energy.mode_search).lines
    ]


@pytest.mark.parametrize("model", [wv.Heisenberg, wv.TransverseIsing])
@pytest.mark.parametrize("n_sites", [8, 40, 200])
def test_a_nearly_uniform_state_has_no_mode(model, n_sites):
    assert not wv.find_spurious_mode(
        model(n_sites), wv.RBMAnsatz.random(n_sites, 2, seed=0), seed=0
    ).found


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("change, is_spurious", [(0.01, False), (0.1, True)])
def test_a_rare_peak_is_spurious_only_if_it_misfits_its_neighbours(change, is_spurious, seed):
    model = wv.J1J2(12, 0.8)
    state = wv.exact_diagonalization(model)
    is_neel = np.abs(state.basis @ model.lattice.sublattice) == 12
    psi = state.with_parameters(state.parameters + change * is_neel)
    chains = BornChains(model, state, seed)  # walkers that have not felt the change
    chains.psi = psi
    found = search_modes(chains, tolerance=1e-9)
    assert found.found == is_spurious
    share = np.sum(np.abs(state.amplitudes[is_neel]) ** 2)
    misfit = change * abs(state.energy - model.diagonal(state.basis[is_neel])[0])
    assert found.rare_shift == pytest.approx(0 if is_spurious else share * misfit, 0.15, 1e-6)


def test_transverse_correlations_are_in_the_physical_basis():
    chain = wv.Heisenberg(8)
    ground = wv.exact_diagonalization(chain)
    exact = wv.full_sum_observables(chain, ground)
    assert exact.xx.mean[1] == pytest.approx(ground.energy / 24)
    np.testing.assert_allclose(exact.xx.mean, exact.zz.mean, atol=1e-12)  # a singlet is isotropic


def test_observables_match_their_definitions(trained):
    chain, psi = trained
    samples = wv.FullSumSampler(chain).sample(psi)
    spins, weights = samples.spins, samples.probabilities

    def xx(distance):  # flip an antiparallel pair, and undo the rotation
        flipped = spins * np.where(np.isin(np.arange(12), [0, distance]), -1, 1)
        ratios = psi.ratio(flipped, spins) * (spins[:, 0] != spins[:, distance])
        return (-1) ** distance * weights @ ratios

    expected = {
        "xx": [1, *map(xx, range(1, 7))],
        "zz": [weights @ (spins[:, 0] * spins[:, r]) for r in range(7)],
        "structure_factor": [
            weights @ np.abs(spins @ np.exp(2j * np.pi * k * np.arange(12) / 12)) ** 2 / 12
            for k in range(7)
        ],
        "parallel_run": [weights @ (np.abs(spins[:, :n].sum(axis=1)) == n) for n in range(1, 7)],
    }
    exact, sampled = wv.full_sum_observables(chain, psi), wv.measure_observables(chain, psi, seed=0)
    for name in expected:
        curve, truth = getattr(sampled, name), getattr(exact, name).mean
        np.testing.assert_allclose(truth, expected[name], atol=1e-12)
        assert np.all(np.abs(curve.mean - truth) <= 4 * curve.error + 1e-12)


def test_tails_match_the_full_sum(trained):
    chain, psi = trained
    basis, ground_energy = chain.sector.basis(), wv.bethe_energy(12)
    errors, s = (
        np.abs(chain.local_energy(psi, basis) - ground_energy) / 12,
        wv.neighbour_correlation(basis),
    )
    exact = np.array([errors[s == value].mean() for value in np.unique(s)])
    tails = wv.measure_tails(chain, psi, ground_energy, seed=0)
    curve = tails.binned("s")
    assert np.all(np.abs(curve.mean - exact) <= 4 * curve.error + 1e-12)
    mean, error = tails.mean_error()
    assert abs(mean - exact[-2:].mean()) < 4 * error


@pytest.mark.parametrize("cv", ["s", "xi"])
def test_plots_draw_on_the_axes_given(trained, cv):
    chain, psi = trained
    ax = plots.axes_or_new(None)
    tails = wv.measure_tails(chain, psi, wv.bethe_energy(12), seed=0)
    assert plots.plot_tails(tails, cv, ax=ax, label="born") is ax
    np.testing.assert_allclose(
        np.array(ax.lines[0].get_ydata(), dtype=float), tails.binned(cv).mean
    )
    assert plots.plot_histogram(wv.FullSumSampler(chain).sample(psi), psi, cv, ax=ax) is ax
    density, edges, _ = ax.patches[0].get_data()
    assert density @ np.diff(edges) == pytest.approx(1)
