"""The solve, against problems whose singular values are known."""

import numpy as np
import pytest

from weightedvmc.projection import base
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


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("shape", [(120, 300), (300, 120)])
def test_any_shift_is_solved_from_one_gram_matrix(shape, is_complex, monkeypatch):
    formed, original = [], base.half_gram

    def spy(matrix, of_rows):
        formed.append(original(matrix, of_rows))
        return formed[-1]

    monkeypatch.setattr(base, "half_gram", spy)
    assert_solves(shape, is_complex, 1e-3, 1.0, 1e-7, 0.0)
    assert [gram.shape for gram in formed] == [(120, 120)]


@pytest.mark.parametrize("space", ["parameter", "sample"])
@pytest.mark.parametrize("shift", [0, 1e-3])
def test_both_spaces_agree_with_the_plain_equation(shift, space):
    matrix, target = np.split(np.random.default_rng(0).normal(size=(7, 26)).view(complex), [12], 1)
    overlap, gradient = matrix.conj().T @ matrix, matrix.conj().T @ target[:, 0]
    plain = np.linalg.lstsq(overlap + shift * np.eye(12), gradient, rcond=1e-14)[0]
    np.testing.assert_allclose(ridge_solver(matrix, space)(target[:, 0], shift), plain, atol=1e-9)


def test_a_matrix_that_is_not_finite_gives_a_step_that_the_guard_can_see():
    assert np.isnan(ridge_solver(np.full((3, 5), np.nan))(np.ones(3), 1e-3)).all()
