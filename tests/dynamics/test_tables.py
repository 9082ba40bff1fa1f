"""No observable is lost from a table, and a bad one is refused before the run."""

import csv

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc.measurement.statistics import Measurement
from weightedvmc.measurement.tables import as_rows

FIELD = wv.Operator(3, [["z", [[1, 0]]]])
X, Y, RAISING = (wv.Operator(3, [[letter, [[1, 0]]]]) for letter in "xy+")


def test_lists_imaginary_parts_and_any_label(tmp_path):
    wanted = {"xy": [X, Y], "$S^z_i_j$": RAISING, "angle": ([Y, X], np.arctan2)}
    motion = wv.evolve(FIELD, "x", [0.2], observables=wanted, full_sum=True, seed=0, out=tmp_path)
    (row,) = csv.DictReader((tmp_path / "motion.csv").read_text("utf-8-sig").splitlines())
    cos, sin = np.cos(0.4), np.sin(0.4)
    exact = {"xy[0]": cos, "xy[1]": sin, "$S^z_i_j$": cos, "$S^z_i_j$_imag": sin, "angle": 0.4}
    assert {name: float(row[name]) for name in exact} == pytest.approx(exact, abs=2e-3)
    assert all(name in str(motion) for name in exact) and (tmp_path / "motion.png").exists()


def test_a_name_like_that_of_an_imaginary_part():
    one, two = (Measurement(np.array([z]), np.zeros(1)) for z in (1 + 2j, 3.0))
    (row,) = as_rows({"a": one, "a_imag": two})
    assert [value for value in row.values() if value] == [1, 2, 3]


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ({"trusted": X}, "already has a column"),
        ({"energy_error": X}, "already has a column"),
        ({"x_error": Y, "x": X}, "already has a column"),
        ({"x": wv.Operator(4, [["x", [[1, 3]]]])}, "has 4 sites"),
        ({"x": lambda spins: spins}, "one number for each"),
        ({"x": "x"}, "an observable is"),
        ({"x": []}, "number of observables"),
        ({"x": ([X, Y], lambda x: x)}, "positional argument"),
    ],
)
def test_a_bad_observable_is_refused_before_the_run(tmp_path, wanted, message):
    with pytest.raises((ValueError, TypeError), match=message):
        wv.evolve(FIELD, "x", [1e3], observables=wanted, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
