"""The solve, against problems whose singular values are known."""

import numpy as np
import pytest

from weightedvmc.projection import linear_algebra
from weightedvmc.projection.base import ridge_solver


def assert_solves(shape, is_complex, *shifts):
    rng = np.random.default_rng(0)

    def normal(*size):
        return rng.normal(size=size) + (1j * rng.normal(size=size) if is_complex else 0)

    left, right = (np.linalg.qr(normal(size, min(shape)))[0] for size in shape)
    values, target = np.geomspace(30, 1e-3, min(shape)), normal(shape[0])
    solve = ridge_solver(left * values @ right.conj().T)
    for shift in shifts:
        expected = right @ (values / (values**2 + shift) * (left.conj().T @ target))
        assert np.linalg.norm(solve(target, shift) - expected) < 1e-5 * np.linalg.norm(expected)


@pytest.fixture
def formed(monkeypatch):
    """The rows and the bits of each Gram matrix."""
    seen, original = [], linear_algebra.half_gram

    def spy(matrix, of_rows):
        gram = original(matrix, of_rows)
        seen.append((len(gram), np.finfo(gram.dtype).bits))
        return gram

    monkeypatch.setattr(linear_algebra, "half_gram", spy)
    return seen


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("shape", [(120, 300), (300, 120)])
@pytest.mark.parametrize(
    ("large", "shifts", "bits"),
    [(121, (1e-3, 1.0, 1e-7, 0.0), 64), (120, (1e-3, 1.0), 32), (120, (1e-7, 0.0), 64)],
)
def test_all_shifts_share_a_gram_matrix(
    large, shifts, bits, shape, is_complex, formed, monkeypatch
):
    monkeypatch.setattr(linear_algebra, "LARGE", large)
    assert_solves(shape, is_complex, *shifts)
    assert formed == [(120, bits)]


def test_a_factorisation_that_fails_gives_way_to_double_precision(formed, monkeypatch):
    monkeypatch.setattr(linear_algebra, "LARGE", 1)
    monkeypatch.setattr(linear_algebra, "_SINGLE_ROUNDING", 1e-20)
    assert_solves((120, 300), True, 1e-7)
    assert formed == [(120, 32), (120, 64)]


def test_a_refinement_that_does_not_converge_is_discarded(formed, monkeypatch):
    monkeypatch.setattr(linear_algebra, "LARGE", 1)
    monkeypatch.setattr("scipy.sparse.linalg.cg", lambda _, b, **options: (b, 40))
    assert_solves((120, 300), True, 1e-3)
    assert formed == [(120, 32), (120, 64)]


@pytest.mark.parametrize("space", ["parameter", "sample"])
@pytest.mark.parametrize("shift", [0, 1e-3])
def test_both_spaces_agree_with_the_plain_equation(shift, space):
    matrix, target = np.split(np.random.default_rng(0).normal(size=(7, 26)).view(complex), [12], 1)
    overlap, gradient = matrix.conj().T @ matrix, matrix.conj().T @ target[:, 0]
    plain = np.linalg.lstsq(overlap + shift * np.eye(12), gradient, rcond=1e-14)[0]
    np.testing.assert_allclose(ridge_solver(matrix, space)(target[:, 0], shift), plain, atol=1e-9)


def test_a_matrix_that_is_not_finite_gives_a_step_that_the_guard_can_see():
    assert np.isnan(ridge_solver(np.full((3, 5), np.nan))(np.ones(3), 1e-3)).all()
