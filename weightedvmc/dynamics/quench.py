"""A whole quench: the steps with their checkpoints, the measurements, and the files."""

import contextlib
import functools
import secrets
import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian, check_hamiltonian, traits_of
from ..hamiltonians.couplings import as_hamiltonian
from ..hamiltonians.identity import check_model, model_identity
from ..hamiltonians.operator import in_space
from ..hamiltonians.sectors import keeps_sector
from ..lattices.space import placed, space_of
from ..measurement.means import measure
from ..measurement.tables import checked_observables, joined, measure_each
from ..projection.base import ProjectionStep
from ..projection.checks import check_step_memory
from ..samplers.base import Sampler
from ..samplers.full_sum import FullSumSampler
from ..samplers.metropolis import MetropolisSampler
from ..samplers.reweighting import can_reweight
from ..storage.checkpoint import read_state, restore, write_state
from ..storage.descriptions import describe
from ..storage.files import PathLike, write_csv, write_json
from ..storage.folder import MotionFolder
from ..storage.networks import save_ansatz
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import warn_of
from ..support.interrupts import with_checkpoints
from ..support.progress import progress_bar
from ..weights.base import Born, WeightFunction
from ..weights.mixture import Mixture
from ..weights.named import named_weight
from ..weights.tempering import MixedTempering, Tempered, overlapping_beta
from .integrator import Integrator
from .motion import Motion, bound_doubts
from .widening import starting_state

_WIDE = 0.3  # a β at which the walkers leave even a basis state
_N_MEASURED = 20_000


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
        By name, as for `scan`. Each gets 20,000 samples at each time.
    alpha
        The number of complex features. A trained network keeps its own, and gains the rest.
    weight, n_samples, full_sum
        Where ψ should be accurate, by default mixed tempering, and how that is sampled.
    reweight
        Fit under |ψ|², as ordinary TDVP does, and use the weight only to find the samples. That
        is the default wherever the weight allows it. False fits under the weight itself.
    shift
        η, which is added to the diagonal of S̃.
    tolerance
        The distance between Euler's step and Heun's, to which each step is adapted.
    seed, out, overwrite, progress
        As for `train`. The folder gets motion.csv, motion.png and a file for each state.
    """
    grid = np.atleast_1d(np.asarray(times, dtype=float))
    if not (grid.ndim == 1 and grid.size and np.isfinite(grid).all() and grid[0] >= 0) or np.any(
        np.diff(grid) <= 0
    ):
        raise ValueError(
            f"times must be a rising list that starts at 0 or later, not {times!r:.80}"
        )
    settings = {
        "hamiltonian": as_hamiltonian(hamiltonian),
        "start": start,
        "space": space_of(start) if isinstance(start, Ansatz) else None,
        "times": grid,
        "seed": secrets.randbits(32) if seed is None else checks.integer("seed", seed, minimum=0),
        "observables": list(
            checked_observables(observables, "time", "energy", "error_bound").items()
        ),
        "alpha": alpha,
        "weight": weight,
        "reweight": reweight,
        "n_samples": checks.integer("n_samples", n_samples, minimum=8),
        "full_sum": bool(full_sum),
        "shift": shift,
        "tolerance": checks.number("tolerance", tolerance, above=0),
    }
    integrator, folder = _integrator(settings), None if out is None else MotionFolder(out)
    with folder.locked() if folder else contextlib.nullcontext():
        if folder is not None:
            folder.claim(overwrite)
            write_json(folder.settings, describe(settings))
        return _finish(integrator, settings, folder, progress)


def resume_motion(folder: MotionFolder, progress: bool, **given: Any) -> Motion:
    """``given`` has the user's own objects, which no file can hold."""
    with folder.locked():
        names = folder.read_settings().keys() - {"format_version"}
        settings = {name: folder.stored(name, given.get(name)) for name in names}
        if space := settings["space"]:
            settings["start"] = placed(settings["start"], space)
        return _finish(_integrator(settings), settings, folder, progress)


def _checked_model(given: Any) -> Callable[[float], Hamiltonian]:
    @functools.lru_cache(maxsize=4)
    def at(time: float) -> Hamiltonian:
        hamiltonian = as_hamiltonian(given(time)) if callable(given) else given
        check_hamiltonian(hamiltonian)
        return hamiltonian

    first = at(0.0)

    def model(time: float) -> Hamiltonian:
        now = at(time)
        if now.n_sites != first.n_sites:
            raise ValueError(
                f"the Hamiltonian has {first.n_sites} sites at the time 0 and {now.n_sites} at "
                f"{time:g}: it must keep its size"
            )
        return now

    return model


def _integrator(settings: dict[str, Any]) -> Integrator:
    given, start, n_samples = (
        _checked_model(settings["hamiltonian"]),
        settings["start"],
        settings["n_samples"],
    )
    moments = np.array([0, 0.237, 0.618, 1]) * settings["times"][-1]
    models = sorted(dict.fromkeys(map(given, moments.tolist())), key=lambda h: -h.sector.size)
    for_start, for_sampler, for_judge = np.random.default_rng(settings["seed"]).spawn(3)
    psi, angle = starting_state(models, start, settings["alpha"], for_start)
    space = space_of(psi)

    @functools.lru_cache(maxsize=4)
    def seen(hamiltonian: Hamiltonian) -> Hamiltonian:
        if not keeps_sector(hamiltonian, space.sector):
            raise ValueError(f"{hamiltonian} comes to leave {space.sector}: give it no sector")
        return in_space(hamiltonian, space)

    walked, beta = seen(models[0]), overlapping_beta(psi.n_sites, _WIDE)
    weight = settings["weight"] or MixedTempering(_WIDE if angle else beta)
    weight = named_weight(weight, psi.n_sites) if isinstance(weight, str) else weight
    sampler: Sampler
    judge: Sampler
    if settings["full_sum"]:
        sampler = judge = FullSumSampler(walked, weight)
    else:
        walk: Any = {
            "start": np.reshape(start, (1, -1)) if angle else None,
            "single_precision": True,
        }
        wide = Mixture([(0.5, Born()), (0.25, Tempered(beta)), (0.25, Tempered(_WIDE))])
        sampler = MetropolisSampler(walked, weight, n_samples, for_sampler, **walk)
        judge = MetropolisSampler(walked, wide, max(n_samples // 4, 400), for_judge, **walk)
    is_known, reweight = can_reweight(sampler), settings["reweight"]
    if reweight and not is_known:
        raise ValueError(
            f"the samples of {weight} have no known probabilities, and so cannot be reweighted: "
            "leave out reweight, or use a tempered weight"
        )
    check_step_memory(space.sector.size if settings["full_sum"] else n_samples, psi)
    return Integrator(
        lambda time: seen(given(time)),
        psi,
        sampler,
        judge,
        ProjectionStep(1.0, settings["shift"]),
        is_known if reweight is None else reweight,
        settings["tolerance"] * max(1, psi.n_sites / 12) ** 0.5,
        step_size=0.01 * psi.n_sites**0.5 / (max(traits_of(each).size for each in models) or 1),
        history=[[0.0, angle]],
    )


def _finish(
    integrator: Integrator, settings: dict[str, Any], folder: MotionFolder | None, progress: bool
) -> Motion:
    times, seed = np.array(settings["times"]), settings["seed"]
    reached: list[Array] = []  # the parameters at each time so far
    origin, last = time.monotonic(), integrator.model(float(times[-1]))
    if folder is not None and folder.checkpoint.exists():
        restore(integrator, state := read_state(folder.checkpoint), folder.checkpoint)  # type: ignore[arg-type]
        check_model(state["identity"], last)
        reached, origin = state["reached"], origin - state["seconds"]

    def save() -> None:
        if folder is not None:
            about = {"seconds": time.monotonic() - origin, "identity": model_identity(last)}
            write_state(folder.checkpoint, integrator.state() | about | {"reached": reached})

    def steps(bar: Any) -> Any:
        for until in times[len(reached) :].tolist():
            while integrator.time < until:
                with np.errstate(over="ignore", invalid="ignore"):  # the bound reports these
                    integrator.step(until)
                bar.set_postfix_str(f"error bound {integrator.history[-1][1]:.1e}", refresh=False)
                bar.update(integrator.time - bar.n)
                yield
            reached.append(integrator.psi.parameters)

    layout = "{l_bar}{bar}| {elapsed} done, {remaining} left{postfix}"
    with progress_bar(
        "evolving", times[-1] or 1, progress, integrator.time, bar_format=layout
    ) as bar:
        with_checkpoints(steps(bar), save if folder else None)
    seconds, history = time.monotonic() - origin, np.array(integrator.history)

    states, rng = (
        list(map(integrator.psi.with_parameters, reached)),
        np.random.default_rng([seed, 1]),
    )
    with warnings.catch_warnings():  # nobody asked for it, so the table alone has its warnings
        warnings.simplefilter("ignore", checks.VMCWarning)
        energies = [
            measure(psi, integrator.model(now), _N_MEASURED, rng, full_sum=settings["full_sum"])
            for now, psi in zip(times.tolist(), states, strict=True)
        ]
    found = {"energy": joined(energies)} | measure_each(
        states, dict(settings["observables"]), _N_MEASURED, seed
    )
    motion = Motion(times, states, np.interp(times, *history.T), found, history, seed, seconds)
    motion = replace(motion, warnings=tuple(bound_doubts(motion)))
    warn_of(motion.warnings, stacklevel=3)
    if folder is not None:
        _write(motion, folder)
    return motion


def _write(motion: Motion, folder: MotionFolder) -> None:
    from ..plots.series import plot_motion, save_panels  # matplotlib is slow to import

    for index, psi in enumerate(motion.states):
        save_ansatz(psi, folder.state(index))
    save_panels(plot_motion, motion, [*motion.measurements, "error_bound"], folder.picture)
    write_csv(folder.result, motion.rows)
