"""Converts the files of earlier releases to the current format, as they are read."""

import contextlib
import json
import math
from pathlib import Path
from typing import Any

from .descriptions import describe, rebuild
from .files import FORMAT_VERSION, read_arrays, read_json

_RETUNED = "an earlier release began this search, which continues with the current step and presets"
_FIRST_ALPHAS = {"quick": (16,), "accurate": (24, 32, 48)}  # the defaults of format 1


def upgraded_settings(stored: dict[str, Any], checkpoint: Path) -> dict[str, Any]:
    """A run keeps its own recipe. A setting that it lacks has a default that changes nothing."""
    if stored["format_version"] == FORMAT_VERSION:
        return stored
    model = _with_second_neighbours(stored["hamiltonian"])
    settings = stored | {"format_version": FORMAT_VERSION, "hamiltonian": model}
    if "times" in stored:  # a quench
        return settings | {"resolution": None, "kicks": [], "sector": _sector_in(checkpoint)}
    search, total = stored.get("search"), settings.pop("extended_to", None)
    ends: Any = settings.pop("cycles", None) or [stored["recipe"].get("iterations")]
    absent = dict.fromkeys(("preset", "space", "sector", "minutes", "budget", "neighbour"))
    settings = {**absent, "sectors": [], **settings}
    return settings | {
        "recipe": _with_stages(stored["recipe"]),
        "ends": total and [*(end for end in ends if end < total), total],
        "is_length_named": False,
        "search": search is not None,
        "changes": search and [name for name, value in search.items() if value is not None],
        "is_any_sector": search is not None,
        "warnings": [{"cause": "recipe", "message": _RETUNED}] if stored.get("preset") else [],
    }


def is_comparable(stored_recipe: dict[str, Any], recipe: Any) -> bool:
    """Not if recipes have gained settings since: the same call then gives another recipe."""
    return stored_recipe.keys() == describe(recipe).keys()


def upgraded_state(state: dict[str, Any]) -> dict[str, Any]:
    """A checkpoint had no marks of H(t). In format 1 its only warning was a count of steps."""
    if "guard" not in state:  # a quench
        return {"protocol": None, **state}
    count = state["guard"]["n_rollbacks"]
    blown = {"cause": "rollback", "message": f"{count} iterations diverged, and were repeated"}
    return {"warnings": [blown] if count else [], "seconds": 0.0, "identity": None, **state}


def upgraded_study(stored: dict[str, Any]) -> dict[str, Any]:
    """Each trial used to repeat its settings. Format 1 did not mark the preset's own alpha."""
    if stored["format_version"] == FORMAT_VERSION:
        return stored
    sizes: dict[str, Any] = {}
    for entry in stored["trials"].values():
        row, names = entry["row"], ("preset", "model", "couplings", "changes", "lattice")
        asked = dict(zip(names, [*entry["settings"], None], strict=False))
        size = sizes.setdefault(str(row["n_sites"]), asked)
        is_first = "trusted" not in row and row["alpha"] in _FIRST_ALPHAS.get(size["preset"], ())
        if is_first or entry.get("default_alpha"):
            size.setdefault("alpha", row["alpha"])
    return {"sizes": sizes, "rows": {name: each["row"] for name, each in stored["trials"].items()}}


def space_of_old_run(path: Path, stored: dict[str, Any], n_sites: int) -> Any:
    """Before format 3 a network had no space, but a run's folder names its Hamiltonian."""
    if path.name == "ansatz.npz" and stored.get("format_version", 3) < 3:
        with contextlib.suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
            model = rebuild(read_json(path.with_name("settings.json"))["hamiltonian"])
            return model.space if model.n_sites == n_sites else None
    return None


def runs_of_scan(folder: Path) -> dict[float, Path]:
    """The run of each value. A scan used to make two passes, and to keep the better run."""

    def rank(run: Path) -> tuple[bool, float]:
        result = read_json(path) if (path := run / "result.json").exists() else {}
        return result.get("spurious_mode", True), result.get("energy", math.inf)

    runs = sorted((path.parent for path in folder.glob("*/*/settings.json")), key=rank)
    return {float(run.name): run for run in reversed(runs)}


def _sector_in(checkpoint: Path) -> list[Any] | None:
    """A quench used to stay in the sector of H, where its start may now name a smaller one."""
    if not checkpoint.exists():
        return None
    state = json.loads(read_arrays(checkpoint, ("state",), "checkpoint")["state"].tobytes())
    return [*state["identity"]["sector"], None][1:3]


def _with_stages(recipe: dict[str, Any]) -> dict[str, Any]:
    """A warm-up used to hold a whole recipe, with a warm-up of its own."""
    stages: list[dict[str, Any]] = []
    earlier = recipe
    while warm_up := earlier.get("warm_up"):
        earlier = warm_up["recipe"]
        own = (
            key for key in earlier.keys() - {"warm_up", "jastrow"} if earlier[key] != recipe[key]
        )
        changes = {key: earlier[key] for key in sorted(own)}
        stages.insert(0, {"type": "Stage", "changes": changes, "ring": warm_up["hamiltonian"]})
    return recipe | {"warm_up": stages or None}


def _with_second_neighbours(model: dict[str, Any]) -> dict[str, Any]:
    """On a graph, J1J2 used to count bonds even if the sites had positions."""
    if model.get("type") != "J1J2" or model.get("second_neighbours") is not None:
        return model
    lattice = rebuild(model["n_sites"])
    if isinstance(lattice, int) or lattice.crystal or lattice.is_ring:
        return model
    rows, columns = (lattice.bonds_between == 2).nonzero()
    pairs = [[i, j] for i, j in zip(rows.tolist(), columns.tolist(), strict=True) if i < j]
    return model | {"second_neighbours": pairs}
