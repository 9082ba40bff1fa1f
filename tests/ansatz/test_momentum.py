"""The network with a momentum. References are built here, from the unrotated matrix."""

import json

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc import fast_path
from weightedvmc.cli import main
from weightedvmc.exact import reference_for
from weightedvmc.hamiltonians.base import off_diagonal_sum
from weightedvmc.samplers.walkers import Walkers
from weightedvmc.training.starts import asked_momentum, random_sum

from ..helpers import in_numpy

BONDS = [[1.0, i, (i + 1) % 8] for i in range(8)]
TWISTED = [[a, BONDS] for a in ("xx", "yy", "zz", "xy")] + [["yx", [[-1, *b[1:]] for b in BONDS]]]
CASES = {
    "triplet": (wv.Heisenberg(8, magnetization=2), 3),
    "some amplitudes vanish": (wv.Heisenberg(8), 1),
    "frustrated": (wv.J1J2(10, 0.8), 5),
    "k and -k differ": (wv.CouplingHamiltonian(8, TWISTED, magnetization=2), 1),
    "no sector": (wv.TransverseIsing(7), -2),
    "torus": (wv.Heisenberg(wv.Lattice.square(4, 2), magnetization=2), (1, 0)),
    "two sites a cell": (wv.Heisenberg(wv.Lattice.honeycomb(3, 2), magnetization=8), (2, 1)),
}
each_case = pytest.mark.parametrize(("model", "index"), CASES.values(), ids=CASES)


def network(model, index, alpha=9):
    momentum, index = asked_momentum(model, index)
    return random_sum(model, momentum, alpha, 0.15, False, 0, index)


def shifts(model, index):
    """For each direction, the matrix that moves the spins on by a cell, and e^(−ik)."""
    basis, shape = model.sector.basis(), model.lattice.crystal.shape
    rows = {spins.tobytes(): row for row, spins in enumerate(basis)}
    for axis, part in enumerate(np.atleast_1d(index)):
        moved = np.roll(basis.reshape(len(basis), *shape, -1), 1, axis + 1).reshape(basis.shape)
        matrix = np.eye(len(basis))[:, [rows[spins.tobytes()] for spins in moved]]
        yield matrix, np.exp(-2j * np.pi * part / shape[axis])


@each_case
def test_it_has_its_momentum_in_the_physical_basis(model, index):
    vector = np.exp(model.physical_log_amplitude(network(model, index), model.sector.basis()))
    vector /= np.linalg.norm(vector)
    for matrix, phase in shifts(model, index):
        np.testing.assert_allclose(matrix @ vector, phase * vector, atol=1e-9)


@each_case
def test_the_exact_energy_is_the_lowest_with_that_momentum(model, index):
    signs = model.sector.basis()[:, model.space.signs < 0].prod(axis=1)
    penalised = signs[:, None] * wv.hamiltonian_matrix(model).toarray() * signs + 0j
    for matrix, phase in shifts(model, index):
        miss = matrix - phase * np.eye(len(matrix))
        penalised += 1e3 * miss.conj().T @ miss
    found = reference_for(model, network(model, index)).energy
    assert found == pytest.approx(np.linalg.eigvalsh(penalised)[0], abs=1e-8)


@each_case
@pytest.mark.parametrize("alpha", [2, 7, 9])
def test_the_kernels_are_its_twins(model, index, alpha):
    psi, spins = network(model, index, alpha), model.sector.basis()
    plain = in_numpy(psi)
    assert fast_path.kernel_features(psi) is not None
    np.testing.assert_allclose(psi.log_density(spins), plain.log_density(spins), atol=1e-7)
    spins = spins[plain.log_density(spins) > -30]  # the rest are rounding
    for of in (
        lambda one: one.log_derivatives(spins),
        lambda one: model.local_energy(one, spins),
        lambda one: off_diagonal_sum(model, one, spins, bounded=True),
    ):
        np.testing.assert_allclose(of(psi), of(plain), rtol=1e-7, atol=1e-7)
    fast, slow = (
        Walkers(model.sector, wv.Tempered(0.6), spins[:5], np.random.default_rng(0)).advance(
            one, 5, 9
        )
        for one in (psi, plain)
    )
    np.testing.assert_array_equal(fast.spins, slow.spins)


def test_terms_that_overflow_are_left_to_the_formula():
    model, index = CASES["triplet"]
    psi, spins = network(model, index, 30), model.sector.basis()
    biases = np.resize([40.0, -40.0], 30)
    psi = psi.with_parameters(np.append(psi.weights, biases))
    plain = in_numpy(psi)
    assert fast_path.kernel_features(psi) is not None
    np.testing.assert_allclose(psi.log_density(spins), plain.log_density(spins))
    np.testing.assert_allclose(psi.log_derivatives(spins), plain.log_derivatives(spins))
    np.testing.assert_allclose(model.local_energy(psi, spins), model.local_energy(plain, spins))


def test_its_derivatives():
    model, index = CASES["triplet"]
    assert max(wv.verify_ansatz(model, network(model, index)).values()) < 1e-6


@pytest.mark.slow
def test_a_run_finds_a_magnon_and_is_stored_whole(tmp_path, capsys):
    """One flipped spin on the ring has the energy N − 4 + 4 cos k."""
    options = ["--sites", "8", "--magnetization", "6", "--momentum-index", "3", "--seed", "0"]
    assert main(["run", *options, "--iterations", "40", "--out", str(tmp_path)]) == 0
    run = wv.resume(tmp_path, iterations=50)
    assert run.energy.mean == pytest.approx(4 + 4 * np.cos(3 * np.pi / 4))
    capsys.readouterr()
    assert main(["measure", str(tmp_path), "--json", "--samples", "5000"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["energy"] == pytest.approx(run.energy.mean) and result["verdict"]["trusted"]
    assert "momentum index 3" in result["sector"]
    again = wv.train(
        run.report.hamiltonian, ansatz=wv.load_ansatz(tmp_path), iterations=5, out=tmp_path / "b"
    )
    assert wv.resume(tmp_path / "b").energy.mean == pytest.approx(again.energy.mean)
    with pytest.raises(ValueError, match="no weights and biases"):
        wv.save_ansatz(run.psi, tmp_path / "psi.mpack")


@pytest.mark.slow
def test_it_reaches_a_frustrated_ground_state():
    model = wv.J1J2(10, 0.8)
    run = wv.train(model, momentum_index=5, iterations=400, seed=0)
    assert run.report.verdict.trusted
    assert run.energy.mean == pytest.approx(wv.exact_energy(model), rel=1e-3)


@pytest.mark.parametrize(
    ("model", "changes", "words"),
    [
        (wv.Heisenberg(wv.Lattice.chain(8, periodic=False)), {}, "no translations"),
        (wv.Heisenberg(8, couplings=[1, 2] * 4), {}, "by one cell changes"),
        (wv.Heisenberg(wv.Lattice.square(4)), {}, "a pair"),
        (wv.Heisenberg(8, magnetization=8), {}, "no state"),
        (wv.Heisenberg(8), {"momentum_index": 0.5}, "whole number"),
        (wv.Heisenberg(8), {"momentum_index": 9}, "at most 8"),
        (wv.Heisenberg(8), {"kind": "paired", "alpha": 2}, "complex"),
        (wv.Heisenberg(8), {"ansatz": wv.RBMAnsatz.random(8, 2)}, "does not have"),
    ],
)
def test_bad_requests(model, changes, words):
    with pytest.raises(ValueError, match=words):
        wv.train(model, **{"momentum_index": 1} | changes)
