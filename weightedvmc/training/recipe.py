"""Every setting of a training run in one object, and the stages through which it takes a loop."""

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian, check_hamiltonian, traits_of
from ..lattices.space import placed, space_of
from ..measurement.verdict import drift_of
from ..projection.base import ProjectionStep
from ..projection.checks import check_step_memory
from ..samplers.metropolis import MetropolisSampler
from ..samplers.moves import Moves
from ..storage.descriptions import storable
from ..storage.folder import RunFolder
from ..storage.networks import save_ansatz
from ..support import checks
from ..support.checks import VMCWarning
from ..support.doubts import Doubt, doubts_of, warn_of
from ..support.schedules import Scheduled, sped_up, value_at
from ..weights.base import WeightFunction
from ..weights.pools import has_pool
from .checkpointing import run_steps
from .loop import JudgedLoop, WeightedVMC, direct, direction_of
from .penalty import Penalty
from .pilots import best_start
from .starts import asked_momentum, random_product, random_sum, widened
from .stretching import hand_on_walkers, stretched


@storable
@dataclass(frozen=True)
class WarmUp:
    """An earlier run whose features start the next: on a shorter ring, or (None) with its H."""

    hamiltonian: Hamiltonian | None
    recipe: "Recipe"


@storable
@dataclass(frozen=True)
class Recipe:
    """The settings of a run. `preset` makes one, and `build` turns it into a `WeightedVMC`.

    ``alpha``, ``kind`` and ``scale`` go to `RBMAnsatz.random`, with the symmetry and the signs
    that suit the Hamiltonian; ``n_samples`` to
    ``single_precision`` go to `MetropolisSampler`, and so does ``pool_samples`` if there is a pool;
    ``step_size`` to ``max_length`` go to
    `ProjectionStep`. The final measurement aims for ``error_per_site``, within
    ``measurement_samples``. A ``warm_up`` trains a shorter ring or a narrower network first.
    With a ``momentum_index``, the run seeks the lowest state of that momentum, with a complex
    network that sums over the translations. ``jastrow`` multiplies the RBM by a Jastrow factor,
    and gives it all of H's symmetry. ``boost`` and ``decay`` go to `ProjectionStep`. With
    ``pilot_iterations``, runs of that length first find the symmetry to project onto, and the
    unfinished ones run up to ``pilot_rounds`` times. Each state in
    ``orthogonal_to`` is lifted by the energy ``penalty``, so that the run finds the next one.
    """

    iterations: int
    weight: WeightFunction
    alpha: int
    kind: str
    scale: float
    n_samples: Scheduled
    n_walkers: int
    thinning: int
    moves: Moves
    single_precision: bool
    step_size: Scheduled
    shift: Scheduled
    momentum: Scheduled
    clip: float | None
    max_length: float | None
    measurement_samples: int
    error_per_site: float | None
    warm_up: WarmUp | None = None
    momentum_index: int | tuple[int, int] | None = None
    jastrow: bool = False
    boost: Scheduled = 0.0
    pilot_iterations: int = 0
    decay: float = 0.0
    orthogonal_to: Sequence[Any] = ()
    penalty: float = 0.0
    pool_samples: int | None = None
    pilot_rounds: int = 1

    def __post_init__(self) -> None:
        checks.integer("iterations", self.iterations)
        checks.integer("the number of samples to measure", self.measurement_samples, minimum=2)
        if self.error_per_site is not None:
            checks.number("the error per site", self.error_per_site, above=0)
        if not isinstance(self.orthogonal_to, Sequence):
            raise TypeError("orthogonal_to takes a list of networks, such as [run.psi]")
        # A file has each with its space.
        states = (placed(*each) if isinstance(each, list) else each for each in self.orthogonal_to)
        vars(self)["orthogonal_to"] = tuple(states)
        checks.number("penalty", self.penalty, at_least=1e-300 if self.orthogonal_to else 0)
        checks.instance("jastrow", self.jastrow, bool, "True or False")
        checks.integer("pilot_iterations", self.pilot_iterations, minimum=0)
        checks.integer("pilot_rounds", self.pilot_rounds)
        if self.warm_up is not None:
            checks.instance("warm_up", self.warm_up, WarmUp, "None")
        is_stretched = self.warm_up and self.warm_up.hamiltonian is not None
        if (self.pilot_iterations and (self.kind != "complex" or self.warm_up)) or (
            self.momentum_index is not None and (self.kind != "complex" or is_stretched)
        ):
            raise ValueError(
                'a momentum_index or pilot_iterations need kind="complex" and warm_up=None: give '
                "your changes to preset()"
            )
        earlier = self.warm_up.recipe if self.warm_up else self
        if earlier.kind != self.kind or earlier.alpha > self.alpha:
            raise ValueError(
                "the warm-up has more features than this recipe, or another kind: "
                "give alpha and kind to preset(), or set warm_up=None"
            )

    def _arguments(self) -> dict[str, Any]:
        lower = [[phi, space_of(phi)] for phi in self.orthogonal_to]
        return vars(self) | {"orthogonal_to": lower}

    def build(
        self, hamiltonian: Hamiltonian, seed: checks.Seed = None, ansatz: Ansatz | None = None
    ) -> WeightedVMC:
        """The loop at iteration 0: from your own ``ansatz``, earlier runs, or a random network.

        A warm-up or pilots are trained here and now, which takes time. `train` checkpoints them.
        """
        vmc = cold_loop(self, hamiltonian, seed, ansatz)
        if ansatz is None:
            prepare(vmc, self, seed, None, False)
        return vmc


def has_pilots(recipe: Recipe) -> bool:
    """Whether pilots, its own or its warm-up's, decide what kind of network the run has."""
    return bool(recipe.pilot_iterations or (recipe.warm_up and has_pilots(recipe.warm_up.recipe)))


def is_projected(recipe: Recipe) -> bool:
    """Whether its settings are those of a network that sums over a group."""
    return has_pilots(recipe) or recipe.momentum_index is not None


def cold_loop(
    recipe: Recipe,
    hamiltonian: Hamiltonian,
    seed: checks.Seed,
    ansatz: Ansatz | None = None,
    kind: type[WeightedVMC] = WeightedVMC,
) -> WeightedVMC:
    """The loop of a recipe, with its settings checked and no warm-up or pilot run yet."""
    check_hamiltonian(hamiltonian)
    if ansatz is None and recipe.warm_up and recipe.warm_up.hamiltonian is not None:
        _check_rings(recipe.warm_up.hamiltonian, hamiltonian)
    for_ansatz, for_sampler = checks.generator(seed).spawn(2)
    alpha, scale, jastrow = recipe.alpha, recipe.scale, recipe.jastrow
    if recipe.momentum_index is not None:
        momentum, index = asked_momentum(hamiltonian, recipe.momentum_index)
        if ansatz is None:
            ansatz = random_sum(hamiltonian, momentum, alpha, scale, jastrow, for_ansatz, index)
        elif getattr(ansatz, "momentum_index", None) != index:
            raise ValueError(f"{ansatz} does not have that momentum_index: leave out one of them")
    elif ansatz is None:
        ansatz = random_product(hamiltonian, alpha, recipe.kind, scale, jastrow, for_ansatz)
    sampler = MetropolisSampler(
        hamiltonian,
        recipe.weight,
        recipe.n_samples,
        for_sampler,
        n_walkers=recipe.n_walkers,
        thinning=recipe.thinning,
        moves=recipe.moves,
        single_precision=recipe.single_precision,
        pool_samples=recipe.pool_samples if has_pool(recipe.weight) else None,
    )
    projection = ProjectionStep(
        recipe.step_size,
        recipe.shift,
        momentum=recipe.momentum,
        boost=recipe.boost,
        decay=recipe.decay,
        clip=recipe.clip,
        max_length=recipe.max_length,
    )
    vmc = kind(hamiltonian, ansatz, sampler, projection)
    if recipe.orthogonal_to:
        direct(vmc, Penalty(hamiltonian, recipe.orthogonal_to, recipe.penalty))
    most = max(value_at(recipe.n_samples, iteration) for iteration in (0, recipe.iterations - 1))
    check_step_memory(round(most) + (sampler.pool_samples or 0), ansatz)
    return vmc


def train_loop(
    vmc: WeightedVMC,
    recipe: Recipe,
    seed: checks.Seed,
    folder: RunFolder | None,
    seconds: float,
    progress: bool,
    label: str = "training",
) -> float:
    """Carry on from any stage, after ``seconds`` of training. Returns the total time spent."""
    if vmc.iteration == 0 and not (folder and folder.checkpoint.exists()):
        seconds = prepare(vmc, recipe, seed, folder, progress)
    return run_steps(vmc, recipe.iterations, folder, seconds, progress, label)


def prepare(
    vmc: WeightedVMC, recipe: Recipe, seed: checks.Seed, folder: RunFolder | None, progress: bool
) -> float:
    """Replace a random start by what the recipe's earlier runs give. Returns their time."""
    times, numbers = [], itertools.count(1)

    def run(loop: WeightedVMC, own: Recipe, path: Path | None, label: str) -> WeightedVMC:
        inner, seconds = None, 0.0
        if path is not None:
            path.mkdir(parents=True, exist_ok=True)
            inner = RunFolder(path)
            seconds = inner.load(loop)
        times.append(train_loop(loop, own, seed, inner, seconds, progress, label))
        return loop

    def fly(start: Ansatz) -> WeightedVMC:
        pilot, number = _pilot_of(recipe), next(numbers)
        with warnings.catch_warnings():  # a pilot that goes wrong simply loses
            warnings.simplefilter("ignore", VMCWarning)
            loop = cold_loop(
                replace(pilot, orthogonal_to=()), vmc.hamiltonian, seed, start, JudgedLoop
            )
            direct(loop, direction_of(vmc))
            return run(
                loop, pilot, folder.pilots / str(number) if folder else None, f"pilot {number},"
            )

    if recipe.pilot_iterations:
        start = recipe.alpha, recipe.scale, recipe.jastrow, seed
        vmc.psi = best_start(vmc, *start, fly, bool(recipe.orthogonal_to), recipe.pilot_rounds)
    elif (warm_up := recipe.warm_up) is not None:
        own = replace(warm_up.recipe, jastrow=recipe.jastrow)
        first = cold_loop(own, warm_up.hamiltonian or vmc.hamiltonian, seed, kind=type(vmc))
        run(first, own, folder.warm_up if folder else None, "training")
        if warm_up.hamiltonian is None:
            vmc.psi = widened(first.psi, recipe.alpha / own.alpha, recipe.scale, seed)
        else:
            vmc.psi = stretched(first.psi, vmc.psi, vmc.hamiltonian.sector.zero_magnetization)
        hand_on_walkers(first.sampler, vmc.sampler)
        _hand_on_setbacks(first, vmc)
    if folder is not None and has_pilots(recipe):
        folder.pilots.mkdir(exist_ok=True)
        save_ansatz(vmc.psi, folder.best_pilot)
    return sum(times)


def _hand_on_setbacks(first: WeightedVMC, vmc: WeightedVMC) -> None:
    where = f"in the warm-up on {first.hamiltonian.n_sites} sites, "
    warn_of(drift := drift_of(first.hamiltonian, first.history))
    earlier = [doubt for doubt in doubts_of(first) if doubt.cause in ("rollback", "drift")] + drift
    moved = (
        Doubt(doubt if "warm-up" in doubt else where + doubt, doubt.cause) for doubt in earlier
    )
    doubts_of(vmc)[:] = dict.fromkeys([*doubts_of(vmc), *moved])


def _pilot_of(recipe: Recipe) -> Recipe:
    """The same schedules, in fewer iterations."""
    factor = recipe.iterations / recipe.pilot_iterations
    scheduled = ("n_samples", "step_size", "shift", "momentum", "boost")
    faster: dict[str, Any] = {name: sped_up(getattr(recipe, name), factor) for name in scheduled}
    return replace(recipe, iterations=recipe.pilot_iterations, pilot_iterations=0, **faster)


def _check_rings(shorter: Hamiltonian, longer: Hamiltonian) -> None:
    sectors = {model.sector.magnetization for model in (shorter, longer)}
    are_rings = traits_of(shorter).is_uniform_ring and traits_of(longer).is_uniform_ring
    if shorter.n_sites > longer.n_sites or not are_rings or sectors not in ({0}, {None}):
        raise ValueError(
            f"a warm-up on {shorter} cannot start {longer}: it needs a shorter ring, with both "
            "uniform, and both at Sz = 0 or in no sector. Make the recipe for this Hamiltonian, "
            "or set warm_up=None"
        )
