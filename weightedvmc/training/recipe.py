"""Every setting of a training run in one object, and the loop that it builds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.checks import check_hamiltonian
from ..lattices.space import placed
from ..projection.base import SETTINGS, ProjectionStep
from ..projection.checks import check_step_memory
from ..samplers.mixture import MetropolisSampler
from ..samplers.proposals import Moves
from ..storage.descriptions import storable
from ..support import checks
from ..support.schedules import Scheduled, value_at
from ..weights.base import WeightFunction
from ..weights.pools import has_pool
from .determinants import has_pairs
from .loop import WeightedVMC
from .penalty import Penalty
from .stages import Job, follow_schedules, prepare
from .starts import random_start, with_spin_flip


@storable
@dataclass(frozen=True)
class Stage:
    """An earlier part of a run: how its settings and length differ, and any shorter ring."""

    changes: Mapping[str, Any]
    ring: Hamiltonian | None = None


@storable
@dataclass(frozen=True)
class Recipe:
    """The settings of a run. `preset` makes one, and `build` turns it into a `WeightedVMC`.

    ``alpha``, ``kind`` and ``scale`` go to `RBMAnsatz.random`, with the symmetry and the signs
    that suit the Hamiltonian. ``jastrow`` multiplies the RBM by a Jastrow factor, and gives it all
    of H's symmetry. The settings that `MetropolisSampler` or `ProjectionStep` name go to them.

    The run lasts ``iterations``, or until it has trained for ``minutes``. `train` may continue to
    ``patience`` times that length, while the energy falls or there is a spurious mode. The final
    measurement aims for ``error_per_site``, within ``measurement_samples``.

    ``warm_up`` lists the stages that come first. With ``pilot_iterations``, runs of that length
    first find the symmetry to project onto, in up to ``pilot_rounds`` rounds. With one round, the
    odd and the classically ordered starts, which learn slowly, are not tried. With a
    ``momentum_index``, the run finds the lowest state of that momentum. Each state in
    ``orthogonal_to`` is raised by the energy ``penalty``, so that the run finds the next one.

    With ``images``, a `PairProduct` is among the pilots, and is summed over at most that many
    symmetries if it wins. ``determinant`` has the ``alpha`` and the schedules that differ for it.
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
    step_size: Scheduled | None
    shift: Scheduled
    momentum: Scheduled
    clip: float | None
    max_length: float | None
    measurement_samples: int
    error_per_site: float | None
    warm_up: Sequence[Stage] | None = None
    momentum_index: int | tuple[int, int] | None = None
    jastrow: bool = False
    boost: Scheduled = 0.0
    pilot_iterations: int = 0
    decay: float = 0.0
    orthogonal_to: Sequence[Any] = ()
    penalty: float = 0.0
    pool_samples: int | None = None
    pilot_rounds: int = 1
    local_step: Scheduled | None = None
    muting: float | None = None
    minutes: float | None = None
    patience: int = 1
    images: int = 0
    determinant: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        for name in ("iterations", "pilot_rounds", "patience"):
            checks.integer(name, getattr(self, name))
        checks.integer("the number of samples to measure", self.measurement_samples, minimum=2)
        for name in ("pilot_iterations", "images"):
            checks.integer(name, getattr(self, name), minimum=0)
        for name, value in ("the error per site", self.error_per_site), ("minutes", self.minutes):
            if value is not None:
                checks.number(name, value, above=0)
        if not isinstance(self.orthogonal_to, Sequence):
            raise TypeError("orthogonal_to takes a list of networks, such as [run.psi]")
        # A file stores each state with its space.
        states = (placed(*each) if isinstance(each, list) else each for each in self.orthogonal_to)
        vars(self)["orthogonal_to"] = tuple(states)
        checks.number("penalty", self.penalty, at_least=1e-300 if self.orthogonal_to else 0)
        checks.instance("jastrow", self.jastrow, bool, "True or False")
        checks.instance("warm_up", self.warm_up or (), Sequence, "None")
        is_stretched = any(stage.ring is not None for stage in self.warm_up or ())
        is_sum = self.pilot_iterations or self.momentum_index is not None
        if is_sum and (self.kind != "complex" or is_stretched):
            raise ValueError(
                'a momentum_index or pilot_iterations need kind="complex" and warm_up=None: give '
                "your changes to preset()"
            )
        if any(own.kind != self.kind or own.alpha > self.alpha for own, _ in self.stages()):
            raise ValueError(
                "the warm-up has more features than this recipe, or another kind: "
                "give alpha and kind to preset(), or set warm_up=None"
            )

    def stages(self) -> list[tuple["Recipe", Hamiltonian | None]]:
        """The settings and any ring of each stage, in order. Each starts from the one before."""
        alone: dict[str, Any] = {"warm_up": None, "minutes": None}
        earlier = [(replace(self, **alone | {**s.changes}), s.ring) for s in self.warm_up or ()]
        return [*earlier, (self, None)]

    def suited_to(self, psi: Ansatz) -> "Recipe":
        """The settings for training this wave function."""
        changes = has_pairs(psi) and self.determinant
        return replace(self, **changes, determinant=None, warm_up=None) if changes else self

    def _arguments(self) -> dict[str, Any]:
        lower = [[phi, phi.space] for phi in self.orthogonal_to]
        return vars(self) | {"orthogonal_to": lower}

    def build(
        self, hamiltonian: Hamiltonian, seed: checks.Seed = None, ansatz: Ansatz | None = None
    ) -> WeightedVMC:
        """The loop at iteration 0: from your own ``ansatz``, earlier runs, or a random network.

        Any warm-up or pilots are trained in this call, which takes time. `train` checkpoints them.
        """
        vmc = cold_loop(self, hamiltonian, seed, ansatz)
        if ansatz is None:
            prepare(vmc, self, Job(cold_loop, seed))
            follow_schedules(vmc, self.suited_to(vmc.psi))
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
    for stage in recipe.warm_up or ():
        if ansatz is None and stage.ring is not None:
            _check_rings(stage.ring, hamiltonian)
    recipe = recipe if ansatz is None else recipe.suited_to(ansatz)
    for_ansatz, for_sampler = checks.generator(seed).spawn(2)
    psi = with_spin_flip(hamiltonian, random_start(hamiltonian, recipe, for_ansatz, ansatz))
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
    projection = ProjectionStep(**{name: getattr(recipe, name) for name in SETTINGS})
    vmc = kind(hamiltonian, psi, sampler, projection)
    if recipe.orthogonal_to:
        vmc.direction = Penalty(hamiltonian, recipe.orthogonal_to, recipe.penalty)
    most = max(value_at(recipe.n_samples, iteration) for iteration in (0, recipe.iterations - 1))
    check_step_memory(round(most) + (sampler.pool_samples or 0), psi)
    return vmc


def _check_rings(shorter: Hamiltonian, longer: Hamiltonian) -> None:
    sectors = {model.sector.magnetization for model in (shorter, longer)}
    are_rings = shorter.traits.is_uniform_ring and longer.traits.is_uniform_ring
    if shorter.n_sites > longer.n_sites or not are_rings or sectors not in ({0}, {None}):
        raise ValueError(
            f"a warm-up on {shorter} cannot start {longer}: it needs a shorter ring, with both "
            "uniform, and both at Sz = 0 or in no sector. Make the recipe for this Hamiltonian, "
            "or set warm_up=None"
        )
