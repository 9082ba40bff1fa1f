import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc.lattices.spins import encode

from ..helpers import WEIGHTS, Jastrow

CHAIN = wv.Heisenberg(8)
PSI = wv.RBMAnsatz.random(8, 2, "complex", 0.15, seed=3)


class FirstSpinUp(wv.WeightFunction):
    def log_weight(self, spins, xi):
        return 0.5 * spins[:, 0]


def second_neighbours(spins):
    return np.mean(spins * np.roll(spins, 2, axis=1), axis=1)


@pytest.mark.parametrize(
    ("weight", "psi"),
    [
        (FirstSpinUp(), PSI),
        (wv.Metadynamics(second_neighbours), PSI),
        (wv.MixedTempering(), Jastrow(8).with_parameters([-0.1, 0.05, 0, 0])),
        (
            wv.UniformCV(
                0.5,
                wv.window_pool(
                    CHAIN, second_neighbours, [-1, 0, 1], 0.3, n_records=4, thinning=9, seed=0
                ),
            ),
            PSI,
        ),
    ],
)
def test_a_users_own_ideas_work_with_both_samplers(weight, psi):
    exact = wv.FullSumSampler(CHAIN, weight).sample(psi)
    samples = wv.MetropolisSampler(
        CHAIN, weight, 6000, seed=0, n_walkers=200, thinning=20, burn_in=3
    ).sample(psi)
    found = np.bincount(
        np.searchsorted(encode(exact.spins), encode(samples.spins)), samples.probabilities, 70
    )
    assert np.max(np.abs(found - exact.probabilities) / np.sqrt(exact.probabilities / 6000)) < 4.5


@pytest.mark.parametrize("weight", WEIGHTS.values(), ids=WEIGHTS)
@pytest.mark.parametrize(
    ("n_sites", "n_samples", "n_walkers"), [(62, 101, 7), (64, 5, 100), (66, 997, 1)]
)
def test_counts_that_do_not_divide(weight, n_sites, n_samples, n_walkers):
    sampler = wv.MetropolisSampler(
        wv.Heisenberg(n_sites), weight, n_samples, 0, n_walkers=n_walkers
    )
    samples = sampler.sample(wv.RBMAnsatz.random(n_sites, 2, seed=0))
    assert samples.spins.shape == (n_samples, n_sites)
    assert not samples.spins.sum(axis=1).any()
    assert samples.probabilities.sum() == pytest.approx(1)


def test_a_part_keeps_its_share_however_few_samples_it_gets():
    samples = wv.MetropolisSampler(CHAIN, wv.UniformCV(0.01), 10, seed=0).sample(PSI)
    assert samples.probabilities[samples.born_probabilities == 0].sum() == pytest.approx(0.01)


@pytest.mark.parametrize("weight", WEIGHTS.values(), ids=WEIGHTS)
def test_orbits_give_the_same_moments(weight):
    whole, orbits = (
        wv.FullSumSampler(CHAIN, weight, by_orbits=flag).sample(PSI) for flag in (False, True)
    )
    assert (len(whole.spins), len(orbits.spins)) == (70, 10)
    one, other = wv.weighted_moments(CHAIN, PSI, whole), wv.weighted_moments(CHAIN, PSI, orbits)
    np.testing.assert_allclose(one.overlap, other.overlap, atol=1e-11)
    np.testing.assert_allclose(one.gradient, other.gradient, atol=1e-11)


def test_the_bias_is_open_and_starts_afresh():
    weight = wv.Metadynamics(height=0.01, delta_t=1e12)  # so that every deposit is the same
    sampler = wv.MetropolisSampler(CHAIN, weight, 200, seed=0, thinning=10)
    for _ in range(2):
        bias = sampler.sample(PSI).bias
        assert bias.potential.shape == bias.centres.shape == (22,)
        assert bias.potential.sum() == pytest.approx(200 * 10 * 0.01)


@pytest.mark.parametrize("sampler", [wv.FullSumSampler, wv.MetropolisSampler])
@pytest.mark.parametrize(
    ("weight", "message"),
    [
        (wv.CVWeight(of_s=lambda s: np.where(s > 0.4, np.nan, s)), "NaN"),
        (wv.CVWeight(of_xi=lambda xi: xi * np.nan), "NaN"),
        (wv.CVWeight(of_xi=lambda xi: xi[:, None]), "weight function .* with shape"),
        (wv.Metadynamics(lambda spins: spins), "collective variable .* with shape"),
    ],
)
def test_broken_weights(sampler, weight, message):
    with pytest.raises(ValueError, match=message):
        sampler(CHAIN, weight).sample(PSI)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: wv.MixedTempering(1.5), "beta must be"),
        (lambda: wv.UniformCV(-0.1), "share must be"),
        (lambda: wv.Mixture([(0.5, wv.Born())]), "sum to 1"),
        (lambda: wv.Mixture([wv.Born()]), "pairs"),
        (lambda: wv.Metadynamics("energy"), "unknown collective variable"),
        (lambda: wv.MetropolisSampler(CHAIN, "born"), "WeightFunction"),
        (lambda: wv.MetropolisSampler(PSI, wv.Born()), "Hamiltonian"),
        (lambda: wv.MetropolisSampler(CHAIN, n_samples=0), "n_samples"),
        (lambda: wv.MetropolisSampler(CHAIN, n_samples=10**13), "would need"),
        (lambda: wv.Schedule([(5, 1), (2, 1)]), "rising order"),
    ],
)
def test_bad_arguments(build, message):
    with pytest.raises((ValueError, TypeError, MemoryError), match=message):
        build()


def test_a_pools_samples_are_set_apart_from_its_share():
    ring, psi = wv.Heisenberg(8), wv.RBMAnsatz.random(8, 2, seed=0)
    recipe = wv.preset("quick", ring, weight=wv.UniformCV(0.05), n_samples=200, pool_samples=300)
    samples = recipe.build(ring, 0).sampler.sample(psi)
    np.testing.assert_allclose(
        samples.probabilities, np.repeat([0.95 / 200, 0.05 / 300], [200, 300])
    )
    assert not samples.born_probabilities[200:].any()
    with pytest.raises(ValueError, match="needs a weight with a pool"):
        wv.MetropolisSampler(ring, pool_samples=10)


def test_a_function_of_xi_or_of_s_must_be_named():
    with pytest.raises(TypeError, match="positional"):
        wv.CVWeight(np.sin)
