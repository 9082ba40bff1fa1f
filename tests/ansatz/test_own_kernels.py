"""A factor that brings its own kernels."""

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc import fast_path
from weightedvmc.samplers import diffusion
from weightedvmc.samplers.walkers import Walkers

from ..helpers import in_numpy, random_spins
from .test_products import CASES, network

pytestmark = pytest.mark.slow


def start(table, memory, spins):
    memory[0] = np.sum(table[0] * spins)
    return memory[0] ** 3


def change(table, memory, spins, sites):
    return (memory[0] - 2 * np.sum(table[0][sites] * spins[sites])) ** 3 - memory[0] ** 3


def move(table, memory, spins, sites):
    memory[0] -= 2 * np.sum(table[0][sites] * spins[sites])


class Cubic(wv.Ansatz):
    """log ψ = (a·σ)³."""

    def __init__(self, n_sites, unit=1.0):
        self.n_sites = n_sites
        self.parameters = unit * np.random.default_rng(0).normal(0, 0.2, n_sites)

    def log_amplitude(self, spins):
        return (spins @ self.parameters) ** 3

    def log_derivatives(self, spins):
        return 3 * (spins @ self.parameters)[:, None] ** 2 * spins

    def kernels(self):
        return wv.Kernels(self.parameters, 1, start, change, move)


def walked(model, psi, weight):
    spins = random_spins(model)[:5]
    return Walkers(model.sector, weight, spins, np.random.default_rng(0)).advance(psi, 5, 9)


@pytest.mark.parametrize("name", ["alone", "ring", "spectators", "sum"])
def test_its_kernels_are_twins_of_its_formula(name):
    model, kind = CASES.get(name, CASES["odd ring"])
    psi, spins = Cubic(model.n_sites), random_spins(model)
    if name != "alone":
        psi = network(model, kind) * psi * Cubic(model.n_sites, 0.6 + 0.8j)
    plain = in_numpy(psi)
    assert fast_path.kernel_features(psi, spins) and not fast_path.kernel_features(plain, spins)
    fast, slow = (model.local_energy(each, spins) for each in (psi, plain))
    np.testing.assert_allclose(fast, slow, rtol=1e-8)
    assert fast.dtype == slow.dtype
    for weight in [wv.Tempered(0.6)] + [wv.Metadynamics()] * (kind != "sum"):
        fast, slow = (walked(model, each, weight) for each in (psi, plain))
        np.testing.assert_array_equal(fast.spins, slow.spins)
        np.testing.assert_allclose(fast.xi, slow.xi, atol=1e-9)
    uniforms = np.random.default_rng(1).random((3, 8))
    fast, slow = (diffusion.jumps(model, each, spins[:3], uniforms) for each in (psi, plain))
    for one, other in zip(fast, slow, strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-8)


def test_an_edited_formula_takes_effect():
    class Doubled(Cubic):
        def log_amplitude(self, spins):
            return 2 * super().log_amplitude(spins)

    ring, spins = wv.Heisenberg(8), random_spins(wv.Heisenberg(8))
    expected = ring.local_energy(in_numpy(Cubic(8, 2 ** (1 / 3))), spins)
    np.testing.assert_allclose(ring.local_energy(Doubled(8), spins), expected)


def test_a_mistake_in_the_kernels_is_refused():
    class Forgetful(Cubic):
        def kernels(self):
            return super().kernels()._replace(move=lambda table, memory, spins, sites: None)

    with pytest.raises(ValueError, match="fix log_ratio or move"):
        walked(wv.Heisenberg(8), Forgetful(8), wv.Born())
