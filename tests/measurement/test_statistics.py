import numpy as np
import pytest
import scipy.signal

import weightedvmc as wv
from weightedvmc.measurement.statistics import Accumulator, Measurement


def ar1(shape, seed, coefficient=0.9):
    noise = np.random.default_rng(seed).normal(size=(shape[0] + 200, *shape[1:]))
    return scipy.signal.lfilter([1], [1, -coefficient], noise, axis=0)[200:]


def assert_one_sigma_coverage(covered):
    assert abs(np.mean(covered) - 0.683) < 3 * np.sqrt(0.683 * 0.317 / len(covered))


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(20_000,), (5000, 4), (1000, 64)])
def test_ar1_has_time_19_and_honest_error_bars(shape):
    estimates = [wv.estimate_mean(ar1(shape, seed)) for seed in range(400)]
    assert np.mean([estimate.autocorrelation_time for estimate in estimates]) == pytest.approx(
        19, rel=0.05
    )
    assert_one_sigma_coverage([abs(estimate.mean) < estimate.error for estimate in estimates])


def test_pieces_give_the_same_answer_in_bounded_memory():
    series, accumulator = ar1((50_001, 4), 0) + 1e6, Accumulator()
    for piece in np.array_split(series, 397):
        accumulator.add(piece)
    estimate = accumulator.estimate()
    assert len(accumulator._blocks) < 2300
    assert estimate.n_samples == series.size
    assert estimate.mean == pytest.approx(series.mean(), abs=1e-8)
    assert estimate.variance == pytest.approx(series.var())
    assert estimate.autocorrelation_time == pytest.approx(19, rel=0.15)


def test_constant_values_have_no_error():
    estimate = wv.estimate_mean(np.full((100, 4), -8.1))
    assert (estimate.mean, estimate.error, estimate.r_hat, estimate.warnings) == (-8.1, 0, 1, ())


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (ar1((60,), 0), "too short"),
        (np.array([1.0]), "too short"),
        (ar1((2000, 4), 0, 0.0) + np.array([0, 0, 0, 3]), "disagree"),
        (np.tile(np.arange(4.0), (500, 1)), "disagree"),
    ],
)
def test_doubtful_series_get_a_warning(series, message):
    with pytest.warns(wv.VMCWarning) as caught:
        wv.estimate_mean(series)
    assert any(message in str(warning.message) for warning in caught)


def test_a_curve_prints_a_row_for_each_x_and_can_be_indexed():
    curve = Measurement(np.array([1.0, 2.0]), np.array([0.1, 0.2]), x=np.array([3, 4]))
    assert repr(curve).split() == ["3", "1.00", "+/-", "0.10", "4", "2.00", "+/-", "0.20"]
    assert (curve[1].x, curve[1].mean, curve[1].error) == (4, 2, 0.2)
