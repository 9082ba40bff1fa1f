"""A trained network knows its sector and its sign basis, so the next question gets its answer."""

import shutil
import warnings

import numpy as np
import pytest

import weightedvmc as wv

from ..hamiltonians.test_any_graph import by_hand
from ..helpers import ROOT, Jastrow, in_numpy, xxx

RING = wv.Lattice.chain(12).bonds
UNROTATED = wv.CouplingHamiltonian(12, xxx(RING))
EVERY_PAIR = [(i, j) for j in range(12) for i in range(j)]


def anywhere(static):
    return wv.CouplingHamiltonian(12, static, zero_magnetization=False)


# From exact diagonalization. The network is good to a few parts in 10⁴.
QUESTIONS = {
    "the ring as lists": (UNROTATED, -21.5496),
    "the ring as a class": (by_hand(RING, 12, element=2.0), -21.5496),
    "one bond": (wv.CouplingHamiltonian(12, xxx([(0, 1)])), -1.79580),
    "total spin": (wv.CouplingHamiltonian(12, [*xxx(EVERY_PAIR, 0.5), ["I", [[9, 0]]]]), 0),
    "four spins": (anywhere([["zzzz", [[1, 0, 1, 2, 3]]]]), 0.51803),
    "leaves the sector": (anywhere([["xx", [[1, 0, 1]]]]), -0.59860),
    "another model": (wv.TransverseIsing(12), 21.5496 / 3),
}


@pytest.mark.filterwarnings("ignore::weightedvmc.VMCWarning")
@pytest.mark.parametrize(("operator", "value"), QUESTIONS.values(), ids=QUESTIONS)
def test_the_next_question(operator, value, trained, tmp_path):
    wv.save_ansatz(trained[1], tmp_path / "psi.npz")
    for psi in (trained[1], in_numpy(trained[1]), wv.load_ansatz(tmp_path / "psi.npz")):
        assert (exact := wv.full_sum_energy(operator, psi)) == pytest.approx(value, abs=3e-3)
    found = wv.measure_energy(operator, psi, 6000, seed=0)
    assert abs(found.mean - exact) < 4 * found.error


def test_a_users_own_swap_gives_the_entropy(trained):
    ring, psi = trained
    born = wv.FullSumSampler(ring).sample(psi)
    rows = np.random.default_rng(0).choice(len(born.spins), (2, 20_000), p=born.probabilities)
    one, other = born.spins[rows]
    swapped = np.hstack([one[:, :6], other[:, 6:]]), np.hstack([other[:, :6], one[:, 6:]])
    ratios = psi.ratio(swapped[0], one) * psi.ratio(swapped[1], other)
    assert abs(ratios.mean() - np.exp(-0.85108)) < 4 * ratios.std() / np.sqrt(len(ratios))


def test_the_same_state_in_two_bases_overlaps(trained):
    ring, psi = trained
    ground = wv.exact_diagonalization(UNROTATED)
    assert ground.fidelity(psi) == pytest.approx(1, abs=1e-3)
    one, other = (np.exp(ring.physical_log_amplitude(x, ground.basis)) for x in (psi, ground))
    assert abs(np.vdot(one, other)) / np.linalg.norm(one) == pytest.approx(1, abs=1e-3)
    np.testing.assert_allclose(
        wv.full_sum_observables(UNROTATED, psi).xx.mean,
        wv.full_sum_observables(ring, ground).xx.mean,
        atol=5e-3,
    )


def test_a_network_built_by_hand_is_read_in_the_hamiltonians_basis():
    uniform = wv.RBMAnsatz(np.zeros((1, 4)), [0])
    unrotated = wv.CouplingHamiltonian(4, xxx(wv.Lattice.chain(4).bonds))
    assert wv.full_sum_energy(unrotated, uniform) == pytest.approx(4)
    assert np.isfinite(uniform.log_amplitude([[1, 1, 1, 1]])).all()


def test_another_sector_is_an_error_unless_it_is_trained_there(trained):
    ring, psi = trained
    other = wv.Heisenberg(12, magnetization=2)
    for use in (wv.measure_energy, lambda h, psi: wv.FullSumSampler(h).sample(psi)):
        with pytest.raises(ValueError, match="trained in the sector Sz = 0"):
            use(other, psi)
    with pytest.raises(ValueError, match="own Hamiltonian"):
        wv.MetropolisSampler(ring).sample(wv.exact_diagonalization(wv.TransverseIsing(12)))
    for sampler in (wv.MetropolisSampler, wv.FullSumSampler):
        assert not sampler(wv.TransverseIsing(12)).sample(psi).spins.sum(axis=1).any()
    with pytest.raises(ValueError, match="outside the sector"):
        wv.TransverseIsing(12).local_energy(psi, np.ones((1, 12)))
    moved = wv.preset("quick", other).build(other, 0, psi).psi
    assert wv.full_sum_energy(ring, moved) == wv.full_sum_energy(other, moved) > -21


@pytest.mark.slow
def test_training_goes_on_from_the_same_physical_state(trained, tmp_path):
    short = {"iterations": 4, "measurement_samples": 4000, "step_size": 1e-3, "seed": 0}
    with warnings.catch_warnings():
        warnings.simplefilter("error", wv.VMCWarning)
        wv.train(UNROTATED, ansatz=trained[1], out=tmp_path, **short)
        run = wv.resume(tmp_path, iterations=6)
    assert run.energy.mean == pytest.approx(-21.5496, abs=5e-3)
    assert wv.full_sum_energy(trained[0], wv.load_ansatz(tmp_path)) < -21.545


def test_a_start_gives_up_a_basis_that_rules_out_the_ground_state():
    ferromagnet, ring = wv.TransverseIsing(4), wv.Heisenberg(4)
    start = wv.preset("quick", ferromagnet, scale=0).build(ferromagnet, 0).psi
    assert wv.full_sum_energy(ring, start) == pytest.approx(4)
    moved = wv.preset("quick", ring).build(ring, 0, start).psi
    assert wv.full_sum_energy(ring, moved) == pytest.approx(-20 / 3)


def test_keywords_that_cannot_change_a_start_are_warned_of(trained):
    ring, psi = trained
    with pytest.warns(wv.VMCWarning, match="alpha and kind cannot change the ansatz"):
        wv.train(ring, ansatz=psi, kind="complex", alpha=2, iterations=1, measurement_samples=640)


@pytest.mark.parametrize("release", sorted(ROOT.glob("tests/data/release-*")), ids=lambda p: p.name)
def test_an_older_runs_folder_gives_its_network_a_space(release, tmp_path):
    lists = wv.CouplingHamiltonian(8, xxx(wv.Lattice.chain(8).bonds))
    alone = wv.load_ansatz(shutil.copy(release / "metadynamics/ansatz.npz", tmp_path))
    energy = wv.full_sum_energy(wv.Heisenberg(8), alone)
    assert wv.full_sum_energy(lists, wv.load_ansatz(release / "metadynamics")) == pytest.approx(
        energy
    )
    if release.name == "release-f953bbf":  # the first whose files name their basis
        assert wv.full_sum_energy(lists, alone) == pytest.approx(energy)
    else:
        with pytest.raises(ValueError, match="names no basis"):
            wv.full_sum_energy(lists, alone)


def test_a_shipped_network_has_one():
    assert wv.load_ansatz("n100-born").log_density(np.ones((1, 100))) == -np.inf


@pytest.mark.slow
def test_your_own_ansatz_is_stored_with_its_space_and_resumed(tmp_path):
    ring, short = wv.Heisenberg(12), {"measurement_samples": 2000, "step_size": 0.02, "seed": 0}
    start = wv.RBMAnsatz.random(12, 2, seed=0) * Jastrow(12)
    with warnings.catch_warnings(action="ignore"):
        run = wv.train(ring, ansatz=start, iterations=3, out=tmp_path, n_walkers=40, **short)
        with pytest.raises(ValueError, match=r"load_ansatz\(path, ansatz="):
            wv.load_ansatz(tmp_path)
        with pytest.raises(ValueError, match="another ansatz"):
            wv.load_ansatz(tmp_path, ansatz=Jastrow(12))
        again = wv.load_ansatz(tmp_path, ansatz=start)
        assert wv.full_sum_energy(UNROTATED, again) == pytest.approx(
            wv.full_sum_energy(ring, run.psi)
        )
        assert len(wv.resume(tmp_path, iterations=4, ansatz=again).history) == 4


def test_a_damaged_space_is_refused(trained, tmp_path):
    wv.save_ansatz(trained[1], tmp_path / "a.npz")
    np.savez(
        tmp_path / "b.npz", **dict(np.load(tmp_path / "a.npz")) | {"space_signs": np.zeros(12)}
    )
    with pytest.raises(wv.FileFormatError, match="space"):
        wv.load_ansatz(tmp_path / "b.npz")


def test_the_structure_factor_of_a_chain_with_couplings_at_every_range():
    pairs = [(i, j) for j in range(8) for i in range(j)]
    chain = wv.CouplingHamiltonian(8, xxx(pairs, [(j - i) ** -2.0 for i, j in pairs]))
    ground = wv.exact_diagonalization(chain)
    staggered = (ground.basis @ (-1) ** np.arange(8)) ** 2 @ np.abs(ground.amplitudes) ** 2 / 8
    found = wv.full_sum_observables(chain, ground).structure_factor
    assert (found.x[-1], found.mean[-1]) == pytest.approx((np.pi, staggered))
