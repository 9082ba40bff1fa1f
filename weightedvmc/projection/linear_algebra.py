"""The twin of the projection's solve: in the smaller space, and partly in single precision."""

import contextlib
import functools
from collections.abc import Callable

import numpy as np
import scipy

from ..kernels.threads import thread_count
from ..support.arrays import Array
from ..support.blas import blas_threads
from ..support.twins import has_twin

_LARGE = 1500  # rows of a Gram matrix from which BLAS's threads and single precision pay
# Raising the diagonal by this fraction keeps a single-precision Gram matrix definite.
_SINGLE_ROUNDING = 50 * np.finfo(np.float32).eps
_MARGINS = (1, 4)  # on that fraction: a second try costs far less than a second Gram matrix
_POWER_STEPS = 2  # a direction that stands out enough to matter is found at once
_TOLERANCE = 1e-6  # of a refined solution's residual, relative to the right side
_MOST_REFINEMENTS = 40  # more would cost as much as starting again in double precision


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


def ridge_solver(matrix: Array, space: str = "auto") -> Callable[[Array, float], Array]:
    """A function that takes b and η, and gives x = (A†A + η)⁻¹ A† b.

    That is the form in parameter space. It equals A† (A A† + η)⁻¹ b in sample space.
    """
    n_samples, n_parameters = matrix.shape
    of_rows = space == "sample" or (space == "auto" and n_samples < n_parameters)

    @functools.cache
    def gram() -> Array:
        with blas_threads(1):
            return half_gram(matrix, of_rows)

    @functools.cache
    def rough_gram() -> tuple[Array, Array]:
        with blas_threads(1):
            return _split_gram(matrix, of_rows)

    def solve(target: Array, shift: float) -> Array:
        right_side = target if of_rows else adjoint_times(matrix, target)
        solution = None
        if _suits_single_precision(matrix, len(right_side), shift):
            solution = _solve_by_refinement(matrix, of_rows, rough_gram(), shift, right_side)
        if solution is None:
            solution = _solve_gram(gram(), shift, right_side)
        return adjoint_times(matrix, solution) if of_rows else solution

    return solve


def solve_storage(n_samples: int, n_parameters: int) -> int:
    """How many numbers of A's type `ridge_solver` holds at once, A included."""
    entries, side = n_samples * n_parameters, min(n_samples, n_parameters)
    single_copy = entries // 2 + side**2 if side >= _LARGE else 0
    return entries + max(3 * side**2, single_copy)


def _solve_gram(gram: Array, shift: float, right_side: Array) -> Array:
    size = gram.diagonal().real.sum()
    if not np.isfinite(size):
        return np.full_like(right_side, np.nan)
    rounding = 8 * np.finfo(float).eps * size  # a smaller eigenvalue cannot be told from zero
    if shift > rounding:
        with contextlib.suppress(np.linalg.LinAlgError):
            factor = _cholesky(gram.copy("K"), shift)
            substitute = scipy.linalg.get_lapack_funcs("potrs", (factor, right_side))
            return substitute(factor, right_side.conj(), lower=True)[0].conj()

    # η is too small to make the matrix definite, so take the solution of least norm.
    values, vectors = scipy.linalg.eigh(gram.conj(), lower=True)
    values, vectors = values[values > rounding], vectors[:, values > rounding]
    return vectors @ (vectors.conj().T @ right_side / (values + shift))


def _cholesky(gram: Array, shift: float | Array) -> Array:
    """Factorise gram + η, in place."""
    gram[np.diag_indices_from(gram)] += shift
    with blas_threads(thread_count() if len(gram) >= _LARGE else 1):
        # SciPy's wrappers take as long as a small factorisation itself.
        factorise = scipy.linalg.get_lapack_funcs("potrf", (gram,))
        factor, failed = factorise(gram, lower=True, overwrite_a=True, clean=False)
    if failed:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    return factor


def _suits_single_precision(matrix: Array, side: int, shift: float) -> bool:
    """Whether a Gram matrix with this many rows is large, and η stands out from its rounding."""
    if side < _LARGE:
        return False
    with blas_threads(1):
        mean_diagonal = np.vdot(matrix, matrix).real / side
    return bool(0 < _SINGLE_ROUNDING * mean_diagonal < 2 * shift)


def _unit(vector: Array) -> Array:
    return vector / (scipy.linalg.norm(vector, check_finite=False) or 1)


def _split_gram(matrix: Array, of_rows: bool) -> tuple[Array, Array]:
    """`half_gram` in single precision, as K and u of K + u u†, with u near its leading direction.

    Samples from a far tail give many long, nearly parallel rows. Left in K, their rounding
    errors would add up and swamp η.
    """
    matrix = matrix.astype(np.complex64 if np.iscomplexobj(matrix) else np.float32)
    right = np.ones(matrix.shape[1], dtype=matrix.dtype)
    for _ in range(_POWER_STEPS):
        left = _unit(matrix @ right)
        right = adjoint_times(matrix, left)
    if of_rows:  # the split is exact if the side that is summed over has the unit vector
        right = _unit(right)
        left = matrix @ right
    name = "geru" if np.iscomplexobj(matrix) else "ger"
    add_outer = scipy.linalg.get_blas_funcs(name, (matrix,))
    rest = add_outer(-1, right.conj(), left, a=matrix.T, overwrite_a=True).T
    return half_gram(rest, of_rows), (left if of_rows else right).conj()


def _rough_inverse(gram: Array, leading: Array, shift: float) -> Callable[[Array], Array] | None:
    """(K + u u† + η)⁻¹ in single precision, or None if η is too small for that."""
    rounding = _SINGLE_ROUNDING * gram.diagonal().real
    for margin in _MARGINS:
        with contextlib.suppress(np.linalg.LinAlgError):
            factor = _cholesky(gram.copy("K"), shift + margin * rounding)
            break
    else:
        return None
    triangular_solve = scipy.linalg.get_blas_funcs("trsv", (factor,))

    def divide(vector: Array, trans: int = 0) -> Array:
        quotient = triangular_solve(factor, vector.astype(factor.dtype), lower=True, trans=trans)
        return quotient.astype(np.promote_types(factor.dtype, float))

    # L L† + u u† = L (1 + y y†) L† with y = L⁻¹ u, and Sherman and Morrison invert the middle.
    y = divide(leading)
    scaled = y / (1 + np.vdot(y, y).real)

    def inverse(vector: Array) -> Array:
        half = divide(vector)
        return divide(half - scaled * np.vdot(y, half), trans=2)

    return inverse


def _solve_by_refinement(
    matrix: Array, of_rows: bool, rough_gram: tuple[Array, Array], shift: float, right_side: Array
) -> Array | None:
    """Conjugate gradients in double precision, guided by a factorisation in single precision.

    That halves the cost of the Gram matrix. Returns None if η is too small for it to work.
    """
    rough_inverse = _rough_inverse(*rough_gram, shift)
    if rough_inverse is None:
        return None
    product = scipy.linalg.get_blas_funcs("gemv", (matrix,))
    first, second = (0, 2) if of_rows else (2, 0)  # BLAS's codes for plain and adjoint

    # Like the Gram matrix, both operators are the complex conjugates of the problem's.
    def exact(vector: Array) -> Array:
        inner = product(1.0, matrix.T, vector, trans=first)
        return product(1.0, matrix.T, inner, trans=second) + shift * vector

    operator, guide = (
        scipy.sparse.linalg.LinearOperator(2 * right_side.shape, function, dtype=matrix.dtype)
        for function in (exact, rough_inverse)
    )
    with blas_threads(thread_count()):
        solution, failed = scipy.sparse.linalg.cg(
            operator, right_side.conj(), rtol=_TOLERANCE, maxiter=_MOST_REFINEMENTS, M=guide
        )
    return None if failed else solution.conj()
