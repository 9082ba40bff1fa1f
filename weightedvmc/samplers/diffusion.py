"""A walk in continuous time, whose weighted paths give exp(−TH): pure diffusion Monte Carlo.

A walker jumps from σ to σ′ at the rate |H_σσ′ ψ(σ′)/ψ(σ)|, which preserves |ψ|². If H has no signs
and ψ > 0, and X = ∫ E_loc dt along a path of length T, then ⟨ψ|exp(−TH)|ψ⟩/⟨ψ|ψ⟩ = ⟨exp(−X)⟩.
"""

from dataclasses import dataclass

import numpy as np

from ..ansatz.base import Ansatz, any_log
from ..hamiltonians.base import Hamiltonian
from ..support.arrays import Array
from ..support.interrupts import stop_if_asked
from ..support.progress import progress_bar
from ..support.twins import has_twin

_JUMPS_PER_BLOCK = 512  # the kernel restarts each block, so that rounding errors cannot build up
_ROUGH = 4e-5  # float32 is precise enough if E_loc scatters by this fraction of the rate
_MOST_SLICES = 2**21  # of all walkers together


def connections(hamiltonian: Hamiltonian, psi: Ansatz, spins: Array) -> tuple[Array, Array, Array]:
    """For every σ′ that H connects to one of these σ: the row of σ, σ′, and H_σσ′ ψ(σ′)/ψ(σ)."""
    terms = [
        (np.arange(len(spins))[rows], new_spins, np.broadcast_to(element, len(new_spins)))
        for rows, new_spins, element in hamiltonian.off_diagonal(spins)
    ] or [(np.zeros(0, int), spins[:0], np.zeros(0))]
    rows, targets, elements = map(np.concatenate, zip(*terms, strict=True))
    logs = any_log(psi, np.vstack([spins, targets]))
    return rows, targets, elements * np.exp(logs[len(spins) :] - logs[rows])


@has_twin
def jumps(
    hamiltonian: Hamiltonian,
    psi: Ansatz,
    spins: Array,
    uniforms: Array,
    single_precision: bool = False,  # used only by the kernel
) -> tuple[Array, Array, Array]:
    """Each walker makes one jump for each number in its row of ``uniforms``.

    Returns the configurations visited. For all but the last, also the total rate and Re Σ H ψ′/ψ.
    """
    path, sums = [spins], np.zeros((2, *uniforms.shape))
    for step, uniform in enumerate(uniforms.T):
        walker, targets, values = connections(hamiltonian, psi, spins)
        rates = np.abs(values)
        sums[:, :, step] = [np.bincount(walker, x, len(spins)) for x in (rates, values.real)]

        # Laid end to end, each walker's rates, divided by their sum, fill one unit of length.
        order, is_free = np.argsort(walker, kind="stable"), sums[0, :, step] > 0
        ends = np.cumsum((rates / np.where(is_free, sums[0, :, step], 1)[walker])[order])
        chosen = np.searchsorted(ends, np.arange(is_free.sum()) + uniform[is_free], side="right")
        spins = spins.copy()
        spins[is_free] = targets[order[np.minimum(chosen, len(order) - 1)]]
        path.append(spins)
    return np.stack(path, axis=1), sums[0], sums[1]


@dataclass(frozen=True, repr=False)
class Paths:
    """The walkers at times that are ``step`` apart. Each array starts with (time, walker)."""

    step: float
    integral: Array  # X of |ψ|, minus ``origin`` × the time
    origin: float
    phase_energy: Array  # for each walker: the mean of E_loc of ψ, minus that of |ψ|
    bits: Array  # the spins, packed
    n_sites: int
    n_jumps: int

    def spins(self, times: slice) -> Array:
        bits = np.unpackbits(self.bits[times], axis=-1, count=self.n_sites)
        return 2 * bits.view(np.int8) - 1


def diffuse(
    hamiltonian: Hamiltonian,
    psi: Ansatz,
    start: Array,
    n_jumps: int,
    rng: np.random.Generator,
    progress: bool = False,
) -> Paths:
    """About ``n_jumps`` in all, from one configuration of ``start`` for each walker."""
    n_walkers, each = len(start), max(8, n_jumps // len(start))
    block = min(_JUMPS_PER_BLOCK, each // 4)
    spins, clock, totals = start.copy(), np.zeros(n_walkers), np.zeros((2, n_walkers))
    n_slices = max(8, min(_MOST_SLICES // n_walkers, 50 * each // hamiltonian.n_sites))
    integral, n_done = np.zeros((n_slices + 1, n_walkers)), 0
    bits = np.repeat(np.packbits(start > 0, axis=-1)[None], n_slices + 1, axis=0)
    step, origin, is_rough, going = 0.0, 0.0, False, np.arange(n_walkers)
    with progress_bar("diffusing", n_walkers * each, progress) as bar:
        while going.size and n_done < 3 * each:  # do not wait for a walker with a huge rate
            stop_if_asked()
            uniforms = rng.random((len(going), block))
            path, rates, off_diagonal = jumps(hamiltonian, psi, spins[going], uniforms, is_rough)
            diagonal = hamiltonian.diagonal(path[:, :-1].reshape(-1, psi.n_sites)).real
            energies = diagonal.reshape(rates.shape) - rates
            if is_rough:  # rounding shifts all energies equally; one exact jump measures the shift
                exact = jumps(hamiltonian, psi, spins[going], uniforms[:, :1].copy())[1]
                energies += np.mean(rates[:, :1] - exact)
            if not np.isfinite(energies).all():
                raise ValueError("a local energy is not finite: this network is too steep to walk")
            if not step:
                typical = np.median(1 / np.mean(1 / np.maximum(rates, 1e-150), axis=1))
                typical = max(typical, 1e-9 * np.abs(energies).max()) if rates.any() else 1.0
                step, origin = each / typical / n_slices, float(np.median(energies))
                is_rough = bool(np.median(np.abs(energies - origin)) > _ROUGH * typical)
            waits = rng.exponential(size=rates.shape) / np.maximum(rates, 1e-9 / step / n_slices)
            for row, walker in enumerate(going):
                times = clock[walker] + np.append(0, np.cumsum(waits[row]))
                times = np.minimum(times, n_slices * step)
                parts = np.diff(times) * [energies[row] - origin, off_diagonal[row] + rates[row]]
                sums = totals[:, walker, None] + np.cumsum(np.insert(parts, 0, 0, axis=1), axis=1)
                slices = np.arange(int(times[0] / step) + 1, int(times[-1] / step + 1e-6) + 1)
                integral[slices, walker] = np.interp(slices * step, times, sums[0])
                held = np.searchsorted(times, slices * step) - 1
                bits[slices, walker] = np.packbits(path[row, held] > 0, axis=-1)
                spins[walker], clock[walker] = path[row, -1], times[-1]
                totals[:, walker] = sums[:, -1]
            bar.update(min(rates.size, bar.total - bar.n))
            n_done, going = n_done + block, np.flatnonzero(clock < n_slices * step)
    end = int(clock.min() / step + 1e-6) + 1
    rest = totals[1] / clock, bits[:end], psi.n_sites, n_walkers * each
    return Paths(step, integral[:end], origin, *rest)
