"""Each kernel equals its NumPy definition."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import weightedvmc as wv
from weightedvmc.ansatz.base import any_log
from weightedvmc.ansatz.jastrow_rbm import JastrowRBM
from weightedvmc.fast_path import kernel_features, single_precision_if
from weightedvmc.hamiltonians.base import energy_and_rate, off_diagonal_sum
from weightedvmc.kernels import gram
from weightedvmc.kernels.threads import asking_for_threads, most_threads
from weightedvmc.lattices import shells
from weightedvmc.projection import linear_algebra
from weightedvmc.samplers import diffusion, metropolis
from weightedvmc.samplers.walkers import Walkers
from weightedvmc.weights.fields import SiteFields

from ..helpers import LATTICES, in_numpy, lattice_networks, networks, random_spins, seeds, xxx

(kernel_walk,) = metropolis.walk.twins
FAST_WEIGHTS = [
    wv.Born(),
    wv.Tempered(0.3),
    wv.CVWeight(of_xi=lambda xi: 0.4 * xi, of_s=np.cos),
    wv.Metadynamics(),
    wv.Metadynamics("s", height=0.1),
]


def assert_estimators_agree(hamiltonian, psi):
    assert kernel_features(psi) is not None
    spins, slow = random_spins(hamiltonian), in_numpy(psi)
    np.testing.assert_allclose(
        psi.log_density(spins), slow.log_density(spins), rtol=1e-11, atol=1e-9
    )
    np.testing.assert_allclose(np.exp(any_log(psi, spins) - slow.log_amplitude(spins)), 1, 1e-8)
    np.testing.assert_allclose(
        psi.log_derivatives(spins), slow.log_derivatives(spins), rtol=1e-8, atol=1e-8
    )
    np.testing.assert_allclose(
        hamiltonian.local_energy(psi, spins),
        hamiltonian.local_energy(slow, spins),
        rtol=1e-8,
        atol=1e-9,
    )
    fast_rate, slow_rate = (energy_and_rate(hamiltonian, each, spins)[1] for each in (psi, slow))
    np.testing.assert_allclose(fast_rate, slow_rate, rtol=1e-8, atol=1e-9)


@given(
    networks(sites=(6, 10, 18), scales=(0.01, 0.3, 1.0)),
    st.sampled_from([wv.Heisenberg, wv.J1J2, wv.TransverseIsing]),
)
def test_estimators(psi, model):
    assert_estimators_agree(model(psi.n_sites), psi)


def models_on(lattice):
    rng, sites = np.random.default_rng(0), range(lattice.n_sites)
    every_pair = [(i, j) for i in sites for j in sites if i < j]
    three = [
        ["xzy", [[0.3, 0, 1, 2]]],
        ["xxx", [[0.2, *(np.add([0, 2, 3], i) % len(sites))] for i in sites]],
    ]
    return [
        wv.Heisenberg(lattice, magnetization=lattice.n_sites - 4),
        wv.TransverseIsing(lattice, rng.normal(size=lattice.n_sites)),
        wv.CouplingHamiltonian(lattice, xxx(every_pair, rng.normal(size=len(every_pair)))),
        wv.CouplingHamiltonian(lattice, xxx(every_pair) + three, zero_magnetization=False),
    ]


@pytest.mark.slow
@given(lattice_networks(), st.integers(0, 3))
def test_estimators_on_any_lattice(psi, model):
    hamiltonian = models_on(psi.lattice)[model]
    assert_estimators_agree(hamiltonian, psi)
    spins = random_spins(hamiltonian)
    fast, slow = (
        off_diagonal_sum(hamiltonian, one, spins, bounded=True) for one in (psi, in_numpy(psi))
    )
    np.testing.assert_allclose(fast, slow, atol=1e-9)


@pytest.mark.parametrize("swaps", [False, True])
@pytest.mark.parametrize("lattice", [LATTICES[index] for index in (2, 4, 7)], ids=repr)
def test_walks_over_the_shells(lattice, swaps):
    uniforms, start = (
        np.random.default_rng(0).random((6, 40, 3)),
        random_spins(wv.Heisenberg(lattice), 6),
    )
    results = []
    for pick in (lambda twin: twin, lambda twin: twin.__wrapped__):
        sizes = np.full(len(lattice.bonds) + 1, np.nan)
        records = pick(shells.wang_landau_walk)(
            lattice, start[:1].copy(), swaps, sizes, 0.3, uniforms
        )
        results.append((records, sizes, pick(shells.stirred)(lattice, start, swaps, uniforms)))
    for fast, slow in zip(*results, strict=True):
        np.testing.assert_allclose(fast, slow)
    assert not np.array_equal(results[0][2], start)


@pytest.mark.parametrize("n_sites", [62, 64, 66, 130])
def test_sizes_around_a_word(n_sites):
    assert_estimators_agree(
        wv.Heisenberg(n_sites), wv.RBMAnsatz.random(n_sites, 6, "complex", 0.1, seed=0)
    )


@pytest.mark.parametrize("kind", ["complex", "paired"])
@pytest.mark.parametrize("alpha", [24, 50, 54])
def test_many_features(alpha, kind):
    assert_estimators_agree(wv.Heisenberg(10), wv.RBMAnsatz.random(10, alpha, kind, 0.1, seed=0))


@pytest.mark.parametrize("bias", [-40.0, 40.0, 0.5j * np.pi])
def test_long_products_of_huge_or_tiny_factors(bias):
    weights = wv.RBMAnsatz.random(40, 8, "complex", 1e-3, seed=0).weights
    assert_estimators_agree(wv.Heisenberg(40), wv.RBMAnsatz(weights, np.full(8, bias)))


@pytest.mark.parametrize("kind", ["real", "complex", "paired"])
def test_large_weights(kind):
    assert_estimators_agree(wv.Heisenberg(12), wv.RBMAnsatz.random(12, 2, kind, 5.0, seed=0))


@pytest.mark.parametrize("bias", [-165.0, 165.0])
def test_angles_at_the_edge_of_the_range(bias):
    weights = wv.RBMAnsatz.random(12, 9, "complex", 0.1, seed=0).weights
    assert_estimators_agree(wv.Heisenberg(12), wv.RBMAnsatz(weights, np.full(9, bias)))


@pytest.mark.parametrize("kind", [float, complex])
def test_weights_at_the_edge_of_the_range(kind):
    weights = np.zeros((3, 12), dtype=kind)
    weights[:, :2] = 42, -42
    assert_estimators_agree(wv.Heisenberg(12), wv.RBMAnsatz(weights, np.zeros(3)))
    assert kernel_features(wv.RBMAnsatz(2 * weights, np.zeros(3))) is None


def test_a_subclass_keeps_its_own_formula():
    class Squared(wv.RBMAnsatz):
        def log_amplitude(self, spins):
            return 2 * super().log_amplitude(spins)

    chain, psi = wv.Heisenberg(6), wv.RBMAnsatz.random(6, 2, "real", 0.3, seed=0)
    doubled = wv.RBMAnsatz(np.tile(psi.weights, (2, 1)), np.tile(psi.biases, 2))
    spins = random_spins(chain)
    np.testing.assert_allclose(
        chain.local_energy(Squared(psi.weights, psi.biases), spins),
        chain.local_energy(doubled, spins),
    )


def walkers_of(hamiltonian, weight, seed, count=5, **options):
    return Walkers(
        hamiltonian.sector,
        weight,
        random_spins(hamiltonian, count, seed),
        np.random.default_rng(seed),
        **options,
    )


@pytest.mark.parametrize("weight", FAST_WEIGHTS, ids=range(len(FAST_WEIGHTS)))
@given(
    networks(sites=(6, 10)) | lattice_networks(),
    st.sampled_from([wv.Heisenberg, wv.TransverseIsing]),
    seeds,
)
def test_walks_take_the_same_path(weight, psi, model, seed):
    chain = model(psi.lattice)
    fast, slow = (walkers_of(chain, weight, seed) for _ in range(2))
    if isinstance(weight, wv.Metadynamics):
        fast.sampling.cv_range = slow.sampling.cv_range = np.array([-9.0, 3.0])
    fast.sampling.begin(None)
    assert kernel_walk(psi, fast.sampling, fast.spins, fast.proposal, np.zeros((5, 1, 4)), 1)
    one, other = fast.advance(psi, 6, 7), slow.advance(in_numpy(psi), 6, 7)
    np.testing.assert_array_equal(one.spins, other.spins)
    np.testing.assert_allclose(one.xi, other.xi, rtol=1e-10, atol=1e-9)
    assert one.n_moves == other.n_moves
    if fast.sampling.bias:
        np.testing.assert_allclose(fast.sampling.bias.potential, slow.sampling.bias.potential)


@given(lattice_networks(), st.sampled_from([wv.Heisenberg, wv.TransverseIsing]), seeds)
def test_walks_under_fields_take_the_same_path(psi, model, seed):
    weight = SiteFields(np.random.default_rng(seed).normal(size=psi.n_sites))
    fast, slow = (walkers_of(model(psi.lattice), weight, seed) for _ in range(2))
    assert kernel_walk(psi, fast.sampling, fast.spins, fast.proposal, np.zeros((5, 1, 4)), 1)
    one, other = fast.advance(psi, 6, 7), slow.advance(in_numpy(psi), 6, 7)
    np.testing.assert_array_equal(one.spins, other.spins)
    np.testing.assert_allclose(one.xi, other.xi, rtol=1e-10, atol=1e-9)


@pytest.mark.parametrize(("single", "tolerance"), [(False, 1e-9), (True, 2e-3)])
@given(networks(sites=(10, 40), scales=(0.05, 0.3, 2.0)), seeds)
def test_ratios_agree_with_amplitudes_after_a_long_walk(single, tolerance, psi, seed):
    walk = walkers_of(
        wv.Heisenberg(psi.n_sites), wv.Tempered(0.0), seed, single_precision=single
    ).advance(psi, 3, 1000)
    exact = -2 * psi.log_amplitude(walk.spins[-1]).real
    np.testing.assert_allclose(walk.xi[-1], exact, rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize("weight", [0.3, 4.9, 15.0, 42.0, -4.9, -15.0, -42.0])
def test_swaps_stay_in_range_with_one_steep_weight(weight, single):
    weights = wv.RBMAnsatz.random(12, 50, "complex", 0.005, seed=0).weights.copy()
    weights[:, 0] += weight
    psi, chain = wv.RBMAnsatz(weights, np.zeros(50)), wv.Heisenberg(12)
    walkers = walkers_of(chain, wv.Tempered(0.0), 0, moves="swap", single_precision=single)
    walk = walkers.advance(psi, 1, 10)
    exact = -2 * psi.log_amplitude(walk.spins[-1]).real
    np.testing.assert_allclose(walk.xi[-1], exact, rtol=1e-6, atol=1e-2 if single else 1e-9)


@pytest.mark.skipif(most_threads() < 2, reason="needs two threads")
@pytest.mark.parametrize("weight", FAST_WEIGHTS, ids=range(len(FAST_WEIGHTS)))
def test_draws_do_not_depend_on_the_threads(weight):
    chain, psi = wv.Heisenberg(40), wv.RBMAnsatz.random(40, 24, "complex", 0.03, seed=0)
    results = []
    for threads in (1, most_threads()):
        with asking_for_threads(threads):
            spins = walkers_of(chain, weight, 0, count=37).advance(psi, 3, 20).spins.reshape(-1, 40)
            results.append((spins, chain.local_energy(psi, spins), psi.log_derivatives(spins)))
    for one, other in zip(*results, strict=True):
        np.testing.assert_array_equal(one, other)


@given(st.sampled_from([(3, 5), (70, 601), (601, 70)]), st.booleans(), st.booleans(), seeds)
def test_gram(shape, is_complex, of_rows, seed):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, *shape))
    matrix = real + 1j * imaginary if is_complex else real
    expected = np.tril((matrix @ matrix.conj().T if of_rows else matrix.conj().T @ matrix).conj())
    with asking_for_threads(2):
        np.testing.assert_allclose(gram.half_gram(matrix, of_rows), expected, atol=1e-10)
    np.testing.assert_allclose(
        linear_algebra.half_gram.__wrapped__(matrix, of_rows), expected, atol=1e-10
    )


@pytest.mark.slow
@given(lattice_networks(), st.integers(0, 3), st.booleans(), seeds)
def test_jumps_take_the_same_path(psi, model, has_jastrow, seed):
    hamiltonian, rng = models_on(psi.lattice)[model], np.random.default_rng(seed)
    if has_jastrow:
        psi = JastrowRBM(psi)
        psi = psi.with_parameters(psi.parameters + rng.normal(0, 0.05, psi.parameters.size))
    arguments = random_spins(hamiltonian, 3, seed), rng.random((3, 6))
    (kernel,) = diffusion.jumps.twins
    found = kernel(hamiltonian, psi, *arguments)
    expected = diffusion.jumps.__wrapped__(hamiltonian, in_numpy(psi), *arguments)
    np.testing.assert_array_equal(found[0], expected[0])
    np.testing.assert_allclose(found[1:], expected[1:], rtol=1e-8, atol=1e-8)
    rough = kernel(hamiltonian, psi, *arguments, True)
    np.testing.assert_allclose(rough[1][:, 0], expected[1][:, 0], rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "bias, wave, is_rounded", [(0.1, 0, True), (0.1, 0.29, True), (60.0, 0, False), (0, 0.4, False)]
)
def test_a_large_network_takes_its_step_from_float32_if_its_angles_fit(bias, wave, is_rounded):
    neel = np.resize([1, -1], 64)
    weights = wv.RBMAnsatz.random(64, 16, "complex", 0.02, seed=0).weights.copy()
    weights[0] += wave * neel  # whose angle is up to 64 times that, where 20 is the limit
    chain, psi = wv.Heisenberg(64), wv.RBMAnsatz(weights, np.full(16, bias))
    spins = np.vstack([random_spins(chain), neel]).astype(np.int8)
    exact = chain.local_energy(psi, spins), psi.log_derivatives(spins)
    with single_precision_if(True):
        rough = chain.local_energy(psi, spins), psi.log_derivatives(spins)
    for one, other in zip(rough, exact, strict=True):
        assert np.array_equal(one, other) != is_rounded
        np.testing.assert_allclose(one, other, atol=2e-5 * np.abs(other).max())
