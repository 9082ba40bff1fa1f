"""Quenches of small rings, against the exponential of the Hamiltonian's matrix."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy
from matplotlib.figure import Figure

import weightedvmc as wv
from weightedvmc.plots import plot_motion
from weightedvmc.support.arrays import Array

from .common import Check


def physical_vector(hamiltonian: wv.Hamiltonian, state: Any) -> Array:
    """Of a network or of any start, normalised, in the order of the sector's basis."""
    basis = hamiltonian.sector.basis()
    if isinstance(state, wv.Ansatz):
        logs = hamiltonian.physical_log_amplitude(state, basis)
        vector = np.exp(logs - logs.real.max())
    else:
        vector = np.ones(len(basis)) if isinstance(state, str) else (basis == state).all(axis=1)
    return vector / np.linalg.norm(vector * 1.0) + 0j


def true_angles(hamiltonian: wv.Hamiltonian, start: Any, motion: Any) -> Array:
    """arccos |⟨exact|ψ⟩| at each time."""
    signs = hamiltonian.sector.basis()[:, hamiltonian.space.signs < 0].prod(axis=1)
    matrix, vector = wv.hamiltonian_matrix(hamiltonian), signs * physical_vector(hamiltonian, start)
    angles = []
    for step, psi in zip(np.diff(motion.times, prepend=0), motion.states, strict=True):
        vector = scipy.sparse.linalg.expm_multiply(-1j * step * matrix, vector)
        found = signs * physical_vector(hamiltonian, psi)
        overlap = np.vdot(vector, found)
        angles.append(np.arctan2(np.linalg.norm(found - overlap * vector), abs(overlap)))
    return np.array(angles)


def driven(matrix: Callable[[float], Array], vector: Array, times: Any, edges: Any) -> Array:
    """The state at each time under a matrix H(t). No step of the solver crosses an edge."""
    stops = np.unique(np.hstack([0, times, *edges]).clip(0, times[-1]))
    vectors = {0.0: vector}
    for start, end in itertools.pairwise(stops):
        vectors[end] = scipy.integrate.solve_ivp(
            lambda t, psi: -1j * matrix(t) @ psi,
            np.nextafter([start, end], [end, start]),
            vectors[start] + 0j,
            "DOP853",
            rtol=1e-11,
            atol=1e-12,
        ).y[:, -1]
    return np.array([vectors[time] / np.linalg.norm(vectors[time]) for time in times])


def small_quench(name: str, n_sites: int = 12) -> tuple[wv.Hamiltonian, Any]:
    if name == "XXZ":
        ring = wv.Heisenberg(n_sites)
        vmc = wv.preset("quick", ring, iterations=400).build(ring, 0)
        vmc.run(400)
        return wv.Heisenberg(n_sites, jz=2.0), vmc.psi
    if name == "Ising from x":
        return wv.TransverseIsing(n_sites, 1.0), "x"
    return wv.TransverseIsing(n_sites, 2.0), np.ones(n_sites)


SMALL_QUENCHES = "Ising from x", "Ising from up", "XXZ"


def quenches(figure: Figure) -> Iterator[Check]:
    for name, ax in zip(SMALL_QUENCHES, figure.subplots(1, 3, sharey=True), strict=True):
        hamiltonian, start = small_quench(name)
        motion = wv.evolve(hamiltonian, start, np.linspace(0, 0.5, 6), seed=0)
        angles, energy = true_angles(hamiltonian, start, motion), motion.measurements["energy"]
        yield Check(f"{name}, N = 12: infidelity at t = 0.5", 0, np.sin(angles[-1]) ** 2, 1e-3)
        worst = (angles[1:] / motion.error_bound[1:]).max()
        yield Check(f"{name}: the true angle over its bound, at worst", 1, worst, 0, one_sided=True)
        before, after = (wv.full_sum_energy(hamiltonian, motion.states[end]) for end in (0, -1))
        yield Check(f"{name}: the energy is conserved, to 0.3%", before, after, 3e-3 * abs(before))
        yield Check(f"{name}: the energy in the table", after, energy.mean[-1], 1e-9)
        plot_motion(motion, ax=ax, label="bound").plot(
            motion.times, angles, "ko", label="true angle"
        )
        ax.set(title=name, ylim=(1e-5, 1))
        ax.legend()
