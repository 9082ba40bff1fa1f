"""From the arguments of `train` to the settings of a run, as its folder stores them."""

import platform
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from ..ansatz.base import Ansatz
from ..ansatz.jastrow_rbm import JastrowRBM, rbm_and_jastrow
from ..fast_path import WALKERS_IN_NUMPY, walks_in_numpy
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.checks import check_hamiltonian
from ..hamiltonians.couplings import as_hamiltonian
from ..storage.descriptions import describe
from ..support import checks
from ..support.doubts import warn_of
from ..version import __version__
from . import presets
from .budget import spare_time, timed
from .determinants import has_pairs
from .recipe import Recipe
from .search import length_of_search, sectors_to_search

_OF_THE_START = "alpha", "kind", "scale", "warm_up", "jastrow", "pilot_iterations", "images"


def planned(
    hamiltonian: Hamiltonian,
    preset: str | Recipe,
    seed: int | None,
    ansatz: Ansatz | None,
    neighbour: Ansatz | None,
    sector: str | None = None,
    minutes: float | None = None,
    **changes: Any,
) -> dict[str, Any]:
    """What settings.json holds. A ``neighbour`` is a trained start that races with the others."""
    hamiltonian = as_hamiltonian(hamiltonian)
    check_hamiltonian(hamiltonian)
    changes = presets.settings_given(changes, hamiltonian)
    if ansatz is not None:
        _warn_of_unused(ansatz, changes)
    settings: dict[str, Any] = {
        "hamiltonian": hamiltonian,
        "preset": preset if isinstance(preset, str) else None,
        "recipe": preset if isinstance(preset, str) else replace(preset, **changes),
        "changes": sorted(changes),
        "ansatz": ansatz,
        "space": ansatz and ansatz.space,
        "neighbour": neighbour and [neighbour, neighbour.space],
        "is_any_sector": sector is not None and bool(checks.choice("sector", sector, ["lowest"])),
        "minutes": minutes,
        "budget": None,
        "seed": checks.recorded_seed(seed),
        "versions": _versions(),
        # The run fills these in.
        "ends": None,
        "is_length_named": False,
        "sectors": [],
        "warnings": [],
    }
    sectors = sectors_of(settings, recipe_of(settings, changes, hamiltonian, ansatz))
    own = sectors[len(sectors) // 2]
    if minutes is not None:
        each = checks.number("minutes", minutes) / length_of_search(len(sectors) + bool(neighbour))
        settings["budget"] = each, spare_time(each, preset, own, _suited(changes, ansatz), ansatz)
    return settings | {
        "recipe": recipe_of(settings, changes, own, ansatz),
        "sector": None if own is hamiltonian else own.space,
        "search": len(sectors) > 1 or neighbour is not None,
    }


def was_asked_for(
    stored: dict[str, Any], hamiltonian: Hamiltonian, preset: Any, options: dict[str, Any]
) -> bool:
    """Whether a stored run had this preset and these further arguments of `train`."""
    changes = {key: value for key, value in options.items() if key not in ("sector", "minutes")}
    changes = describe(presets.settings_given(changes, hamiltonian))
    if isinstance(preset, Recipe):
        preset, changes = None, describe(preset) | changes
    compared = changes.keys() - ({*_OF_THE_START} if stored["ansatz"] else set())
    is_known = stored["changes"] is not None and preset  # which settings were named
    return (
        (stored["preset"], stored["minutes"]) == (preset, options.get("minutes"))
        and not (is_known and stored["changes"] != sorted(changes))
        and all(stored["recipe"].get(name, changes[name]) == changes[name] for name in compared)
    )


def sectors_of(settings: dict[str, Any], recipe: Recipe) -> list[Hamiltonian]:
    names = "hamiltonian", "ansatz", "is_any_sector"
    return sectors_to_search(recipe, *(settings[name] for name in names))


def recipe_of(
    settings: dict[str, Any], changes: dict[str, Any], hamiltonian: Hamiltonian, start: Any
) -> Recipe:
    """The run's recipe, for H in one sector and for any start."""
    if (name := settings["preset"]) is None:
        recipe, is_own = settings["recipe"], hamiltonian.sector == settings["hamiltonian"].sector
        return recipe if is_own else replace(recipe, warm_up=None)
    changes = changes if name == "paper" else _suited(changes, start)
    if settings["budget"]:
        minutes, spare = settings["budget"]
        return timed(minutes, spare, name, hamiltonian, changes)
    return presets.preset(name, hamiltonian, **changes)


def _suited(changes: dict[str, Any], start: Ansatz | None) -> dict[str, Any]:
    if start is None:
        return changes
    walkers = {"n_walkers": WALKERS_IN_NUMPY} if walks_in_numpy(start) else {}
    return {"jastrow": isinstance(start, JastrowRBM) or has_pairs(start), **walkers, **changes}


def _warn_of_unused(ansatz: Ansatz, changes: dict[str, Any]) -> None:
    """These settings choose a start, and so cannot change one that is given."""
    rbm, jastrow = rbm_and_jastrow(ansatz)
    own = {name: getattr(rbm, name, None) for name in _OF_THE_START}
    own |= {"jastrow": jastrow is not None, "pilot_iterations": 0, "images": 0}
    if unused := [name for name in own if changes.get(name) not in (None, own[name])]:
        message = f"{' and '.join(unused)} cannot change the ansatz that you gave, {ansatz}"
        warn_of([f"{message}: leave out one or the other"], stacklevel=3)


def _versions() -> dict[str, str]:
    packages = {name: version(name) for name in ("numpy", "scipy", "numba")}
    return {"weightedvmc": __version__, "python": platform.python_version(), **packages}
