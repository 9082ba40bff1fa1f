"""Three ready-made recipes, suited to a model's size and symmetry and to a user's changes."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.checks import check_hamiltonian
from ..hamiltonians.models import MODELS, is_uniform_ring
from ..measurement.chains import MOST_SAMPLES
from ..projection.base import SCHEDULED
from ..support import checks
from ..support.schedules import Schedule
from ..weights.base import Born, WeightFunction, check_weight
from ..weights.metadynamics import Metadynamics
from ..weights.mixture import Mixture
from ..weights.named import named_weight
from ..weights.pools import FlatPool
from ..weights.tempering import Tempered
from .determinants import is_strongly_frustrated, suits_a_determinant
from .pilots import MOST_SITES_FOR_SUMS, MOST_SITES_WITH_A_RIVAL
from .recipe import Recipe, Stage
from .starts import nearly_uniform, shared_group

_COARSE = 0.45  # of the iterations. Long, noisy steps cover imaginary time; short ones follow
# Here None means "off", and elsewhere that the preset chooses.
_OPTIONAL = ("clip", "max_length", "moves", "error_per_site", "warm_up", "local_step", "muting")
_MOST_PARAMETERS = 200_000  # of a default RBM, and of its Jastrow factor
_FEW_SITES = 16  # on which a product does as well as a determinant, even with no symmetry
_LONGEST_WARM_UP = 2000  # iterations per ring. More would refine long waves, which stretching loses


@dataclass(frozen=True)
class Effort:
    """The settings in which "quick" and "accurate" differ."""

    features: int  # if each feature gives one hidden unit per site
    n_samples: int
    n_walkers: int
    last_shift: float
    last_momentum: float
    fewest_iterations: int
    fixed_iterations: int
    per_site: int  # further iterations
    measurement_samples: int
    images: int  # of a determinant on 100 sites
    rings: tuple[int, ...]  # a longer ring warms up on those that are clearly shorter


EFFORTS = {
    "quick": Effort(16, 160, 40, 1e-3, 0.95, 1000, 0, 25, 200_000, 5, (40, 100, 200, 400)),
    "accurate": Effort(48, 200, 80, 1e-4, 0.98, 2500, 2000, 16, 10**6, 32, (24, 40, 100, 200, 400)),
}
PRESETS = (*EFFORTS, "paper")


def paper(hamiltonian: Hamiltonian) -> Recipe:
    """The paper's protocol, with the settings that it omits taken from its authors' scripts."""
    sector = hamiltonian.sector
    return Recipe(
        iterations=5000,
        weight=named_weight("mixed-tempering", hamiltonian.n_sites),
        alpha=50,
        kind="complex",
        scale=1e-3,
        n_samples=2000,
        n_walkers=100,
        thinning=100,
        moves=None if sector.parity else "flip" if sector.magnetization is None else "swap",
        single_precision=False,
        step_size=Schedule([(0, 1e-3), (500, 1e-2)], geometric=True),
        shift=1e-3,
        momentum=0.0,
        clip=None,
        max_length=None,
        measurement_samples=4_000_000,
        error_per_site=None,
    )


def _weight(n_sites: int, has_pool: bool) -> WeightFunction:
    """The pool is left out where the network cannot fit it: see docs/settings.md."""
    if has_pool:
        return Mixture([(0.45, Born()), (0.3, Tempered(0.5)), (0.25, FlatPool())])
    return Mixture([(0.45, Born()), (0.55, Tempered(max(0.2, 1 - 2.6 / n_sites**0.5)))])


def for_a_product(effort: Effort, hamiltonian: Hamiltonian, jastrow: bool, end: int = 0) -> Recipe:
    """The recipe for an RBM that is a product over H's group. ``end`` replaces its length."""
    n_sites, traits = hamiltonian.n_sites, hamiltonian.traits
    end = end or max(effort.fewest_iterations, effort.fixed_iterations + effort.per_site * n_sites)
    # The hidden units that one feature gives each site: 2 on a ring, 8 on a square torus.
    sharing = len(shared_group(hamiltonian, jastrow)) / n_sites
    features = min(max(effort.features / sharing**0.5, 2 / sharing), _MOST_PARAMETERS / n_sites)
    # It is about one for the XXX ring, and small where H is nearly diagonal. Steps are then already
    # long, and few configurations occur, so use less boost and momentum, and more η.
    width, flips = _bandwidth(hamiltonian)
    mobility = math.tanh(5 * flips / width)
    boost, brake = mobility * n_sites / 20, 0.2 * (1 - mobility)
    return Recipe(
        iterations=end,
        weight=_weight(n_sites, hamiltonian.sector.magnetization is not None),
        muting=3.0,
        alpha=2 * max(1, round(features / 2)),
        kind="complex" if traits.signs_remain else "paired",
        scale=nearly_uniform(hamiltonian, jastrow),
        jastrow=jastrow,
        n_samples=_switching(end, effort.n_samples, 2 * effort.n_samples),
        n_walkers=effort.n_walkers,
        thinning=max(n_sites // 2, 8),
        moves=None,
        single_precision=True,
        step_size=_longest_steps(end, width, flips or width),
        local_step=_course(end, (0, 0.1), (0.1, 0.5), (_COARSE, 0.5), (0.6, 0.25), (1, 0.005)),
        shift=_shifts(end, max(1, sharing) * 50 ** (1 - mobility), effort.last_shift),
        momentum=_switching(end, 0.95 - brake, effort.last_momentum - brake),
        boost=_course(end, (0.05, 0), (0.1, boost)),  # it waits until features have begun to form
        clip=None,
        max_length=0.3,
        patience=3,
        measurement_samples=min(effort.measurement_samples, 10**8 // n_sites),
        error_per_site=None,
    )


def for_a_sum(effort: Effort, hamiltonian: Hamiltonian, jastrow: bool, end: int = 0) -> Recipe:
    """For an RBM that sums over a group. Each of its steps costs several times as much."""
    n_sites = hamiltonian.n_sites
    end = end or for_a_product(effort, hamiltonian, jastrow).iterations // 3
    recipe: Any = for_a_product(effort, hamiltonian, jastrow, end)
    n_units = min(2 * n_sites, 32)
    return replace(
        recipe,
        weight=_weight(n_sites, has_pool=False),
        step_size=recipe.step_size.times(2),  # with signs, R overstates the rates
        local_step=recipe.local_step.times(2),
        alpha=8 * -(-max(n_sites, n_units) // 8) - 1,  # the kernels add one, and work in eights
        kind="complex",
        scale=0.4 / n_sites**0.5,  # near the uniform state, the terms would cancel
        n_samples=_switching(end, 140, 240),
        shift=_shifts(end, 1, 1e-4),
        momentum=0.9,
        boost=0.0,
        max_length=0.1,  # longer early steps lock in wrong signs, behind zeros of ψ
        measurement_samples=min(recipe.measurement_samples, 100_000),
        pilot_iterations=-(-2 * end // 3),
        pilot_rounds=4,
    )


def with_a_determinant(
    effort: Effort, hamiltonian: Hamiltonian, recipe: Any, given: dict[str, Any]
) -> Recipe:
    """Add a `PairProduct` to the pilots. An image of it costs about N²."""
    n_sites, order = hamiltonian.n_sites, len(hamiltonian.symmetry)
    images = given.get("images", max(1, round(effort.images * (100 / n_sites) ** 2)))
    checks.integer("images", images)
    # It starts so near its goal that the noise of long steps would be most of its error.
    own = {name: getattr(recipe, name).times(1 / 4) for name in ("step_size", "local_step")}
    own["boost"] = _course(recipe.iterations, (0.05, 0), (0.1, min(5, n_sites / 20)))
    own["alpha"] = 2 * min(16, max(1, round(min(images, 128) * n_sites / order)))
    own["n_samples"] = recipe.n_samples  # more time goes into images instead
    # A short pilot is enough for it, and on a large lattice the other pilots are slow.
    share = min(1, 40 / n_sites) ** 2
    return replace(
        recipe,
        alpha=min(recipe.alpha, 8 * max(1, round(600 / n_sites)) - 1),
        n_walkers=min(recipe.n_walkers, max(16, 2000 // n_sites)),  # each one inverts its matrices
        images=images,
        determinant={name: value for name, value in own.items() if name not in given},
        pilot_iterations=math.ceil(share * recipe.pilot_iterations),
        measurement_samples=min(recipe.measurement_samples, 4 * 10**6 // n_sites),
    )


def _course(end: int, *points: tuple[float, float], geometric: bool = False) -> Schedule:
    return Schedule([(share * end, value) for share, value in points], geometric)


def _switching(end: int, before: float, after: float) -> Schedule:
    return Schedule([(_COARSE * end, before), (_COARSE * end + 0.5, after)])


def _longest_steps(end: int, width: float, flips: float) -> Schedule:
    """As ψ concentrates on a few configurations, R vanishes and ω/D grows without limit. The
    momentum would then make ψ collapse early in the run, so the limit on ε starts low."""
    late = 1.25 / flips
    early = min(late, max(3.2 / width, late / 8))
    return _course(end, (0.1, early), (0.3, late), geometric=True)


def _shifts(end: int, sharing: float, last: float) -> Schedule:
    """η starts large, since a random start is a saddle point, and scales with the size of S̃."""
    return _course(end, (0, 1e-2 * sharing), (_COARSE, last * sharing), geometric=True)


def _bandwidth(hamiltonian: Hamiltonian) -> tuple[float, float]:
    """Gershgorin's width of the spectrum, and the largest radius: 4N and 2N for the XXX ring."""
    diagonal, radius = hamiltonian.traits.gershgorin_discs
    return float((diagonal + radius).max() - (diagonal - radius).min()) or 1.0, float(radius.max())


def preset(name: str, hamiltonian: Hamiltonian, **changes: Any) -> Recipe:
    """The recipe "quick", "accurate" or "paper", suited to this Hamiltonian.

    ``changes`` replace fields of the `Recipe`, and ``weight`` may be given by name. The
    schedules of "quick" and "accurate" stretch to fit the ``iterations``, and a shortened run
    gets a shorter measurement. On a long ring of a built-in model both warm up on shorter ones,
    unless ``warm_up=None``. If the ground state has signs, pilots find its symmetry, unless
    ``pilot_iterations=0``, and try a determinant, unless ``images=0``. ``jastrow=False`` gives
    the paper's plain RBM.
    """
    check_hamiltonian(hamiltonian)
    changes, n_sites = settings_given(changes, hamiltonian), hamiltonian.n_sites
    end = checks.integer("iterations", changes["iterations"]) if "iterations" in changes else 0
    if checks.integer("alpha", changes.get("alpha", 2)) % 2:
        changes.setdefault("kind", "complex")  # an odd alpha cannot be paired
    if changes.get("orthogonal_to"):  # an excited state has signs, and any momentum
        per_site = _bandwidth(hamiltonian)[0] / n_sites
        changes.setdefault("penalty", 2 * per_site * max(1, 12 / n_sites))  # above any gap
        changes.setdefault("kind", "complex")
    effort = EFFORTS.get(checks.choice("preset", name, PRESETS))
    if effort is None:
        usual = recipe = paper(hamiltonian)
    else:
        n_couplings = n_sites**2 / 2 / len(hamiltonian.traits.whole_symmetry)
        jastrow = changes.get("jastrow", n_couplings <= _MOST_PARAMETERS)
        pairs = _may_have_pairs(hamiltonian, jastrow, changes)
        pilots = changes.get(
            "pilot_iterations", _needs_pilots(hamiltonian, jastrow, pairs, changes)
        )
        make = for_a_sum if pilots or "momentum_index" in changes else for_a_product
        usual, recipe = (make(effort, hamiltonian, jastrow, length) for length in (0, end))
        if not pilots:
            changes["pilot_iterations"] = 0
        elif changes.get("images", pairs):
            usual, recipe = (
                with_a_determinant(effort, hamiltonian, each, changes) for each in (usual, recipe)
            )
        if make is for_a_product and not changes.get("orthogonal_to"):
            share = recipe.iterations / usual.iterations
            changes.setdefault("warm_up", _warm_up(effort, hamiltonian, jastrow, share, changes))
    if "measurement_samples" in changes:
        changes.setdefault("error_per_site", None)
    elif changes.get("error_per_site") is not None:
        changes["measurement_samples"] = MOST_SAMPLES
    elif 0 < end < usual.iterations:  # fewer samples can resolve its larger error
        fewer = usual.measurement_samples * (end / usual.iterations) ** 2
        changes["measurement_samples"] = max(20_000, round(fewer))
    return replace(recipe, **changes)


def settings_given(changes: dict[str, Any], hamiltonian: Hamiltonian) -> dict[str, Any]:
    """The ``changes`` that are not left to the preset. A named weight or length is kept exactly."""
    if unknown := changes.keys() - Recipe.__dataclass_fields__.keys():
        checks.choice("setting", min(unknown), Recipe.__dataclass_fields__)
    given = {key: value for key, value in changes.items() if value is not None or key in _OPTIONAL}
    if isinstance(given.get("weight"), str):
        given["weight"] = named_weight(given["weight"], hamiltonian.n_sites)
    if "weight" in given:
        check_weight(given["weight"])
        given.setdefault("muting", None)
    if given.keys() & {"iterations", "minutes"}:
        given.setdefault("patience", 1)
    return given


def _needs_pilots(
    hamiltonian: Hamiltonian, jastrow: bool, may_have_pairs: bool, changes: dict[str, Any]
) -> bool:
    """Whether the state has signs, and so perhaps any symmetry."""
    traits = hamiltonian.traits
    if changes.get("kind", "complex") != "complex" or changes.get("warm_up"):
        return False
    if changes.get("orthogonal_to"):
        return True
    if not (jastrow and traits.signs_remain):
        return False
    is_product_in_doubt = bool(traits.spin_flip or hamiltonian.caveat())
    most = MOST_SITES_FOR_SUMS if is_product_in_doubt else MOST_SITES_WITH_A_RIVAL
    has_sums = len(traits.whole_symmetry) > 1 and hamiltonian.n_sites <= most
    has_pairs = may_have_pairs and hamiltonian.n_sites > _FEW_SITES
    # If it can, a ring keeps the paper's form, and so its weights and biases.
    return (has_sums or has_pairs) and (is_product_in_doubt or not traits.is_uniform_ring)


def _may_have_pairs(hamiltonian: Hamiltonian, jastrow: bool, changes: dict[str, Any]) -> bool:
    is_ground = not changes.get("orthogonal_to") and "momentum_index" not in changes
    if not (is_ground and jastrow and hamiltonian.traits.signs_remain):
        return False
    is_wanted = changes.get("images", is_strongly_frustrated(hamiltonian))
    return bool(is_wanted) and suits_a_determinant(hamiltonian)


def _warm_up(
    effort: Effort, hamiltonian: Hamiltonian, jastrow: bool, share: float, changes: dict[str, Any]
) -> tuple[Stage, ...] | None:
    """The same model on shorter rings, each for the fraction ``share`` of its usual iterations."""
    if not (_can_be_stretched(hamiltonian) and _suits_any_ring(changes.get("weight", Born()))):
        return None
    rings = [
        kind(n_sites, getattr(hamiltonian, coupling))
        for kind, coupling in MODELS.values()
        for n_sites in effort.rings
        if 1.25 * n_sites <= hamiltonian.n_sites and is_uniform_ring(hamiltonian, kind)
    ]
    own = ("iterations", "scale", "n_samples", "thinning", *SCHEDULED)
    stages = []
    for ring in rings:
        length = min(for_a_product(effort, ring, jastrow).iterations, _LONGEST_WARM_UP)
        recipe = for_a_product(effort, ring, jastrow, max(1, round(share * length)))
        stages.append(Stage({key: getattr(recipe, key) for key in own}, ring))
    return tuple(stages) or None


def _can_be_stretched(hamiltonian: Hamiltonian) -> bool:
    """Stretching moves the zeros of cosh θ. That destroys a ψ with signs, or one that falls steeply
    because the diagonal outweighs the exchanges, as on the XXZ ring at jz = 1.5."""
    diagonal, radius = (traits := hamiltonian.traits).gershgorin_discs
    is_steep = np.ptp(diagonal) > radius.max() * (1 + 1e-9)
    return not (traits.signs_remain or (is_steep and hamiltonian.sector.magnetization is not None))


def _suits_any_ring(weight: WeightFunction) -> bool:
    """A stored pool or a user's function may be tied to one length."""
    return all(
        type(part) in (Born, Tempered, FlatPool)
        or (type(part) is Metadynamics and not callable(part.cv))
        for _, part in weight.components()
    )
