from dataclasses import replace

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc.training.recipe import Stage
from weightedvmc.training.stretching import stretched

from ..helpers import assert_same_arrays, random_spins

CHAIN = wv.Heisenberg(12)


def ladder():
    stages = Stage({"alpha": 2}, wv.Heisenberg(8)), Stage({}, wv.Heisenberg(10))
    short = {"iterations": 30, "measurement_samples": 4000}
    return wv.preset("quick", CHAIN, alpha=4, warm_up=stages, **short)


@pytest.mark.parametrize("kind", ["real", "complex", "paired"])
def test_stretching_to_the_same_length_keeps_psi(kind):
    psi = wv.RBMAnsatz.random(12, 4, kind, 0.3, seed=0)
    wider = stretched(psi, wv.RBMAnsatz.random(12, 6, kind, 0.0))
    spins = random_spins(CHAIN)
    np.testing.assert_allclose(np.exp(wider.log_amplitude(spins) - psi.log_amplitude(spins)), 1)


@pytest.mark.slow
def test_a_stretched_ground_state_is_near_the_longer_ground_state():
    short, long = wv.Heisenberg(16), wv.Heisenberg(20)
    vmc = wv.preset("quick", short, iterations=400, alpha=6, jastrow=False).build(short, seed=0)
    vmc.run(400)
    start = wv.RBMAnsatz.random(20, 8, seed=0)
    before, after = (
        wv.full_sum_energy(long, psi) - wv.bethe_energy(20)
        for psi in (start, stretched(vmc.psi, start))
    )
    assert 0 < after < before / 20


@pytest.mark.slow
@pytest.mark.parametrize("model", [wv.Heisenberg, wv.TransverseIsing])
def test_so_is_one_with_a_jastrow_factor_from_the_presets_shortest_ring(model):
    short, long = model(24), model(40)
    vmc = wv.preset("quick", short, iterations=300).build(short, seed=0)
    vmc.run(300)
    start = wv.preset("quick", long).build(long, seed=0).psi
    before, after = (
        long.local_energy(psi, wv.MetropolisSampler(long, seed=0).sample(psi).spins)
        - wv.exact_energy(long)
        for psi in (start, stretched(vmc.psi, start, long.sector.zero_magnetization))
    )
    assert -4 * after.std() / np.sqrt(len(after)) < after.mean() < before.mean() / 20


def test_half_of_the_walkers_keep_the_order_of_the_shorter_ring():
    short, long = wv.TransverseIsing(8, 0.2), wv.TransverseIsing(50, 0.2)
    warm_up = [Stage(vars(wv.preset("quick", short, iterations=60, weight="born")), short)]
    vmc = wv.preset("quick", long, warm_up=warm_up, weight="born").build(long, seed=0)
    (walkers,) = vmc.sampler.walkers.values()
    order = np.abs(walkers.spins.mean(axis=1))
    assert order[::2].mean() > 0.9  # (1 − field²)^(1/8) in the ground state
    assert order[1::2].mean() < 0.3  # about 1/√N at random


@pytest.mark.slow
def test_build_and_train_warm_up_alike(tmp_path):
    vmc = ladder().build(CHAIN, seed=1)
    vmc.run(30)
    for out in (None, tmp_path):
        run = wv.train(CHAIN, ladder(), seed=1, out=out)
        np.testing.assert_array_equal(run.psi.parameters, vmc.psi.parameters)


@pytest.mark.slow
def test_a_ladder_gives_a_better_start_than_none():
    stages = Stage({"alpha": 2}, wv.Heisenberg(16)), Stage({}, wv.Heisenberg(18))
    ring, short = wv.Heisenberg(20), {"alpha": 4, "iterations": 30}
    warm, cold = (
        wv.full_sum_energy(ring, wv.preset("quick", ring, warm_up=x, **short).build(ring, 1).psi)
        for x in (stages, None)
    )
    assert warm - wv.bethe_energy(20) < (cold - wv.bethe_energy(20)) / 20


@pytest.mark.slow
@pytest.mark.parametrize("stop_after", [10, 30, 45, 60, 75])
def test_a_run_stopped_on_any_ring_resumes_to_the_same_bits(tmp_path, monkeypatch, stop_after):
    step, steps = wv.WeightedVMC.step, []

    def failing_once(vmc):
        steps.append(vmc.iteration)
        if len(steps) == stop_after + 1:
            raise OSError("stopped")
        return step(vmc)

    wv.train(CHAIN, ladder(), seed=1, out=tmp_path / "whole")
    monkeypatch.setattr(wv.WeightedVMC, "step", failing_once)
    with pytest.raises(OSError, match="stopped"):
        wv.train(CHAIN, ladder(), seed=1, out=tmp_path / "broken")
    wv.resume(tmp_path / "broken")
    assert len(steps) == 3 * 30 + 1  # nothing was done twice
    assert_same_arrays(tmp_path / "broken/ansatz.npz", tmp_path / "whole/ansatz.npz")


@pytest.mark.slow
def test_overwriting_forgets_the_old_warm_up(tmp_path):
    wv.train(CHAIN, ladder(), seed=1, out=tmp_path)
    again = wv.train(CHAIN, ladder(), seed=2, out=tmp_path, overwrite=True)
    np.testing.assert_array_equal(
        again.psi.parameters, wv.train(CHAIN, ladder(), seed=2).psi.parameters
    )


@pytest.mark.slow
def test_your_own_start_replaces_the_warm_up(tmp_path):
    start = wv.RBMAnsatz.random(12, 2, seed=0)
    run = wv.train(CHAIN, ladder(), seed=1, ansatz=start, out=tmp_path)
    cold = wv.train(CHAIN, ladder(), seed=1, ansatz=start, warm_up=None)
    np.testing.assert_array_equal(run.psi.parameters, cold.psi.parameters)
    assert not (tmp_path / "warm-up").exists()


@pytest.mark.slow
def test_a_slow_rise_of_the_variance_is_reported_from_any_stage(tmp_path):
    ring, brief = wv.Heisenberg(16), {"alpha": 8, "measurement_samples": 4000}
    starved = {"n_samples": wv.Schedule([(150, 120), (180, 12)]), "n_walkers": 12}
    single = {"step_size": 0.01, "local_step": None, "boost": 5.0, "clip": 20.0, "shift": 1e-4}
    noisy = wv.preset("quick", ring, iterations=300, **single, **starved, **brief)
    with pytest.warns(wv.VMCWarning, match="variance rose"):
        alone = wv.train(ring, noisy, seed=0)
    (doubt,) = (doubt for doubt in alone.energy.warnings if doubt.cause == "drift")
    assert doubt not in alone.report.verdict.doubts

    with pytest.warns(wv.VMCWarning, match="variance rose"):
        wv.train(ring, seed=0, out=tmp_path, iterations=20, warm_up=[Stage(vars(noisy))], **brief)
    assert f"in the warm-up on 16 sites, {doubt}" in wv.resume(tmp_path).energy.warnings


def test_presets_pass_their_changes_down():
    chain, weight = wv.Heisenberg(200), wv.Metadynamics()
    usual = wv.preset("accurate", chain).stages()
    changed = wv.preset("accurate", chain, weight=weight, alpha=7, iterations=2600).stages()
    assert [ring and ring.n_sites for _, ring in changed] == [24, 40, 100, None]
    for (before, _), (after, _) in zip(usual, changed, strict=True):
        assert (after.weight, after.alpha, after.kind) == (weight, 7, "complex")
        assert after.iterations == before.iterations / 2


@pytest.mark.parametrize(
    ("name", "model", "changes"),
    [
        ("paper", wv.Heisenberg(100), {}),
        ("quick", wv.Heisenberg(40), {}),
        ("accurate", wv.Heisenberg(100), {"warm_up": None}),
        ("accurate", wv.Heisenberg(100, jz=1.5), {}),
        ("accurate", wv.J1J2(100), {}),
        ("accurate", wv.Heisenberg(100, magnetization=2), {}),
        ("accurate", wv.Heisenberg(100), {"weight": wv.CVWeight(of_s=np.cos)}),
    ],
)
def test_when_there_is_no_warm_up(name, model, changes):
    assert wv.preset(name, model, **changes).warm_up is None


@pytest.mark.parametrize("model", [wv.Heisenberg(100, jz=0.5), wv.TransverseIsing(101, 0.7)])
def test_a_warm_up_keeps_the_coupling(model):
    first = wv.preset("accurate", model).warm_up[-1].ring
    assert repr(first) == repr(model).replace(str(model.n_sites), "40")


def test_a_warm_up_that_does_not_fit_is_refused():
    for change in ({"alpha": 6}, {"kind": "real"}):
        with pytest.raises(ValueError, match="warm_up=None"):
            replace(ladder(), warm_up=[Stage(change)])
    for model in (wv.Heisenberg(8), wv.TransverseIsing(12)):
        with pytest.raises(ValueError, match="shorter ring"):
            ladder().build(model)
