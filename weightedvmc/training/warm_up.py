"""Which shorter rings a long one warms up on, and for how long."""

from dataclasses import replace

from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.models import MODELS, is_uniform_ring
from ..weights.base import Born, WeightFunction
from ..weights.metadynamics import Metadynamics
from ..weights.mixture import check_weight
from ..weights.pools import FlatPool
from ..weights.tempering import Tempered
from .presets import PRESETS, Request
from .recipe import Recipe, WarmUp

_LONGEST_WARM_UP = 2000  # iterations a ring. More would refine long waves, which stretching loses
# A ring warms up on the longest of these that is clearly shorter, and so on down.
_RINGS = {"quick": (40, 100, 200, 400), "accurate": (24, 40, 100, 200, 400), "paper": ()}


def shorter_rings(name: str, hamiltonian: Hamiltonian, weight: WeightFunction) -> list[Hamiltonian]:
    """The same model on the rings to train first under this preset, shortest first."""
    lengths = [n_sites for n_sites in _RINGS[name] if 1.25 * n_sites <= hamiltonian.n_sites]
    # Stretching moves the zeros of cosh θ, which wrecks hard tails.
    if not lengths or not _suits_any_ring(weight) or hamiltonian._traits.has_hard_tails:
        return []
    for kind, coupling in MODELS.values():
        if is_uniform_ring(hamiltonian, kind):
            return [kind(n_sites, getattr(hamiltonian, coupling)) for n_sites in lengths]
    return []


def ladder(
    name: str, rings: list[Hamiltonian], final: Recipe, fraction: float, own_weight: bool
) -> WarmUp | None:
    """The warm-up of ``final``: each ring with this ``fraction`` of its preset's iterations."""
    make, warm_up = PRESETS[name], None
    for ring in rings:
        request = Request(ring, None, warm_up is not None, final.jastrow)
        iterations = max(1, round(min(make(request).iterations, _LONGEST_WARM_UP) * fraction))
        recipe = make(replace(request, iterations=iterations))
        weight = final.weight if own_weight else recipe.weight
        recipe = replace(recipe, weight=weight, kind=final.kind, alpha=final.alpha, warm_up=warm_up)
        warm_up = WarmUp(ring, recipe)
    return warm_up


def _suits_any_ring(weight: WeightFunction) -> bool:
    """A stored pool or a user's function may be tied to one length."""
    check_weight(weight)
    return all(
        type(part) in (Born, Tempered, FlatPool)
        or (type(part) is Metadynamics and not callable(part.cv))
        for _, part in weight.components()
    )
