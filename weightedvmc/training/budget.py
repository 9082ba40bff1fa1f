"""A preset that is scaled to a time. A few iterations are timed, and the settings follow."""

import contextlib
import time
import warnings
from dataclasses import replace
from typing import Any

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian, traits_of
from ..storage.descriptions import holds_code
from ..storage.folder import RunFolder
from ..support import checks
from ..support.schedules import Schedule, Scheduled, value_at
from .checkpointing import run_steps
from .guard import DivergenceError
from .loop import WeightedVMC
from .presets import has_hard_tails, preset, refinement, refining_steps, settings_given
from .recipe import Recipe, cold_loop, has_pilots, is_projected, prepare
from .starts import likely_momenta, random_sum

_TRAINING = 0.85  # of the time. The rest is for the final measurement
_FIRST_STAGE = 0.6  # of a product's usual iterations, if a refinement follows
_LEAST_LEFT = 0.25  # of the time, for a refinement to be worth its start
_FEWEST_ITERATIONS = 50


def changes_for(
    minutes: float,
    name: Any,
    hamiltonian: Hamiltonian,
    changes: dict[str, Any],
    start: Ansatz | None,
    in_stages: bool = True,
) -> dict[str, Any]:
    """``changes``, with the size, samples and iterations that the user has left open."""
    seconds = _TRAINING * 60 * checks.number("minutes", minutes, above=0)
    if name not in ("quick", "accurate") or changes.get("iterations") is not None:
        raise ValueError(
            'minutes sets the iterations of the preset "quick" or "accurate": name one of '
            "those, and leave out iterations"
        )
    usual = preset(name, hamiltonian, **changes)
    spare = max(seconds / _seconds(usual, hamiltonian, start), 0.01)
    given = settings_given(changes)
    is_slow = has_hard_tails(hamiltonian) and not is_projected(usual)
    if is_slow:  # its steps are short, so iterations come first
        spare = max(spare / 4, min(spare, 1))
    wide = given if start else {"alpha": _scaled_alpha(usual, spare ** (1 / 3))} | given
    if in_stages and start is None and not holds_code(usual):  # resume() could not replace it
        # A product is thrown by new features, so it starts wide. A sum's pilots stay narrow.
        if is_projected(usual):
            first = usual if spare >= 1 else _shortened(name, hamiltonian, given, spare)
        else:
            first = _shortened(name, hamiltonian, wide, 1 if is_slow else _FIRST_STAGE)
        left = seconds - _seconds(first, hamiltonian, None)
        if has_pilots(first) and 4 * spare > 1:  # they often end in half the time allowed for
            left = max(left, _LEAST_LEFT * seconds)
        if left >= _LEAST_LEFT * seconds:
            return _refined(first, hamiltonian, given, (4 * spare) ** (1 / 3), left, seconds)

    samples = _times(max(spare, 1) ** (1 / 3), preset(name, hamiltonian, **wide).n_samples)
    trial = preset(name, hamiltonian, **{"n_samples": samples} | wide)
    count = _iterations(trial, seconds / _seconds(trial, hamiltonian, start))
    found = {"n_samples": _times(1, samples, count / trial.iterations)} | wide
    trained = count * value_at(found["n_samples"], 0)
    return _measured(found | {"iterations": count}, given, usual, trained)


def paced(
    vmc: WeightedVMC,
    recipe: Recipe,
    minutes: float,
    seed: int,
    folder: RunFolder | None,
    progress: bool,
) -> tuple[Recipe, float]:
    """Train up to early in a refinement, and fit the rest of it to the time that is really left.

    Pilots take no fixed time, and a computer's speed changes. Returns the seconds so far, too.
    """
    earlier, done = prepare(vmc, recipe, seed, folder, progress), recipe.iterations // 5
    seconds = run_steps(vmc, done, folder, earlier, progress, "pacing")
    more = done * (_TRAINING * 60 * minutes - seconds) / max(seconds - earlier, 1e-9)
    end = done + round(min(max(more, done), 20 * done))
    step_size = refining_steps(value_at(recipe.step_size, done), recipe.iterations, end, done)
    vmc.projection.step_size = step_size
    return replace(recipe, iterations=end, step_size=step_size), seconds


def _shortened(
    name: str, hamiltonian: Hamiltonian, changes: dict[str, Any], share: float
) -> Recipe:
    whole = preset(name, hamiltonian, **changes)
    shorter = {"iterations": _iterations(whole, share), "warm_up": whole.warm_up}
    return preset(name, hamiltonian, **changes | shorter)


def _refined(
    first: Recipe,
    hamiltonian: Hamiltonian,
    given: dict[str, Any],
    growth: float,
    left: float,
    seconds: float,
) -> dict[str, Any]:
    """Every field of the stage that follows ``first``, and takes the seconds that are ``left``."""
    alpha = _scaled_alpha(first, growth) if is_projected(first) else first.alpha
    kept: dict[str, Any] = {"alpha": alpha}
    kept |= {key: getattr(first, key) for key in given.keys() - {"warm_up", "pilot_iterations"}}

    def lasting(iterations: int) -> Recipe:
        return replace(refinement(first, hamiltonian, iterations, growth), **kept)

    trial = lasting(first.iterations)
    recipe = lasting(_iterations(trial, left / _final_seconds(trial, hamiltonian, None)))
    trained = recipe.iterations * value_at(recipe.n_samples, 0) * seconds / left
    return _measured(dict(vars(recipe)), given, first, trained)


def _measured(
    found: dict[str, Any], given: dict[str, Any], usual: Recipe, trained: float
) -> dict[str, Any]:
    """A measured sample costs about twice as much as each of those that fill the training time."""
    if given.get("error_per_site") is not None or given.get("measurement_samples") is not None:
        return found
    most = max(trained * (1 - _TRAINING) / _TRAINING / 2, 8000)
    return found | {"measurement_samples": round(min(usual.measurement_samples, most))}


def _scaled_alpha(recipe: Recipe, factor: float) -> int:
    unit = 8 if is_projected(recipe) else 2
    alpha = recipe.alpha + unit * round(recipe.alpha * (factor - 1) / unit)
    return alpha if alpha > 1 else recipe.alpha


def _iterations(recipe: Recipe, factor: float) -> int:
    return max(_FEWEST_ITERATIONS, round(factor * recipe.iterations))


def _times(factor: float, n_samples: Scheduled, longer: float = 1) -> Schedule:
    points = n_samples.points if isinstance(n_samples, Schedule) else [(0, value_at(n_samples, 0))]
    return Schedule([(longer * iteration, factor * count) for iteration, count in points])


def _seconds(recipe: Recipe, hamiltonian: Hamiltonian, start: Ansatz | None) -> float:
    """How long it would train, with any warm-up or pilots."""
    earlier = 0.0
    if start is None and recipe.warm_up:
        earlier = _seconds(recipe.warm_up.recipe, recipe.warm_up.hamiltonian or hamiltonian, None)
    return earlier + _final_seconds(recipe, hamiltonian, start)


def _final_seconds(recipe: Recipe, hamiltonian: Hamiltonian, start: Ansatz | None) -> float:
    """The same without the warm-up."""
    length = float(recipe.iterations)
    if start is None and has_pilots(recipe):
        # The winner is a sum over the translations, and then over the point group too.
        momenta = likely_momenta(hamiltonian, bool(recipe.orthogonal_to))
        turns = len(traits_of(hamiltonian).whole_symmetry) / len(momenta[0].group)
        start = random_sum(hamiltonian, momenta[0], recipe.alpha, recipe.scale, recipe.jastrow, 0)
        n_pilots = (len(momenta) + 1) * (1 + recipe.pilot_rounds) / 2
        length = length * (1 + turns) / 2 + recipe.pilot_iterations * n_pilots
        recipe = replace(recipe, momentum_index=None)
    mean = (
        sum(value_at(recipe.n_samples, recipe.iterations * tenth // 10) for tenth in range(10)) / 10
    )
    brief, times = replace(recipe, n_samples=round(mean), warm_up=None), [1e-4]
    with warnings.catch_warnings(), contextlib.suppress(DivergenceError):
        warnings.simplefilter("ignore", checks.VMCWarning)
        vmc = cold_loop(brief, hamiltonian, 0, start)
        vmc.step()  # which compiles, and burns in
        while len(times) < 4 or (sum(times) < 0.2 and len(times) < 40):
            started = time.perf_counter()
            vmc.step()
            times.append(time.perf_counter() - started)
    return length * sorted(times)[len(times) // 2]
