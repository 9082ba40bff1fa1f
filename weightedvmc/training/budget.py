"""Scales a preset to a given time. Timing a few iterations decides its sizes."""

import contextlib
import math
import time
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian
from ..support import checks
from ..support.schedules import Schedule, value_at
from .determinants import grown, with_determinant
from .guard import DivergenceError
from .pilots import are_sums_tried
from .presets import EFFORTS, preset
from .recipe import Recipe, Stage, cold_loop
from .starts import likely_momenta, random_sum

_TRAINING = 0.85  # of the time. The rest is for the final measurement


def spare_time(
    minutes: float,
    name: Any,
    hamiltonian: Hamiltonian,
    changes: dict[str, Any],
    start: Ansatz | None,
) -> float:
    """How many times the unchanged preset would fit into these minutes."""
    seconds = _TRAINING * 60 * checks.number("minutes", minutes, above=0)
    if name not in tuple(EFFORTS) or "iterations" in changes:
        raise ValueError(
            'minutes sets the iterations of the preset "quick" or "accurate": name one of '
            "those, and leave out iterations"
        )
    stages = preset(name, hamiltonian, **changes).stages()[-1 if start else 0 :]
    return seconds / sum(_seconds(own, ring or hamiltonian, start) for own, ring in stages)


def timed(
    minutes: float, spare: float, name: str, hamiltonian: Hamiltonian, given: dict[str, Any]
) -> Recipe:
    """The preset with more features, samples and iterations, each by the cube root of ``spare``."""
    usual, growth = preset(name, hamiltonian, **given), spare ** (1 / 3)
    # The stages before the last one have lengths in iterations, which must leave it some time.
    end = max(50, round(usual.iterations * min(1, spare / max(1, growth))))
    first = preset(name, hamiltonian, **given | {"iterations": end})
    unit = 8 if usual.pilot_iterations or usual.momentum_index is not None else 2
    alpha = usual.alpha + unit * round(usual.alpha * (growth - 1) / unit)
    sizes: dict[str, Any] = {"alpha": alpha if alpha > 1 else usual.alpha}
    has_warm_up, dearer = usual.pilot_iterations and alpha > usual.alpha, growth
    if isinstance(first.n_samples, Schedule):
        sizes["n_samples"] = first.n_samples.times(max(1, growth))
    if first.images and "images" not in given:
        # A determinant settles within a third of its iterations, and then gains only from images.
        images = max(1, round(first.images * min(3 * spare, np.inf if has_warm_up else 1)))
        first = preset(name, hamiltonian, **given | {"iterations": end, "images": images})
        dearer = max(growth, min(images, len(hamiltonian.symmetry)) / usual.images)
    if given.get("error_per_site") is None:
        # A measured sample costs about twice as much as one in training.
        trained = usual.iterations * value_at(usual.n_samples, 0) * spare / dearer
        affordable = max(trained * (1 - _TRAINING) / _TRAINING / 2, 8000)
        sizes["measurement_samples"] = round(min(usual.measurement_samples, affordable))
    if has_warm_up:  # pilots stay small, to save time
        narrow: dict[str, Any] = {"alpha": first.alpha, "n_samples": first.n_samples}
        narrow["images"] = min(usual.images, math.ceil(first.images / 16))
        narrow = {key: value for key, value in narrow.items() if key not in given}
        sizes["warm_up"] = (Stage(narrow | {"pilot_iterations": first.pilot_iterations}),)
        first = replace(first, pilot_iterations=0)
    sizes = {key: value for key, value in sizes.items() if key not in given.keys() - {"warm_up"}}
    return replace(first, minutes=_TRAINING * minutes, **sizes)


def _seconds(stage: Recipe, hamiltonian: Hamiltonian, start: Ansatz | None) -> float:
    """How long it would train, with any pilots."""
    length = float(stage.iterations)
    if start is None and stage.pilot_iterations and not are_sums_tried(hamiltonian, stage):
        rng = np.random.default_rng(0)
        start = grown(hamiltonian, with_determinant(hamiltonian, 1, rng), stage, rng)
        length += stage.pilot_iterations * stage.pilot_rounds
    elif start is None and stage.pilot_iterations:
        # The winner is a sum over the translations, and then over the point group too.
        momenta = likely_momenta(hamiltonian, bool(stage.orthogonal_to))
        turns = len(hamiltonian.traits.whole_symmetry) / len(momenta[0].group)
        start = random_sum(hamiltonian, momenta[0], stage.alpha, stage.scale, stage.jastrow, 0)
        n_pilots = (len(momenta) + 1) * (1 + stage.pilot_rounds) / 2
        n_pilots += 1 + turns if stage.images else 0  # a determinant, and its last round
        length = length * (1 + turns) / 2 + stage.pilot_iterations * n_pilots
        stage = replace(stage, momentum_index=None)
    counts = [value_at(stage.n_samples, stage.iterations * tenth // 10) for tenth in range(10)]
    brief, times = replace(stage, n_samples=round(sum(counts) / 10), warm_up=None), [1e-4]
    with warnings.catch_warnings(), contextlib.suppress(DivergenceError):
        warnings.simplefilter("ignore", checks.VMCWarning)
        vmc = cold_loop(brief, hamiltonian, 0, start)
        vmc.step()  # which compiles, and burns in
        while len(times) < 4 or (sum(times) < 0.2 and len(times) < 40):
            started = time.perf_counter()
            vmc.step()
            times.append(time.perf_counter() - started)
    return length * sorted(times)[len(times) // 2]
