"""The settings that follow from a time. The clock is replaced by a count of the work."""

import itertools
import json

import pytest

import weightedvmc as wv
from weightedvmc.training import budget

RING = wv.Heisenberg(8)


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    work, step = [0.0], wv.WeightedVMC.step

    def counted(vmc):
        record = step(vmc)
        work[0] += 1e-6 * len(vmc.samples.spins) * vmc.psi.parameters.size
        return record

    monkeypatch.setattr(wv.WeightedVMC, "step", counted)
    monkeypatch.setattr(budget.time, "perf_counter", lambda: work[0])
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


@pytest.mark.parametrize(
    "options", [{"minutes": 0}, {"minutes": 1, "iterations": 5}, {"minutes": 1, "preset": "paper"}]
)
def test_bad_input(options):
    with pytest.raises(ValueError, match="minutes"):
        wv.train(RING, **options)
