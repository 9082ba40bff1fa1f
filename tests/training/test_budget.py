"""The settings that follow from a time. The clock is replaced by a count of the work."""

import itertools
import json

import pytest

import weightedvmc as wv
from weightedvmc.training import budget, plan

RING = wv.Heisenberg(8)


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


def planned(minutes, model=RING, name="quick", start=None, **changes):
    return plan.planned(model, name, 0, start, None, minutes=minutes, **changes)["recipe"]


def test_more_time_buys_size_and_samples():
    found = [planned(minutes, name="accurate") for minutes in (10, 100, 1000)]
    for less, more in itertools.pairwise(found):
        assert more.alpha > less.alpha and more.n_samples(0) > less.n_samples(0)
    assert planned(30, alpha=4).alpha == 4


@pytest.mark.slow
@pytest.mark.parametrize("slowness", [0.6, 1.5])
def test_a_run_keeps_its_time_if_the_speed_changes(clock, monkeypatch, tmp_path, slowness):
    def timing(*arguments):
        spare = budget.spare_time(*arguments)
        clock[:] = 0.0, slowness
        return spare

    monkeypatch.setattr(plan, "spare_time", timing)
    run = wv.train(RING, minutes=0.2, seed=0, out=tmp_path)
    assert clock[0] == pytest.approx(0.85 * 12, rel=0.02)
    steps = run.history.step_size
    assert steps[-1] < steps.max() / 20  # the schedule kept pace
    assert json.loads((tmp_path / "settings.json").read_text())["ends"] == [len(steps)]
    assert wv.resume(tmp_path).energy.mean == run.energy.mean
    more = wv.resume(tmp_path, iterations=len(steps) + 40).history.step_size
    assert len(more) == len(steps) + 40 and more[-30] > 10 * more[-1]


@pytest.mark.parametrize(
    "options", [{"minutes": 0}, {"minutes": 1, "iterations": 5}, {"minutes": 1, "preset": "paper"}]
)
def test_bad_input(options):
    with pytest.raises(ValueError, match="minutes"):
        wv.train(RING, **options)


def test_spare_time_widens_a_sum_after_its_narrow_pilots():
    model = wv.J1J2(10, 0.8)
    (first, _), (last, _) = planned(60, model).stages()
    assert (first.alpha, first.iterations) == (23, wv.preset("quick", model).iterations)
    assert first.pilot_iterations and not last.pilot_iterations and last.alpha > first.alpha


def test_a_tight_budget_shortens_the_pilots():
    model = wv.J1J2(10, 0.8)
    minutes = 0.8 / budget.spare_time(1, "quick", model, {}, None)
    assert 0 < planned(minutes, model).pilot_iterations < wv.preset("quick", model).pilot_iterations


def test_none_turns_a_setting_off_or_leaves_it_to_the_budget():
    assert planned(9, max_length=None).max_length is None
    left_open = planned(9, alpha=None, n_samples=None, iterations=None)
    assert (left_open.alpha, left_open.n_samples) == (planned(9).alpha, planned(9).n_samples)


def test_your_settings_hold_in_every_stage():
    changes = {"weight": "born", "n_samples": 50, "max_length": None, "measurement_samples": 900}
    stages = planned(60, wv.J1J2(10, 0.8), **changes).stages()
    assert len(stages) == 2
    for stage, _ in stages:
        assert isinstance(stage.weight, wv.Born)
        assert (stage.n_samples, stage.max_length, stage.measurement_samples) == (50, None, 900)


@pytest.mark.slow
def test_your_own_start_and_code_fill_the_time(clock):
    own = {"shift": lambda _: 1e-3, "ansatz": wv.RBMAnsatz.random(8, 2, seed=0)}
    assert wv.train(RING, minutes=0.02, seed=0, **own).seconds == pytest.approx(1.02, rel=0.02)
