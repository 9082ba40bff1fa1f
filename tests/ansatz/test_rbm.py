import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import weightedvmc as wv
from validation.suite.common import amplitudes

from ..helpers import networks, random_spins


@given(networks(scales=(0.01, 0.3)))
def test_the_papers_formula_with_no_constant_dropped(psi):
    spins = random_spins(wv.Heisenberg(psi.n_sites))
    np.testing.assert_allclose(np.exp(psi.log_amplitude(spins)), amplitudes(psi, spins), rtol=1e-10)


@given(networks(), st.integers(1, 20))
def test_translation_invariance(psi, shift):
    spins = random_spins(wv.Heisenberg(psi.n_sites))
    np.testing.assert_allclose(psi.ratio(np.roll(spins, shift, axis=1), spins), 1, rtol=1e-9)


@pytest.mark.parametrize("kind", ["real", "complex", "paired"])
def test_derivatives_by_finite_differences(kind):
    psi, spins = wv.RBMAnsatz.random(6, 4, kind, 0.2, seed=0), random_spins(wv.Heisenberg(6))
    columns = [
        np.log(
            amplitudes(psi.with_parameters(psi.parameters + step), spins)
            / amplitudes(psi.with_parameters(psi.parameters - step), spins)
        )
        / 2e-6
        for step in 1e-6 * np.eye(psi.parameters.size)
    ]
    np.testing.assert_allclose(psi.log_derivatives(spins), np.transpose(columns), atol=1e-7)


def test_parameters_are_the_weights_row_by_row_and_then_the_biases():
    psi = wv.RBMAnsatz([[1, 2, 3, 4], [5, 6, 7, 8]], [9, 10])
    np.testing.assert_array_equal(psi.parameters, np.arange(1.0, 11))


@pytest.mark.parametrize(("angle", "expected"), [(800.0, 800), (-800.0, 800), (800 + 1j, 800 + 1j)])
def test_huge_angles(angle, expected):
    chain, psi = wv.Heisenberg(4), wv.RBMAnsatz(np.zeros((1, 4)), [angle])
    spins = chain.sector.basis()
    np.testing.assert_allclose(psi.log_amplitude(spins), 4 * (expected - np.log(2)))
    np.testing.assert_allclose(psi.log_derivatives(spins)[:, -1], 4 * np.sign(np.real(angle)))
    np.testing.assert_allclose(psi.ratio(spins[::-1], spins), 1)
    assert chain.local_energy(psi, spins).mean() == pytest.approx(-20 / 3)
    assert wv.MetropolisSampler(chain, n_samples=100, seed=0).sample(psi).acceptance > 0.5


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: wv.RBMAnsatz(np.zeros((2, 4)), np.zeros(3)), "shapes"),
        (lambda: wv.RBMAnsatz(np.full((1, 4), np.nan), [0]), "finite"),
        (lambda: wv.RBMAnsatz(np.eye(2, 4), [0, 0], paired=True), "conjugate"),
        (lambda: wv.RBMAnsatz.random(4, 3, "paired"), "even alpha"),
        (lambda: wv.RBMAnsatz.random(4, 2, "imaginary"), "choose from"),
        (lambda: wv.RBMAnsatz.random(4, 2, seed=-1), "seed"),
        (
            lambda: wv.Heisenberg(6).local_energy(wv.RBMAnsatz.random(4, 2), [[1, -1] * 3]),
            "4 sites",
        ),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_two_sites_keep_the_symmetry_that_they_are_given(tmp_path):
    psi = wv.RBMAnsatz.random(2, 2, "complex", 0.5, seed=0, symmetry=[])
    wv.save_ansatz(psi, tmp_path / "psi.npz")
    for each in (psi, wv.load_ansatz(tmp_path / "psi.npz")):
        expected = np.cosh(psi.biases + psi.weights @ [1, -1]).prod()
        assert np.exp(each.log_amplitude(np.array([[1, -1]])))[0] == pytest.approx(expected)
