"""Every setting of a training run, in one object."""

from dataclasses import dataclass

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.checks import check_hamiltonian
from ..projection.base import ProjectionStep
from ..projection.checks import check_step_memory
from ..samplers.metropolis import MetropolisSampler
from ..samplers.moves import Moves
from ..storage.descriptions import storable
from ..support import checks
from ..support.schedules import Scheduled, value_at
from ..weights.base import WeightFunction
from .loop import WeightedVMC
from .starts import asked_momentum, random_product, random_sum


@storable
@dataclass(frozen=True)
class WarmUp:
    """A run on a shorter ring, whose stretched features are the start of the next run."""

    hamiltonian: Hamiltonian
    recipe: "Recipe"


@storable
@dataclass(frozen=True)
class Recipe:
    """The settings of a run. `preset` makes one, and `build` turns it into a `WeightedVMC`.

    ``alpha``, ``kind`` and ``scale`` go to `RBMAnsatz.random`, with the symmetry and the signs
    that suit the Hamiltonian; ``n_samples`` to
    ``single_precision`` go to `MetropolisSampler`; ``step_size`` to ``max_length`` go to
    `ProjectionStep`. The final measurement aims for ``error_per_site``, within
    ``measurement_samples``. A ``warm_up`` trains a shorter ring first, and starts from that.
    With a ``momentum_index``, the run seeks the lowest state of that momentum, with a complex
    network that sums over the translations. ``jastrow`` multiplies the RBM by a Jastrow factor,
    and gives it all of H's symmetry. ``boost`` goes to `ProjectionStep`. With
    ``pilot_iterations``, runs of that length first find the symmetry to project onto.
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

    def __post_init__(self) -> None:
        checks.integer("iterations", self.iterations)
        checks.integer("the number of samples to measure", self.measurement_samples, minimum=2)
        if self.error_per_site is not None:
            checks.number("the error per site", self.error_per_site, above=0)
        checks.instance("jastrow", self.jastrow, bool, "True or False")
        checks.integer("pilot_iterations", self.pilot_iterations, minimum=0)
        if (self.momentum_index is not None or self.pilot_iterations) and (
            self.kind != "complex" or self.warm_up
        ):
            raise ValueError(
                'a momentum_index or pilot_iterations need kind="complex" and warm_up=None: give '
                "your changes to preset()"
            )
        if self.warm_up is not None:
            checks.instance("warm_up", self.warm_up, WarmUp, "None")
            if self.warm_up.recipe.kind != self.kind or self.warm_up.recipe.alpha > self.alpha:
                raise ValueError(
                    "the warm-up has more features than this recipe, or another kind: "
                    "give alpha and kind to preset(), or set warm_up=None"
                )

    def build(
        self, hamiltonian: Hamiltonian, seed: checks.Seed = None, ansatz: Ansatz | None = None
    ) -> WeightedVMC:
        """The loop at iteration 0: from your own ``ansatz``, earlier runs, or a random network.

        A warm-up or pilots are trained here and now, which takes time. `train` checkpoints them.
        """
        from .checkpointing import prepare

        vmc = cold_loop(self, hamiltonian, seed, ansatz)
        if ansatz is None:
            prepare(vmc, self, seed, None, False)
        return vmc


def cold_loop(
    recipe: Recipe,
    hamiltonian: Hamiltonian,
    seed: checks.Seed,
    ansatz: Ansatz | None = None,
    kind: type[WeightedVMC] = WeightedVMC,
) -> WeightedVMC:
    """The loop of a recipe, with its settings checked and no warm-up or pilot run yet."""
    check_hamiltonian(hamiltonian)
    if ansatz is None and recipe.warm_up is not None:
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
    )
    projection = ProjectionStep(
        recipe.step_size,
        recipe.shift,
        momentum=recipe.momentum,
        boost=recipe.boost,
        clip=recipe.clip,
        max_length=recipe.max_length,
    )
    vmc = kind(hamiltonian, ansatz, sampler, projection)
    most = max(value_at(recipe.n_samples, iteration) for iteration in (0, recipe.iterations - 1))
    check_step_memory(round(most), ansatz)
    return vmc


def _check_rings(shorter: Hamiltonian, longer: Hamiltonian) -> None:
    sectors = {model.sector.magnetization for model in (shorter, longer)}
    are_rings = shorter._traits.is_uniform_ring and longer._traits.is_uniform_ring
    if shorter.n_sites > longer.n_sites or not are_rings or sectors not in ({0}, {None}):
        raise ValueError(
            f"a warm-up on {shorter} cannot start {longer}: it needs a shorter ring, with both "
            "uniform, and both at Sz = 0 or in no sector. Make the recipe for this Hamiltonian, "
            "or set warm_up=None"
        )
