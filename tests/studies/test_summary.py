import pytest

from weightedvmc.studies.box_plot import plot_study
from weightedvmc.studies.summary import Study
from weightedvmc.studies.trials import Trial


def done(weight, seed, energy, spurious_mode=False):
    values = {"energy": energy, "energy_error": 1e-3, "spurious_mode": spurious_mode}
    return Trial(10, weight, None, 2, seed).row("done", **values)


def test_a_spurious_mode_is_counted_and_left_out_of_the_averages():
    rows = [done("born", seed, energy) for seed, energy in enumerate((-18.0, -17.9, -17.5))]
    study = Study([*rows, done("born", 3, 9.0, True), done("mixture", 0, -30.0, True)])
    some, only = study.summary()
    assert (some["mean"], some["median"]) == pytest.approx((-1.78, -1.79))
    assert (some["n_done"], some["n_spurious"]) == (4, 1)
    assert (only["mean"], only["n_spurious"]) == (None, 1)
    assert "left out" in repr(study)

    ax = plot_study(study)
    means = [line.get_ydata()[0] for line in ax.lines if line.get_marker() == "<"]
    assert means == pytest.approx([-1.78])
    assert ax.get_xticklabels()[0].get_text().endswith("n = 3, 1 spurious")
