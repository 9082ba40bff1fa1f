"""Brings the settings that an earlier release stored to today's format, as they are read."""

from typing import Any

from ..lattices.lattice import bonds_between, crystal_of, is_ring
from .descriptions import rebuild
from .files import FORMAT_VERSION

_RETUNED = "an earlier release began this search, which goes on under today's step and presets"


def upgraded(stored: dict[str, Any]) -> dict[str, Any]:
    """A run keeps its own recipe. A setting that it lacks has a default that changes nothing."""
    if stored["format_version"] == FORMAT_VERSION:
        return stored
    model = _with_second_neighbours(stored["hamiltonian"])
    settings = stored | {"format_version": FORMAT_VERSION, "hamiltonian": model}
    if "recipe" not in stored:  # a quench
        return settings
    search, total = stored.get("search"), settings.pop("extended_to", None)
    ends = settings.pop("cycles", None) or [stored["recipe"].get("iterations")]
    return {"preset": None, "space": None, "sector": None, **settings} | {
        "recipe": _with_stages(stored["recipe"]),
        "ends": total and [*(end for end in ends if end < total), total],
        "search": search is not None,
        "changes": search and [name for name, value in search.items() if value is not None],
        "is_any_sector": search is not None,
        "warnings": [{"cause": "recipe", "message": _RETUNED}] if stored.get("preset") else [],
        "neighbour": None,
        "budget": None,
    }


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
    if isinstance(lattice, int) or crystal_of(lattice) or is_ring(lattice):
        return model
    rows, columns = (bonds_between(lattice) == 2).nonzero()
    pairs = [[i, j] for i, j in zip(rows.tolist(), columns.tolist(), strict=True) if i < j]
    return model | {"second_neighbours": pairs}
