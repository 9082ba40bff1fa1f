"""Ordinary arithmetic on the spins that a user's code gets cannot overflow."""

import numpy as np
import pytest

import weightedvmc as wv

NEEL = np.resize([1, -1], 12).astype(np.int8)
FIELD = [wv.FlipRule(-1.0, (0,), (spin,)) for spin in (1, -1)]


def order(spins):
    return (spins @ NEEL) ** 2 / 12


class Formula:
    def diagonal(self, spins):
        return -order(spins)


class Mixed(Formula, wv.Hamiltonian):
    pass


class Hopping(wv.Hamiltonian):
    diagonal = staticmethod(lambda spins: -order(spins))

    def off_diagonal(self, spins):
        for site in range(12):
            unchanged = (spins * 100 * 2)[:, site] * spins[:, site] / 200
            yield np.arange(len(spins)), spins * (1 - 2 * (np.arange(12) == site)), -unchanged


def test_a_hamiltonian():
    # After turning one sublattice, this is −(Σσᶻ)²/12 − Σσˣ, which lies in the multiplet S = 6.
    m = np.arange(-6, 7)
    beside = -np.sqrt(42 - m[:-1] * m[1:])
    right = np.linalg.eigvalsh(np.diag(-(m**2) / 3) + np.diag(beside, -1))[0]
    assert right == pytest.approx(-15.3218, abs=1e-4)
    for model in (
        Mixed(12, FIELD, zero_magnetization=False),
        Hopping(12, zero_magnetization=False),
    ):
        assert wv.exact_energy(model) == pytest.approx(right)


def test_weights_variables_observables_and_networks():
    seen = {}

    def noted(name, spins):
        seen[name] = max(seen.get(name, 0), order(spins).max())
        assert order(spins).min() >= 0
        return order(spins)

    class Weight(wv.WeightFunction):
        def log_weight(self, spins, xi):
            return noted("weight", spins) / 10

    class Network(wv.Ansatz):
        n_sites, parameters = 12, np.array([0.3])

        def log_amplitude(self, spins):
            return self.parameters[0] * noted("amplitude", spins)

        def log_derivatives(self, spins):
            return noted("derivatives", spins)[:, None]

    ring, psi = wv.Heisenberg(12), Network()
    for weight in (Weight(), wv.Metadynamics(lambda spins: noted("variable", spins))):
        sampler = wv.MetropolisSampler(ring, weight, n_samples=200, seed=0)
        wv.WeightedVMC(ring, psi, sampler, wv.ProjectionStep(0.01, 1e-2)).step()
    wv.measure(psi, lambda spins: noted("observable", spins), hamiltonian=ring, full_sum=True)
    assert list(seen.values()) == [12] * 5
    assert ((ring.sector.basis() @ ring.lattice.sublattice) ** 2).max() == 144
