import numpy as np
import pytest

import weightedvmc as wv

from ..helpers import WEIGHTS


def test_the_paper_preset_is_the_papers_protocol():
    recipe = wv.preset("paper", wv.Heisenberg(100))
    assert (recipe.alpha, recipe.kind, recipe.scale, recipe.iterations) == (
        50,
        "complex",
        1e-3,
        5000,
    )
    assert (recipe.n_walkers, recipe.n_samples, recipe.thinning, recipe.moves) == (
        100,
        2000,
        100,
        "swap",
    )
    assert (recipe.shift, recipe.momentum, recipe.clip, recipe.max_length) == (1e-3, 0, None, None)
    for t in (0, 123, 500, 4000):
        assert recipe.step_size(t) == pytest.approx(min(1e-2, 1e-3 * 10 ** (t / 500)))
    assert (recipe.weight.beta, wv.preset("paper", wv.Heisenberg(200)).weight.beta) == (0.5, 0.8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n_sites", "weight"), [(4, None), (6, None), *((14, name) for name in WEIGHTS)]
)
def test_quick_converges(n_sites, weight):
    chain = wv.Heisenberg(n_sites)
    recipe = wv.preset("quick", chain, weight=weight)
    vmc = recipe.build(chain, seed=0)
    vmc.run(recipe.iterations)
    assert (
        wv.full_sum_energy(chain, vmc.psi) - wv.exact_diagonalization(chain).energy
    ) / n_sites < 1e-5


@pytest.mark.slow
def test_quick_converges_for_the_ordered_ising_chain():
    run = wv.train(wv.TransverseIsing(24, 0.5), iterations=600, seed=0)
    assert abs(run.report.error_per_site) < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("name", ["quick", "accurate"])
@pytest.mark.parametrize("n_sites", [100, 1000])
def test_a_random_start_is_nearly_uniform_at_any_length(name, n_sites):
    chain = wv.Heisenberg(n_sites)
    psi = wv.preset(name, chain, warm_up=None).build(chain, seed=0).psi
    spins = chain.sector.random(40, np.random.default_rng(0))
    assert psi.log_amplitude(spins).std() < 2


@pytest.mark.slow
def test_a_thousand_sites_train():
    chain = wv.Heisenberg(1000)
    vmc = wv.preset("quick", chain, alpha=2, n_samples=40, n_walkers=8, warm_up=None).build(
        chain, seed=0
    )
    start = vmc.psi.parameters
    assert np.isfinite(vmc.run(3).energy).all()
    assert not np.array_equal(vmc.psi.parameters, start)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("fast", {}, "unknown preset"),
        ("quick", {"alfa": 2}, "unknown setting"),
        ("quick", {"weight": "flat"}, "unknown weight"),
        ("quick", {"iterations": 0}, "at least 1"),
    ],
)
def test_bad_settings(name, changes, message):
    with pytest.raises(ValueError, match=message):
        wv.preset(name, wv.Heisenberg(8), **changes)


def test_only_steep_tails_and_the_paper_get_the_plain_rbm():
    for model in (wv.Heisenberg(12), wv.TransverseIsing(12, 0.3), wv.J1J2(12)):
        assert wv.preset("quick", model).jastrow and not wv.preset("paper", model).jastrow
    assert not wv.preset("quick", wv.Heisenberg(12, jz=1.5)).jastrow


def test_the_boost_stops_growing_where_a_pool_adds_its_noise():
    pooled = [wv.preset("accurate", wv.Heisenberg(n_sites)).boost for n_sites in (60, 100, 200)]
    assert pooled == [3, 5, 5]
    assert wv.preset("accurate", wv.TransverseIsing(200, 1.0)).boost == 10


def test_a_long_run_whose_walkers_roam_with_no_pool_is_gentler():
    ring = wv.Heisenberg(40)

    def is_gentle(weight, iterations):
        recipe = wv.preset("quick", ring, weight=weight, iterations=iterations)
        assert (recipe.decay > 0) == (recipe.boost == 0) == (recipe.momentum == 0.9)
        return recipe.decay > 0

    weights = "metadynamics", "mixed-tempering", "born", "uniform-cv", None
    assert [is_gentle(weight, 2500) for weight in weights] == [True, True, False, False, False]
    assert not is_gentle("metadynamics", None)
