"""From N_ab = ⟨ψ|B_a† B_b|ψ⟩ and K_ab = ⟨ψ|B_a† (H − E) B_b|ψ⟩ to poles, by solving K c = ω N c.

Sampling makes K slightly non-Hermitian, and we keep it so: a level that lies within the states B_a
ψ is then found with no noise at all.
"""

import numpy as np

from ..support.arrays import Array
from .statistics import Measurement, jackknife

N_POLES = 16  # at one q, before noise is removed
NOTHING = 1e-9  # a weight, from operators of norm one
_SMALLEST_NORM = 1e-5  # squared. A smaller state is mostly noise
_WEAKEST = 1e-3  # of both sum rules. The errors of ψ give poles that are weaker


def _orthonormal(overlaps: Array, least: float) -> Array:
    """Columns c with c†N c = 1, which leave out states whose squared norm is below ``least``."""
    norms, states = np.linalg.eigh(overlaps)
    return states[:, norms > least] / np.sqrt(norms[norms > least])


def useful_states(overlaps: Array, energies: Array, probe: Array, flaws: float) -> Array:
    """A few rows c that hold most of the spectrum of the ``probe``, which is the first of them.

    They are its Krylov space under 1/(H − E + s), which resolves the low levels best. A state
    whose squared norm is below ``flaws``, the V-score of ψ, consists mostly of ψ's errors.
    """
    rows = np.zeros((N_POLES, len(probe)), complex)
    basis = _orthonormal(overlaps, max(flaws, _SMALLEST_NORM))
    matrix, start = basis.conj().T @ energies @ basis, basis.conj().T @ overlaps @ probe
    if (weight := np.vdot(start, start).real) > NOTHING:
        shift = abs(np.vdot(start, matrix @ start)) / weight  # the mean frequency
        shift += 1e-6 * (np.abs(matrix).max() or 1)
        inverse, krylov = np.linalg.inv(matrix + shift * np.eye(len(matrix))), start[:, None]
        for _ in range(min(N_POLES, len(matrix)) - 1):
            krylov = np.linalg.qr(np.column_stack([krylov, inverse @ krylov[:, -1]])).Q
        rows[: krylov.shape[1]] = (basis @ krylov).T
    rows[0] = probe
    return rows


def poles(overlaps: Array, energies: Array) -> tuple[Measurement, Measurement]:
    """The frequencies, and the weights in the first state, from `replicas` of N and K."""
    if overlaps[0, 0, 0].real <= NOTHING:
        return (Measurement(np.zeros(0), np.zeros(0)),) * 2
    frequencies: list[Array] = []
    kept, weights = _orthonormal(overlaps[0], NOTHING), []
    for n, k in zip(overlaps, energies, strict=True):
        # Every replica keeps the same number of states.
        basis = kept @ _orthonormal(kept.conj().T @ n @ kept + NOTHING * np.eye(len(kept.T)), 0)
        values, vectors = np.linalg.eig(basis.conj().T @ k @ basis)
        rising, first = np.argsort(values.real), basis.conj().T @ n[:, 0]
        # Orthogonal states have weights that add up. The largest parts of the first state keep
        # their shape, since a false pole has almost no part in it, and yet may overlap it.
        if len(frequencies) == 0:  # all replicas take the same order
            by_size = np.argsort(-np.abs(np.linalg.lstsq(vectors[:, rising], first)[0]))
        states = np.linalg.qr(vectors[:, rising[by_size]]).Q[:, np.argsort(by_size)]
        frequencies.append(values.real[rising])
        weights.append(np.abs(first @ states.conj()) ** 2)
    return _without_noise(np.array(frequencies), np.array(weights))


def _without_noise(frequencies: Array, weights: Array) -> tuple[Measurement, Measurement]:
    """Keep the poles whose share of the weight is three standard errors above zero.

    Any other joins a neighbour, unless it is very weak and trades no weight with one.
    """
    totals = weights.sum(axis=1, keepdims=True)
    usual = np.average(np.abs(frequencies[0]), weights=weights[0]) or 1
    while True:
        shares = jackknife(weights / totals)
        least = _WEAKEST / np.maximum(frequencies[0] / usual, 1)
        doubtful = np.flatnonzero(shares.mean < np.maximum(3 * shares.error, least))
        if not doubtful.size:
            return jackknife(frequencies), jackknife(weights)
        pole = doubtful[shares.error[doubtful].argmax()]
        others = [other for other in (pole - 1, pole + 1) if 0 <= other < len(shares.mean)]
        joint = jackknife((weights[:, others] + weights[:, [pole]]) / totals).error
        if others and (joint.min() < shares.error[pole] or shares.mean[pole] > 3 * least[pole]):
            pair = [others[joint.argmin()], pole]
            frequencies[:, pair[0]] = np.average(frequencies[:, pair], 1, weights[:, pair])
            weights[:, pair[0]] += weights[:, pole]
        frequencies, weights = np.delete(frequencies, pole, 1), np.delete(weights, pole, 1)
