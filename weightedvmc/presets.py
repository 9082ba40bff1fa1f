"""Three ready-made recipes, suited to the chain."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from . import checks
from .hamiltonian import Hamiltonian, check_hamiltonian
from .measurement import MOST_SAMPLES
from .metadynamics import Metadynamics
from .models import Heisenberg
from .pools import FlatPool, UniformCV
from .recipes import Recipe, WarmUp
from .schedules import Schedule
from .weights import Born, MixedTempering, Mixture, Tempered, WeightFunction, check_weight

PRESETS = ("quick", "accurate", "paper")
WEIGHTS = ("born", "mixed-tempering", "metadynamics", "uniform-cv")


def paper_beta(n_sites: int) -> float:
    """The paper's β: 0.5 at N = 100, and 0.8 from N = 200."""
    return 0.8 if n_sites >= 200 else 0.5


def named_weight(name: str, n_sites: int, beta: float | None = None) -> WeightFunction:
    """One of the paper's four weights. ``beta`` defaults to its choice for this length of chain."""
    if checks.choice("weight", name, WEIGHTS) == "mixed-tempering":
        return MixedTempering(paper_beta(n_sites) if beta is None else beta)
    if beta is not None:
        raise ValueError(f"beta belongs to the weight mixed-tempering, not to {name}")
    return {"born": Born(), "metadynamics": Metadynamics(), "uniform-cv": UniformCV()}[name]


def preset(name: str, hamiltonian: Hamiltonian, **changes: Any) -> Recipe:
    """The recipe "quick", "accurate" or "paper", suited to this chain.

    ``changes`` replace fields of the `Recipe`, and ``weight`` may be given by name. The
    schedules of "quick" and "accurate" stretch to fit the ``iterations``, and a shortened run
    gets a shorter measurement. On a long XXX ring both warm up on shorter ones, with the same
    weight, unless ``warm_up=None``.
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
    make = _RECIPES[checks.choice("preset", name, PRESETS)]
    weight = changes.get("weight", Born())
    shorter = None if "warm_up" in changes else _shorter_ring(name, hamiltonian, weight)
    warm = shorter is not None or changes.get("warm_up") is not None
    recipe = make(hamiltonian, changes.get("iterations"), warm)

    fraction = recipe.iterations / make(hamiltonian, None, warm).iterations
    if shorter is not None:
        changes["warm_up"] = _warm_up(name, shorter, replace(recipe, **changes), fraction)
    if "measurement_samples" in changes:
        changes.setdefault("error_per_site", None)
    elif changes.get("error_per_site") is not None:
        changes["measurement_samples"] = MOST_SAMPLES
    elif fraction < 1:  # a shortened run has a larger error, which takes fewer samples to see
        fewer = max(20_000, round(recipe.measurement_samples * fraction**2))
        changes.update(measurement_samples=fewer, error_per_site=None)
    return replace(recipe, **changes)


_OPTIONAL = ("clip", "max_length", "moves", "error_per_site", "warm_up")  # here None means "off"

_FIRST_RING = 24
_LONGEST_WARM_UP = 4000  # iterations a ring. More would refine long waves, which stretching loses
# A ring warms up on the longest of these that is clearly shorter, and so on down.
_RINGS = {"quick": (40, 100, 200, 400), "accurate": (_FIRST_RING, 40, 100, 200, 400), "paper": ()}


def _shorter_ring(name: str, hamiltonian: Hamiltonian, weight: WeightFunction) -> Heisenberg | None:
    rings = [n_sites for n_sites in _RINGS[name] if 1.25 * n_sites <= hamiltonian.n_sites]
    if rings and _is_xxx(hamiltonian) and _suits_any_ring(weight):
        return Heisenberg(rings[-1])
    return None


def _is_xxx(hamiltonian: Hamiltonian) -> bool:
    return type(hamiltonian) is Heisenberg and hamiltonian.jz == 1


def _suits_any_ring(weight: WeightFunction) -> bool:
    """A stored pool or a user's function may be tied to one length."""
    check_weight(weight)
    return all(
        type(part) in (Born, Tempered, FlatPool)
        or (type(part) is Metadynamics and not callable(part.cv))
        for _, part in weight.components()
    )


def _warm_up(name: str, ring: Heisenberg, final: Recipe, fraction: float) -> WarmUp:
    shorter = _shorter_ring(name, ring, final.weight)
    own = _RECIPES[name](ring, None, shorter is not None)
    recipe = preset(
        name,
        ring,
        weight=final.weight,
        kind=final.kind,
        alpha=min(own.alpha, final.alpha) if ring.n_sites <= _FIRST_RING else final.alpha,
        iterations=max(1, round(min(own.iterations, _LONGEST_WARM_UP) * fraction)),
        warm_up=None if shorter is None else _warm_up(name, shorter, final, fraction),
    )
    return WarmUp(ring, recipe)


def _paper(hamiltonian: Hamiltonian, iterations: int | None, warm: bool) -> Recipe:
    """The paper's protocol, with the settings that it omits taken from its authors' scripts."""
    return Recipe(
        iterations=iterations or 5000,
        weight=named_weight("mixed-tempering", hamiltonian.n_sites),
        alpha=50,
        kind="complex",
        scale=1e-3,
        n_samples=2000,
        n_walkers=100,
        thinning=100,
        moves="swap" if hamiltonian.sector.zero_magnetization else "flip",
        single_precision=False,
        step_size=Schedule([(0, 1e-3), (500, 1e-2)], geometric=True),
        shift=1e-3,
        momentum=0.0,
        clip=None,
        max_length=None,
        measurement_samples=4_000_000,
        error_per_site=None,
    )


def _quick(hamiltonian: Hamiltonian, iterations: int | None, warm: bool) -> Recipe:
    """Cover imaginary time with long, noisy steps; then remove the noise with careful ones."""
    end = iterations or max(1200, (20 if warm else 40) * hamiltonian.n_sites)
    switch, step = 0.45 * end, 1.6 / _bandwidth(hamiltonian)
    rise = [(0, step / 5), (min(100, switch / 2), step), (switch, step)]
    fall = [(switch + 0.1, step / 2), (0.6 * end, step / 2), (end, step / 100)]
    return Recipe(
        iterations=end,
        weight=_mixture(hamiltonian, tempered=0.3, pool=0.25),
        alpha=16,
        kind="complex" if hamiltonian.has_signs() else "paired",
        scale=0.01 * min(1, 200 / hamiltonian.n_sites),  # or long rings start far from uniform
        n_samples=_switching(switch, 160, 320),
        n_walkers=40,
        thinning=max(hamiltonian.n_sites // 2, 8),
        moves=None,
        single_precision=True,
        step_size=Schedule(rise + fall),
        # A random start is a saddle point where S̃ is tiny, so η starts large. With a smaller η
        # or more momentum, the parameters that the samples leave free drift into spurious modes.
        shift=Schedule([(0, 1e-2), (switch, 1e-3)], geometric=True),
        momentum=0.9,
        clip=20.0,
        max_length=None,
        measurement_samples=200_000,
        error_per_site=None,
    )


def _accurate(hamiltonian: Hamiltonian, iterations: int | None, warm: bool) -> Recipe:
    """The same steps, with a wider network and a finer projection."""
    n_sites = hamiltonian.n_sites
    end = iterations or (4000 + 50 * n_sites if warm else max(2500, 50 * n_sites))
    switch = 0.45 * end
    shift = [(0, 1e-2), (switch / 2, 3e-4), (switch, 3e-4), (0.75 * end, 3e-5)]
    return replace(
        _quick(hamiltonian, end, warm),
        weight=_mixture(hamiltonian, tempered=0.25, pool=0.25),
        alpha=24 if n_sites <= _FIRST_RING else 48 if warm else 32,
        n_samples=_switching(switch, 200, 300 if n_sites <= _FIRST_RING else 450),
        shift=Schedule(shift, geometric=True),
        momentum=_switching(switch, 0.97, 0.99) if _is_xxx(hamiltonian) else 0.95,
        clip=5.0,
        measurement_samples=8_000_000,
        error_per_site=2.5e-7 if n_sites <= 100 else 5e-7,
    )


def _switching(iteration: float, before: float, after: float) -> Schedule:
    return Schedule([(iteration, before), (iteration + 0.5, after)])


def _mixture(hamiltonian: Hamiltonian, tempered: float, pool: float) -> WeightFunction:
    # The pool destabilises training where ψ passes through zero, and in an ordered Ising chain.
    if hamiltonian.has_signs() or not hamiltonian.sector.zero_magnetization:
        return MixedTempering(0.8)
    return Mixture([(1 - tempered - pool, Born()), (tempered, Tempered(0.5)), (pool, FlatPool())])


_RECIPES: dict[str, Callable[[Hamiltonian, int | None, bool], Recipe]] = {
    "quick": _quick,
    "accurate": _accurate,
    "paper": _paper,
}


def _bandwidth(hamiltonian: Hamiltonian) -> float:
    """Gershgorin's estimate of the width of the spectrum, which limits ε: 4N for the XXX ring."""
    sector = hamiltonian.sector
    walls = np.quantile(sector.wall_counts(), np.linspace(0, 1, 9), method="nearest")
    spins = sector.random_with_walls(walls.repeat(2), np.random.default_rng(0))
    diagonal, radius = hamiltonian.diagonal(spins), np.zeros(len(spins))
    for rows, _, element in hamiltonian.off_diagonal(spins):
        np.add.at(radius, rows, np.abs(element))
    width = float((diagonal + radius).max() - (diagonal - radius).min()) or 1.0
    return width * max(1, 12 / sector.n_sites)  # a short ring's spectrum fills more of its bound
