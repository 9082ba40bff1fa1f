import numpy as np
import pytest
from matplotlib.figure import Figure

import weightedvmc as wv
from validation.suite.hamiltonians import against_quspin

from ..helpers import python


def test_every_model_against_quspin():
    checks = list(against_quspin(Figure()))
    assert len(checks) == 18
    assert [check for check in checks if not check.passed] == []


@pytest.mark.parametrize("n_sites", [4, 6, 8, 10, 14])
def test_bethe_scipy_and_quspin_agree_in_either_momentum_block(n_sites):
    chain = wv.Heisenberg(n_sites)
    assert wv.exact_diagonalization(chain).energy == pytest.approx(
        wv.bethe_energy(n_sites), abs=1e-10
    )
    assert wv.quspin_energy(chain) == pytest.approx(wv.bethe_energy(n_sites), abs=1e-10)


def test_units_are_pauli():
    assert wv.quspin_energy(wv.Heisenberg(4)) == pytest.approx(-8)


@pytest.mark.parametrize("n_sites", [998, 1000, 2000])
def test_bethe_approaches_the_infinite_chain(n_sites):
    expected = n_sites * (1 - 4 * np.log(2)) - np.pi**2 / (3 * n_sites)
    assert wv.bethe_energy(n_sites) == pytest.approx(expected, abs=0.005 / n_sites)


def test_an_unknown_energy_is_none():
    assert wv.exact_energy(wv.Heisenberg(40, jz=0.3)) is None


def test_fidelity_and_amplitude_errors():
    ground = wv.exact_diagonalization(wv.Heisenberg(4))
    uniform = wv.RBMAnsatz(np.zeros((1, 4)), [0.3j])
    # The ground state is (2, 2, 1, 1, 1, 1)/√12, with the larger entries on the Néel states.
    assert ground.fidelity(uniform) == pytest.approx(64 / 72)
    np.testing.assert_allclose(
        np.sort(ground.amplitude_errors(uniform)), [1 - 0.5**0.5] * 2 + [2**0.5 - 1] * 4
    )


@pytest.mark.slow
def test_without_quspin_the_package_trains_and_says_how_to_get_it():
    printed = python(
        "import sys; sys.modules['quspin'] = None\n"
        "import weightedvmc as wv\n"
        "print(wv.train(wv.Heisenberg(4), iterations=100, seed=0).report.error_per_site < 1e-4)\n"
        "try: wv.quspin_energy(wv.Heisenberg(4))\n"
        "except ImportError as error: print(error)"
    )
    assert printed.startswith("True")
    assert "pip install quspin" in printed
