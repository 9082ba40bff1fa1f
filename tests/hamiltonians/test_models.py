import numpy as np
import pytest

import weightedvmc as wv

from ..helpers import random_spins


def ring(n_sites, coupling, *offsets):
    return [[coupling, *((i + offset) % n_sites for offset in offsets)] for i in range(n_sites)]


def dense(hamiltonian):
    return wv.hamiltonian_matrix(hamiltonian).toarray()


def test_the_marshall_rotation_is_there():
    assert wv.full_sum_energy(
        wv.Heisenberg(4), wv.RBMAnsatz(np.zeros((1, 4)), [0])
    ) == pytest.approx(-20 / 3)


@pytest.mark.parametrize(
    "static",
    [
        [[letters, ring(8, 1, 0, 1)] for letters in ("xx", "yy", "zz")],
        [["+-", ring(8, 0.5, 0, 1)], ["+-", ring(8, 0.5, 1, 0)], ["zIz", ring(8, 1, 1, 5, 0)]],
    ],
)
def test_couplings_give_the_heisenberg_chain(static):
    np.testing.assert_allclose(
        dense(wv.CouplingHamiltonian(8, static, marshall=True)), dense(wv.Heisenberg(8))
    )


def test_opposite_sites_may_be_listed_once():
    static = [[letters, ring(6, 0.7, 0, 3)[:3]] for letters in ("xx", "yy", "zz")] + [
        ["I", [[2.0, 0]]]
    ]
    # Three separate singlets, and the constant.
    assert np.linalg.eigvalsh(dense(wv.CouplingHamiltonian(6, static)))[0] == pytest.approx(
        3 * -3 * 0.7 + 2
    )


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: wv.CouplingHamiltonian(6, [["x", ring(6, 1, 0)]]), "changes the magnetization"),
        (lambda: wv.CouplingHamiltonian(6, [["+-", ring(6, 1, 0, 1)]]), "not Hermitian"),
        (lambda: wv.CouplingHamiltonian(6, [["q", ring(6, 1, 0)]]), "unknown operator"),
        (lambda: wv.CouplingHamiltonian(6, [["zz", [[1, 0, 6]]]]), "sites from 0 to 5"),
        (lambda: wv.CouplingHamiltonian(6, ["zz"]), "must look like"),
        (
            lambda: wv.CouplingHamiltonian(
                6, [["x", ring(6, 1, 0)]], zero_magnetization=False, marshall=True
            ),
            "Marshall",
        ),
        (lambda: wv.Heisenberg(6, jz=np.nan), "finite"),
        (lambda: wv.TransverseIsing(6, -1), "cannot represent"),
    ],
)
def test_models_that_cannot_be_represented(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("j2", "kind", "message"), [(0.3, "paired", "change sign"), (0.8, "complex", "momentum pi")]
)
def test_a_warning_when_the_ansatz_may_miss_the_ground_state(j2, kind, message):
    chain = wv.J1J2(8, j2)
    with pytest.warns(wv.VMCWarning, match=message):
        wv.preset("quick", chain, kind=kind).build(chain)


def test_a_users_own_matrix_elements():
    class Mine(wv.Hamiltonian):
        def diagonal(self, spins):
            return -(spins * np.roll(spins, 1, axis=1)).sum(axis=1)

        def off_diagonal(self, spins):
            for site in range(self.n_sites):
                yield (
                    np.arange(len(spins)),
                    spins * np.where(np.arange(self.n_sites) == site, -1, 1),
                    -1.0,
                )

    mine, psi = Mine(7, zero_magnetization=False), wv.RBMAnsatz.random(7, 2, "complex", 0.2, seed=0)
    spins = random_spins(mine)
    np.testing.assert_allclose(
        mine.local_energy(psi, spins), wv.TransverseIsing(7).local_energy(psi, spins)
    )
    assert wv.exact_energy(mine) == pytest.approx(-2 / np.sin(np.pi / 14))
