"""The Gram matrix and its solve, by BLAS and LAPACK."""

import numpy as np
import scipy

from ..kernels.threads import thread_count
from ..support.arrays import Array
from ..support.blas import blas_threads
from ..support.twins import has_twin

_LARGE = 1500  # rows of a Gram matrix from which BLAS's own threads pay


@has_twin
def half_gram(matrix: Array, of_rows: bool) -> Array:
    """The lower triangle of the complex conjugate of A A† (``of_rows``) or of A†A."""
    name = "herk" if np.iscomplexobj(matrix) else "syrk"
    rank_update = scipy.linalg.get_blas_funcs(name, (matrix,))
    # The transpose is in Fortran order, so BLAS needs no copy.
    with blas_threads(thread_count() if min(matrix.shape) >= _LARGE else 1):
        return rank_update(1.0, matrix.T, trans=2 if of_rows else 0, lower=True)


def adjoint_times(matrix: Array, vector: Array) -> Array:
    """A† v, without a conjugated copy of A."""
    return (vector.conj() @ matrix).conj()


def solve_shifted(gram: Array, shift: float, right_side: Array) -> Array:
    """(G + η)⁻¹ b, given the `half_gram` of G. If G + η is singular, the x of least norm."""
    # A smaller eigenvalue than this cannot be told from zero.
    rounding = 8 * np.finfo(float).eps * gram.trace().real
    if not np.isfinite(rounding):
        return np.full_like(right_side, np.nan)
    if shift > rounding:
        shifted = gram.copy("F")
        np.fill_diagonal(shifted, gram.diagonal() + shift)
        by_cholesky = scipy.linalg.get_lapack_funcs("posv", (gram, right_side))
        with blas_threads(thread_count() if len(gram) >= _LARGE else 1):
            _, x, failed = by_cholesky(shifted, right_side.conj(), lower=True, overwrite_a=True)
        if not failed:
            return x.conj()
    values, vectors = scipy.linalg.eigh(gram.conj(), lower=True)
    values, vectors = values[values > rounding], vectors[:, values > rounding]
    return vectors @ (adjoint_times(vectors, right_side) / (values + shift))


ridge_solver = lambda *given: import_module(f"{__package__}.base").ridge_solver(*given)  # noqa: E731 # SWEEP: base.ridge_solver
from importlib import import_module  # noqa: E402 # SWEEP: nothing
