"""Parities, the search over sectors, and excited states."""

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc.training import search

from ..helpers import kronecker_matrix

SHORT = {"seed": 0, "iterations": 300, "measurement_samples": 20_000}


def xy_ring(n_sites, yy, field, **options):
    bonds, sites = wv.Lattice.chain(n_sites).bonds, range(n_sites)
    static = [[x, [[-j, *bond] for bond in bonds]] for x, j in (("xx", 1), ("yy", yy))]
    static.append(["z", [[-field, site] for site in sites]])
    return wv.CouplingHamiltonian(n_sites, static, zero_magnetization=False, **options)


def in_a_field(n_sites):
    return wv.Heisenberg(n_sites) + 3 * wv.Operator(
        n_sites, [["z", [[1, i] for i in range(n_sites)]]]
    )


def levels(hamiltonian):
    return np.linalg.eigvalsh(kronecker_matrix(hamiltonian.n_sites, hamiltonian.static))


@pytest.mark.slow
def test_a_model_that_conserves_only_parity():
    run = wv.train(xy_ring(12, 0.3, 1.6), **SHORT)
    assert run.energy.mean == pytest.approx(-20.28756, abs=2e-3) and run.report.verdict.trusted
    found = wv.measure(run.psi, lambda spins: spins.mean(axis=1), seed=0)
    assert abs(found.mean - 0.91647) < 4 * found.error + 1e-3 and found.error < 2e-3


@pytest.mark.slow
def test_two_parities_that_nearly_tie_are_told_apart():
    run = wv.train(xy_ring(8, 0.5, 0.6), **SHORT)
    assert run.energy.mean == pytest.approx(-9.11920, abs=4e-4)
    assert {row["sector"] for row in run.sectors} == {f"the sector of parity {p}" for p in (1, -1)}


@pytest.mark.parametrize("parity", [1, -1])
@pytest.mark.parametrize("fast", [True, False])
@pytest.mark.slow
def test_walkers_keep_a_parity_and_its_distribution(parity, fast):
    model, psi = xy_ring(6, 0.3, 1, parity=parity), wv.RBMAnsatz.random(6, 2, scale=0.2, seed=0)
    psi.fast = fast
    wanted = [lambda spins: spins.prod(axis=1), lambda spins: spins[:, 0], model]
    exact = wv.measure(psi, wanted, full_sum=True)
    found = wv.measure(psi, wanted, 6400, 0)
    assert found.mean[0] == parity and np.all(
        abs(found.mean - exact.mean) <= 4 * found.error + 1e-12
    )


@pytest.mark.slow
def test_a_search_reports_each_sector_and_resumes(tmp_path, monkeypatch):
    model = in_a_field(6)
    run = wv.train(model, sector="lowest", **SHORT)
    assert run.energy.mean == pytest.approx(levels(model)[0], rel=1e-4)
    assert len(run.sectors) == 7 and run.report.verdict.trusted and "sectors searched" in repr(run)

    def stop(hamiltonian, *arguments):
        if hamiltonian.sector.magnetization == 0:
            raise KeyboardInterrupt
        return wv.measure_energy(hamiltonian, *arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(search, "measure_energy", stop)
        wv.train(model, sector="lowest", out=tmp_path, **SHORT)
    for _ in range(2):  # within the search, and after it
        again = wv.resume(tmp_path)
        np.testing.assert_array_equal(again.psi.parameters, run.psi.parameters)
        assert again.sectors == run.sectors


@pytest.mark.slow
def test_the_three_lowest_levels(tmp_path):
    model, brief = wv.J1J2(6, 0.3), SHORT | {"iterations": 150, "measurement_samples": 4000}
    exact, states = np.linalg.eigvalsh(wv.hamiltonian_matrix(model).toarray()), []
    for index in range(3):
        run = wv.train(model, orthogonal_to=states, out=tmp_path / str(index), **brief)
        assert abs(wv.full_sum_energy(model, run.psi) - exact[index]) < 1e-3 * -exact[0]
        assert run.report.exact_energy == pytest.approx(exact[index], abs=1e-3 * -exact[0])
        states.append(run.psi)
    assert wv.resume(tmp_path / "2").energy.mean == run.energy.mean


@pytest.mark.slow
def test_a_state_that_is_not_orthogonal_is_doubted(trained):
    ring, psi = trained
    with pytest.warns(wv.VMCWarning, match=r"orthogonal_to\[0\]"):
        run = wv.train(ring, ansatz=psi, orthogonal_to=[psi], penalty=1e-6, iterations=2, seed=0)
    assert not run.report.verdict.trusted


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sector": "highest"}, "choose from lowest"),
        ({"sector": "lowest", "ansatz": wv.RBMAnsatz.random(6, 2)}, "suits one sector"),
        ({"orthogonal_to": wv.RBMAnsatz.random(6, 2)}, "a list of networks"),
        ({"orthogonal_to": [wv.RBMAnsatz.random(8, 2)]}, "8 sites"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        wv.train(wv.Heisenberg(6), **options)
