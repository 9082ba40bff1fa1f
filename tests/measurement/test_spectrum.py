"""Spectra against dense diagonalization and closed forms."""

import csv

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc import plots
from weightedvmc.ansatz.base import physical_log
from weightedvmc.ansatz.projected import ProjectedRBM
from weightedvmc.cli import main
from weightedvmc.hamiltonians.paulis import term_values
from weightedvmc.lattices.space import placed
from weightedvmc.lattices.zone import fitting_waves, usual_path
from weightedvmc.measurement.poles import poles

from ..helpers import ROOT, in_numpy, kronecker_matrix, xxx

RING, LADDER = wv.Heisenberg(8), wv.Lattice.square(4, 2, periodic=(True, False))
BOND = wv.Operator(8, xxx([(0, 1)]))
CASES = {
    "ring": (RING, "z"),
    "signs": (wv.J1J2(8, 0.3), "z"),
    "Ising": (wv.TransverseIsing(8), "z"),
    "an elastic line": (wv.TransverseIsing(8, 1.5), "x"),
    "a bond": (RING, BOND),
    "out of the sector": (wv.Heisenberg(8, 0.5), "x"),
    "magnetized ladder": (wv.Heisenberg(LADDER, magnetization=6), "-"),
    "dimerised": (wv.Heisenberg(8, couplings=[1, 0.5] * 4), "z"),
    "honeycomb": (wv.Heisenberg(wv.Lattice.honeycomb(2)), "z"),
}


def exact_poles(model, psi, operator, wave_vectors):
    """For each q: every level, and its weight."""
    levels, states = np.linalg.eigh(matrix := kronecker_matrix(8, model.static))
    ground = np.exp(physical_log(psi, wv.TransverseIsing(8).sector.basis()))
    lists = [
        xxx([(r, (r + 1) % 8)]) if operator is BOND else [[operator, [[1, r]]]] for r in range(8)
    ]
    parts = np.array([kronecker_matrix(8, each) @ ground for each in lists])
    parts -= np.outer(parts @ ground.conj(), ground)
    for q in wave_vectors:
        wave = np.exp(-1j * model.lattice.positions[:, : len(q)] @ q) @ parts / 8**0.5
        yield levels - np.vdot(ground, matrix @ ground).real, abs(states.conj().T @ wave) ** 2


@pytest.mark.filterwarnings("ignore:some poles lie below zero")
@pytest.mark.parametrize("name", CASES)
def test_the_full_sum_gives_the_exact_spectrum(name):
    model, operator = CASES[name]
    psi, omega = wv.exact_diagonalization(model), np.linspace(-15, 30, 400)
    found = wv.measure_spectrum(model, psi, seed=0, operator=operator, full_sum=True)
    exact = exact_poles(model, psi, operator, found.wave_vectors)
    for k, (levels, weights) in enumerate(exact):
        assert found.total_weight.mean[k] == pytest.approx(weights.sum(), abs=1e-8)
        assert found.first_moment.mean[k] == pytest.approx(weights @ levels, abs=1e-7)
        curve = np.exp(-2 * (omega[:, None] - levels) ** 2) @ weights / (np.pi / 2) ** 0.5
        assert abs(found.broadened(omega, 0.5)[k] - curve).sum() < 0.05 * curve.sum() + 1e-8
    np.testing.assert_allclose(found.sum_rules, 1, atol=0.01)


@pytest.mark.slow
def test_samples_agree_with_the_full_sum_and_the_first_moment(trained):
    ring, psi = trained
    q = [[0], [1.0472], [3.14159]]
    whole = wv.measure_spectrum(ring, psi, seed=0, wave_vectors=q, full_sum=True)
    found = wv.measure_spectrum(ring, psi, 12_000, 0, wave_vectors=q)
    assert found.warnings == () and len(found.energies[0]) == 0
    assert np.all(abs(found.lowest().mean - whole.lowest().mean)[1:] < 4 * found.lowest().error[1:])
    assert abs(found.weights[2][0] - whole.weights[2][0]) < 4 * found.weight_errors[2][0]
    gap = wv.exact_energy(wv.Heisenberg(12, magnetization=2)) - wv.bethe_energy(12)
    assert found.energies[2][0] == pytest.approx(gap, rel=0.01)  # and no false pole lies below it
    moment = -8 / 3 * wv.bethe_energy(12) / 12 * (1 - np.cos(found.wave_vectors[:, 0]))
    assert np.all(abs(found.first_moment.mean - moment) <= 4 * found.first_moment.error)


@pytest.mark.parametrize("kind", ["product", "sum", "determinant"])
def test_the_kernels_give_each_terms_value(kind):
    psi = wv.RBMAnsatz.random(8, 3, "complex", 0.2, 0)
    if kind == "sum":
        psi = ProjectedRBM(psi.weights, psi.biases, phases=[1])
    elif kind == "determinant":
        psi *= wv.PairProduct(np.cos(np.outer(range(1, 9), range(1, 9))))
    lists = [["+-", [[1, 0, 5], [2j, 1, 2]]], ["+-z-+", [[3, 0, 2, 3, 6, 7]]]]
    operator, spins = wv.Operator(8, lists), RING.sector.basis()
    fast = term_values.twins[0](operator, psi, spins)
    np.testing.assert_allclose(fast, term_values(operator, in_numpy(psi), spins), rtol=1e-7)


def test_the_errors_of_a_network_enter_the_poles_only_in_second_order():
    exact = wv.exact_diagonalization(RING)
    bonds = wv.neighbour_correlation(exact.basis)
    psi = exact.with_parameters(exact.parameters + 0.05 * bonds)  # amplitudes are off by 2%
    found = wv.measure_spectrum(RING, psi, seed=0, wave_vectors=np.pi, full_sum=True)
    gap = wv.exact_energy(wv.Heisenberg(8, magnetization=2)) - exact.energy
    assert found.energies[0][0] == pytest.approx(gap, rel=3e-3)


def test_a_state_that_is_not_the_ground_state_is_doubted():
    rough = placed(wv.RBMAnsatz.random(8, 2, "real", 0.05, 0), RING.space)
    with pytest.warns(wv.VMCWarning) as caught:
        wv.measure_spectrum(RING, rough, seed=0, full_sum=True)
    assert any("far from an eigenstate" in str(each.message) for each in caught)
    triplet = wv.exact_diagonalization(wv.Heisenberg(8, spin_flip=-1))
    with pytest.warns(wv.VMCWarning, match="below zero"):
        found = wv.measure_spectrum(RING, triplet, seed=0, full_sum=True, wave_vectors=np.pi)
    assert found.energies[0][0] == pytest.approx(wv.bethe_energy(8) - triplet.energy, rel=0.01)


def test_a_noisy_pole_joins_its_neighbour_and_keeps_its_weight():
    shares = np.tile([0.5, 0.1, 0.2, 0.2], (33, 1))
    shares[1:, 1:] += np.outer(np.resize([0.01, -0.01], 32), [1, 0, -1])  # it trades with the last
    overlaps, energies = np.zeros((2, 33, 4, 4))
    for n, k, row in zip(overlaps, energies, shares, strict=True):
        states = np.vander([1.0, 2, 3, 4], increasing=True) * np.sqrt(row)[:, None]
        n[:], k[:] = states.T @ states, states.T @ np.diag([1, 2, 3, 4]) @ states
    frequencies, weights = poles(overlaps, energies)
    assert len(weights.mean) < 4 and np.all(weights.mean > 3 * weights.error)
    assert [weights.mean.sum(), weights.mean @ frequencies.mean] == pytest.approx([1, 2.1], 1e-4)


def test_the_usual_paths():
    def path(lattice):
        rows, corners = usual_path(lattice.crystal, q := fitting_waves(lattice.crystal))
        return q[rows] / np.pi, corners

    points, corners = path(wv.Lattice.square(4))
    expected = [[0, 0], [0.5, 0], [1, 0], [1, 0.5], [1, 1], [0.5, 0.5], [0, 0]]
    assert np.allclose(points, expected) and corners == [0, 2, 4, 6]
    points, corners = path(wv.Lattice.triangular(6))  # Γ, K, M, Γ
    assert np.allclose(np.linalg.norm(points[corners], axis=1), [0, 4 / 3, 2 / 3**0.5, 0])


@pytest.mark.slow
def test_the_command_writes_the_table_and_the_plot(trained, tmp_path, capsys):
    ring, psi = trained
    wv.save_ansatz(psi, path := tmp_path / "ring.npz")
    options = ["--samples", "3000", "--seed", "0", "--out", str(tmp_path), "--quiet"]
    assert main(["spectrum", str(path), *options]) == 0
    assert "group of levels" in capsys.readouterr().out and (tmp_path / "spectrum.png").exists()
    found = wv.measure_spectrum(ring, wv.load_ansatz(path), 3000, 0)
    rows = list(csv.DictReader((tmp_path / "spectrum.csv").read_text().splitlines()))
    np.testing.assert_allclose([float(row["energy"]) for row in rows], np.hstack(found.energies))
    assert [text.get_text() for text in plots.plot_spectrum(found).get_xticklabels()] == ["0", "1"]
    assert main(["spectrum", str(path), *options, "--wave-vector", "1"]) == 1
    assert "the nearest that does is [1.0472]" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (RING, {"wave_vectors": [[3.0]]}, "does not fit"),
        (RING, {"wave_vectors": [[0, 0]]}, "must be rows"),
        (RING, {"operator": "w"}, "choose from x, y, z"),
        (RING, {"operator": wv.Operator(6, [["z", [[1, 0]]]])}, "6 sites"),
        (RING, {"operator": wv.Operator(8, [["++", [[1, 0, 1]]]])}, "just one spin"),
        (RING, {"n_samples": 10}, "at least 1000"),
        (wv.Heisenberg(wv.Lattice.chain(8, periodic=False)), {}, "no translation"),
        (wv.TransverseIsing(8, range(1, 9)), {}, "no translation"),
    ],
)
def test_bad_input(model, options, message):
    with pytest.raises(ValueError, match=message):
        wv.measure_spectrum(model, wv.exact_diagonalization(model), **options)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::weightedvmc.VMCWarning")
def test_the_manual_finds_the_haldane_gap():
    page = (ROOT / "docs/spectra.md").read_text(encoding="utf-8")
    exec(page.split("```python")[-1].partition("```")[0], results := {"wv": wv})
    raising, z = np.diag([2**0.5] * 2, 1), np.diag([1.0, 0, -1])
    bond = np.kron(z, z) + (np.kron(raising, raising.T) + np.kron(raising.T, raising)) / 2
    term = np.kron(bond, np.eye(3**4)).reshape([3] * 12)
    orders = (np.roll(range(6), shift) for shift in range(6))
    levels = np.linalg.eigvalsh(sum(term.transpose(*x, *x + 6) for x in orders).reshape(3**6, -1))
    assert results["gap"].mean[0] == pytest.approx(levels[1] - levels[0], rel=0.01)
