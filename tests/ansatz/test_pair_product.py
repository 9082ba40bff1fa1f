"""The determinant: its formula against the singlets that it sums, and its kernels against that."""

import itertools

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc.kernels import determinant
from weightedvmc.samplers.walkers import Walkers
from weightedvmc.support.arguments import replaced
from weightedvmc.training.budget import timed
from weightedvmc.training.determinants import grown, with_determinant
from weightedvmc.weights.pools import has_pool

from ..helpers import WEIGHTS, in_numpy, kronecker_matrix, random_spins, xxx

TORUS = wv.J1J2(wv.Lattice.square(4), 0.5)


def random_pairs(n_sites, n_images=3, seed=0, **options):
    rng = np.random.default_rng(seed)
    f, images = rng.normal(size=(n_sites,) * 2), [rng.permutation(n_sites) for _ in range(n_images)]
    return wv.PairProduct(f + f.T, images=images, phases=rng.choice([1, -1], n_images), **options)


def amplitudes(psi, spins):
    return np.exp(psi.log_amplitude(spins)).real


def sum_over_singlets(f, spins):
    """The projection of (Σ f_ij c†_i↑ c†_j↓)^(N/2), with the fermions sorted by their sites."""
    ups, total = np.flatnonzero(spins > 0), 0.0
    for downs in itertools.permutations(np.flatnonzero(spins < 0)):
        order = np.column_stack([ups, downs]).ravel()
        swaps = sum(a > b for a, b in itertools.combinations(order, 2))
        total += (-1) ** swaps * f[ups, downs].prod()
    return total


@pytest.mark.parametrize("n_sites", [4, 6, 8])
def test_it_is_a_projected_state_of_fermions_and_each_image_has_its_sign(n_sites):
    psi, basis = in_numpy(random_pairs(n_sites)), wv.Heisenberg(n_sites).sector.basis()
    expected = np.array(
        [psi.phases @ [sum_over_singlets(psi.pairs, row[g]) for g in psi.images] for row in basis]
    )
    found = amplitudes(psi, basis)
    assert found * np.sign(found @ expected) == pytest.approx(expected, abs=1e-5)


def test_it_is_a_singlet_in_any_sign_basis():
    everything = np.array(list(itertools.product((-1, 1), repeat=6)))[:, ::-1]
    total_spin = kronecker_matrix(6, xxx(list(itertools.combinations(range(6), 2))))
    signs = np.array([1, -1, -1, 1, -1, 1])
    vector = amplitudes(random_pairs(6, signs=signs), everything)
    vector = vector * everything[:, signs < 0].prod(axis=1)
    assert np.count_nonzero(vector) == 20
    assert total_spin @ vector == pytest.approx(-9 * vector)  # 2S(S + 1) − 3N/2


def test_the_sea_of_a_ring_is_the_state_of_haldane_and_shastry():
    n_sites, pairs = 10, list(itertools.combinations(range(10), 2))
    chords = [n_sites / np.pi * np.sin(np.pi * (j - i) / n_sites) for i, j in pairs]
    model = wv.Heisenberg(wv.Lattice(n_sites, pairs), couplings=np.power(chords, -2.0))
    sea = replaced(wv.fermi_sea(wv.Heisenberg(n_sites), 0), lattice=model.lattice)
    exact = -(np.pi**2) / 6 * (n_sites + 5 / n_sites)
    assert wv.full_sum_energy(model, sea) == pytest.approx(exact, rel=2e-3)  # the start has noise


@pytest.mark.parametrize(
    ("lattice", "loop", "flux"),
    [
        (wv.Lattice.square(6), [0, 1, 7, 6], -1),
        (wv.Lattice.square(4, periodic=False), [5, 6, 10, 9], -1),
        (wv.Lattice.triangular(6), [0, 1, 7, 6], -1),
        (wv.Lattice(12, [(i, (i + d) % 12) for i in range(12) for d in (1, 3)]), [0, 1, 4, 3], -1),
    ],
)
def test_the_sea_has_a_flux_of_pi_through_a_loop_of_four(lattice, loop, flux):
    f = wv.fermi_sea(wv.Heisenberg(lattice), 0).pairs
    assert np.sign(f[loop, np.roll(loop, 1)].prod()) == flux


def test_the_kagome_sea_is_the_dirac_spin_liquid():
    """Its published energy is −0.4287 per site, and that of the sea with no flux −0.412."""
    model = wv.Heisenberg(wv.Lattice.kagome(4))
    found = wv.measure_energy(model, wv.fermi_sea(model, 0), 2000, 0)
    assert found.mean / (4 * 48) == pytest.approx(-0.4287, abs=0.004)


def test_walkers_that_meet_its_zeros_keep_the_right_amplitude():
    sector, dimers = wv.J1J2(8).sector, np.kron(np.eye(4), [[0, 1], [1, 0]])
    psi = wv.PairProduct(dimers, images=[range(8), np.roll(range(8), 1)], phases=[1, -1])
    walkers = Walkers(sector, wv.Tempered(0.1), sector.basis(), np.random.default_rng(0))
    walk = walkers.advance(psi, 20, 8)
    assert walk.xi[-1] == pytest.approx(-psi.log_density(walk.spins[-1]), abs=0.03)


def test_a_sum_takes_as_many_images_as_a_subgroup_allows():
    rng = np.random.default_rng(0)
    start = with_determinant(TORUS, 4, rng)
    for most, n_terms in (7, 4), (12, 8), (25, 16):  # 4 translations, times 1, 2 or 4 turns
        psi = grown(TORUS, start, wv.preset("quick", TORUS, images=most), rng)
        assert len(psi.factors[1].images) == n_terms


@pytest.mark.parametrize(("most", "n_terms"), [(95, 32), (96, 96), (1000, 288)])
def test_a_larger_cell_keeps_the_state_and_its_symmetry(most, n_terms):
    torus, rng = wv.J1J2(wv.Lattice.square(6), 0.5), np.random.default_rng(0)
    start = with_determinant(torus, 4, rng)
    small, large = (
        grown(torus, start, wv.preset("quick", torus, images=count), rng) for count in (32, most)
    )
    spins = wv.MetropolisSampler(torus, n_samples=40, seed=0).sample(small).spins
    pairs = large.factors[1]
    assert len(pairs.images) == n_terms == 288 / len(pairs.symmetry)
    ratios = np.exp(pairs.log_amplitude(spins) - small.factors[1].log_amplitude(spins)).real
    assert ratios.mean() ** 2 / np.mean(ratios**2) > 0.9  # the fidelity
    for step in torus.symmetry.generators:
        assert pairs.log_density(spins[:, step]) == pytest.approx(
            pairs.log_density(spins), abs=1e-4
        )


def test_spare_minutes_go_into_images():
    torus = wv.J1J2(wv.Lattice.square(6), 0.5)
    psi, counts = with_determinant(torus, 4, np.random.default_rng(0)), []
    for stage, _ in timed(30, 3.0, "accurate", torus, {}).stages():
        psi = grown(torus, psi, stage, 0)
        counts.append(len(psi.factors[1].images))
    assert counts == [96, 288]


def test_its_momentum_is_that_of_the_ground_state():
    ring, shift = wv.J1J2(10, 0.3), np.roll(np.arange(10), 1)

    def translation(psi):
        def local(spins):
            logs = [ring.physical_log_amplitude(psi, each) for each in (spins[:, shift], spins)]
            return np.exp(logs[0] - logs[1])

        return wv.measure(psi, local, full_sum=True, hamiltonian=ring).mean

    psi = with_determinant(ring, 2, np.random.default_rng(0))
    assert translation(wv.exact_diagonalization(ring)) == pytest.approx(-1)  # k = π
    assert translation(psi) == pytest.approx(-1, abs=1e-6)


def test_all_images_together_have_the_whole_symmetry():
    rng = np.random.default_rng(0)
    for images, n_terms in (32, 32), (128, 128):
        recipe = wv.preset("quick", TORUS, images=images)
        psi = grown(TORUS, with_determinant(TORUS, images, rng), recipe, rng)
        assert len(psi.factors[1].images) == n_terms
        spins = wv.MetropolisSampler(TORUS, n_samples=20, seed=0).sample(psi).spins
        for turn in TORUS.symmetry.generators:  # the ground state is even under them all
            assert psi.ratio(spins[:, turn], spins) == pytest.approx(np.ones(20), abs=1e-4)
        assert np.median(TORUS.local_energy(psi, spins).real) < -32  # no image has cancelled it


def near_a_node(psi, spins, size):
    """ψ with one parameter moved, so that its first determinant nearly vanishes at these spins."""
    first = replaced(psi, images=psi.images[:1], phases=[1], pairs=psi.pairs)
    slopes = in_numpy(first).log_derivatives(spins[None])[0]
    index, parameters = np.abs(slopes).argmax(), psi.parameters.copy()
    parameters[index] -= (1 - size) / slopes[index]  # a determinant is linear in each entry
    return psi.with_parameters(parameters)


@pytest.mark.parametrize("n_images", [1, 3])
@pytest.mark.parametrize("size", [1.0, 1e-5])
def test_derivatives_are_finite_differences(n_images, size):
    spins = random_spins(wv.Heisenberg(10), 3)
    psi = near_a_node(random_pairs(10, n_images), spins[0], size)
    change = 1e-6 * np.random.default_rng(1).normal(size=psi.parameters.size)
    for each in psi, in_numpy(psi):
        ends = (
            amplitudes(each.with_parameters(each.parameters + x), spins) for x in (change, -change)
        )
        expected = np.subtract(*ends) / 2 / amplitudes(each, spins)
        assert each.log_derivatives(spins) @ change == pytest.approx(expected, rel=1e-5)


def test_shared_parameters_have_the_derivatives_of_the_formula():
    psi, spins = wv.fermi_sea(TORUS, 0), random_spins(TORUS)
    assert psi.parameters.size < 16 * 15 / 2 / 3
    assert psi.log_derivatives(spins) == pytest.approx(
        in_numpy(psi).log_derivatives(spins), 1e-6, 1e-6
    )


@pytest.mark.parametrize("n_images", [1, 3])
@pytest.mark.parametrize("size", [1.0, 1e-5, 1e-8])
def test_updated_ratios_stay_those_of_whole_determinants(n_images, size):
    """The walk starts as near to a node as the nudge of f allows, and accepts every move."""
    rng, spins = np.random.default_rng(2), random_spins(wv.Heisenberg(18), 1)[0]
    signs = rng.choice([1, -1], 18)
    psi = in_numpy(near_a_node(random_pairs(18, n_images, signs=signs), spins, size))
    table, n_numbers, *_ = psi.kernels()
    memory = np.full(n_numbers, np.nan)
    log_psi = determinant.start(table, memory, spins)
    for step in range(300):
        ends = (
            rng.permutation(np.flatnonzero(spins == s))[: 1 + (step % 50 == 7)] for s in (1, -1)
        )
        sites = rng.permutation(np.hstack(list(ends)))
        log_psi += determinant.log_ratio(table, memory, spins, sites)
        determinant.move(table, memory, spins, sites)
        spins[sites] *= -1
        assert np.exp(log_psi - psi.log_amplitude(spins[None])[0]) == pytest.approx(1, abs=1e-6)


def test_worn_inverses_are_made_afresh():
    spins, psi = random_spins(wv.Heisenberg(8), 1)[0], random_pairs(8, 1)
    table, n_numbers, *_ = psi.kernels()
    memory, sites = np.zeros(n_numbers), np.array([spins.argmax(), spins.argmin()])
    determinant.start(table, memory, spins)
    before = determinant.log_ratio(table, memory, spins, sites)
    memory[-len(memory) // 4 :] *= 1.01  # far more than rounding would do
    assert determinant.log_ratio(table, memory, spins, sites) != pytest.approx(before, abs=1e-4)
    for _ in range(40_000):
        determinant.log_ratio(table, memory, spins, sites)
        determinant.move(table, memory, spins, sites)
        spins[sites] *= -1
    assert determinant.log_ratio(table, memory, spins, sites) == pytest.approx(before, abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("weight", WEIGHTS)
def test_it_trains_under_every_weight(weight):
    model = wv.J1J2(10, 0.4)
    start = with_determinant(model, 4, np.random.default_rng(0))
    vmc = wv.preset("quick", model, weight=WEIGHTS[weight], iterations=60).build(model, 0, start)
    vmc.run(60)
    errors = [wv.full_sum_energy(model, psi) - wv.exact_energy(model) for psi in (start, vmc.psi)]
    assert errors[1] < errors[0] / 3


@pytest.mark.slow
def test_its_walk_and_local_energy_are_twins_of_numpy():
    model = wv.J1J2(10, 0.5)
    psi = wv.RBMAnsatz.random(10, 2, scale=0.1, seed=0) * random_pairs(10)
    spins = random_spins(model)
    assert model.local_energy(psi, spins) == pytest.approx(model.local_energy(in_numpy(psi), spins))
    fast, slow = (
        Walkers(model.sector, wv.Born(), spins, np.random.default_rng(0)).advance(each, 5, 9)
        for each in (psi, in_numpy(psi))
    )
    assert np.array_equal(fast.spins, slow.spins) and fast.n_moves > 20


@pytest.mark.slow
def test_it_is_measured_like_any_network():
    model = wv.J1J2(8, 0.5)
    psi = wv.RBMAnsatz.random(8, 2, scale=0.1, seed=0) * random_pairs(8, 2)
    everything = np.array(list(itertools.product((-1, 1), repeat=8)))[:, ::-1]
    vector = amplitudes(psi, everything) / np.linalg.norm(amplitudes(psi, everything))

    def agrees(found, expected):
        return abs(found.mean - expected) < 4 * found.error + 1e-9

    for static in xxx([(0, 3)]), [["xxyy", [[1.0, 0, 1, 4, 6]]]], [["x", [[1.0, 2]]]]:
        expected = (vector @ kronecker_matrix(8, static) @ vector).real
        assert agrees(wv.measure(psi, wv.Operator(8, static), 4000, 0), expected)
    schmidt = np.linalg.svd(vector.reshape(32, 8), compute_uv=False)
    assert agrees(wv.measure_entropy(psi, range(3), 8000, 0), -np.log(np.sum(schmidt**4)))
    better = wv.lanczos_step(model, psi, 4000, 0)
    assert wv.full_sum_energy(model, better) < wv.full_sum_energy(model, psi) - 1


@pytest.mark.slow
def test_train_finds_it_and_stores_and_resumes_it(tmp_path):
    model = wv.J1J2(wv.Lattice.square(6, 8), 0.5)
    options = {"iterations": 12, "images": 2, "measurement_samples": 500, "seed": 0}
    with pytest.warns(wv.VMCWarning):  # so short a run has not converged
        run = wv.train(model, out=tmp_path, **options)
        longer = wv.resume(tmp_path, 14)
    assert isinstance(run.psi.factors[1], wv.PairProduct) and run.energy.mean / (4 * 48) < -0.48
    assert np.array_equal(longer.history.energy[:12], run.history.energy)
    spins = random_spins(model)
    assert amplitudes(wv.load_ansatz(tmp_path), spins) == pytest.approx(
        amplitudes(longer.psi, spins)
    )


def test_models_with_few_signs_and_other_sectors_try_none():
    square = wv.Lattice.square(10)
    assert wv.preset("quick", wv.J1J2(square, 0.5)).images
    weak = wv.J1J2(square, 0.2)
    for model in wv.Heisenberg(square), weak, wv.J1J2(square, 0.5, magnetization=2):
        assert not wv.preset("quick", model).images
    assert not wv.preset("quick", wv.J1J2(square, 0.5), images=0).pilot_iterations


def test_a_large_weakly_frustrated_torus_gets_a_product_and_its_pool():
    recipe = wv.preset("quick", wv.J1J2(wv.Lattice.square(8), 0.2))
    assert has_pool(recipe.weight) and not recipe.pilot_iterations


def test_bad_input_is_refused():
    sea = wv.fermi_sea(wv.Heisenberg(6), 0)
    for model in wv.Heisenberg(6, magnetization=2), wv.TransverseIsing(6):
        with pytest.raises(ValueError, match="is a singlet"):
            wv.fermi_sea(model)
        with pytest.raises(ValueError, match="is a singlet"):
            wv.train(model, ansatz=wv.RBMAnsatz.random(6, 2, seed=0) * sea)
    with pytest.raises(ValueError, match="favours a singlet"):
        wv.fermi_sea(wv.Heisenberg(6, couplings=[-1.0] * 6, magnetization=0))
    cases = {
        "singular": {"pairs": np.ones((6, 6))},
        "symmetric matrix": {"pairs": np.triu(np.ones((6, 6)))},
        "even N": {"pairs": np.eye(5)},
        "that symmetry": {"pairs": sea.pairs, "symmetry": [[1, 0, 2, 3, 4, 5]]},
        "phase": {"pairs": sea.pairs, "phases": [0.5]},
        "do not belong": {"pairs": sea.pairs, "lattice": wv.Lattice.square(4)},
    }
    for message, arguments in cases.items():
        with pytest.raises(ValueError, match=message):
            wv.PairProduct(**arguments)


def test_rounding_in_a_wide_network_is_not_blamed_on_the_determinant():
    model, rng = wv.J1J2(wv.Lattice.square(6), 0.5), np.random.default_rng(0)
    wide = wv.RBMAnsatz.random(model.lattice, 256, "paired", 1e-3, 0, symmetry=model.symmetry)
    psi, start = wide * wv.fermi_sea(model, 0), model.sector.random(1, rng)
    walk = Walkers(model.sector, wv.Born(), start, rng, None, True).advance(psi, 1, 8000)
    assert -walk.xi[-1] == pytest.approx(psi.log_density(walk.spins[-1]), abs=1)
