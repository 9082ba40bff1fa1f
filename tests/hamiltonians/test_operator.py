"""Operators and their arithmetic, against matrices made of Kronecker products."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import weightedvmc as wv
from weightedvmc.hamiltonians import terms
from weightedvmc.hamiltonians.base import energy_and_rate
from weightedvmc.lattices.spins import encode
from weightedvmc.storage.descriptions import describe, rebuild

from ..helpers import kronecker_matrix, seeds, xxx
from .test_any_graph import by_hand

N = 5
BASIS = wv.TransverseIsing(N).sector.basis()
words = st.lists(st.text("xyz+-I", min_size=1, max_size=4), min_size=1, max_size=4)


def dense(operator, basis=BASIS):
    matrix = np.diag(operator.diagonal(basis)).astype(complex)
    for rows, new_spins, element in operator.off_diagonal(basis):
        np.add.at(matrix, (rows, np.searchsorted(encode(basis), encode(new_spins))), element)
    return matrix


def lists(letters, rng):
    """With complex couplings, and sites that may repeat."""
    return [[w, [[complex(*rng.normal(size=2)), *rng.integers(N, size=len(w))]]] for w in letters]


@given(words, words, seeds)
def test_arithmetic(one, other, seed):
    rng = np.random.default_rng(seed)
    both = lists(one, rng), lists(other, rng)
    (a, b), (x, y) = (wv.Operator(N, s) for s in both), (kronecker_matrix(N, s) for s in both)
    for operator, matrix in [
        (a, x),
        (a + b, x + y),
        (2 - a / 4 - np.float64(0.5) * b, 2 * np.eye(2**N) - x / 4 - y / 2),
        (a @ b @ (1j * a), x @ y @ x * 1j),
        (sum([a, b, -a]), y),
        ((a + b) + (b + (a + 1)), 2 * x + 2 * y + np.eye(2**N)),
        (a.adjoint(), x.conj().T),
        (a**0 + b**3, np.eye(2**N) + y @ y @ y),
    ]:
        np.testing.assert_allclose(dense(operator), matrix, atol=1e-9)


@pytest.mark.parametrize(
    ("letters", "total", "order"), [("z", 0, 12), ("x", None, 12), ("zxx", None, 6), ("zz", 0, 12)]
)
def test_a_sum_with_a_hamiltonian_is_one_in_a_sector_that_it_conserves(letters, total, order):
    extra = [[letters, [[0.7, *((i + np.arange(len(letters))) % 6)] for i in range(6)]]]
    ring = wv.Heisenberg(6)
    matrix = kronecker_matrix(6, xxx(ring.lattice.bonds)) + 0.5 * kronecker_matrix(6, extra)
    for both in (ring + 0.5 * wv.Operator(6, extra), wv.Operator(6, extra) * 0.5 + ring):
        assert (both.sector.magnetization, len(both.symmetry)) == (total, order)
        rows = encode(both.sector.basis())
        for same in (both, rebuild(describe(both))):
            np.testing.assert_allclose(
                np.linalg.eigvalsh(wv.hamiltonian_matrix(same).toarray()),
                np.linalg.eigvalsh(matrix[np.ix_(rows, rows)]),
                atol=1e-9,
            )


def test_a_long_sum_tabulates_each_term_once(monkeypatch):
    parts = [wv.Operator(N, [["xz", [[k, k % N, (k + 1) % N]]]]) for k in range(2000)]
    multiplied_out, calls = terms._multiplied_out, []
    monkeypatch.setattr(terms, "_multiplied_out", lambda x: calls.append(1) or multiplied_out(x))
    total = pickle.loads(pickle.dumps(sum(parts)))
    right = [["xz", [[sum(range(i, 2000, N)), i, (i + 1) % N] for i in range(N)]]]
    np.testing.assert_allclose(dense(total), kronecker_matrix(N, right))
    assert len(calls) <= 4 * len(parts) + 1  # xz has four patterns


def test_the_square_and_the_adjoint_of_a_rotated_model():
    ring = wv.Heisenberg(wv.Lattice.chain(4))
    matrix, basis = (
        kronecker_matrix(4, xxx(ring.lattice.bonds)),
        wv.TransverseIsing(4).sector.basis(),
    )
    np.testing.assert_allclose(dense(ring**2, basis), matrix @ matrix)
    assert wv.exact_energy(ring.adjoint()) == pytest.approx(-8)


def test_a_sum_keeps_a_named_sector():
    field = wv.Operator(6, [["z", [[1.0, i] for i in range(6)]]])
    ring = wv.Heisenberg(6, magnetization=2)
    assert wv.exact_energy(2 * ring + field) == pytest.approx(2 * wv.exact_energy(ring) + 2)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda a: a + wv.Operator(8, []), "6 and 8 sites"),
        (lambda a: wv.exact_energy(a), "Hermitian sum"),
        (lambda a: a * a, "with @"),
        (lambda a: a * np.nan, "finite"),
        (lambda a: a**-1, "at least 0"),
        (lambda a: a**0.5, "whole number"),
        (lambda a: a**10**9, "at most 64"),
        (lambda a: (1e200 * a) ** 2, "too large"),
        (lambda a: a + by_hand([(0, 1)], 6), "code of its own"),
        (lambda a: wv.train(wv.Heisenberg(6) + 1j * a), "not Hermitian"),
        (lambda a: wv.Operator(20, [["x" * 13, [[1, *range(13)]]]]), "too many sites"),
    ],
)
def test_bad_arithmetic(use, message):
    with pytest.raises((TypeError, ValueError), match=message):
        use(wv.Operator(6, [["zz", [[1.0, 0, 1]]]]))


def test_a_subclass_cannot_set_what_its_space_decides():
    with pytest.raises(AttributeError, match="marshall"):
        by_hand([(0, 1)], 6).marshall = True


def test_a_local_energy_of_your_own_steers_the_loop():
    class Shifted(wv.Heisenberg):
        def local_energy(self, psi, spins):
            return super().local_energy(psi, spins) + 1

    psi, spins = wv.RBMAnsatz.random(6, 2, seed=0), wv.Heisenberg(6).sector.basis()
    own, usual = (energy_and_rate(kind(6), psi, spins) for kind in (Shifted, wv.Heisenberg))
    np.testing.assert_allclose(own, [usual[0] + 1, usual[1]])
