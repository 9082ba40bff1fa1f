"""Three ready-made recipes, and every rule that suits them to a model and a user's changes."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..hamiltonians.base import Hamiltonian, check_hamiltonian, traits_of
from ..hamiltonians.models import MODELS, is_uniform_ring
from ..measurement.chains import MOST_SAMPLES
from ..support import checks
from ..support.schedules import Schedule, Scheduled, value_at
from ..weights.base import Born, WeightFunction, check_weight
from ..weights.metadynamics import Metadynamics
from ..weights.mixture import Mixture
from ..weights.named import named_weight
from ..weights.pools import FlatPool, has_pool
from ..weights.tempering import MixedTempering, Tempered, overlapping_beta
from .recipe import Recipe, WarmUp, is_projected
from .starts import nearly_uniform, shared_group

_FIRST_STAGE = 0.45  # of the iterations
_OPTIONAL = ("clip", "max_length", "moves", "error_per_site", "warm_up")  # here None means "off"
_MOST_PARAMETERS = 200_000  # of a default RBM, and of its Jastrow factor
_MOST_SITES_FOR_PILOTS = 64  # a sum needs about N features, so its cost grows as N⁴
_MOST_BOOST = 5.0  # with a pool, whose misfit grows with N. Boosted further, it feeds on itself
_LONGEST_WARM_UP = 2000  # iterations a ring. More would refine long waves, which stretching loses
# A ring warms up on the longest of these that is clearly shorter, and so on down.
_RINGS = {"quick": (40, 100, 200, 400), "accurate": (24, 40, 100, 200, 400), "paper": ()}


@dataclass(frozen=True)
class Request:
    """What a preset is asked for."""

    hamiltonian: Hamiltonian
    iterations: int | None = None
    warm: bool = False  # whether the run starts from a warm-up
    jastrow: bool = True
    drifts: bool = False

    @property
    def is_steady(self) -> bool:
        """Whether the network can take bolder steps. A plain one drifts, and so do hard tails."""
        return self.jastrow and not self.drifts and not has_hard_tails(self.hamiltonian)


Preset = Callable[[Request], Recipe]


def paper(request: Request) -> Recipe:
    """The paper's protocol, with the settings that it omits taken from its authors' scripts."""
    hamiltonian = request.hamiltonian
    return Recipe(
        iterations=request.iterations or 5000,
        weight=named_weight("mixed-tempering", hamiltonian.n_sites),
        alpha=50,
        kind="complex",
        scale=1e-3,
        n_samples=2000,
        n_walkers=100,
        thinning=100,
        moves=None
        if hamiltonian.sector.parity
        else "flip"
        if hamiltonian.sector.magnetization is None
        else "swap",
        single_precision=False,
        step_size=Schedule([(0, 1e-3), (500, 1e-2)], geometric=True),
        shift=1e-3,
        momentum=0.0,
        clip=None,
        max_length=None,
        measurement_samples=4_000_000,
        error_per_site=None,
    )


def quick(request: Request) -> Recipe:
    """Cover imaginary time with long, noisy steps; then remove the noise with careful ones."""
    hamiltonian, jastrow = request.hamiltonian, request.jastrow
    n_sites, per_site = hamiltonian.n_sites, 20 if request.warm else 30 if jastrow else 40
    end = request.iterations or max(1000 if jastrow else 1200, per_site * n_sites)
    switch = _FIRST_STAGE * end
    return Recipe(
        iterations=end,
        weight=_mixture(hamiltonian, tempered=0.3, pool=0.25),
        alpha=_features(request, 16),
        kind="complex" if traits_of(hamiltonian).signs_remain else "paired",
        scale=nearly_uniform(hamiltonian, jastrow),
        n_samples=_switching(switch, 160, 320),
        n_walkers=40,
        thinning=max(n_sites // 2, 8),
        moves=None,
        single_precision=True,
        step_size=_step_sizes(request, end),
        # A random start is a saddle point where S̃ is tiny, so η starts large. With a smaller η
        # or more momentum, the parameters that the samples leave free drift into spurious modes.
        shift=_shifts(request, [(0, 1e-2), (switch, 1e-4 if request.is_steady else 1e-3)]),
        momentum=0.95 if request.is_steady else 0.9,
        # The fewer sites share a weight, the more harm one wild sample does.
        clip=5.0 if _sites_differ(hamiltonian) else 20.0,
        max_length=None,
        measurement_samples=200_000,
        error_per_site=None,
        jastrow=jastrow,
        boost=_boost(request, end),
        decay=_decay(request, 0.5 if _is_rigid(hamiltonian) else 0.0),
    )


def accurate(request: Request) -> Recipe:
    """The same steps, with a wider network and a finer projection."""
    hamiltonian, n_sites = request.hamiltonian, request.hamiltonian.n_sites
    end = request.iterations or max(2500, 2000 + 16 * n_sites)
    switch = _FIRST_STAGE * end
    least = 1e-5 if request.is_steady else 2e-4 if traits_of(hamiltonian).signs_remain else 3e-5
    return replace(
        quick(replace(request, iterations=end)),
        alpha=_features(request, 48 if hamiltonian.sector.magnetization is not None else 14),
        n_samples=_switching(switch, 200, 400),
        n_walkers=80,
        shift=_shifts(request, [(0, 1e-2), (switch / 2, 10 * least), (0.75 * end, least)]),
        momentum=_switching(switch, 0.96, 0.98) if request.is_steady else 0.95,
        clip=5.0,
        decay=_decay(request),
        measurement_samples=min(1_000_000, 10**8 // n_sites),
    )


PRESETS: dict[str, Preset] = {"quick": quick, "accurate": accurate, "paper": paper}


def _projected(preset: Preset, pilots: bool) -> Preset:
    """A preset's steps, for a network that sums over a group, which ``pilots`` may choose."""

    def changed(request: Request) -> Recipe:
        hamiltonian, n_sites = request.hamiltonian, request.hamiltonian.n_sites
        usual = preset(Request(hamiltonian)).iterations
        end = request.iterations or usual // 3  # each costs several times as much
        recipe = preset(replace(request, iterations=end))
        n_units = min(2 * n_sites, max(n_sites, 32))
        return replace(
            recipe,
            weight=_tempering(hamiltonian),
            alpha=8 * -(-n_units // 8) - 1,  # the kernels add one, and work in eights
            kind="complex",
            scale=0.4 / n_sites**0.5,  # near the uniform state, the terms would cancel
            n_samples=_switching(_FIRST_STAGE * end, 140, 240),
            step_size=_step_sizes(request, end, 1.5),
            shift=Schedule([(0, 1e-2), (_FIRST_STAGE * end, 1e-4)], geometric=True),
            momentum=0.9,
            clip=5.0,
            max_length=0.1,  # longer early steps lock wrong signs in behind zeros of ψ
            measurement_samples=min(recipe.measurement_samples, 100_000),
            boost=0.0,
            decay=0.0,
            pilot_iterations=-(-2 * end // 3) if pilots else 0,
            pilot_rounds=4,
        )

    return changed


def refinement(first: Recipe, hamiltonian: Hamiltonian, end: int, growth: float) -> Recipe:
    """The second stage of ``first`` again, from its result, with ``growth`` times the samples."""
    step = value_at(first.step_size, first.iterations // 2)
    n_samples, shift, momentum, boost = (
        value_at(setting, first.iterations)
        for setting in (first.n_samples, first.shift, first.momentum, first.boost)
    )
    recipe = replace(
        first,
        iterations=end,
        warm_up=WarmUp(None, first),
        pilot_iterations=0,
        n_samples=round(growth * n_samples),
        step_size=refining_steps(step, end, end),
        shift=shift,
        momentum=momentum,
        boost=boost,
    )
    if is_projected(first):
        return replace(recipe, shift=shift / 10, scale=first.scale / 2)
    if not has_pool(first.weight):
        return recipe
    # The pool's misfit is the chief noise. More draws average it, and a smaller share mutes it.
    counts: dict[str, Any] = {
        "n_samples": round(growth * n_samples * 0.7),
        "pool_samples": round(growth * n_samples / 2),
    }
    if _has_steep_tails(hamiltonian):
        return replace(recipe, weight=_mixture(hamiltonian, 0.3, 0.05), clip=20.0, **counts)
    return replace(recipe, shift=10 * shift, **counts)


def refining_steps(step: float, planned: int, end: int, done: int = 0) -> Schedule:
    """ε of a refinement that is moved to this ``end``. The steps ``done`` stay as ``planned``."""
    held = max(done, end / 3)
    return Schedule([(0, step / 5), (planned / 20, step), (held, step), (end, step / 100)])


def continued(step_size: Scheduled, ends: list[int]) -> Schedule:
    """ε of a run that is extended to each of these ends: each time it rises and dies away again."""
    assert isinstance(step_size, Schedule)
    points, step = list(step_size.points), value_at(step_size, round(0.55 * ends[0]))
    for start, end in itertools.pairwise(ends):
        shape = (0.05, step), (0.4, step), (1, step / 50)
        points += [(start + share * (end - start), value) for share, value in shape]
    return Schedule(points)


def _sharing(request: Request) -> float:
    """The hidden units that one feature gives each site: 1 or 2 on a ring, 8 on a square torus."""
    return len(shared_group(request.hamiltonian, request.jastrow)) / request.hamiltonian.n_sites


def _features(request: Request, paper_like: int) -> int:
    """Half way between the paper's parameters and its hidden units; at least two units a site."""
    sharing = _sharing(request)
    most = _MOST_PARAMETERS / request.hamiltonian.n_sites
    return 2 * max(1, round(min(max(paper_like / sharing**0.5, 2 / sharing), most) / 2))


def _shifts(request: Request, points: list[tuple[float, float]]) -> Schedule:
    """S̃ grows with the units that share a weight, and η keeps pace."""
    factor = max(1, _sharing(request))
    return Schedule([(iteration, factor * shift) for iteration, shift in points], geometric=True)


def _step_sizes(request: Request, end: int, factor: float = 1.0) -> Schedule:
    """ε rises to what the spectrum allows, is halved for the second stage, and then dies away."""
    hamiltonian, n_sites = request.hamiltonian, request.hamiltonian.n_sites
    switch, step = _FIRST_STAGE * end, factor * 1.6 / _bandwidth(hamiltonian)
    if request.is_steady:
        # Long steps on a small lattice are limited by their noise, and only a pool reaches the
        # top of the spectrum.
        step *= min(1, n_sites / 60) ** 0.5 * (1 if _takes_a_pool(hamiltonian) else 2)
    elif _has_steep_tails(hamiltonian) and _sites_differ(hamiltonian):
        step /= 2  # the pool brings rates beyond the spectrum's width
    rise = [(0, step / 5), (min(100, switch / 2), step), (switch, step)]
    fall = [(switch + 0.1, step / 2), (0.6 * end, step / 2), (end, step / 100)]
    return Schedule(rise + fall)


def _boost(request: Request, end: int) -> Scheduled:
    """ε falls as 1/N, but the best known directions can take the step of a small lattice.

    From a random start it waits until the features have begun to form.
    """
    if not request.is_steady:
        return 0.0
    boost = request.hamiltonian.n_sites / 20
    if _takes_a_pool(request.hamiltonian):
        boost = min(boost, _MOST_BOOST)
    return boost if request.warm else Schedule([(0.05 * end, 0), (0.1 * end, boost)])


def _decay(request: Request, otherwise: float = 0.0) -> float:
    """It keeps tails that no sample reaches from rising into a spurious mode."""
    energy_a_site = _bandwidth(request.hamiltonian) / request.hamiltonian.n_sites
    return energy_a_site / 80 * (1.0 if request.drifts else otherwise)


def _drifts(hamiltonian: Hamiltonian, weight: WeightFunction, length: float) -> bool:
    """With no pool, the tails rise into a spurious mode in a run of well over the preset's length.

    Walkers of |ψ|² never get there. Those of a wider weight fall in, and cannot leave.
    """
    is_wide = not all(isinstance(part, Born) for _, part in weight.components())
    return length > 1.5 and is_wide and not has_pool(weight) and _takes_a_pool(hamiltonian)


def _switching(iteration: float, before: float, after: float) -> Schedule:
    return Schedule([(iteration, before), (iteration + 0.5, after)])


def _mixture(hamiltonian: Hamiltonian, tempered: float, pool: float) -> WeightFunction:
    if not _takes_a_pool(hamiltonian):
        # A rigid product is thrown by the widest weights. With narrow ones it loses rare states.
        return _tempering(hamiltonian, 0.4 if _is_rigid(hamiltonian) else 0.2)
    return Mixture([(1 - tempered - pool, Born()), (tempered, Tempered(0.5)), (pool, FlatPool())])


def _tempering(hamiltonian: Hamiltonian, least: float = 0.2) -> WeightFunction:
    return MixedTempering(overlapping_beta(hamiltonian.n_sites, least))


def _bandwidth(hamiltonian: Hamiltonian) -> float:
    """Gershgorin's estimate of the width of the spectrum, which limits ε: 4N for the XXX ring."""
    diagonal, radius = traits_of(hamiltonian).gershgorin_discs
    width = float((diagonal + radius).max() - (diagonal - radius).min()) or 1.0
    fill = max(1, 12 / hamiltonian.n_sites)  # a short ring's spectrum fills more of its bound
    return width * fill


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
    changes = settings_given(changes)
    if isinstance(changes.get("weight"), str):
        changes["weight"] = named_weight(changes["weight"], hamiltonian.n_sites)
    if "iterations" in changes:
        checks.integer("iterations", changes["iterations"])
    if checks.integer("alpha", changes.get("alpha", 2)) % 2:
        changes.setdefault("kind", "complex")  # an odd alpha cannot be paired
    make = PRESETS[checks.choice("preset", name, PRESETS)]
    # On steep tails the plain RBM is the more accurate and the more stable.
    n_couplings = hamiltonian.n_sites**2 / 2 / len(traits_of(hamiltonian).whole_symmetry)
    suits = (
        name != "paper" and n_couplings <= _MOST_PARAMETERS and not _has_steep_tails(hamiltonian)
    )
    jastrow = changes.get("jastrow", suits)
    usual_pilots = name != "paper" and jastrow and _needs_pilots(hamiltonian, changes)
    if changes.get("orthogonal_to"):  # an excited state has signs, and any momentum
        usual_pilots = changes.get("kind", "complex") == "complex"
        changes.setdefault("penalty", 2 * _bandwidth(hamiltonian) / hamiltonian.n_sites)
        changes.setdefault("kind", "complex")
        changes.setdefault("warm_up", None)
    pilots = bool(changes.get("pilot_iterations", usual_pilots))
    if pilots or "momentum_index" in changes:
        make, changes["warm_up"] = _projected(make, pilots), changes.get("warm_up")
    weight = changes.get("weight", Born())
    check_weight(weight)
    rings = [] if "warm_up" in changes else _shorter_rings(name, hamiltonian, weight)
    request = Request(hamiltonian, None, bool(rings) or changes.get("warm_up") is not None, jastrow)
    usual = make(request)
    fraction = changes.get("iterations", usual.iterations) / usual.iterations
    drifts = _drifts(hamiltonian, changes.get("weight", usual.weight), fraction)
    recipe = make(replace(request, iterations=changes.get("iterations"), drifts=drifts))
    if rings:
        final = replace(recipe, **changes)
        changes["warm_up"] = _ladder(name, rings, final, fraction, "weight" in changes)
    if "measurement_samples" in changes:
        changes.setdefault("error_per_site", None)
    elif changes.get("error_per_site") is not None:
        changes["measurement_samples"] = MOST_SAMPLES
    elif fraction < 1:  # a shortened run has a larger error, which takes fewer samples to see
        fewer = max(20_000, round(recipe.measurement_samples * fraction**2))
        changes.update(measurement_samples=fewer, error_per_site=None)
    return replace(recipe, **changes)


def settings_given(changes: dict[str, Any]) -> dict[str, Any]:
    """The ``changes`` without those whose None leaves the choice to the preset."""
    return {key: value for key, value in changes.items() if value is not None or key in _OPTIONAL}


def _needs_pilots(hamiltonian: Hamiltonian, changes: dict[str, Any]) -> bool:
    """Whether the ground state has signs, and so perhaps any symmetry."""
    traits = traits_of(hamiltonian)
    if changes.get("kind", "complex") != "complex" or changes.get("warm_up"):
        return False
    # A ring keeps the paper's form, and so its weights and biases, unless that is in doubt.
    return (
        traits.signs_remain
        and len(traits.whole_symmetry) > 1
        and hamiltonian.n_sites <= _MOST_SITES_FOR_PILOTS
        and not (traits.is_uniform_ring and hamiltonian.caveat() is None)
    )


def _shorter_rings(
    name: str, hamiltonian: Hamiltonian, weight: WeightFunction
) -> list[Hamiltonian]:
    """The same model on the rings to train first under this preset, shortest first."""
    lengths = [n_sites for n_sites in _RINGS[name] if 1.25 * n_sites <= hamiltonian.n_sites]
    # Stretching moves the zeros of cosh θ, which wrecks hard tails.
    if not lengths or not _suits_any_ring(weight) or has_hard_tails(hamiltonian):
        return []
    for kind, coupling in MODELS.values():
        if is_uniform_ring(hamiltonian, kind):
            return [kind(n_sites, getattr(hamiltonian, coupling)) for n_sites in lengths]
    return []


def _ladder(
    name: str, rings: list[Hamiltonian], final: Recipe, fraction: float, own_weight: bool
) -> WarmUp | None:
    """The warm-up of ``final``: each ring with this ``fraction`` of its preset's iterations."""
    make, warm_up = PRESETS[name], None
    for ring in rings:
        request = Request(ring, None, warm_up is not None, final.jastrow, final.decay > 0)
        iterations = max(1, round(min(make(request).iterations, _LONGEST_WARM_UP) * fraction))
        recipe = make(replace(request, iterations=iterations))
        weight = final.weight if own_weight else recipe.weight
        kept = {name: getattr(final, name) for name in ("kind", "alpha", "decay")}
        recipe = replace(recipe, weight=weight, warm_up=warm_up, **kept)
        warm_up = WarmUp(ring, recipe)
    return warm_up


def _suits_any_ring(weight: WeightFunction) -> bool:
    """A stored pool or a user's function may be tied to one length."""
    return all(
        type(part) in (Born, Tempered, FlatPool)
        or (type(part) is Metadynamics and not callable(part.cv))
        for _, part in weight.components()
    )


def _takes_a_pool(hamiltonian: Hamiltonian) -> bool:
    """It hurts with signs and with no sector: see "Where the pool hurts" in the results."""
    return hamiltonian.sector.magnetization is not None and not traits_of(hamiltonian).signs_remain


def _sites_differ(hamiltonian: Hamiltonian) -> bool:
    return bool(traits_of(hamiltonian).whole_symmetry.site_orbits.any())


def _is_rigid(hamiltonian: Hamiltonian) -> bool:
    """Whether ψ has zeros, which a product over a group cannot put just anywhere."""
    return traits_of(hamiltonian).signs_remain and len(traits_of(hamiltonian).whole_symmetry) > 1


def _has_steep_tails(hamiltonian: Hamiltonian) -> bool:
    """Whether ψ is positive but falls fast, since a sector's diagonal outweighs the rest."""
    diagonal, radius = traits_of(hamiltonian).gershgorin_discs
    return _takes_a_pool(hamiltonian) and bool(np.ptp(diagonal) > radius.max() * (1 + 1e-9))


def has_hard_tails(hamiltonian: Hamiltonian) -> bool:
    """Whether ψ has zeros, or is steep."""
    return traits_of(hamiltonian).signs_remain or _has_steep_tails(hamiltonian)
