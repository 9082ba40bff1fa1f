"""The mean of any operator or function of the spins: a walk, a local value, and statistics."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian, as_measured
from ..hamiltonians.couplings import CouplingHamiltonian
from ..hamiltonians.operator import (
    Operator,
    fits,
    hermitian_parts,
    in_space,
    off_diagonal_sum,
    terms_of,
)
from ..lattices.space import placed, space_of
from ..lattices.wide_spins import with_wide_spins
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import Doubt, warn_of
from ..weights.pools import FlatPool
from .chains import BornChains
from .ground_state import ground_state_mean
from .observables import full_sum_of
from .statistics import Averages, Measurement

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

    Every reason to doubt the result raises a `VMCWarning`, and is kept in its ``warnings``.

    Parameters
    ----------
    n_samples, target_error, progress
        As for `measure_energy`. Of several means, each has to reach the target.
    combine
        A function of the means, such as a Binder cumulant. Its error bar is a jackknife over the
        walkers, and so allows for their correlation.
    full_sum
        Sum over the whole sector, with no noise.
    hamiltonian
        The model whose sector and sign basis a network built by hand is in. For a trained one it
        is optional, and adds the checks that need local energies.
    ground_state_of
        Give the mean in this Hamiltonian's ground state, with ψ as a guide, from the paths of
        `measure_excess`. It is for what is diagonal in the spins, and for an H with no signs.
    """
    is_list = isinstance(observable, Sequence)
    wanted: list[Any] = list(observable) if isinstance(observable, Sequence) else [observable]
    checks.integer("the number of observables", len(wanted))
    models = (each for each in wanted if isinstance(each, Hamiltonian))
    hamiltonian, psi = model_for(psi, ground_state_of or hamiltonian or next(models, None))
    each_local = [_local(each, psi) for each in wanted]

    def local(spins: Array) -> Array:
        return np.column_stack([one(spins) for one in each_local])

    def result(means: Array) -> Any:
        if combine is None:
            return means if is_list else means[0]
        return np.asarray(combine(*(mean if mean.imag else mean.real for mean in means)))[()]

    if ground_state_of is not None:
        flips = (each for each in wanted if isinstance(each, Operator))
        if full_sum or any(terms_of(each) is None or terms_of(each).flips for each in flips):  # type: ignore[union-attr]
            raise ValueError(
                "ground_state_of samples functions of the spins and products of z alone, with no "
                "full_sum: for the rest, measure in lanczos_step(H, psi)"
            )
        options = n_samples, target_error, seed, progress
        return ground_state_mean(hamiltonian, psi, local, result, *options)
    if full_sum:
        mean = result(full_sum_of(hamiltonian, psi, local))
        return Measurement(mean, np.zeros(np.shape(mean))[()])
    chains, averages = BornChains(hamiltonian, psi, seed, progress=progress), Averages()
    for spins in chains.until(n_samples, target_error, lambda: np.max(averages.of(result)[1])):
        averages.add(local(spins), chains.n_walkers)
    with np.errstate(all="ignore"):
        elsewhere = local(FlatPool().draw(hamiltonian.sector, 256, chains.rng))
    return measured(averages, result, [*chains.complaints(), *averages.allow_for(elsewhere)])


def measured(
    averages: Averages, result: Callable[[Array], Any], doubts: list[Doubt]
) -> Measurement:
    """The function of these averages, after warning of all doubts."""
    doubts = list(dict.fromkeys([*doubts, *averages.complaints()]))
    warn_of(doubts, stacklevel=3)
    return Measurement(*averages.of(result), averages.n_samples, tuple(doubts))


def model_for(psi: Ansatz, hamiltonian: Hamiltonian | None) -> tuple[Hamiltonian, Ansatz]:
    """H and ψ in one space. With no H, one that has no terms serves to walk there."""
    checks.instance("psi", psi, Ansatz, "run.psi")
    if hamiltonian is None:
        if (space := space_of(psi)) is None:
            raise ValueError(
                f"{psi} was not trained here, so it knows no sector and no sign basis: pass "
                "hamiltonian=H to read it in those of a model"
            )
        nothing = CouplingHamiltonian(space.sector.lattice, [], zero_magnetization=False)
        hamiltonian = in_space(nothing, space)
    hamiltonian = as_measured(hamiltonian, psi)
    return hamiltonian, placed(psi, space_of(psi) or space_of(hamiltonian))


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
    seen = in_space(observable, space_of(psi))
    if terms_of(seen) is None:
        return lambda spins: seen.diagonal(spins) + off_diagonal_sum(seen, psi, spins)
    # Bounded ratios keep the mean of a Hermitian operator, and have no heavy tails.
    parts = hermitian_parts(seen)
    return lambda spins: sum(
        (unit * off_diagonal_sum(part, psi, spins, bounded=True).real for unit, part in parts),
        start=seen.diagonal(spins),
    )


def _one_number_each(function: Any, spins: Array) -> Array:
    if not callable(function):
        raise TypeError(
            f"an observable is an Operator or a function of the spins, not {function!r:.60}"
        )
    values = np.asarray(with_wide_spins(function)(spins))
    if values.shape != (len(spins),) or values.dtype.kind not in "biufc":
        raise ValueError(
            f"a function of the spins must return one number for each of its {len(spins)} rows, "
            f"not {values.dtype} of shape {values.shape}: give several as a list"
        )
    return values * 1.0
