"""The search for spurious modes: peaks of |ψ|² that the walkers never see.

Training fixes ψ only where it samples. Elsewhere a network is free to grow a peak that holds
nearly all the probability, and the measured energy is then not the energy of ψ at all.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ..ansatz.base import Ansatz
from ..ansatz.jastrow_rbm import rbm_of
from ..hamiltonians.base import Hamiltonian, as_measured, traits_of
from ..lattices.lattice import pairs_of
from ..lattices.sector import Sector
from ..lattices.spins import domain_walls, neighbour_correlation
from ..samplers.walkers import Walkers
from ..support import checks
from ..support.arrays import Array
from ..weights.collective import CVWeight
from .scouting import FAR, N_RECORDS, Scouting, likely_starts, scout

_POOL_SIZE, _N_CLIMBERS, _CLIMB_SWEEPS = 4096, 96, 20
_MISFIT = 0.05  # of the off-diagonal part that an eigenstate's local energy has


@dataclass(frozen=True, repr=False)
class ModeSearch:
    """The outcome of `find_spurious_mode`.

    Attributes
    ----------
    found
        Whether there is a spurious mode.
    spins, s, local_energy
        The mode's highest configuration. Without a mode, the highest outside the walkers' range.
    log_weight
        The log of the mode's probability over that of the walkers' whole region.
    height
        Its log |ψ|² above the highest configuration that the walkers saw.
    profile_s, profile
        For each s, the highest log |ψ|² found, on the same scale as ``height``.
    walker_range
        The smallest and largest s that the walkers visited.
    rare_shift
        The most that a rare peak adds to the energy, if it is no spurious mode and the walkers
        have not felt it.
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
    rare_shift: float = 0.0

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
    hamiltonian = as_measured(hamiltonian, psi)
    rng = checks.generator(seed)
    home = scout(hamiltonian, psi, likely_starts(hamiltonian, 64, rng), rng, burn_in=40)
    return search_modes(hamiltonian, psi, home, rng)


def search_modes(
    hamiltonian: Hamiltonian,
    psi: Ansatz,
    home: Scouting,
    rng: np.random.Generator,
    tolerance: float = np.inf,
) -> ModeSearch:
    """The search itself. A lighter mode counts too if it shifts the energy by ``tolerance``."""
    sector, shells = hamiltonian.sector, hamiltonian.sector.wall_counts()
    per_shell = max(4, _POOL_SIZE // len(shells))
    pool = sector.random_with_walls(np.repeat(shells, per_shell), rng)
    lattice = sector.lattice
    pool_density = psi.log_density(pool).reshape(len(shells), per_shell)
    finds = pool[per_shell * np.arange(len(shells)) + pool_density.argmax(axis=1)]
    chosen = np.linspace(0, len(finds) - 1, _N_CLIMBERS).round().astype(int)
    trail = _climb(sector, psi, np.vstack([finds[chosen], home.strays]), rng)

    # A narrow mode shows as a peak, which counts once for each of its images.
    # A broad one shows in the mean of |ψ|² over a shell of equal s.
    peaks = trail[-1]
    group = rbm.symmetry if (rbm := rbm_of(psi)) else traits_of(hamiltonian).whole_symmetry
    copies = [len({image.tobytes() for image in peak[group.table]}) for peak in peaks]
    sizes = np.array([sector.log_shell_size(walls) for walls in shells])
    suspects = np.vstack([peaks, finds])
    log_weights = np.concatenate(
        [
            psi.log_density(peaks) + np.log(copies),
            sizes + scipy.special.logsumexp(pool_density, axis=1) - np.log(per_shell),
        ]
    ) - _log_home_weight(sector, psi, home, rng)

    with np.errstate(over="ignore", invalid="ignore"):
        energies = np.nan_to_num(
            hamiltonian.local_energy(psi, suspects).real, posinf=1e300, neginf=-1e300
        )
    mean = home.local_energies.mean()
    distance = np.abs(energies - mean)
    foreign = distance > FAR * home.local_energies.std() + 1e-6 * abs(mean)
    is_peak = np.arange(len(suspects)) < len(peaks)
    outside = ~np.isin(domain_walls(suspects, lattice), domain_walls(home.spins, lattice))
    shifts = is_peak * foreign * scipy.special.expit(log_weights) * distance
    # Else ψ there fits its neighbours, and the peak is a rare part of the true state.
    misfits = distance > _MISFIT * np.abs(hamiltonian.diagonal(suspects) - mean)
    spurious = (
        (outside & (log_weights > 0))
        | (is_peak & (log_weights > 3))  # so heavy that it cannot be part of the home region
        | (misfits & (shifts > tolerance))
    )
    ranked = np.lexsort((log_weights, outside & ~spurious, spurious))
    worst, top = ranked[-1], home.log_density.max()

    seen = np.vstack([finds, home.spins, *trail])
    met, shell_of = np.unique(domain_walls(seen, lattice), return_inverse=True)
    profile = np.full(len(met), -np.inf)
    np.maximum.at(profile, shell_of, psi.log_density(seen) - top)
    home_s = neighbour_correlation(home.spins, lattice)
    return ModeSearch(
        found=bool(spurious.any()),
        spins=suspects[worst],
        s=float(neighbour_correlation(suspects[worst], lattice)),
        local_energy=float(energies[worst]),
        log_weight=float(log_weights[worst]),
        height=float(psi.log_density(suspects[[worst]])[0] - top),
        profile_s=1 - 2 * met / len(pairs_of(lattice)),
        profile=profile,
        walker_range=(float(home_s.min()), float(home_s.max())),
        rare_shift=float(np.max(shifts, where=~misfits, initial=0)),
    )


def _climb(sector: Sector, psi: Ansatz, start: Array, rng: np.random.Generator) -> Array:
    """Walk uphill by sampling (|ψ|²)^30, and return the climbers after each sweep."""
    climbers = Walkers(
        sector, CVWeight(of_xi=lambda xi: -29 * xi), start, rng, single_precision=True
    )
    return climbers.advance(psi, _CLIMB_SWEEPS, sector.n_sites).spins


def _log_home_weight(
    sector: Sector, psi: Ansatz, home: Scouting, rng: np.random.Generator
) -> float:
    """log Σ|ψ|² over the home region, from its most visited shell.

    Within a shell, Σ|ψ|² = size × ⟨|ψ|⟩ over uniform draws / ⟨1/|ψ|⟩ over the walkers. Meeting
    half way like this is far less noisy than averaging |ψ|² over uniform draws.
    """
    walls, known = domain_walls(home.spins, sector.lattice), sector.wall_counts()
    shell = int(known[np.bincount(walls, minlength=known.max() + 1)[known].argmax()])
    visited = home.log_density[walls == shell]
    if len(visited) == 0:  # the walkers are beyond the shells that the pool has found
        return float(home.log_density.max())
    uniform = psi.log_density(sector.random_with_walls(np.full(1024, shell), rng))
    log_mean = scipy.special.logsumexp(uniform / 2, b=1 / len(uniform)) - scipy.special.logsumexp(
        -visited / 2, b=1 / len(visited)
    )
    bridged = sector.log_shell_size(shell) + log_mean - np.log(len(visited) / len(walls))

    # In a small region, half the walkers mark what they see, and the share of the others' visits
    # that is marked gives the weight. Counting the marking visits too would overrate that share.
    _, first, labels = np.unique(home.spins, axis=0, return_index=True, return_inverse=True)
    by_walker, distinct = labels.reshape(N_RECORDS, -1), home.log_density[first]
    marked = np.unique(by_walker[:, ::2])
    is_marked = np.isin(by_walker[:, 1::2], marked)
    estimate = bridged
    if is_marked.sum() >= 30:
        estimate = scipy.special.logsumexp(distinct[marked]) - np.log(is_marked.mean())
    return float(max(estimate, scipy.special.logsumexp(distinct)))  # at least all that was seen
