"""A second stage with the same Hamiltonian, and more features."""

from dataclasses import replace

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc.ansatz.jastrow_rbm import rbm_of
from weightedvmc.training.recipe import Stage
from weightedvmc.training.starts import widened

from ..helpers import assert_same_arrays, random_spins

RING, FRUSTRATED = wv.Heisenberg(8), wv.J1J2(8, 0.8)


@pytest.mark.parametrize(
    "changes",
    [{}, {"kind": "real"}, {"jastrow": False}, {"kind": "complex"}, {"momentum_index": 0}],
)
def test_widening_keeps_psi(changes):
    psi = wv.preset("quick", RING, alpha=4, scale=0.2, **changes).build(RING, 0).psi
    psi = psi.with_parameters(psi.parameters + 0.01)
    wider, spins = widened(psi, 2.5, 1e-5, 0), random_spins(RING)
    assert rbm_of(wider).alpha == 10 and rbm_of(wider).weights.all()
    ratios = np.exp(wider.log_amplitude(spins) - psi.log_amplitude(spins))
    np.testing.assert_allclose(ratios, 1, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("stop_after", [15, -45, -10])
def test_a_run_stopped_in_any_stage_resumes_to_the_same_bits(tmp_path, monkeypatch, stop_after):
    short = {"iterations": 30, "pilot_iterations": 10, "measurement_samples": 2000}
    first = wv.preset("quick", FRUSTRATED, alpha=7, **short)
    narrow = Stage({"alpha": 7, "pilot_iterations": 10})
    recipe = replace(first, alpha=15, pilot_iterations=0, warm_up=[narrow])
    step, steps, stop = wv.WeightedVMC.step, [], None

    def failing_once(vmc):
        steps.append(vmc.iteration)
        if len(steps) == stop:
            raise OSError("stopped")
        return step(vmc)

    monkeypatch.setattr(wv.WeightedVMC, "step", failing_once)
    wv.train(FRUSTRATED, recipe, seed=1, out=tmp_path / "whole")
    total = len(steps)
    stop = total + stop_after % total
    with pytest.raises(OSError, match="stopped"):
        wv.train(FRUSTRATED, recipe, seed=1, out=tmp_path / "broken")
    (tmp_path / "broken/ansatz.npz").unlink(missing_ok=True)  # the checkpoint is enough
    wv.resume(tmp_path / "broken")
    assert len(steps) == 2 * total + 1
    assert_same_arrays(tmp_path / "broken/ansatz.npz", tmp_path / "whole/ansatz.npz")


@pytest.mark.slow
@pytest.mark.parametrize(
    "model, changes", [(wv.Heisenberg(16), {}), (wv.Heisenberg(14), {"momentum_index": 7})]
)
def test_a_refinement_lowers_the_error(model, changes):
    first = wv.preset("quick", model, iterations=60, **changes)
    errors = []
    for recipe in (
        first,
        wv.preset("quick", model, iterations=150, warm_up=[Stage(vars(first))], **changes),
    ):
        vmc = recipe.build(model, 0)
        vmc.run(recipe.iterations)
        errors.append(wv.full_sum_energy(model, vmc.psi) - wv.exact_energy(model))
    assert 0 < errors[1] < errors[0] / 2
