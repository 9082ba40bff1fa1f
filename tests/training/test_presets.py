import numpy as np
import pytest

import weightedvmc as wv
from validation.checks.stiff import rydberg_ring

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


def numbers_of(recipe):
    """Its settings, with each schedule read at a few shares of the run."""
    shares = np.array([0.2, 0.8]) * recipe.iterations
    values = (list(map(x, shares)) if callable(x) else x for x in vars(recipe).values())
    return np.hstack([x for x in values if isinstance(x, int | float | list)])


@pytest.mark.parametrize("name", ["quick", "accurate"])
def test_settings_do_not_jump_with_a_coupling_or_the_length(name):
    def settings(jz, iterations):
        ring = wv.Heisenberg(20, jz)
        return numbers_of(wv.preset(name, ring, weight="metadynamics", iterations=iterations))

    np.testing.assert_allclose(settings(1.05, 3000), settings(1.0, 3000), rtol=0.01)
    np.testing.assert_allclose(settings(1.0, 6000)[1:], settings(1.0, 3000)[1:])


def test_every_product_gets_the_same_step_and_every_magnetization_a_pool():
    models = (
        wv.Heisenberg(12, 1.5),
        wv.TransverseIsing(12, 0.3),
        wv.J1J2(12, 0.3),
        rydberg_ring(12, 2.3),
    )
    for model in models:
        recipe, pool = wv.preset("quick", model, iterations=100), model.sector.magnetization == 0
        kinds = [type(part) for _, part in recipe.weight.parts]
        assert kinds == [wv.Born, wv.Tempered] + [wv.FlatPool] * pool
        assert (recipe.local_step(30), recipe.muting) == (0.5, 3)


@pytest.mark.slow
def test_a_deeply_ordered_ring_does_not_collapse():
    ring = wv.TransverseIsing(40, 0.3)
    vmc = wv.preset("quick", ring, iterations=500).build(ring, seed=1)
    energies = vmc.run(500).energy
    assert np.median(energies[-50:]) == pytest.approx(wv.exact_energy(ring), rel=1e-4)
    assert vmc.guard.n_rollbacks == 0


def test_a_named_weight_is_not_muted():
    ring = wv.Heisenberg(8)
    assert wv.preset("quick", ring, weight=wv.preset("quick", ring).weight).muting is None
    assert wv.preset("paper", ring).local_step is None


def along_z(fields):
    return wv.Operator(len(fields), [["z", [[field, i] for i, field in enumerate(fields)]]])


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        rydberg_ring(9, 2.3),
        wv.TransverseIsing(10, 0.5) - along_z([0.002] * 10),
        wv.Heisenberg(8, magnetization=0) + along_z(np.random.default_rng(1).uniform(-10, 10, 8)),
    ],
    ids=["blockade", "pinned", "random fields"],
)
def test_a_stiff_model_reaches_its_ground_state(model):
    recipe = wv.preset("quick", model)
    vmc = recipe.build(model, seed=0)
    vmc.run(recipe.iterations)
    ground = np.linalg.eigh(wv.hamiltonian_matrix(model).toarray())[1][:, 0]
    psi = np.exp(vmc.psi.log_amplitude(model.sector.basis()))
    assert abs(ground @ psi) ** 2 / np.vdot(psi, psi).real > 0.999
