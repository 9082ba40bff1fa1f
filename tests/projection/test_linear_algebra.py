"""The solve of large problems, against one whose singular values are known."""

import numpy as np
import pytest

from weightedvmc.projection import linear_algebra


@pytest.fixture(autouse=True)
def small_counts_as_large(monkeypatch):
    monkeypatch.setattr(linear_algebra, "_LARGE", 1)


@pytest.fixture
def precisions(monkeypatch):
    """The bits of each Gram matrix that is formed."""
    seen, original = [], linear_algebra.half_gram

    def spy(matrix, of_rows):
        seen.append(np.finfo(matrix.dtype).bits)
        return original(matrix, of_rows)

    monkeypatch.setattr(linear_algebra, "half_gram", spy)
    return seen


def assert_solves(shape, is_complex, *shifts):
    rng = np.random.default_rng(0)

    def normal(*size):
        return rng.normal(size=size) + (1j * rng.normal(size=size) if is_complex else 0)

    left, right = (np.linalg.qr(normal(size, min(shape)))[0] for size in shape)
    values, target = np.geomspace(30, 1e-3, min(shape)), normal(shape[0])
    solve = linear_algebra.ridge_solver(left * values @ right.conj().T)
    for shift in shifts:
        expected = right @ (values / (values**2 + shift) * (left.conj().T @ target))
        assert np.linalg.norm(solve(target, shift) - expected) < 1e-5 * np.linalg.norm(expected)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("shape", [(120, 300), (300, 120)])
@pytest.mark.parametrize(("shift", "bits"), [(1e-3, [32]), (1e-7, [64]), (0.0, [64])])
def test_single_precision_guides_the_solve_where_the_shift_allows(
    shape, is_complex, shift, bits, precisions
):
    assert_solves(shape, is_complex, shift)
    assert precisions == bits


@pytest.mark.parametrize("is_complex", [False, True])
def test_two_shifts_share_one_gram_matrix(is_complex, precisions):
    assert_solves((120, 300), is_complex, 1e-3, 1.0)
    assert precisions == [32]


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1, np.exp(0.7j)])
def test_many_long_parallel_rows_need_no_second_gram_matrix(unit, precisions):
    rng = np.random.default_rng(0)
    matrix = 1e-3 * rng.normal(size=(600, 20)) @ rng.normal(size=(20, 1000))
    matrix = matrix + 0.55 * unit ** np.arange(1000) * rng.normal(size=1000)
    target = matrix @ rng.normal(size=1000)
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    expected = right.conj().T @ (values / (values**2 + 1e-3) * (left.conj().T @ target))
    found = linear_algebra.ridge_solver(matrix)(target, 1e-3)
    assert precisions == [32]
    assert np.linalg.norm(found - expected) < 1e-4 * np.linalg.norm(expected)


@pytest.mark.parametrize("unit", [1, np.exp(0.7j)])
@pytest.mark.parametrize("of_rows", [False, True])
def test_the_rough_inverse_holds_in_the_leading_direction_too(unit, of_rows):
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(30, 40)) * unit ** rng.integers(9, size=(30, 40))
    matrix += np.outer(unit ** np.arange(30), unit ** np.arange(40) * rng.normal(size=40))
    gram = matrix @ matrix.conj().T if of_rows else matrix.conj().T @ matrix
    inverse = linear_algebra._rough_inverse(*linear_algebra._split_gram(matrix, of_rows), 1.0)
    identity = np.eye(len(gram))
    found = [inverse(column) for column in (gram.conj() + identity).T]
    assert np.abs(found - identity).max() < 1e-2


def test_a_failed_factorisation_is_tried_again_with_a_higher_diagonal(monkeypatch, precisions):
    shifts, original = [], linear_algebra._cholesky

    def failing_once(gram, shift):
        shifts.append(shift)
        return original(gram, -1e6 if len(shifts) == 1 else shift)

    monkeypatch.setattr(linear_algebra, "_cholesky", failing_once)
    assert_solves((120, 300), True, 1e-3)
    assert precisions == [32]
    assert np.all(shifts[1] > shifts[0])


def test_a_refinement_that_does_not_converge_is_discarded(monkeypatch, precisions):
    monkeypatch.setattr(linear_algebra, "_MOST_REFINEMENTS", 1)
    assert_solves((120, 300), True, 1e-3)
    assert precisions == [32, 64]


def test_a_factorisation_that_keeps_failing_gives_way_to_double_precision(monkeypatch, precisions):
    monkeypatch.setattr(linear_algebra, "_SINGLE_ROUNDING", 1e-20)
    assert_solves((120, 300), True, 1e-7)
    assert precisions == [32, 64]


def test_a_matrix_that_is_not_finite_gives_a_step_that_the_guard_can_see():
    assert np.isnan(linear_algebra.ridge_solver(np.full((3, 5), np.nan))(np.ones(3), 1e-3)).all()
