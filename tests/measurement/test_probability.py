import numpy as np
import pytest

import weightedvmc as wv
from validation.suite.probabilities import xx_ground_state, xx_log_probability

SQUARE = wv.Lattice.square(4, 3)
CASES = {
    "ring": (wv.Heisenberg(12), 12, dict.fromkeys(range(5), 1)),
    "a whole configuration": (wv.Heisenberg(8), 8, dict(enumerate([1] * 4 + [-1] * 4))),
    "scattered, in a sector": (
        wv.Heisenberg(SQUARE, magnetization=4),
        SQUARE,
        {9: -1, 2: -1, 5: 1},
    ),
    "no sector": (wv.TransverseIsing(8), 8, {0: 1, 1: -1, 2: 1, 5: -1}),
}


def by_full_sum(hamiltonian, psi, pattern):
    basis = hamiltonian.sector.basis()
    density = np.abs(np.exp(psi.log_amplitude(basis))) ** 2
    matches = (basis[:, list(pattern)] == list(pattern.values())).all(axis=1)
    return density[matches].sum() / density.sum()


@pytest.mark.parametrize(("hamiltonian", "sites", "pattern"), CASES.values(), ids=CASES)
def test_it_agrees_with_the_full_sum(hamiltonian, sites, pattern):
    psi = wv.RBMAnsatz.random(sites, 2, "complex", 0.08, seed=1)
    found = wv.measure_probability(hamiltonian, psi, pattern, 30_000, seed=0)
    assert abs(found.mean - by_full_sum(hamiltonian, psi, pattern)) < 4 * found.error
    assert found.relative_error < 0.05 and not found.warnings


@pytest.mark.slow
def test_any_ansatz_will_do():
    hamiltonian, _, pattern = CASES["a whole configuration"]
    ground = wv.exact_diagonalization(hamiltonian)
    found = wv.measure_probability(hamiltonian, ground, pattern, 10_000, seed=0)
    assert abs(found.mean - by_full_sum(hamiltonian, ground, pattern)) < 4 * found.error


def test_the_reference_is_the_xx_ground_state():
    ring, psi = wv.Heisenberg(12, jz=0), xx_ground_state(12)
    assert wv.full_sum_energy(ring, psi) == pytest.approx(-4 / np.sin(np.pi / 12))
    exact = by_full_sum(ring, psi, dict.fromkeys(range(5), 1))
    assert xx_log_probability(12, 5) == pytest.approx(np.log(exact))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::weightedvmc.VMCWarning")
def test_the_error_bar_is_the_scatter():
    ring, psi, pattern = wv.Heisenberg(16, jz=0), xx_ground_state(16), dict.fromkeys(range(6), 1)
    results = [wv.measure_probability(ring, psi, pattern, 8000, seed) for seed in range(30)]
    pulls = [(one.log_mean - xx_log_probability(16, 6)) / one.relative_error for one in results]
    assert abs(np.mean(pulls)) < 4 / np.sqrt(30)
    assert abs(np.std(pulls) - 1) < 4 / np.sqrt(60)


def test_the_sector_settles_some_patterns():
    ring, psi = wv.Heisenberg(6), wv.RBMAnsatz.random(6, 2, seed=0)
    forbidden = wv.measure_probability(ring, psi, dict.fromkeys(range(4), -1))
    assert (forbidden.mean, forbidden.error) == (0, 0)
    empty = wv.measure_probability(ring, psi, {})
    assert (empty.mean, empty.error) == (1, 0)


@pytest.mark.slow
def test_a_probability_below_the_smallest_float():
    """In a product state, each spin is down with the probability 1/(1 + e^(4a))."""
    psi = wv.RBMAnsatz(np.zeros((1, 8)), [0], visible_biases=np.full(8, 25.0))
    pattern = dict.fromkeys(range(8), -1)
    found = wv.measure_probability(wv.TransverseIsing(8), psi, pattern, 10_000, seed=0)
    assert abs(found.log_mean + 800) < 4 * found.relative_error
    assert repr(found).startswith("exp(-")


def test_a_walk_that_cannot_cross_is_doubted():
    weights = np.zeros((4, 10))
    weights[:, :2] = 1.5  # an ordered ferromagnet
    with pytest.warns(wv.VMCWarning):
        found = wv.measure_probability(
            wv.TransverseIsing(10, 0.1), wv.RBMAnsatz(weights, np.zeros(4)), {0: 1}, 5000, seed=0
        )
    assert "at site 0" in found.warnings[0]


@pytest.mark.parametrize(
    ("pattern", "error", "words"),
    [
        ({6: 1}, ValueError, "site"),
        ({-1: 1}, ValueError, "site"),
        ({0.5: 1}, (TypeError, ValueError), "site"),
        ({0: 0}, ValueError, r"\+1 or -1"),
        ([1, 1], TypeError, "each of its sites"),
    ],
)
def test_bad_patterns(pattern, error, words):
    with pytest.raises(error, match=words):
        wv.measure_probability(wv.Heisenberg(6), wv.RBMAnsatz.random(6, 2, seed=0), pattern)
