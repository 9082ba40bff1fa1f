"""Fits a preset to the user's changes, and gives it its warm-up."""

from dataclasses import replace
from typing import Any

from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.checks import check_hamiltonian
from ..measurement.energy import MOST_SAMPLES
from ..support import checks
from ..weights.base import Born
from ..weights.named import named_weight
from .presets import PRESETS, Request, projected
from .recipe import Recipe
from .warm_up import ladder, shorter_rings

_OPTIONAL = ("clip", "max_length", "moves", "error_per_site", "warm_up")  # here None means "off"
_MOST_SITES_FOR_PILOTS = 64  # a sum needs about N features, so its cost grows as N⁴


def preset(name: str, hamiltonian: Hamiltonian, **changes: Any) -> Recipe:
    """The recipe "quick", "accurate" or "paper", suited to this Hamiltonian.

    ``changes`` replace fields of the `Recipe`, and ``weight`` may be given by name. The
    schedules of "quick" and "accurate" stretch to fit the ``iterations``, and a shortened run
    gets a shorter measurement. On a long ring of a built-in model both warm up on shorter ones,
    unless ``warm_up=None``. If the ground state has signs, pilots find its symmetry, unless
    ``pilot_iterations=0``. ``jastrow=False`` gives the paper's plain RBM.
    """
    check_hamiltonian(hamiltonian)
    if unknown := changes.keys() - Recipe.__dataclass_fields__.keys():
        checks.choice("setting", min(unknown), Recipe.__dataclass_fields__)
    changes = {
        field: value for field, value in changes.items() if value is not None or field in _OPTIONAL
    }
    if isinstance(changes.get("weight"), str):
        changes["weight"] = named_weight(changes["weight"], hamiltonian.n_sites)
    if "iterations" in changes:
        checks.integer("iterations", changes["iterations"])
    if checks.integer("alpha", changes.get("alpha", 2)) % 2:
        changes.setdefault("kind", "complex")  # an odd alpha cannot be paired
    make = PRESETS[checks.choice("preset", name, PRESETS)]
    # On steep tails the plain RBM is the more accurate and the more stable.
    jastrow = changes.get("jastrow", name != "paper" and not hamiltonian._traits.has_steep_tails)
    usual_pilots = name != "paper" and jastrow and _needs_pilots(hamiltonian, changes)
    pilots = bool(changes.get("pilot_iterations", usual_pilots))
    if pilots or "momentum_index" in changes:
        make, changes["warm_up"] = projected(make, pilots), changes.get("warm_up")
    weight = changes.get("weight", Born())
    rings = [] if "warm_up" in changes else shorter_rings(name, hamiltonian, weight)
    request = Request(hamiltonian, None, bool(rings) or changes.get("warm_up") is not None, jastrow)
    recipe = make(replace(request, iterations=changes.get("iterations")))

    fraction = recipe.iterations / make(request).iterations
    if rings:
        final = replace(recipe, **changes)
        changes["warm_up"] = ladder(name, rings, final, fraction, "weight" in changes)
    if "measurement_samples" in changes:
        changes.setdefault("error_per_site", None)
    elif changes.get("error_per_site") is not None:
        changes["measurement_samples"] = MOST_SAMPLES
    elif fraction < 1:  # a shortened run has a larger error, which takes fewer samples to see
        fewer = max(20_000, round(recipe.measurement_samples * fraction**2))
        changes.update(measurement_samples=fewer, error_per_site=None)
    return replace(recipe, **changes)


def _needs_pilots(hamiltonian: Hamiltonian, changes: dict[str, Any]) -> bool:
    """Whether the ground state has signs, and so perhaps any symmetry."""
    traits = hamiltonian._traits
    if changes.get("kind", "complex") != "complex" or changes.get("warm_up"):
        return False
    # A ring keeps the paper's form, and so its weights and biases, unless that is in doubt.
    return (
        traits.signs_remain
        and len(traits.whole_symmetry) > 1
        and hamiltonian.n_sites <= _MOST_SITES_FOR_PILOTS
        and not (traits.is_uniform_ring and hamiltonian.caveat() is None)
    )
