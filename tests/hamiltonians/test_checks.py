"""A Hamiltonian written as a class is examined like any other."""

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc import FlipRule, Lattice

from .test_any_graph import by_hand


class Ring(wv.Hamiltonian):
    def diagonal(self, spins):
        return (spins * np.roll(spins, 1, axis=1)).sum(axis=1)


class Raising(Ring):
    def off_diagonal(self, spins):
        rows = np.flatnonzero(spins[:, 3] < 0)
        yield rows, spins[rows] * np.where(np.arange(self.n_sites) == 3, -1, 1), 1.0


class Lossy(Ring):
    def diagonal(self, spins):
        return super().diagonal(spins) + 1e-3j * spins[:, 0]


def exchanges(there, back):
    return [FlipRule(there, (0, 1), (1, -1)), FlipRule(back, (0, 1), (-1, 1))]


@pytest.mark.parametrize("n_sites", [8, 40])
@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda n: Ring(n, exchanges(-2, -2)[:1]), "not Hermitian"),
        (lambda n: Ring(n, exchanges(2j, 2j)), "not Hermitian"),
        (
            lambda n: Ring(n, [*exchanges(-2, -2), FlipRule(0.1, (2, 5), (1, -1), repeated=False)]),
            r"\[2, 5\]",
        ),
        (lambda n: by_hand([(0, 1)], n, element=1j), "not Hermitian"),
        (lambda n: Raising(n, zero_magnetization=False), "not Hermitian"),
        (Raising, "changes the magnetization"),
        (Lossy, "diagonal must be real"),
    ],
)
def test_what_is_no_hamiltonian_is_refused(build, message, n_sites):
    for use in (wv.train, wv.exact_energy, wv.MetropolisSampler):
        with pytest.raises(ValueError, match=message):
            use(build(n_sites))


def test_a_reverse_that_is_cut_up_differently_is_accepted():
    back = [FlipRule(-2, (0, 1, 2), (-1, 1, spin), spectators=(2,)) for spin in (1, -1)]
    assert wv.exact_energy(Ring(8, [exchanges(-2, -2)[0], *back])) == pytest.approx(
        wv.bethe_energy(8)
    )


@pytest.mark.slow
def test_positive_exchanges_are_rotated():
    run = wv.train(Ring(10, exchanges(2, 2)), seed=0, iterations=300)
    assert run.energy.mean == pytest.approx(-18.062, abs=1e-3)


def test_a_ring_network_on_an_open_chain_is_warned_of():
    chain = by_hand(Lattice.chain(10, periodic=False).bonds, 10)
    assert wv.exact_energy(chain) == pytest.approx(-17.032, abs=1e-3)
    with pytest.warns(wv.VMCWarning, match="not translation-invariant"):
        wv.preset("quick", chain).build(chain, ansatz=wv.RBMAnsatz.random(10, 2))
