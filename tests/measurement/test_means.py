"""Any operator, overlaps and entanglement, against the state's own vector."""

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc.ansatz.jastrow_rbm import JastrowRBM
from weightedvmc.lattices.spins import encode

from ..helpers import kronecker_matrix, xxx

TWISTED = [
    ["+-", [[0.3 + 1j, 0, 2]]],
    ["xyz", [[0.5, 1, 2, 4]]],
    ["z", [[0.2j, 1]]],
    ["x", [[1, 3]]],
]


def vector(hamiltonian, psi):
    """Normalised, over all 2^N configurations."""
    basis, whole = hamiltonian.sector.basis(), np.zeros(2**psi.n_sites, complex)
    whole[encode(basis)] = np.exp(hamiltonian.physical_log_amplitude(psi, basis))
    return whole / np.linalg.norm(whole)


def assert_agrees(found, expected):
    assert np.all(np.abs(found.mean - expected) <= 4 * found.error), (found, expected)
    assert np.all(found.error < 0.05) and found.warnings == ()


def ordered(strength, field):
    """A ferromagnet of 8, which no walker crosses if it is strong, tilted by a field."""
    psi = wv.RBMAnsatz(np.full((1, 8), strength), [0.0], visible_biases=np.full(8, field))
    return wv.TransverseIsing(8), psi


STATES = {
    "rotated": (wv.Heisenberg(8), wv.RBMAnsatz.random(8, 2, "complex", 0.15, seed=0)),
    "disordered": ordered(0.05, 0.03),
    "ordered": ordered(0.17, 0.1),
}
each_state = pytest.mark.parametrize(("model", "psi"), STATES.values(), ids=STATES)


@each_state
def test_any_operator_or_function(model, psi):
    state, spins = vector(model, psi), wv.TransverseIsing(8).sector.basis()
    both = [wv.Operator(8, TWISTED), lambda spins: spins[:, 0] < 0]
    expected = (
        np.vdot(state, kronecker_matrix(8, TWISTED) @ state),
        abs(state) ** 2 @ both[1](spins),
    )
    exact = wv.measure(psi, both, full_sum=True, hamiltonian=model)
    np.testing.assert_allclose(exact.mean, expected, atol=1e-10)
    found = wv.measure(psi, both, 40_000, seed=0, hamiltonian=model)
    assert_agrees(found, expected)
    assert [each.mean for each in found] == list(found.mean)


@each_state
def test_a_pattern_on_both_sides_of_a_transition(model, psi):
    exact = wv.measure(psi, lambda s: s[:, 0] > s[:, 1], full_sum=True, hamiltonian=model)
    found = wv.measure_probability(model, psi, {0: 1, 1: -1}, 20_000, seed=0)
    assert_agrees(found, exact.mean)
    assert found.relative_error < 0.1


@each_state
def test_the_matrix_of_correlations_and_any_wave_vector(model, psi):
    weights, spins = abs(vector(model, psi)) ** 2, wv.TransverseIsing(8).sector.basis()
    exact = wv.full_sum_observables(model, psi, wave_vectors=[0.7])
    np.testing.assert_allclose(exact.zz_matrix.mean, spins.T * weights @ spins, atol=1e-12)
    power = weights @ abs(spins @ np.exp(0.7j * np.arange(8))) ** 2 / 8
    assert exact.structure_factor.mean == pytest.approx([power])
    found = wv.measure_observables(model, psi, seed=0, wave_vectors=[0.7])
    for name in ("zz_matrix", "structure_factor", "z"):
        one, other = getattr(found, name), getattr(exact, name)
        assert np.all(abs(one.mean - other.mean) <= 4.5 * one.error + 1e-12)


@each_state
@pytest.mark.parametrize("sites", [range(4), [0, 5]])
def test_entropy(model, psi, sites):
    axes = [7 - site for site in sites]
    matrix = np.moveaxis(vector(model, psi).reshape([2] * 8), axes, range(len(axes)))
    values = np.linalg.svd(matrix.reshape(2 ** len(axes), -1), compute_uv=False)
    assert_agrees(
        wv.measure_entropy(psi, sites, 20_000, 0, hamiltonian=model), -np.log(sum(values**4))
    )


@pytest.mark.parametrize(("one", "other"), [(0, 1), (1, 2), (2, 0)])
def test_fidelity_across_bases_and_sectors(one, other):
    pair = [list(STATES.values())[index] for index in (one, other)]
    expected = abs(np.vdot(*(vector(*each) for each in pair))) ** 2
    psi, phi = (wv.preset("quick", model).build(model, 0, psi).psi for model, psi in pair)
    found = wv.measure_fidelity(psi, phi, 40_000, seed=0)
    assert abs(found.mean - expected) < 4 * found.error + 1e-6 and found.error < 0.01


def test_a_trained_network_needs_no_hamiltonian(trained):
    ring, psi = trained
    ground = wv.exact_diagonalization(wv.CouplingHamiltonian(12, xxx(ring.lattice.bonds)))
    assert wv.measure_fidelity(psi, ground, 10_000, seed=0).mean == pytest.approx(1, abs=1e-3)
    found = wv.measure(psi, wv.Operator(12, [["xx", [[1, 0, 1]]]]), seed=0, target_error=1.5e-3)
    assert abs(found.mean + 0.59860) < 4 * found.error and found.error <= 1.5e-3
    assert wv.measure(psi, ring, 4000, 0).mean == pytest.approx(-21.5496, abs=5e-3)
    assert (
        wv.measure_fidelity(psi, wv.exact_diagonalization(wv.Heisenberg(12, magnetization=2))).mean
        == 0
    )


def test_a_combination_allows_for_correlation():
    model, psi = STATES["disordered"]
    moments = [lambda spins, n=n: spins.mean(axis=1) ** n for n in (2, 4)]
    options = {"combine": lambda a, b: 1 - b / (3 * a**2), "hamiltonian": model}
    exact = wv.measure(psi, moments, full_sum=True, **options)
    assert_agrees(wv.measure(psi, moments, 20_000, 0, **options), exact.mean)
    same = wv.measure(psi, moments[:1] * 2, 4000, 0, combine=lambda a, b: a / b, hamiltonian=model)
    assert (same.mean, same.error) == (1, 0)


@pytest.mark.parametrize(("n_sites", "message"), [(7, "heavy tail"), (12, "the same value")])
def test_a_mean_that_rests_on_rare_samples_says_so(n_sites, message):
    model = wv.TransverseIsing(n_sites)
    psi = wv.RBMAnsatz(np.zeros((1, n_sites)), [0], visible_biases=np.full(n_sites, 0.15))
    with pytest.warns(wv.VMCWarning, match=message):
        found = wv.measure(psi, lambda spins: np.all(spins < 0, axis=1), 6400, 0, hamiltonian=model)
    assert abs(found.mean - (1 + np.exp(0.6)) ** -n_sites) < 4 * found.error


def test_an_entropy_too_large_to_see_says_so():
    model, psi = wv.TransverseIsing(24), wv.RBMAnsatz(0.5j * np.eye(24)[:1], [0])
    pairs = np.pi / 4 * 1j * (np.eye(24, k=12) + np.eye(24, k=-12))
    with pytest.warns(wv.VMCWarning, match="lost in the noise"):
        found = wv.measure_entropy(JastrowRBM(psi, pairs), range(12), 4000, 0, hamiltonian=model)
    assert found.error == np.inf and "inf" in repr(found)


def test_the_tails_along_your_own_variable(trained):
    def staggered(spins):
        return np.mean(spins * (-1) ** np.arange(12), axis=1)

    tails = wv.measure_tails(
        trained[0], wv.exact_diagonalization(trained[0]), -21.5495637, 1000, 0, cv=staggered
    )
    curve = tails.binned("cv")
    np.testing.assert_allclose(curve.x, np.linspace(-1, 1, 7), atol=1e-12)
    assert curve.mean.max() < 1e-5


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda psi: wv.measure(psi, wv.Operator(8, [])), "8 sites and the network 12"),
        (lambda psi: wv.measure(psi, lambda spins: spins, 100), "one number for each"),
        (lambda psi: wv.measure(psi, "zz", 100), "an Operator or a function"),
        (lambda psi: wv.measure(psi, []), "at least 1"),
        (lambda psi: wv.measure(wv.RBMAnsatz.random(8, 2), np.sum), "hamiltonian=H"),
        (lambda psi: wv.measure_entropy(psi, [12]), "at most 11"),
        (lambda psi: wv.measure_entropy(psi, [1, 1]), "twice"),
        (lambda psi: wv.measure_entropy(psi, 6), r"range\(6\)"),
        (lambda psi: wv.measure_fidelity(psi, wv.load_ansatz("n100-born")), "12 and 100 sites"),
        (
            lambda psi: wv.measure_observables(wv.Heisenberg(12), psi, wave_vectors=[[1, 2, 3]]),
            "qx",
        ),
    ],
)
def test_bad_input(use, message, trained):
    with pytest.raises((TypeError, ValueError), match=message):
        use(trained[1])
