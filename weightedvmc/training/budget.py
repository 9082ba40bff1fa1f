"""A preset that is scaled to a time. A few iterations are timed, and the settings follow."""

import contextlib
import time
import warnings
from dataclasses import replace
from typing import Any

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian, traits_of
from ..support import checks
from ..support.schedules import Schedule, Scheduled, value_at
from .guard import DivergenceError
from .presets import preset
from .recipe import Recipe, cold_loop
from .starts import likely_momenta, random_sum

_TRAINING = 0.85  # of the time. The rest is for the final measurement
_WIDER, _MORE_SAMPLES = 0.25, 0.25  # powers of the spare time. Iterations take the rest
_FEWEST_ITERATIONS = 50


def changes_for(
    minutes: float,
    name: Any,
    hamiltonian: Hamiltonian,
    changes: dict[str, Any],
    start: Ansatz | None,
) -> dict[str, Any]:
    """``changes``, with the size, samples and iterations that the user has left open."""
    seconds = 60 * checks.number("minutes", minutes, above=0)
    if name not in ("quick", "accurate") or changes.get("iterations") is not None:
        raise ValueError(
            'minutes sets the iterations of the preset "quick" or "accurate": name one of '
            "those, and leave out iterations"
        )
    usual = preset(name, hamiltonian, **changes)
    spare = _TRAINING * seconds / _seconds(usual, hamiltonian, start)
    found = {key: value for key, value in changes.items() if value is not None or key != "alpha"}
    if start is None:
        unit = 8 if usual.pilot_iterations or usual.momentum_index is not None else 2
        growth = unit * round(usual.alpha * (max(spare, 0.01) ** _WIDER - 1) / unit)
        found.setdefault("alpha", usual.alpha + growth if usual.alpha + growth > 1 else usual.alpha)

    def with_iterations(count: float) -> dict[str, Any]:
        own = found | {"iterations": max(_FEWEST_ITERATIONS, round(count))}
        samples = preset(name, hamiltonian, **own).n_samples
        return {"n_samples": _times(max(spare, 1) ** _MORE_SAMPLES, samples)} | own

    trial = preset(name, hamiltonian, **with_iterations(usual.iterations))
    found = with_iterations(
        usual.iterations * _TRAINING * seconds / _seconds(trial, hamiltonian, start)
    )
    if found.get("error_per_site") is None:  # a sample costs about half as much as in training
        most = found["iterations"] * value_at(found["n_samples"], 0) / 4
        found.setdefault(
            "measurement_samples", round(min(usual.measurement_samples, max(most, 8000)))
        )
    return found


def _times(factor: float, n_samples: Scheduled) -> Schedule:
    points = n_samples.points if isinstance(n_samples, Schedule) else [(0, value_at(n_samples, 0))]
    return Schedule([(iteration, factor * count) for iteration, count in points])


def _seconds(recipe: Recipe, hamiltonian: Hamiltonian, start: Ansatz | None) -> float:
    """How long it would train, with any warm-up or pilots."""
    length, earlier = float(recipe.iterations), 0.0
    if start is None and recipe.warm_up:
        earlier = _seconds(recipe.warm_up.recipe, recipe.warm_up.hamiltonian, None)
    elif start is None and recipe.pilot_iterations:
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
    return earlier + length * sorted(times)[len(times) // 2]
