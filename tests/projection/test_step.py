import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import weightedvmc as wv
from weightedvmc.projection.extras import clip_outliers

from ..helpers import WEIGHTS, networks, seeds

mild_networks = networks(sites=(6, 8), scales=(0.05, 0.2))


def problem(psi, weight=None, n_samples=30, seed=0):
    chain = wv.Heisenberg(psi.n_sites)
    samples = wv.MetropolisSampler(chain, weight, n_samples, seed, n_walkers=5).sample(psi)
    return psi, samples, chain.local_energy(psi, samples.spins)


def moments_of(psi, samples, _):
    return wv.weighted_moments(wv.Heisenberg(psi.n_sites), psi, samples)


@given(mild_networks, st.sampled_from(list(WEIGHTS.values())), seeds)
def test_moments_are_covariances(psi, weight, seed):
    psi, samples, energies = case = problem(psi, weight, seed=seed)
    moments = moments_of(*case)
    both = np.column_stack([psi.log_derivatives(samples.spins), energies])
    covariance = np.cov(both.conj().T, aweights=samples.probabilities, ddof=0)
    np.testing.assert_allclose(moments.overlap, covariance[:-1, :-1], atol=1e-9)
    np.testing.assert_allclose(moments.gradient, covariance[:-1, -1], atol=1e-9)
    np.testing.assert_allclose(moments.overlap, moments.overlap.conj().T, atol=1e-11)
    assert np.linalg.eigvalsh(moments.overlap).min() > -1e-10


@pytest.mark.parametrize("space", ["parameter", "sample", "auto"])
@given(mild_networks, seeds)
def test_both_solvers_solve_the_papers_equation(space, psi, seed):
    case = problem(psi, wv.MixedTempering(), seed=seed)
    moments, update = moments_of(*case), wv.ProjectionStep(0.01, 1e-3, space=space).update(*case)
    expected = np.linalg.solve(
        moments.overlap + 1e-3 * np.eye(psi.parameters.size), -0.01 * moments.gradient
    )
    np.testing.assert_allclose(update.delta, expected, atol=1e-9)
    assert update.length**2 == pytest.approx(np.vdot(expected, moments.overlap @ expected).real)


@given(mild_networks, st.floats(-300, 300))
def test_rescaling_the_weight_changes_nothing(psi, constant):
    chain, steps = wv.Heisenberg(psi.n_sites), []
    for offset in (0, constant):
        samples = wv.FullSumSampler(chain, wv.CVWeight(of_s=lambda s, c=offset: 3 * s + c)).sample(
            psi
        )
        steps.append(
            wv.ProjectionStep().update(psi, samples, chain.local_energy(psi, samples.spins)).delta
        )
    np.testing.assert_allclose(*steps, atol=1e-10)


@pytest.mark.parametrize("space", ["parameter", "sample"])
@pytest.mark.parametrize("shift", [0, 1e-14])
def test_a_singular_overlap_gives_the_step_of_least_norm(shift, space):
    case = problem(wv.RBMAnsatz.random(8, 2, "complex", 0.2, seed=0), n_samples=4)
    moments = moments_of(*case)
    expected = -0.01 * np.linalg.pinv(moments.overlap, rcond=1e-11) @ moments.gradient
    np.testing.assert_allclose(
        wv.ProjectionStep(0.01, shift, space=space).update(*case).delta, expected, atol=1e-9
    )


def test_momentum_is_spring():
    case = problem(wv.RBMAnsatz.random(8, 4, "real", 0.2, seed=0))
    moments, step = moments_of(*case), wv.ProjectionStep(0.01, 0.1, momentum=0.8)
    first = step.update(*case).delta
    # SPRING pulls the step towards m × the previous one, where plain SR pulls it towards zero.
    expected = np.linalg.solve(
        moments.overlap + 0.1 * np.eye(36), -0.01 * moments.gradient + 0.1 * 0.8 * first
    )
    np.testing.assert_allclose(step.update(*case).delta, expected, atol=1e-12)


def test_real_parameters_with_complex_energies_take_the_real_parts():
    psi, samples, energies = problem(wv.RBMAnsatz.random(8, 2, "real", 0.2, seed=0))
    deltas = [
        wv.ProjectionStep().update(psi, samples, values).delta
        for values in (energies, energies + 1j * energies**2)
    ]
    assert not np.iscomplexobj(deltas[1])
    np.testing.assert_allclose(*deltas, atol=1e-11)


def test_schedules_and_the_limit_on_length():
    case = problem(wv.RBMAnsatz.random(8, 2, "real", 0.2, seed=0))
    free = wv.ProjectionStep(0.02, 1e-2).update(*case)
    scheduled = wv.ProjectionStep(wv.Schedule([(0, 0.01), (10, 0.03)]), lambda t: 10.0 ** (3 - t))
    np.testing.assert_allclose(scheduled.update(*case, iteration=5).delta, free.delta)
    limited = wv.ProjectionStep(0.02, 1e-2, max_length=free.length / 4).update(*case)
    np.testing.assert_allclose(limited.delta, free.delta / 4)


def test_clipping_moves_outliers_alone():
    values = np.array([*[-1.0] * 33, *[0.0] * 33, *[1.0] * 33, 1000.0])
    clipped = clip_outliers(values, np.full(100, 0.01), 5, step_size=0.01)
    np.testing.assert_array_equal(clipped, [*values[:-1], 5])


@pytest.mark.parametrize(("outlier", "kept"), [(4.0, 0.2), (1e6, 2.0)])
def test_clipping_keeps_what_is_left_to_learn(outlier, kept):
    """Five times the mean distance, unless that would change log ψ by over 0.02."""
    values = np.array([*np.linspace(-1e-12, 1e-12, 99), outlier])
    clipped = clip_outliers(values, np.full(100, 0.01), 5, step_size=0.01)
    assert clipped[-1] == pytest.approx(kept)


def test_an_overlap_matrix_too_large_is_refused_with_its_size():
    chain, psi = wv.Heisenberg(1000), wv.RBMAnsatz.random(1000, 1000, "real")
    samples = wv.Samples(np.resize([1, -1], (2, 1000)), np.full(2, 0.5))
    with pytest.raises(MemoryError, match=r"would need 8,016.0 GB"):
        wv.weighted_moments(chain, psi, samples)


def test_a_boost_adds_a_step_with_a_large_shift():
    chain, psi = wv.Heisenberg(8), wv.RBMAnsatz.random(8, 2, "complex", 0.1, 0)
    samples = wv.MetropolisSampler(chain, n_samples=60, seed=0).sample(psi)
    energies, moments = (
        chain.local_energy(psi, samples.spins),
        wv.weighted_moments(chain, psi, samples),
    )
    derivatives = psi.log_derivatives(samples.spins)
    one_sample = np.median(np.sum(np.abs(derivatives - derivatives.mean(axis=0)) ** 2, axis=1)) / 60
    near, far = (
        np.linalg.solve(moments.overlap + shift * np.eye(18), -moments.gradient)
        for shift in (1e-3, 1e-3 + one_sample / 2)
    )
    found = wv.ProjectionStep(0.01, 1e-3, boost=4).update(psi, samples, energies).delta
    np.testing.assert_allclose(found, 0.01 * (near + 4 * far), atol=1e-10)


def test_decay_pulls_the_step_towards_smaller_parameters():
    case = problem(wv.RBMAnsatz.random(8, 4, "real", 0.2, seed=0))
    moments, pull = moments_of(*case), 0.1 * 0.3 * case[0].parameters
    expected = -0.01 * np.linalg.solve(moments.overlap + 0.1 * np.eye(36), moments.gradient + pull)
    found = wv.ProjectionStep(0.01, 0.1, decay=0.3).update(*case).delta
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("step_size", None),
        ("shift", -1),
        ("momentum", 1),
        ("decay", -1),
        ("clip", 0),
        ("max_length", 0),
        ("muting", 0),
        ("local_step", np.nan),
        ("space", "other"),
    ],
)
def test_a_bad_setting_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=name):
        wv.ProjectionStep(**{name: value})
