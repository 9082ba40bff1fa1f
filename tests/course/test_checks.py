"""Every check, on right and wrong answers, and what becomes of an answer that passes."""

import inspect
import math
import runpy
from math import cosh

import numpy as np
import pytest
from numpy import log as natural

import weightedvmc as wv

from .answers import RIGHT, WRONG
from .lessons import PIECES, edited


def test_every_piece_has_a_solution_and_a_stand_in_that_pass(marking):
    assert list(PIECES) == list(marking.STAND_INS) and PIECES.keys() == marking.TRIALS.keys()
    assert {marking.hint_for(name, source) for name, source in PIECES.items()} == {None}
    for name, source in PIECES.items():
        exec(source, solved := {})
        ours = list(inspect.signature(solved[name]).parameters)
        assert list(inspect.signature(marking.STAND_INS[name]).parameters)[: len(ours)] == ours


def test_the_bank_covers_every_piece():
    assert {each[0] for each in RIGHT} == PIECES.keys()
    assert all(sum(each[0] == name for each in WRONG) >= 3 for name in PIECES)


@pytest.mark.parametrize(("name", "old", "new"), RIGHT)
def test_a_right_answer_passes(marking, name, old, new):
    assert marking.hint_for(name, edited(name, old, new)) is None


@pytest.mark.parametrize(("name", "old", "new", "hint"), WRONG)
def test_a_wrong_answer_gets_its_hint(marking, name, old, new, hint):
    assert hint in marking.hint_for(name, edited(name, old, new))


def test_an_earlier_piece_answers_to_the_students_names(marking):
    def log_amplitude(w, s): ...

    source = edited("tempered_target", "(weights, spins)\n", "(s=spins, w=weights)\n")
    assert marking.hint_for("tempered_target", source, {"log_amplitude": log_amplitude}) is None


def test_a_piece_is_kept_only_if_it_passes(marking, tmp_path):
    def neighbour_correlation(spins):
        return np.mean(spins * np.roll(spins, 1, axis=1), axis=1)

    mine = tmp_path / "my_vmc.py"
    mine.write_text(
        "import numpy as np\ndef neighbour_correlation(spins): ...\nNOTE = 'ψ'\n", "utf-8"
    )
    assert marking.check(neighbour_correlation) is neighbour_correlation
    kept = mine.read_text(encoding="utf-8")
    assert kept.count("def ") == 1 and "NOTE = 'ψ'" in kept

    def neighbour_correlation(spins):
        return spins

    assert marking.check(neighbour_correlation) is marking.STAND_INS["neighbour_correlation"]
    recalled, stand_in = marking.recall("neighbour_correlation", "train")
    assert recalled.__code__.co_filename == "my_vmc.py" and stand_in is marking.STAND_INS["train"]
    assert recalled(np.array([[1, 1, -1, -1]])) == 0


HALF, n_sites = 0.5, 8


def unit(angle):
    return natural(2 * HALF * cosh(angle))


def units(weights, row):
    return math.fsum(unit(w @ np.roll(row, j)) for w in weights for j in range(len(row)))


def test_helpers_imports_and_constants_are_saved_with_a_piece(marking, tmp_path):
    def log_amplitude(weights, spins):
        """With a docstring."""
        return np.array([units(weights, row) for row in spins])

    assert marking.check(log_amplitude) is log_amplitude
    saved = runpy.run_path(str(tmp_path / "my_vmc.py"))["log_amplitude"]
    found = saved(np.array([[0.5, -0.5, 0, 0]]), np.array([[1, -1, 1, -1]]))
    assert found == pytest.approx([4 * math.log(math.cosh(1))]) and saved.__doc__


def test_a_piece_may_use_neither_the_package_nor_the_notebooks_variables(marking, capsys):
    def neighbour_correlation(spins):
        return wv.neighbour_correlation(spins)

    def translates(spins):
        return np.stack([np.roll(spins, -j, axis=1) for j in range(n_sites)], axis=1)

    for piece, name in ((neighbour_correlation, "wv"), (translates, "n_sites")):
        assert marking.check(piece) is not piece
        assert f"'{name}' is not defined" in capsys.readouterr().out
