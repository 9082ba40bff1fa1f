"""The lowest eigenvalue of a Hermitian matrix, at any scale and any degeneracy."""

from typing import Any

import numpy as np
import scipy

from ..support.arrays import Array
from ..support.blas import blas_threads

_LARGEST_DENSE = 256
_MOST_LANCZOS_STEPS = 1000
_MOST_POLISHING_STEPS = 300  # an entry that should be zero never settles


def lowest_eigenpair(matrix: Any) -> tuple[float, Array]:
    """The eigenvalue, and one normalised eigenvector."""
    with blas_threads(1):  # sparse products take the time, and BLAS would only take the cores
        return _lowest_eigenpair(matrix)


def lowest_apart_from(matrix: Any, vectors: Array) -> float:
    """The lowest eigenvalue once these columns are lifted above the whole spectrum."""
    radius = abs(matrix).sum(axis=1).max() or 1
    # Each is lifted by its squared norm, so one that hardly lies in this space stays harmless.
    lift = scipy.sparse.linalg.aslinearoperator(2 * vectors)
    shifted = matrix / radius - 2 * scipy.sparse.eye_array(len(vectors))
    lifted = scipy.sparse.linalg.aslinearoperator(shifted.astype(complex)) + lift @ lift.H
    with blas_threads(1):
        if len(vectors) <= _LARGEST_DENSE:
            return float(radius * (np.linalg.eigvalsh(lifted @ np.eye(len(vectors)))[0] + 2))
        start = np.random.default_rng(0).random(len(vectors))
        value = scipy.sparse.linalg.eigsh(lifted, k=1, which="SA", v0=start, tol=1e-10)[0][0]
    return float(radius * (value + 2))


def share_of_level(matrix: Any, vector: Array, energy: float) -> float:
    """The weight of the vector in the eigenspace of its lowest ``energy``, however degenerate.

    Lanczos's recurrence, begun from the vector, meets just one state of each eigenspace.
    """
    radius = abs(matrix).sum(axis=1).max() or 1
    last, current, diagonal, beside = 0 * vector, vector / np.linalg.norm(vector), [], [0.0]
    with blas_threads(1):
        for count in range(1, _MOST_LANCZOS_STEPS + 1):
            product = (matrix @ current - energy * current) / radius - beside[-1] * last
            diagonal.append(np.vdot(current, product).real)
            product = product - diagonal[-1] * current
            beside.append(float(np.linalg.norm(product)))
            if count % 25 == 0 or beside[-1] < 1e-12:
                values, vectors = scipy.linalg.eigh_tridiagonal(diagonal, beside[1:-1])
                if values[0] < 1e-11 or beside[-1] < 1e-12:
                    break
            last, current = current, product / beside[-1]
    return float(min(1, np.sum(vectors[0, values < 1e-8] ** 2)))


def polished(matrix: Any, vector: Array) -> Array:
    """The lowest eigenvector, with its tiny entries made right too.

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
    return vector


def _lowest_eigenpair(matrix: Any) -> tuple[float, Array]:
    size, diagonal = matrix.shape[0], matrix.diagonal().real
    centre = diagonal.min() / 2 + diagonal.max() / 2
    centred = scipy.sparse.csr_array(matrix - centre * scipy.sparse.eye_array(size))
    radius = abs(centred).sum(axis=1).max()
    if radius == 0:
        return float(centre), np.full(size, size**-0.5)
    if abs(centred - centred.conj().T).max() > 1e-9 * radius + 1e-13 * abs(centre):
        raise ValueError("this Hamiltonian is not Hermitian: add the conjugate of each term")
    centred.data /= radius
    if size <= _LARGEST_DENSE:
        vector = np.linalg.eigh(centred.toarray())[1][:, 0]
    else:
        # Lanczos loses a zero eigenvalue, so the spectrum is moved to between −3 and −1. The
        # fixed start has some of every symmetry in it.
        shifted, start = (
            centred - 2 * scipy.sparse.eye_array(size),
            np.random.default_rng(0).random(size),
        )
        try:
            vector = scipy.sparse.linalg.eigsh(shifted, k=1, which="SA", v0=start)[1][:, 0]
        except scipy.sparse.linalg.ArpackError:  # which a handful of distinct eigenvalues can cause
            block = start[:, None].astype(shifted.dtype)
            vector = scipy.sparse.linalg.lobpcg(
                shifted, block, largest=False, tol=1e-9, maxiter=5000
            )[1][:, 0]
    value = np.vdot(vector, matrix @ vector).real
    return float(value if abs(value) > 4e-16 * radius else 0), vector
