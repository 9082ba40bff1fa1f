"""The course's checks and files. `tutorials/refresh.py --check` runs its notebooks."""

import importlib
import json
import re
import runpy

import numpy as np
import pytest

from .helpers import ROOT

COURSE = ROOT / "tutorials"
SOLVED = sorted(COURSE.glob("solutions/*.ipynb"))


def cells(path):
    return ["".join(cell["source"]) for cell in json.loads(path.read_bytes())["cells"]]


PIECES = {
    re.match(r"def (\w+)", cell)[1]: cell
    for path in SOLVED
    for cell in cells(path)
    if "# BEGIN SOLUTION" in cell
}


@pytest.fixture
def marking(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(COURSE)
    monkeypatch.chdir(tmp_path)
    return importlib.import_module("tutor.marking")


def test_every_piece_has_a_solution_that_passes(marking):
    assert PIECES.keys() == marking.TRIALS.keys()
    assert {marking.hint_for(name, source) for name, source in PIECES.items()} == {None}


@pytest.mark.parametrize(
    ("name", "right", "wrong", "hint"),
    [
        ("neighbour_correlation", "np.mean", "np.sum", "Take their mean"),
        ("neighbour_correlation", "-1, axis=1", "-1", "axis=1"),
        ("neighbour_correlation", "return", "_ =", "returns nothing"),
        ("translates", "-j", "j", "Roll by −j"),
        ("log_amplitude", "np.log(np.cosh(angles))", "np.cosh(angles)", "log is missing"),
        ("log_amplitude", "axis=(1, 2)", "axis=1", "should have (11,)"),
        ("log_amplitude", "translates(", "my_helper(", "earlier pieces"),
        ("log_amplitude", "weights.T", "weights", "raised ValueError"),
        ("local_energy", "product - 2", "product + 2", "Marshall"),
        ("local_energy", " * (product < 0)", "", "antiparallel"),
        ("local_energy", "spins.copy()", "spins", ".copy()"),
        ("local_energy", "np.exp(", "np.exp(0.1 + ", "term by term"),
        ("log_derivatives", "->nki", "->nik", "before the site"),
        ("log_derivatives", "np.tanh", "np.sinh", "tanh"),
        ("overlap_and_gradient", " - probabilities @ derivatives", "", "subtract the mean"),
        ("overlap_and_gradient", "overlap, gradient", "gradient, overlap", "S first"),
        ("parameter_change", "-step_size", "step_size", "uphill"),
        ("parameter_change", " * np.eye(len(overlap))", "", "diagonal"),
        ("metropolis_step", "< ratio", "< ratio**2", "double"),
        ("metropolis_step", "< ratio", "< 1 / ratio", "upside down"),
        ("metropolis_step", "< ratio", "< 2", "every proposal"),
        ("metropolis_step", "= spins[rows, j], spins[rows, i]", "= -spins[rows, i], 1", "sector"),
        ("metropolis_step", "rng.random(n) <", "rng.random() <", "own random numbers"),
        ("metropolis_step", "rng.random(n) < ratio", "ratio > 1", "moves"),
        ("metropolis_step", "< ratio", "< ratio**0.8", "wrong distribution"),
        ("train", "weights + delta", "weights - delta", "uphill"),
        ("train", "weights = weights +", "weights +=", "+="),
        ("train", "weights = weights +", "_ = weights +", "never change"),
        ("train", "spins = metropolis_step", "metropolis_step", "keep what"),
        ("train", "range(n_sites)", "range(1)", "at least N"),
        ("train", "log_target(w, spins)", "2 * log_amplitude(w, spins)", "was given"),
        ("tempered_target", "2 * log", "log", "factor of 2"),
    ],
)
def test_a_usual_mistake_gets_its_hint(marking, name, right, wrong, hint):
    assert right in PIECES[name]
    assert hint in marking.hint_for(name, PIECES[name].replace(right, wrong))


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


@pytest.mark.slow
def test_the_students_notebooks_come_from_the_solved_ones():
    pytest.importorskip("nbclient")
    refresh = runpy.run_path(str(COURSE / "refresh.py"))
    assert [path.name for path in sorted(COURSE.glob("*.ipynb"))] == [path.name for path in SOLVED]
    for path in SOLVED:
        blank = refresh["read"](COURSE / path.name)
        assert blank == refresh["for_students"](refresh["read"](path)), "run tutorials/refresh.py"
        assert "SOLUTION" not in str(blank)


@pytest.mark.slow
def test_no_slide_runs_off_its_page():
    slides = runpy.run_path(str(COURSE / "teaching/make_slides.py"))
    lectures = slides["tomllib"].loads((COURSE / "teaching/slides.toml").read_text("utf-8"))
    for contents in (contents for lecture in lectures.values() for contents in lecture):
        page = slides["slide"]("", **contents)
        for text in page.texts:
            box = text.get_window_extent()
            assert page.bbox.contains(*box.min) and page.bbox.contains(*box.max), text
