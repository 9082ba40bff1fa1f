"""The Jastrow factor, its product with an RBM, and a user's factor."""

import itertools

import numpy as np
import pytest

import weightedvmc as wv
from validation.suite.common import amplitudes
from weightedvmc import fast_path
from weightedvmc.ansatz.jastrow_rbm import JastrowRBM
from weightedvmc.hamiltonians.base import off_diagonal_sum
from weightedvmc.samplers.walkers import Walkers
from weightedvmc.storage.descriptions import describe, rebuild
from weightedvmc.training.starts import likely_momenta, random_product, random_sum

from ..helpers import in_numpy, random_spins

BONDS = [[1.0, i, (i + 1) % 6] for i in range(6)]
THREE = [["zxx", [[0.7, i, (i + 1) % 6, (i + 3) % 6] for i in range(6)]], ["zz", BONDS]]
CASES = {
    "ring": (wv.Heisenberg(8), "paired"),
    "odd ring": (wv.TransverseIsing(7), "real"),
    "signs": (wv.J1J2(8, 0.3), "complex"),
    "spectators": (wv.CouplingHamiltonian(6, THREE, zero_magnetization=False), "complex"),
    "torus": (wv.Heisenberg(wv.Lattice.square(4, 2)), "paired"),
    "visible biases": (wv.Heisenberg(wv.Lattice.chain(7, periodic=False)), "paired"),
    "sum": (wv.J1J2(8, 0.8), "sum"),
}
each_case = pytest.mark.parametrize(("model", "kind"), CASES.values(), ids=CASES)


def network(model, kind):
    if kind == "sum":
        psi = random_sum(model, likely_momenta(model)[0], 4, 0.1, True, 0)
    else:
        psi = random_product(model, 4, kind, 0.1, True, 0)
    noise = 0.1 * np.random.default_rng(1).normal(size=2 * psi.parameters.size).view(complex)
    return psi.with_parameters(psi.parameters + (noise if psi.kind == "complex" else noise.real))


def assert_same_state(log_one, log_other):
    ratio = np.exp(log_one - log_other)
    np.testing.assert_allclose(ratio / ratio[0], 1, atol=1e-10)


@each_case
def test_it_is_the_rbm_times_a_factor_for_each_pair(model, kind):
    psi, spins = in_numpy(network(model, kind)), random_spins(model)
    rbm, jastrow = psi.factors
    pairs = itertools.combinations(range(model.n_sites), 2)
    total = sum(jastrow.couplings[i, j] * spins[:, i] * spins[:, j] for i, j in pairs)
    np.testing.assert_allclose(psi.log_amplitude(spins), rbm.log_amplitude(spins) + total)
    for g in rbm.symmetry:
        np.testing.assert_array_equal(jastrow.couplings[np.ix_(g, g)], jastrow.couplings)
    assert max(wv.verify_ansatz(model, psi).values()) < 1e-6


def test_a_ring_has_a_coupling_for_each_distance():
    assert network(*CASES["ring"]).factors[1].parameters.size == 4


@each_case
def test_the_kernels_are_its_twins(model, kind):
    psi, spins = network(model, kind), random_spins(model)
    plain = in_numpy(psi)
    assert fast_path.kernel_features(psi) is not None and fast_path.kernel_features(plain) is None
    assert_same_state(psi.log_amplitude(spins), plain.log_amplitude(spins))
    for of in (
        lambda one: one.log_density(spins),
        lambda one: one.log_derivatives(spins),
        lambda one: model.local_energy(one, spins),
        lambda one: off_diagonal_sum(model, one, spins, bounded=True),
    ):
        np.testing.assert_allclose(of(psi), of(plain), rtol=1e-8, atol=1e-8)
    for weight in [wv.Tempered(0.6)] + [wv.Metadynamics()] * (kind != "sum"):
        fast, slow = (
            Walkers(model.sector, weight, spins[:5], np.random.default_rng(0)).advance(one, 5, 9)
            for one in (psi, plain)
        )
        np.testing.assert_array_equal(fast.spins, slow.spins)
        np.testing.assert_allclose(fast.xi, slow.xi, atol=1e-9)


@pytest.mark.parametrize("name", ["ring", "odd ring", "signs"])
def test_on_a_ring_weights_and_biases_give_it_by_the_papers_formula(name, tmp_path):
    psi, spins = network(*CASES[name]), random_spins(CASES[name][0])
    assert_same_state(np.log(amplitudes(wv.plain_rbm(psi), spins) + 0j), psi.log_amplitude(spins))
    assert len(wv.plain_rbm(psi).symmetry) == psi.n_sites
    wv.save_ansatz(psi, tmp_path / "psi.npz")
    stored = np.load(tmp_path / "psi.npz")
    again = wv.RBMAnsatz(stored["weights"], stored["biases"], paired=stored["paired"])
    assert_same_state(again.log_amplitude(spins), psi.log_amplitude(spins))


@each_case
def test_it_is_stored_whole(model, kind, tmp_path):
    psi, spins = network(model, kind), random_spins(model)
    wv.save_ansatz(psi, tmp_path / "psi.npz")
    for again in (wv.load_ansatz(tmp_path / "psi.npz"), rebuild(describe(psi))):
        np.testing.assert_array_equal(again.parameters, psi.parameters)
        np.testing.assert_array_equal(again.log_amplitude(spins), psi.log_amplitude(spins))


def test_netket_gets_the_plain_rbm(tmp_path):
    pytest.importorskip("msgpack")
    model, kind = CASES["torus"]
    psi, spins = network(model, kind), random_spins(model)
    wv.save_ansatz(psi, tmp_path / "psi.mpack")
    again = wv.load_ansatz(tmp_path / "psi.mpack", model.lattice, psi.symmetry)
    assert_same_state(again.log_amplitude(spins), psi.log_amplitude(spins))


def test_a_sum_has_no_weights_to_mislead_with(tmp_path):
    psi = network(*CASES["sum"])
    with pytest.raises(ValueError, match="pilot_iterations=0"):
        wv.plain_rbm(psi)
    wv.save_ansatz(psi, tmp_path / "psi.npz")
    assert "weights" not in np.load(tmp_path / "psi.npz")


@pytest.mark.parametrize("lost", ["jastrow", "factor_weights", "factor_symmetry"])
def test_a_file_that_lost_a_factor_is_refused(lost, tmp_path):
    wv.save_ansatz(network(*CASES["ring"]), tmp_path / "a.npz")
    arrays = dict(np.load(tmp_path / "a.npz"))
    del arrays[lost]
    np.savez(tmp_path / "b.npz", **arrays)
    with pytest.raises(wv.FileFormatError):
        wv.load_ansatz(tmp_path / "b.npz")


@pytest.mark.parametrize(
    "couplings", [np.ones((8, 8)), np.eye(8, k=1), np.zeros(8), 1j - np.eye(8)]
)
def test_bad_couplings(couplings):
    with pytest.raises(ValueError, match="symmetric 8 x 8"):
        JastrowRBM(wv.RBMAnsatz.random(8, 2), couplings)


class Bonds(wv.Ansatz):
    def __init__(self, n_sites, value):
        self.n_sites, self.parameters = n_sites, np.array([value])

    def log_derivatives(self, spins):
        return np.sum(spins * np.roll(spins, 1, axis=1), axis=1, keepdims=True, dtype=float)

    def log_amplitude(self, spins):
        return self.log_derivatives(spins) @ self.parameters


@pytest.mark.parametrize(
    ("kind", "value", "size"),
    [("paired", 0.1, 19), ("paired", 0.1j, 20), ("complex", 0.1, 37), ("complex", 0.1j, 19)],
)
def test_a_factor_of_your_own(kind, value, size):
    chain, rbm, own = wv.Heisenberg(8), wv.RBMAnsatz.random(8, 2, kind, 0.1, 0), Bonds(8, value)
    psi, spins = rbm * own, random_spins(chain)
    assert psi.parameters.size == size and (psi * own).n_sites == 8
    assert_same_state(psi.log_amplitude(spins), rbm.log_amplitude(spins) + own.log_amplitude(spins))
    assert max(wv.verify_ansatz(chain, psi).values()) < 1e-6
    with pytest.raises(ValueError, match="one lattice"):
        _ = rbm * Bonds(6, value)


@pytest.mark.slow
def test_a_product_of_your_own_trains():
    chain = wv.Heisenberg(6)
    start = network(chain, "paired") * Bonds(6, 0.0)
    run = wv.train(chain, ansatz=start, iterations=120, measurement_samples=4000, seed=0)
    assert wv.full_sum_energy(chain, run.psi) == pytest.approx(wv.bethe_energy(6), rel=1e-3)


def test_its_factors_multiply_to_a_product_that_is_as_fast_and_is_stored(tmp_path):
    model, kind = CASES["ring"]
    psi, spins = network(model, kind), random_spins(model)
    both = psi.factors[0] * psi.factors[1]
    assert fast_path.kernel_features(both) is not None
    np.testing.assert_array_equal(model.local_energy(both, spins), model.local_energy(psi, spins))
    wv.save_ansatz(both * psi, tmp_path / "psi.npz")
    again = wv.load_ansatz(tmp_path / "psi.npz")
    np.testing.assert_allclose(again.log_amplitude(spins), 2 * psi.log_amplitude(spins))


def test_it_says_what_it_is():
    psi = network(*CASES["ring"])
    assert psi.alpha == 4 and "4 paired features" in repr(psi)
    assert not isinstance(psi, wv.RBMAnsatz) and not hasattr(psi, "weights")
