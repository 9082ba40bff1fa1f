"""Finds the basis of a network from its energy, if its file does not give one."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..ansatz.jastrow_rbm import rbm_of, with_rbm
from ..hamiltonians.base import Hamiltonian
from ..lattices.signs import marshall_sites
from ..lattices.space import Space, placed
from ..samplers.mixture import MetropolisSampler
from ..support.arguments import arguments_of, replaced

_WALKERS = 100  # with one sample each, so that the samples are independent


def read_as(psi: Any, space: Space, marshall: bool, up: int) -> Any:
    """ψ in this sector, with or without the Marshall rotation, and with ``up`` = +1 or −1."""
    if up == -1:
        rbm = rbm_of(psi)
        visible = -rbm.visible_biases if "visible_biases" in arguments_of(rbm) else None
        rbm = replaced(rbm, weights=-rbm.weights, visible_biases=visible)
        psi = with_rbm(psi, rbm)
    return placed(
        psi, replace(space, turned=marshall_sites(space.sector.lattice) if marshall else ())
    )


def best_reading(
    psi: Ansatz, hamiltonian: Hamiltonian, marshall: bool | None = None, up: int | None = None
) -> tuple[bool, int]:
    """Whether ψ is after the Marshall rotation, and which of ±1 is up, where that is not given.

    The default is H's own basis with +1 for up. Another is chosen if it has both a lower energy and
    a lower variance. If only its energy is lower, the user has to choose.
    """
    space, rotations = (
        hamiltonian.space,
        [hamiltonian.marshall if marshall is None else marshall],
    )
    if marshall is None and (rotations[0] or space.sector.lattice.sublattice is not None):
        rotations.append(not rotations[0])
    readings = list(itertools.product(rotations, [up] if up else [1, -1]))
    if len(readings) == 1:
        return readings[0]
    energies, spins = {}, {}
    for rotated, sign in readings:
        read = read_as(psi, space, rotated, sign)
        if sign not in spins:  # a rotation leaves |ψ|² alone
            sampler = MetropolisSampler(hamiltonian, None, _WALKERS, 0, n_walkers=_WALKERS)
            spins[sign] = sampler.sample(read).spins
        energies[rotated, sign] = hamiltonian.local_energy(read, spins[sign])
    usual, spread = readings[0], {key: float(each.std()) for key, each in energies.items()}
    depth = {
        key: hamiltonian.traits.infinite_temperature_energy - each.real.mean()
        for key, each in energies.items()
    }

    def beats(one: tuple[bool, int], other: tuple[bool, int]) -> bool:
        error = np.hypot(spread[one], spread[other]) / _WALKERS**0.5
        return bool(depth[one] - depth[other] > 4 * error + 1e-9 * abs(depth[one]))

    best = next(key for key in readings if not any(beats(other, key) for other in readings))
    # An untrained network fits no basis: its energy is within one standard deviation of E∞.
    if best == usual or depth[best] < spread[best]:
        return usual
    if spread[best] < spread[usual]:
        return best
    raise ValueError(
        f"this network's file names no basis, and its energy is lowest with {_named(best)}, but "
        f"its variance with {_named(usual)}: give one of the two to load_ansatz, with hamiltonian=H"
    )


def refuse_a_misreading(psi: Ansatz, hamiltonian: Hamiltonian) -> None:
    """A network that was loaded with no Hamiltonian is read in H's basis. Check that it fits."""
    if (best := best_reading(psi, hamiltonian)) != (hamiltonian.marshall, 1):
        raise ValueError(
            f"this network's file names no basis, and its energy shows {_named(best)}: load it as "
            "load_ansatz(path, hamiltonian=H), with the H that it was trained for"
        )


def _named(reading: tuple[bool, int]) -> str:
    marshall, up = reading
    return f"{marshall=}, {up=} (--basis {'marshall' if marshall else 'physical'} --up {up})"
