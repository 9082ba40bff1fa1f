"""The lowest eigenvalue of a Hermitian matrix, at any scale and any degeneracy."""

from typing import Any

import numpy as np
import scipy

from ..support.arrays import Array
from ..support.blas import blas_threads

_LARGEST_DENSE = 256
_MOST_LANCZOS_STEPS = 300
_MOST_POLISHING_STEPS = 300  # an entry that should be zero never converges


def lowest_eigenpair(matrix: Any) -> tuple[float, Array]:
    """The eigenvalue, and one normalised eigenvector."""
    size, diagonal = matrix.shape[0], matrix.diagonal().real
    if matrix.count_nonzero() == np.count_nonzero(diagonal):
        return float(diagonal.min()), 1.0 * (np.arange(size) == diagonal.argmin())
    centre = diagonal.min() / 2 + diagonal.max() / 2
    centred = scipy.sparse.csr_array(matrix - centre * scipy.sparse.eye_array(size))
    radius = abs(centred).sum(axis=1).max()
    if abs(centred - centred.conj().T).max() > 1e-9 * radius + 1e-13 * abs(centre):
        raise ValueError("this Hamiltonian is not Hermitian: add the conjugate of each term")
    centred.data /= radius
    with blas_threads(1):  # sparse products take the time, and BLAS would only take the cores
        vector = _lowest_vector(centred - 2 * scipy.sparse.eye_array(size))
        value = np.vdot(vector, matrix @ vector).real
    return float(value if abs(value) > 4e-16 * radius else 0), vector


def lowest_apart_from(matrix: Any, vectors: Array) -> float:
    """The lowest eigenvalue that is left once these approximate eigenvectors are taken away."""
    radius = abs(matrix).sum(axis=1).max() or 1
    # Each is raised in proportion to its squared norm, so one outside this space has no effect.
    lift = scipy.sparse.linalg.aslinearoperator(2 * vectors)
    shifted = matrix / radius - 2 * scipy.sparse.eye_array(len(vectors))
    lifted = scipy.sparse.linalg.aslinearoperator(shifted.astype(complex)) + lift @ lift.H
    with blas_threads(1):
        state = _lowest_vector(lifted, tolerance=1e-8)
        if np.vdot(state, lifted @ state).real > -0.5:  # no state is left
            return np.inf
        # This state inherits their errors, so return the exact level that dominates it.
        return float(radius * _main_level(matrix / radius, state))


def _lowest_vector(matrix: Any, tolerance: float = 0) -> Array:
    """Lanczos loses a zero eigenvalue, so the callers move the spectrum to between −3 and −1."""
    if (size := matrix.shape[0]) <= _LARGEST_DENSE:
        return np.linalg.eigh(matrix @ np.eye(size))[1][:, 0]
    start = np.random.default_rng(0).random(size)  # it overlaps every symmetry sector
    try:
        return scipy.sparse.linalg.eigsh(matrix, k=1, which="SA", v0=start, tol=tolerance)[1][:, 0]
    except scipy.sparse.linalg.ArpackError:  # possible if few eigenvalues are distinct
        block = start[:, None].astype(matrix.dtype)
        found = scipy.sparse.linalg.lobpcg(matrix, block, largest=False, tol=1e-9, maxiter=5000)
        return found[1][:, 0]


def _main_level(matrix: Any, vector: Array) -> float:
    """The level with the largest weight in the vector. Lanczos finds each eigenspace once."""
    last, current, diagonal, beside = 0 * vector, vector, [], [0.0]
    for _ in range(_MOST_LANCZOS_STEPS):
        product = matrix @ current - beside[-1] * last
        diagonal.append(np.vdot(current, product).real)
        product = product - diagonal[-1] * current
        values, vectors = scipy.linalg.eigh_tridiagonal(diagonal, beside[1:])
        beside.append(float(np.linalg.norm(product)))
        main = np.abs(vectors[0]).argmax()
        if beside[-1] * abs(vectors[-1, main]) < 1e-7:  # the value's error is about its square
            break
        last, current = current, product / beside[-1]
    return float(values[main])


def onto_level(matrix: Any, vector: Array, energy: float, width: float = 1e-10) -> Array:
    """The vector's part in the eigenspace of the lowest ``energy``, however degenerate.

    With A = H − E, it is v − A⁻¹Av, and conjugate gradients never leave the range of A. States
    within the ``width``, as a fraction of the whole spectrum, count as one level.
    """
    above = matrix - energy * scipy.sparse.eye_array(len(vector))
    above /= (radius := abs(above).sum(axis=1).max() or 1)
    with blas_threads(1):
        # Nothing finer can be resolved than the rounding of the energy.
        tolerance = (width + 1e-14 * abs(energy) / radius) * float(np.linalg.norm(vector))
        return vector - scipy.sparse.linalg.cg(above, above @ vector, rtol=0, atol=tolerance)[0]


def share_of_level(matrix: Any, vector: Array, energy: float) -> float:
    """The weight of the vector in that eigenspace."""
    share = np.linalg.norm(onto_level(matrix, vector, energy)) / np.linalg.norm(vector)
    return float(min(1, share**2))


def polished(matrix: Any, vector: Array) -> Array:
    """The lowest eigenvector, corrected so that its tiny entries are accurate too.

    An eigensolver leaves an error near 1e-17 in every entry, and the tails of ψ lie below that.
    A step of imaginary time rounds each entry on the scale of its neighbours, and damps the error.
    """
    diagonal = matrix.diagonal().real
    top = (diagonal + abs(matrix).sum(axis=1) - np.abs(diagonal)).max()  # Gershgorin's bound
    with blas_threads(1):
        for _ in range(_MOST_POLISHING_STEPS):
            product = matrix @ vector
            energy = np.vdot(vector, product).real
            residual = product - energy * vector
            if np.all(np.abs(residual) <= 1e-8 * (top - energy) * np.abs(vector)):
                break
            if top - energy <= 1e-9 * abs(top):  # the spectrum's width is lost in rounding
                break
            vector = vector - residual / (top - energy)
            vector /= np.linalg.norm(vector)
    return vector
