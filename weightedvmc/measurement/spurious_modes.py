"""The search for spurious modes: peaks of |ψ|² that the walkers never see.

Training controls ψ only where it samples. Elsewhere a network is free to grow a peak that holds
nearly all the probability, and the measured energy is then not the energy of ψ at all.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ..ansatz.base import Ansatz
from ..ansatz.jastrow_rbm import rbm_of
from ..hamiltonians.base import Hamiltonian
from ..lattices.spins import domain_walls, neighbour_correlation
from ..samplers.walkers import Walkers
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import Doubt
from ..weights.collective import CVWeight
from .chains import N_RECORDS, BornChains

_POOL_SIZE, _N_CLIMBERS, _CLIMB_SWEEPS = 4096, 96, 20
_MISFIT = 0.05  # of the off-diagonal part that an eigenstate's local energy has


@dataclass(frozen=True, repr=False)
class ModeSearch:
    """The outcome of `find_spurious_mode`.

    Attributes
    ----------
    found, spins, s, local_energy
        Whether there is a spurious mode, and its highest configuration. Without a mode, the
        highest outside the ``walker_range`` of s.
    log_weight, height
        The log of the mode's probability over that of the walkers' whole region, and its log |ψ|²
        above the highest that the walkers saw.
    profile_s, profile
        For each s, the highest log |ψ|² found, on the same scale as ``height``.
    rare_shift
        The most that a rare peak adds to the energy, if it is no spurious mode.
    """

    found: bool
    spins: Array
    s: float
    local_energy: float
    log_weight: float
    height: float
    profile_s: Array
    profile: Array
    walker_range: tuple[float, float]
    rare_shift: float

    @property
    def warnings(self) -> list[Doubt]:
        message = (
            f"{self}. The result describes the walkers' region alone and is NOT variational. "
            "Train again from a new start, with a larger share of the pool: weight=UniformCV(0.4)"
        )
        return [Doubt(message, "mode")] if self.found else []

    def __repr__(self) -> str:
        if not self.found:
            return "no spurious mode found"
        return (
            f"spurious mode at s = {self.s:.2f}, with about exp({self.log_weight:.0f}) times the "
            f"probability of the walkers' region (s from {self.walker_range[0]:.2f} to "
            f"{self.walker_range[1]:.2f}); log |psi|^2 there is "
            f"{self.height:+.0f} from their highest"
        )


def find_spurious_mode(
    hamiltonian: Hamiltonian, psi: Ansatz, seed: checks.Seed = None
) -> ModeSearch:
    """Search every value of s for a region that outweighs the one that the walkers are in.

    A search can miss a narrow peak, so "none found" is evidence and not proof.
    """
    return search_modes(BornChains(hamiltonian, psi, seed))


def search_modes(chains: BornChains, tolerance: float = np.inf) -> ModeSearch:
    """The search itself. A lighter mode counts too if it shifts the energy by ``tolerance``."""
    hamiltonian, psi, home, rng = chains.hamiltonian, chains.psi, chains.home, chains.rng
    sector, shells = hamiltonian.sector, hamiltonian.sector.wall_counts()
    per_shell = max(4, _POOL_SIZE // len(shells))
    pool = sector.random_with_walls(np.repeat(shells, per_shell), rng)
    pool_density = psi.log_density(pool).reshape(len(shells), per_shell)
    finds = pool[per_shell * np.arange(len(shells)) + pool_density.argmax(axis=1)]
    chosen = np.linspace(0, len(finds) - 1, _N_CLIMBERS).round().astype(int)
    uphill = CVWeight(of_xi=lambda xi: -29 * xi)  # (|ψ|²)^30
    climbers = Walkers(sector, uphill, np.vstack([finds[chosen], home.strays]), rng, None, True)
    trail = climbers.advance(psi, _CLIMB_SWEEPS, sector.n_sites).spins

    # A narrow mode shows as a peak, which counts once for each of its images.
    # A broad one shows in the mean of |ψ|² over a shell of equal s.
    peaks, suspects = trail[-1], np.vstack([trail[-1], finds])
    group = rbm.symmetry if (rbm := rbm_of(psi)) else hamiltonian.traits.whole_symmetry
    copies = [len({image.tobytes() for image in peak[group.table]}) for peak in peaks]
    narrow = psi.log_density(peaks) + np.log(copies)
    sizes = [sector.log_shell_size(walls) for walls in shells]
    broad = sizes + scipy.special.logsumexp(pool_density, axis=1, b=1 / per_shell)
    log_weights = np.append(narrow, broad) - _log_home_weight(chains)

    with np.errstate(over="ignore", invalid="ignore"):
        energies = np.nan_to_num(hamiltonian.local_energy(psi, suspects).real).clip(-1e300, 1e300)
    s, home_s = (neighbour_correlation(each, sector.lattice) for each in (suspects, home.spins))
    is_peak, outside = np.arange(len(suspects)) < len(peaks), ~np.isin(s, home_s)
    distance = np.abs(energies - home.energy)
    shifts = is_peak * (distance > home.margin) * scipy.special.expit(log_weights) * distance
    # If the local energy fits an eigenstate, the peak is a rare part of the true state.
    misfits = distance > _MISFIT * np.abs(hamiltonian.diagonal(suspects) - home.energy)
    spurious = (
        (outside & (log_weights > 0))
        | (is_peak & (log_weights > 3))  # so heavy that it cannot be part of the home region
        | (misfits & (shifts > tolerance))
    )
    worst = np.lexsort((log_weights, outside & ~spurious, spurious))[-1]

    seen, top = np.vstack([finds, home.spins, *trail]), home.log_density.max()
    met, shell_of = np.unique(neighbour_correlation(seen, sector.lattice), return_inverse=True)
    profile = np.full(len(met), -np.inf)
    np.maximum.at(profile, shell_of, psi.log_density(seen) - top)
    return ModeSearch(
        found=bool(spurious.any()),
        spins=suspects[worst],
        s=float(s[worst]),
        local_energy=float(energies[worst]),
        log_weight=float(log_weights[worst]),
        height=float(psi.log_density(suspects[[worst]])[0] - top),
        profile_s=met[::-1],
        profile=profile[::-1],
        walker_range=(float(home_s.min()), float(home_s.max())),
        rare_shift=float(np.max(shifts, where=~misfits, initial=0)),
    )


def _log_home_weight(chains: BornChains) -> float:
    """log Σ|ψ|² over the home region. It is at least the sum over all that was seen."""
    home, log_sum = chains.home, scipy.special.logsumexp
    _, first, labels = np.unique(home.spins, axis=0, return_index=True, return_inverse=True)
    by_walker, distinct = labels.reshape(N_RECORDS, -1), home.log_density[first]
    # In a small region, half the walkers mark what they see, and the share of the others' visits
    # that is marked gives the weight. Counting the marking visits too would overrate that share.
    marked = np.unique(by_walker[:, ::2])
    is_marked = np.isin(by_walker[:, 1::2], marked)
    if is_marked.sum() >= 30:
        return max(log_sum(distinct[marked]) - np.log(is_marked.mean()), log_sum(distinct))

    # In the most visited shell, Σ|ψ|² = size × ⟨|ψ|⟩ over uniform draws / ⟨1/|ψ|⟩ over the walkers.
    # This bridge sampling is far less noisy than averaging |ψ|² over uniform draws.
    sector = chains.hamiltonian.sector
    walls, known = domain_walls(home.spins, sector.lattice), sector.wall_counts()
    shell = int(known[np.bincount(walls, minlength=known.max() + 1)[known].argmax()])
    if shell not in walls:  # the walkers are beyond the shells that the pool has found
        return log_sum(distinct)
    uniform = chains.psi.log_density(sector.random_with_walls(np.full(1024, shell), chains.rng))
    inverse = log_sum(-home.log_density[walls == shell] / 2, b=1 / len(walls))
    bridged = sector.log_shell_size(shell) + log_sum(uniform / 2, b=1 / 1024) - inverse
    return max(bridged, log_sum(distinct))
