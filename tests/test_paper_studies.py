"""The references and statistics behind the comparison of the weights."""

import numpy as np
import pytest

import weightedvmc as wv
from validation.paper import observables
from validation.paper.ratios import ratio_of_means


def exact_correlations(n_sites):
    ground = wv.exact_diagonalization(wv.Heisenberg(n_sites))
    return ground, ground.amplitudes**2 @ (ground.basis[:, :1] * ground.basis[:, 1:6])


def test_a_long_rings_correlations_follow_from_a_short_one():
    nearest = observables.ring_correlations(100, shorter=14)[0]
    assert nearest == pytest.approx(wv.bethe_energy(100) / 300, abs=3e-6)
    exact = exact_correlations(18)[1]
    miss = observables.ring_correlations(18, shorter=14) - exact
    assert np.all(np.abs(miss) < 0.1 * np.abs(exact - observables.INFINITE_CHAIN))


def test_sampled_correlations_agree_with_exact_diagonalization():
    ground, exact = exact_correlations(12)
    means, errors = observables.sampled_correlations(ground, 10_000)
    assert np.all(errors < 0.01)
    assert np.all(np.abs(means - exact) < 4 * errors)


def test_the_sum_by_orbits_gives_the_errors_of_the_whole_sum():
    chain, psi = wv.Heisenberg(8), wv.RBMAnsatz.random(8, alpha=2, scale=0.1, seed=0)
    ground, errors = wv.exact_diagonalization(chain), observables.observable_errors(psi)
    found, exact = (wv.full_sum_observables(chain, state) for state in (psi, ground))
    misses = np.abs([found.zz.mean - exact.zz.mean, found.xx.mean - exact.xx.mean])
    assert errors["correlation_error"] == pytest.approx(misses.max())
    assert 8 * errors["true_error"] == pytest.approx(wv.full_sum_energy(chain, psi) - ground.energy)


def test_the_interval_of_a_ratio_covers_the_truth():
    rng, noise = np.random.default_rng(0), np.zeros(5)
    intervals = [
        ratio_of_means((rng.normal(3, 0.6, 5), noise), (rng.normal(1.5, 0.2, 5), noise))[1:]
        for _ in range(400)
    ]
    covered = np.mean([low < 2 < high for low, high in intervals])
    assert abs(covered - 0.95) < 3 * np.sqrt(0.95 * 0.05 / 400)
