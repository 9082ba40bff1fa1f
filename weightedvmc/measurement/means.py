"""The mean of any operator or function of the spins: a walk, a local value, and statistics."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..hamiltonians.arithmetic import fits, hermitian_parts
from ..hamiltonians.base import Hamiltonian, Operator, off_diagonal_sum
from ..hamiltonians.copies import on_first_copy
from ..hamiltonians.couplings import CouplingHamiltonian
from ..hamiltonians.spaces import as_measured, in_space
from ..lattices.space import placed
from ..lattices.wide_spins import with_wide_spins
from ..samplers.full_sum import FullSumSampler
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import Doubt
from ..weights.pools import FlatPool
from .averages import Averages, Estimator
from .chains import BornChains
from .complaints import heavy_tail
from .excess import chains_for_paths, ground_state_mean
from .statistics import Measurement

Local = Callable[[Array], Array]  # a value for each configuration, whose mean is wanted


def measure(
    psi: Ansatz,
    observable: Operator | Local | Sequence[Operator | Local],
    n_samples: int | None = None,
    seed: checks.Seed = None,
    *,
    combine: Callable[..., Any] | None = None,
    target_error: float | None = None,
    full_sum: bool = False,
    hamiltonian: Hamiltonian | None = None,
    ground_state_of: Hamiltonian | None = None,
    progress: bool = False,
) -> Measurement:
    """The mean in ψ of an `Operator` or a function of the spins, or of several from one walk.

    For every six samples, one more is tempered and reweighted, so that rare configurations count.
    Every reason to doubt the result raises a `VMCWarning`, and is kept in its ``warnings``.

    Parameters
    ----------
    n_samples, target_error
        100,000 samples by default, rounded up to a multiple of the walkers. With a target, as many
        as make each error bar that small, up to ``n_samples`` or else 50 million.
    combine
        A function of the means, such as a Binder cumulant. Its error bar is a jackknife over the
        walkers, and so allows for their correlation.
    full_sum
        Sum over the whole sector, with no noise.
    hamiltonian
        Gives the sector and the sign basis of an untrained network. For a trained one it is
        optional, and adds the checks that need local energies.
    ground_state_of
        Give the mean in this Hamiltonian's ground state, with ψ as a guide, from the paths of
        `measure_excess`. The observable must be diagonal, and H must have no sign problem.
    progress
        Show a progress bar.
    """
    is_list = isinstance(observable, Sequence)
    wanted: list[Any] = list(observable) if isinstance(observable, Sequence) else [observable]
    checks.integer("the number of observables", len(wanted))
    space = getattr(psi, "space", None)  # a thermal state has two copies of the lattice
    hamiltonian, *wanted = (on_first_copy(each, space) for each in (hamiltonian, *wanted))
    models = (each for each in wanted if isinstance(each, Hamiltonian))
    hamiltonian, psi = model_for(psi, ground_state_of or hamiltonian or next(models, None))
    columns = [_local(each, psi) for each in wanted]

    def result(means: Array) -> Any:
        if combine is None:
            return means if is_list else means[0]
        return np.asarray(combine(*(mean if mean.imag else mean.real for mean in means)))[()]

    estimator = Estimator(lambda spins: np.column_stack([f(spins) for f in columns]), result)
    if ground_state_of is not None:
        tables = (each.terms for each in wanted if isinstance(each, Operator))
        if full_sum or any(terms is None or terms.flips for terms in tables):
            raise ValueError(
                "ground_state_of samples functions of the spins and products of z alone, with no "
                "full_sum: for the rest, measure in lanczos_step(H, psi)"
            )
        chains = chains_for_paths(hamiltonian, psi, seed, progress)
        return ground_state_mean(chains, estimator, n_samples, target_error)
    if full_sum:
        return estimator.summed(FullSumSampler(hamiltonian).sample(psi))
    chains = BornChains(hamiltonian, psi, seed, progress=progress)
    averages = Averages(chains, estimator, n_samples, target_error)
    return averages.judged(*_allow_for_unseen(averages), *heavy_tail(averages.series.values()))


def model_for(psi: Ansatz, hamiltonian: Hamiltonian | None) -> tuple[Hamiltonian, Ansatz]:
    """H and ψ in one space. With no H, an empty Hamiltonian defines the space."""
    checks.instance("psi", psi, Ansatz, "run.psi")
    if hamiltonian is None:
        if (space := psi.space) is None:
            raise ValueError(
                f"{psi} was not trained by this package, so it has no sector and no sign basis: "
                "pass hamiltonian=H to use those of a model"
            )
        nothing = CouplingHamiltonian(space.sector.lattice, [], zero_magnetization=False)
        hamiltonian = in_space(nothing, space)
    hamiltonian = as_measured(hamiltonian, psi)
    return hamiltonian, placed(psi, psi.space or hamiltonian.space)


def _local(observable: Any, psi: Ansatz) -> Local:
    if isinstance(observable, Hamiltonian):  # near an eigenstate, plain ratios have no variance
        return lambda spins: observable.local_energy(psi, spins).real
    if not isinstance(observable, Operator):
        return lambda spins: _one_number_each(observable, spins)
    if not fits(observable, psi.n_sites):
        raise ValueError(
            f"the operator has {observable.n_sites} sites and the network {psi.n_sites}: build it "
            f"as Operator({psi.n_sites}, ...), with sites counted from 0"
        )
    seen = in_space(observable, psi.space)
    if seen.terms is None:
        return lambda spins: observable.local_value(psi, spins)
    # Bounded ratios keep the mean of a Hermitian operator, and have no heavy tails.
    parts = hermitian_parts(seen)
    return lambda spins: (
        seen.diagonal(spins)
        + sum(unit * off_diagonal_sum(part, psi, spins, bounded=True).real for unit, part in parts)
    )


def _one_number_each(function: Any, spins: Array) -> Array:
    if not callable(function):
        raise TypeError(f"an observable is an Operator or a function, not {function!r:.60}")
    values = np.asarray(with_wide_spins(function)(spins))
    if values.shape != (len(spins),) or values.dtype.kind not in "biufc":
        raise ValueError(
            f"a function of the spins must return one number for each of its {len(spins)} rows, "
            f"not {values.dtype} of shape {values.shape}: give several as a list"
        )
    return values * 1.0


def _allow_for_unseen(averages: Averages) -> Iterator[Doubt]:
    """A value that never varied, but does elsewhere, gets the error of one rare sample."""
    chains, found = averages.chains, [each.estimate() for each in averages.series.values()]
    usual, is_constant = np.transpose([(each.mean, each.variance == 0) for each in found])
    with np.errstate(all="ignore"):
        far = averages.estimator.local(FlatPool().draw(chains.hamiltonian.sector, 256, chains.rng))
        reach = is_constant * np.nan_to_num(np.abs(far.real + far.imag - usual)).max(axis=0)
    averages.unseen = np.where(reach > 1e-6 * np.abs(usual), reach / chains.n_samples, 0)
    if averages.unseen.any():
        yield Doubt(
            "every sample gave the same value, though other configurations do not, so the mean may "
            "depend on rare ones. Take more samples, or use measure_probability",
            "tails",
        )
