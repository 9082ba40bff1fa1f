"""The regularised least-squares problem behind a projection, solved in the smaller space."""

from contextlib import AbstractContextManager
from functools import cache
from importlib import import_module
from typing import Any

import numba
import numpy as np
import scipy
from threadpoolctl import ThreadpoolController

from .kernels import gram as kernel
from .spins import Array

_WORTH_THREADS = 1500  # rows of a Cholesky factorisation


@cache
def _thread_pools() -> ThreadpoolController:
    import_module("scipy.linalg")  # SciPy loads on first use, and only a loaded BLAS is found
    return ThreadpoolController()


def blas_threads(count: int) -> AbstractContextManager[Any]:
    """Limit BLAS. Its threads are best left asleep: once woken, they spin on the kernels' cores."""
    return _thread_pools().limit(limits=count, user_api="blas")


def half_gram(matrix: Array, of_rows: bool) -> Array:
    """The lower triangle of the complex conjugate of A A† (``of_rows``) or of A†A."""
    name = "herk" if np.iscomplexobj(matrix) else "syrk"
    rank_update = scipy.linalg.get_blas_funcs(name, (matrix,))
    # The transpose is in Fortran order, so BLAS needs no copy.
    return rank_update(1.0, matrix.T, trans=2 if of_rows else 0, lower=True)


def adjoint_times(matrix: Array, vector: Array) -> Array:
    """A† v, without a conjugated copy of A."""
    return (vector.conj() @ matrix).conj()


def ridge_solve(matrix: Array, target: Array, shift: float, space: str = "auto") -> Array:
    """x = (A†A + η)⁻¹ A† b in parameter space, which equals A† (A A† + η)⁻¹ b in sample space."""
    n_samples, n_parameters = matrix.shape
    if space == "sample" or (space == "auto" and n_samples < n_parameters):
        return adjoint_times(matrix, _solve_gram(matrix, True, shift, target))
    return _solve_gram(matrix, False, shift, adjoint_times(matrix, target))


def _solve_gram(matrix: Array, of_rows: bool, shift: float, right_side: Array) -> Array:
    with blas_threads(1):
        gram = kernel.half_gram(matrix, of_rows)
    size = gram.diagonal().real.sum()
    if not np.isfinite(size):
        return np.full_like(right_side, np.nan)
    rounding = 8 * np.finfo(float).eps * size  # a smaller eigenvalue cannot be told from zero
    if shift > rounding:
        gram[np.diag_indices_from(gram)] += shift
        try:
            with blas_threads(numba.get_num_threads() if len(gram) >= _WORTH_THREADS else 1):
                factor = scipy.linalg.cho_factor(
                    gram, lower=True, overwrite_a=True, check_finite=False
                )
            return scipy.linalg.cho_solve(factor, right_side.conj(), check_finite=False).conj()
        except np.linalg.LinAlgError:
            gram = half_gram(matrix, of_rows)

    # η is too small to make the matrix definite, so take the solution of least norm.
    values, vectors = scipy.linalg.eigh(gram.conj(), lower=True)
    values, vectors = values[values > rounding], vectors[:, values > rounding]
    return vectors @ (vectors.conj().T @ right_side / (values + shift))
