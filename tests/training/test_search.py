"""Parities, the search over sectors, and excited states."""

import numpy as np
import pytest

import weightedvmc as wv

from ..helpers import kronecker_matrix, xxx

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
def test_a_parity_that_the_pilot_nearly_lost_is_still_tried():
    # The pilot falls towards an excited state, 2% too high, that is even under every turn.
    model = wv.Heisenberg(wv.Lattice.kagome(2))
    run = wv.train(model, seed=3, measurement_samples=2000)
    assert run.energy.mean == pytest.approx(wv.exact_energy(model), rel=1e-4)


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
    model, step = in_a_field(6), wv.WeightedVMC.step
    run = wv.train(model, **SHORT)
    assert run.energy.mean == pytest.approx(levels(model)[0], rel=1e-4)
    assert len(run.sectors) == 4 and run.report.verdict.trusted and "sectors searched" in repr(run)

    def stop(vmc):
        if vmc.hamiltonian.sector.magnetization == 0:
            raise KeyboardInterrupt
        return step(vmc)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(wv.WeightedVMC, "step", stop)
        wv.train(model, out=tmp_path, **SHORT)
    for _ in range(2):  # within the search, and after it
        again = wv.resume(tmp_path)
        np.testing.assert_array_equal(again.psi.parameters, run.psi.parameters)
        assert again.sectors == run.sectors


@pytest.mark.slow
def test_a_long_ring_follows_the_energy_downhill():
    """The XX ring in a field is free fermions, which fill the levels 4 cos k + 2h below zero."""
    n_sites, field = 40, 1.3
    model = wv.Heisenberg(n_sites, 0.0) + field / 3 * (in_a_field(n_sites) - wv.Heisenberg(n_sites))
    up = np.arange(n_sites + 1)
    exact = -4 * np.sin(np.pi * up / n_sites) / np.sin(np.pi / n_sites) + field * (2 * up - n_sites)
    run = wv.train(model, alpha=2, n_samples=80, **SHORT)
    assert run.report.hamiltonian.sector.magnetization == 2 * exact.argmin() - n_sites
    assert run.energy.mean == pytest.approx(exact.min(), rel=1e-3) and len(run.sectors) < 12


@pytest.mark.slow
def test_a_named_sector_is_kept_and_a_trained_start_keeps_its_own():
    brief, model = SHORT | {"iterations": 100}, in_a_field(4)
    named = wv.Heisenberg(4, magnetization=0) + (model - wv.Heisenberg(4))
    assert wv.train(named, **brief).energy.mean == pytest.approx(-8, abs=1e-3)
    first = wv.train(model, **brief)
    again = wv.train(model, ansatz=first.psi, **brief)
    assert again.energy.mean == pytest.approx(levels(model)[0], abs=1e-3) and not again.sectors


@pytest.mark.slow
def test_the_gap_of_the_ising_ring_is_one_run_in_each_spin_flip(tmp_path):
    exact = levels(wv.TransverseIsing(6))
    for index, sign in enumerate((1, -1)):
        out = tmp_path / str(sign)
        run = wv.train(
            wv.TransverseIsing(6, spin_flip=sign), out=out, **SHORT | {"iterations": 150}
        )
        assert run.energy.mean == pytest.approx(exact[index], rel=2e-4)
        assert run.report.verdict.trusted and wv.resume(out).energy.mean == run.energy.mean


@pytest.mark.slow
@pytest.mark.parametrize(
    "static",
    [
        [["z", [[0.4, 0], [-0.3, 1]]], ["zz", [[0.1, 0, 1]]], ["xx", [[0.2, 0, 1]]]],
        [["zz", [[-1, i, i + 1] for i in range(3)]], ["z", [[-0.5, i] for i in range(4)]]],
        [
            ["zz", [[-1, i, i + 1] for i in range(3)]],
            ["x", [[-0.5 - 0.3 * i, i] for i in range(4)]],
        ],
        xxx([(0, 1), (2, 3), (0, 2), (1, 3), (0, 3), (1, 2)], [1.2, 1.2, 1, 1, 1, 1]),
        wv.Heisenberg(4, 0.5).static,
    ],
    ids=["two qubits", "diagonal", "uneven fields", "tetrahedron", "in another sector"],
)
def test_the_first_excited_level_of_a_small_model(static):
    n_sites = 1 + max(max(row[1:]) for _, rows in static for row in rows)
    model, brief = wv.Operator(n_sites, static), SHORT | {"measurement_samples": 4000}
    ground = wv.train(model, **brief)
    found = wv.train(model, orthogonal_to=[ground.psi], **brief).energy.mean
    assert found == pytest.approx(
        np.linalg.eigvalsh(kronecker_matrix(n_sites, static))[1], rel=2e-3
    )


@pytest.mark.slow
def test_a_sector_that_lacks_the_momentum_is_skipped():
    run = wv.train(in_a_field(4), momentum_index=1, **SHORT | {"iterations": 60})
    assert run.energy.mean == pytest.approx(-6, abs=1e-3)  # one magnon, of energy 4 cos(π/2)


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
        ({"sector": "lowest", "ansatz": wv.RBMAnsatz.random(6, 2)}, "belongs to one sector"),
        ({"orthogonal_to": wv.RBMAnsatz.random(6, 2)}, "a list of networks"),
        ({"orthogonal_to": [wv.RBMAnsatz.random(8, 2)]}, "8 sites"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        wv.train(wv.Heisenberg(6), **options)
