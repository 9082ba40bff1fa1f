"""The settings that follow from a time. The clock is replaced by a count of the work."""

import itertools
import json

import pytest

import weightedvmc as wv
from weightedvmc.storage.folder import RunFolder
from weightedvmc.training import budget

RING, STEEP = wv.Heisenberg(8), wv.Heisenberg(8, 1.5)


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    work, step = [0.0, 1.0], wv.WeightedVMC.step

    def counted(vmc):
        record = step(vmc)
        work[0] += 1e-6 * work[1] * len(vmc.samples.spins) * vmc.psi.parameters.size
        return record

    monkeypatch.setattr(wv.WeightedVMC, "step", counted)
    monkeypatch.setattr(budget.time, "perf_counter", lambda: work[0])
    monkeypatch.setattr(budget.time, "monotonic", lambda: work[0])
    return work


def test_more_time_buys_size_samples_and_iterations():
    found = [budget.changes_for(minutes, "accurate", RING, {}, None) for minutes in (3, 30, 300)]
    for less, more in itertools.pairwise(found):
        assert more["alpha"] > less["alpha"] and more["iterations"] > less["iterations"]
        assert more["n_samples"] > less["n_samples"]
    assert budget.changes_for(30, "quick", RING, {"alpha": 4}, None)["alpha"] == 4


@pytest.mark.slow
def test_a_run_fills_its_time_and_records_its_settings(clock, tmp_path):
    run = wv.train(RING, minutes=0.2, seed=0, out=tmp_path)
    assert 0.75 * 12 < clock[0] < 12
    assert json.loads((tmp_path / "settings.json").read_text())["recipe"]["iterations"] == len(
        run.history
    )
    assert wv.resume(tmp_path).energy.mean == run.energy.mean


@pytest.mark.slow
@pytest.mark.parametrize("slowness", [0.6, 1.2])
def test_a_run_keeps_its_time_if_the_speed_changes(clock, monkeypatch, tmp_path, slowness):
    def planned(*arguments, **named):
        changes = budget.changes_for(*arguments, **named)
        clock[:] = 0.0, slowness
        return changes

    monkeypatch.setattr("weightedvmc.training.jobs.changes_for", planned)
    run = wv.train(RING, minutes=0.6, seed=0, out=tmp_path)
    assert clock[0] == pytest.approx(0.85 * 36, rel=0.02)
    # The stored recipe repeats the run.
    again = wv.train(RING, RunFolder(tmp_path).stored("recipe"), seed=0)
    assert again.energy.mean == run.energy.mean


@pytest.mark.parametrize(
    "options", [{"minutes": 0}, {"minutes": 1, "iterations": 5}, {"minutes": 1, "preset": "paper"}]
)
def test_bad_input(options):
    with pytest.raises(ValueError, match="minutes"):
        wv.train(RING, **options)


def test_spare_time_refines_the_usual_run_of_a_sum():
    model = wv.J1J2(10, 0.8)
    recipe = wv.preset("quick", model, **budget.changes_for(60, "quick", model, {}, None))
    first = recipe.warm_up.recipe
    assert (first.alpha, first.iterations) == (23, wv.preset("quick", model).iterations)
    assert first.pilot_iterations and not recipe.pilot_iterations and recipe.alpha > first.alpha


def test_a_refinement_takes_up_what_pilots_leave_of_a_tight_budget():
    model = wv.J1J2(10, 0.8)
    usual = wv.preset("quick", model)
    minutes = 0.8 * budget._seconds(usual, model, None) / 60
    recipe = wv.preset("quick", model, **budget.changes_for(minutes, "quick", model, {}, None))
    assert 0 < recipe.warm_up.recipe.pilot_iterations < usual.pilot_iterations


def test_none_turns_a_setting_off_or_leaves_it_to_the_budget():
    def planned(**changes):
        found = budget.changes_for(9, "quick", STEEP, changes, None)
        return wv.preset("quick", STEEP, **found)

    recipe = planned(clip=None)
    assert recipe.clip is None and recipe.warm_up.recipe.clip is None
    left_open = planned(alpha=None, n_samples=None, iterations=None)
    assert (left_open.alpha, left_open.n_samples) == (planned().alpha, planned().n_samples)


def test_your_settings_hold_in_both_stages():
    changes = {"weight": "born", "n_samples": 50, "clip": None, "measurement_samples": 900}
    recipe = wv.preset("quick", RING, **budget.changes_for(9, "quick", RING, changes, None))
    for stage in (recipe, recipe.warm_up.recipe):
        assert isinstance(stage.weight, wv.Born) and (stage.n_samples, stage.clip) == (50, None)
    assert recipe.measurement_samples == 900


@pytest.mark.parametrize(
    "minutes, changes, start",
    [
        (0.01, {}, None),
        (9, {"shift": lambda _: 1e-3}, None),
        (9, {}, wv.RBMAnsatz.random(8, 2, seed=0)),
    ],
)
def test_one_stage_fills_a_short_time_and_serves_your_own_code(minutes, changes, start):
    found = budget.changes_for(minutes, "quick", RING, changes, start)
    recipe, usual = wv.preset("quick", RING, **found), wv.preset("quick", RING)
    assert recipe.warm_up is None and (recipe.iterations > usual.iterations) == (minutes > 1)
