"""A whole quench: the steps with their checkpoints, the measurements, and the files."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.couplings import as_hamiltonian
from ..measurement.tables import checked_observables, joined
from ..projection.base import ProjectionStep
from ..samplers.proposals import proposal_for
from ..samplers.reweighting import can_reweight
from ..storage.files import PathLike
from ..storage.folder import MotionFolder
from ..support import checks
from ..support.doubts import warn_of
from ..weights.base import WeightFunction
from ..weights.named import named_weight
from ..weights.tempering import MixedTempering, overlapping_beta
from .home import acting_in, n_flips, space_for
from .integrator import Integrator
from .job import WIDE, Observer, samplers_for, states_at
from .motion import Motion
from .protocol import MOST_TIMES, Protocol
from .widening import starting_state

_COLUMNS = "time", "energy", "error_bound"


def evolve(
    hamiltonian: Hamiltonian | Callable[[float], Hamiltonian],
    start: Ansatz | ArrayLike | str,
    times: ArrayLike,
    *,
    seed: int | None = None,
    observables: Mapping[str, Any] | None = None,
    alpha: int | None = None,
    weight: WeightFunction | str | None = None,
    reweight: bool | None = None,
    n_samples: int = 4000,
    full_sum: bool = False,
    shift: float = 1e-4,
    tolerance: float = 2e-3,
    resolution: float | None = None,
    kicks: ArrayLike = (),
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Motion:
    """Follow a state from the time 0 to each of the ``times``, and bound its error.

    Parameters
    ----------
    hamiltonian
        A `Hamiltonian`, or a function of the time that returns one.
    start
        A network, one spin ±1 for each site, or "x" for all spins along +x.
    observables
        A dictionary, as for `scan`. Each gets 20,000 samples at each time, or ten times more if its
        error bar is in doubt. A full sum is used if it has fewer terms.
    alpha
        The number of complex features. New ones are added to those of a trained network.
    weight, n_samples, full_sum
        Where ψ should be accurate, by default mixed tempering, and how that is sampled.
    reweight
        Fit under |ψ|², as ordinary TDVP does, and use the weight only to find the samples. That
        is the default wherever the weight allows it. False fits under the weight itself.
    shift
        η, which is added to the diagonal of S̃.
    tolerance
        The distance between Euler's step and Heun's, to which each step is adapted.
    resolution
        The shortest pulse that is sure to be seen. By default a thousandth of the run.
    kicks
        The times of shorter pulses: for each, its start or any time within it.
    seed, out, overwrite, progress
        As for `train`. The folder gets motion.csv, motion.png and a file for each state.
    """
    grid, kicks = np.atleast_1d(np.asarray(times, float)), np.ravel(np.asarray(kicks, float))
    is_finite = grid.ndim == 1 and grid.size and np.isfinite(grid).all()
    if not (is_finite and grid[0] >= 0 and np.all(np.diff(grid) > 0)):
        raise ValueError(
            f"times must be a rising list that starts at 0 or later, not {times!r:.80}"
        )
    if resolution is not None:
        checks.number("resolution", resolution, above=0, at_least=grid[-1] / MOST_TIMES)
    settings = {
        "hamiltonian": as_hamiltonian(hamiltonian),
        "start": start,
        "space": start.space if isinstance(start, Ansatz) else None,
        "times": grid,
        "seed": checks.recorded_seed(seed),
        "observables": list(checked_observables(observables, *_COLUMNS).items()),
        "alpha": alpha,
        "weight": weight,
        "reweight": reweight,
        "n_samples": checks.integer("n_samples", n_samples, minimum=8),
        "full_sum": bool(full_sum),
        "shift": shift,
        "tolerance": checks.number("tolerance", tolerance, above=0),
        "resolution": resolution,
        "kicks": [checks.number("the time of a kick", kick, at_least=0) for kick in kicks],
        "sector": None,
    }
    integrator = integrator_for(settings)  # which checks the settings, before any file is touched
    settings["sector"] = [(found := integrator.sampler.sector).magnetization, found.parity]
    with MotionFolder.begun(out, settings, overwrite) as folder:
        return follow(integrator, settings, folder, progress)


def integrator_for(settings: dict[str, Any]) -> Integrator:
    """The widened start, with its samplers, at the time 0."""
    start, end = settings["start"], float(settings["times"][-1])
    resolution, kicks = settings["resolution"] or end / 1000, settings["kicks"]
    protocol = Protocol(settings["hamiltonian"], end, resolution, kicks, settings["tolerance"] / 50)
    models, space = protocol.models, space_for(protocol.models, start, settings["sector"])
    seen = functools.lru_cache(maxsize=4)(functools.partial(acting_in, space))
    flips = {sites for model in protocol.models for sites, _ in seen(model).traits.flips}
    moves = proposal_for(None, space.sector, sorted(flips))
    for_start, *streams = np.random.default_rng(settings["seed"]).spawn(3)
    psi, angle = starting_state(models, start, space, settings["alpha"], for_start)

    walked, beta = seen(max(protocol.models, key=n_flips)), overlapping_beta(psi.n_sites, WIDE)
    weight = settings["weight"] or MixedTempering(WIDE if angle else beta)
    weight = named_weight(weight, psi.n_sites) if isinstance(weight, str) else weight
    spins = np.reshape(start, (1, -1)) if angle else None
    sampler, judge = samplers_for(walked, psi, weight, settings, streams, start=spins, moves=moves)
    is_known, reweight = can_reweight(sampler), settings["reweight"]
    if reweight and not is_known:
        raise ValueError(
            f"the samples of {weight} have no known probabilities, and so cannot be reweighted: "
            "leave out reweight, or use a tempered weight"
        )
    return Integrator(
        protocol,
        lambda time: seen(protocol.at(time)),
        psi,
        sampler,
        judge,
        ProjectionStep(1.0, settings["shift"]),
        is_known if reweight is None else reweight,
        settings["tolerance"] * max(1, psi.n_sites / 12) ** 0.5,
        step_size=0.01 * psi.n_sites**0.5 / (max(each.traits.size for each in models) or 1),
        history=[[0.0, angle]],
    )


def follow(
    integrator: Integrator, settings: dict[str, Any], folder: MotionFolder | None, progress: bool
) -> Motion:
    """Take the steps, from any checkpoint. Then measure, and write the folder."""
    times, seed = np.array(settings["times"]), settings["seed"]
    states, seconds = states_at(times, integrator, folder, "evolving", progress)
    history, observer = np.array(integrator.history), Observer(integrator, settings)
    history[:, 1] = np.minimum(history[:, 1], np.pi / 2)  # no angle is larger
    energy = joined(list(map(observer.mean, states, map(integrator.model, times.tolist()))))
    found = {"energy": energy, **observer.columns(states)}
    motion = Motion(times, states, np.interp(times, *history.T), found, history, seed, seconds)
    warn_of(motion.warnings, stacklevel=3)
    if folder is not None:
        from ..plots.series import plot_motion, save_panels  # matplotlib is slow to import

        folder.save_table(states, motion.rows)
        save_panels(plot_motion, motion, [*found, "error_bound"], folder.picture)
    return motion
