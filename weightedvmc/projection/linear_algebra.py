"""The Gram matrix and its linear system, solved by BLAS and LAPACK."""

import functools
from collections.abc import Callable

import numpy as np
import scipy

from ..kernels.threads import thread_count
from ..support.arrays import Array
from ..support.blas import blas_threads
from ..support.twins import has_twin

LARGE = 1500  # from this many rows of a Gram matrix, BLAS's threads and float32 are faster
_SINGLE_ROUNDING = 50 * np.finfo(np.float32).eps  # of the diagonal; it keeps the matrix definite


@has_twin
def half_gram(matrix: Array, of_rows: bool) -> Array:
    """The lower triangle of the complex conjugate of A A† (``of_rows``) or of A†A."""
    name = "herk" if np.iscomplexobj(matrix) else "syrk"
    rank_update = scipy.linalg.get_blas_funcs(name, (matrix,))
    # The transpose is in Fortran order, so BLAS needs no copy.
    with blas_threads(thread_count() if min(matrix.shape) >= LARGE else 1):
        return rank_update(1.0, matrix.T, trans=2 if of_rows else 0, lower=True)


def adjoint_times(matrix: Array, vector: Array) -> Array:
    """A† v, without a conjugated copy of A."""
    return (vector.conj() @ matrix).conj()


def gram_solver(matrix: Array, of_rows: bool) -> Callable[[float, Array], Array]:
    """A function of η and b that gives (G + η)⁻¹ b, where G is A A† (``of_rows``) or A†A."""
    gram = functools.cache(lambda dtype: half_gram(matrix.astype(dtype, copy=False), of_rows))
    single = np.complex64 if np.iscomplexobj(matrix) else np.float32

    def times_gram(x: Array) -> Array:
        return matrix @ adjoint_times(matrix, x) if of_rows else adjoint_times(matrix, matrix @ x)

    def solve(shift: float, right_side: Array) -> Array:
        x, size = None, len(right_side)
        if size >= LARGE and _SINGLE_ROUNDING * np.vdot(matrix, matrix).real / size < 2 * shift:
            rough = gram(single)
            with blas_threads(thread_count()):
                x = _refined(times_gram, rough, shift, right_side)
        return solve_shifted(gram(matrix.dtype), shift, right_side) if x is None else x

    return solve


def _refined(times: Callable[[Array], Array], rough: Array, shift: float, b: Array) -> Array | None:
    """Conjugate gradients in float64, preconditioned by G in float32. None if that fails."""
    shifted = rough.copy("F")
    np.fill_diagonal(shifted, (1 + _SINGLE_ROUNDING) * rough.diagonal() + shift)
    factorise, substitute = scipy.linalg.get_lapack_funcs(("potrf", "potrs"), (rough,))
    factor, failed = factorise(shifted, lower=True, overwrite_a=True, clean=False)
    if failed:
        return None
    operator = functools.partial(scipy.sparse.linalg.LinearOperator, rough.shape, dtype=b.dtype)
    exact = operator(lambda x: times(x) + shift * x)
    guide = operator(lambda x: substitute(factor, x.conj(), lower=True)[0].conj().astype(b.dtype))
    # More iterations would cost as much as starting again in float64.
    x, failed = scipy.sparse.linalg.cg(exact, b, rtol=1e-6, maxiter=40, M=guide)
    return None if failed else x


def solve_shifted(gram: Array, shift: float, right_side: Array) -> Array:
    """(G + η)⁻¹ b, given the `half_gram` of G. If G + η is singular, the x of least norm."""
    # A smaller eigenvalue than this cannot be distinguished from zero.
    rounding = 8 * np.finfo(float).eps * gram.trace().real
    if not np.isfinite(rounding):
        return np.full_like(right_side, np.nan)
    if shift > rounding:
        shifted = gram.copy("F")
        np.fill_diagonal(shifted, gram.diagonal() + shift)
        by_cholesky = scipy.linalg.get_lapack_funcs("posv", (gram, right_side))
        with blas_threads(thread_count() if len(gram) >= LARGE else 1):
            _, x, failed = by_cholesky(shifted, right_side.conj(), lower=True, overwrite_a=True)
        if not failed:
            return x.conj()
    values, vectors = scipy.linalg.eigh(gram.conj(), lower=True)
    values, vectors = values[values > rounding], vectors[:, values > rounding]
    return vectors @ (adjoint_times(vectors, right_side) / (values + shift))
