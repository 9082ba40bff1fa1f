"""The validation suite can fail: each planted fault is caught."""

import numpy as np
import pytest

import weightedvmc as wv
from validation.__main__ import main
from weightedvmc import fast_path
from weightedvmc.hamiltonians import couplings
from weightedvmc.projection import base as projection
from weightedvmc.samplers import metropolis as walk
from weightedvmc.support import twins


def wrong_sign_in_the_hamiltonian(monkeypatch):
    monkeypatch.setattr(couplings, "rotated", lambda terms, turned: terms)


def wrong_sign_in_the_step(monkeypatch):
    original = projection.ridge_solver
    monkeypatch.setattr(
        projection, "ridge_solver", lambda *given: lambda b, shift: original(*given)(-b, shift)
    )


def wrong_acceptance_in_numpy(monkeypatch):
    monkeypatch.setitem(twins._WATCHED, walk.__name__, lambda: True)  # the kernels stay right
    monkeypatch.setattr(walk, "accepts", lambda log_ratio, uniform: np.log(uniform) < log_ratio / 2)


def wrong_acceptance_in_the_kernel(monkeypatch):
    original = fast_path._weight_tables
    monkeypatch.setattr(
        fast_path, "_weight_tables", lambda _, *rest: original(wv.Tempered(0.9), *rest)
    )


def missing_centring(monkeypatch):
    monkeypatch.setattr(projection, "centred", lambda values, p: (values.T * np.sqrt(p)).T)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "group"),
    [
        (wrong_sign_in_the_hamiltonian, "quspin"),
        (wrong_sign_in_the_step, "special-cases"),
        (wrong_acceptance_in_numpy, "distributions"),
        (wrong_acceptance_in_the_kernel, "distributions"),
        (missing_centring, "special-cases"),
    ],
)
def test_a_planted_fault_is_caught(plant, group, monkeypatch, tmp_path):
    if group != "distributions":
        pytest.importorskip("quspin")
    plant(monkeypatch)
    monkeypatch.setattr("validation.suite.sampling.weights", lambda: {"born": wv.Born()})
    assert main(["--only", group, "--out", str(tmp_path)]) == 1
    report = (tmp_path / "report.md").read_text(encoding="utf-8")
    assert "FAIL" in report
    assert "stopped" not in report  # caught by a check, and not by a crash


def test_without_a_fault_it_passes(tmp_path):
    pytest.importorskip("quspin")
    assert main(["--only", "quspin", "special-cases", "--out", str(tmp_path)]) == 0
    assert (tmp_path / "quspin.png").exists()
