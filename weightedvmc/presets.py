"""Recipes: every setting of a training run, and three ready-made ones."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from . import checks
from .ansatz import Ansatz, RBMAnsatz
from .hamiltonian import Hamiltonian, check_hamiltonian
from .measurement import MOST_SAMPLES
from .metadynamics import Metadynamics
from .moves import Moves
from .pools import FlatPool, UniformCV
from .projection import ProjectionStep, check_step_memory
from .samplers import MetropolisSampler
from .schedules import Schedule, Scheduled, value_at
from .vmc import WeightedVMC
from .weights import Born, MixedTempering, Mixture, Tempered, WeightFunction

PRESETS = ("quick", "accurate", "paper")
WEIGHTS = ("born", "mixed-tempering", "metadynamics", "uniform-cv")


@dataclass(frozen=True)
class Recipe:
    """The settings of a run. `preset` makes one, and `build` turns it into a `WeightedVMC`.

    ``alpha``, ``kind`` and ``scale`` go to `RBMAnsatz.random`; ``n_samples`` to
    ``single_precision`` go to `MetropolisSampler`; ``step_size`` to ``max_length`` go to
    `ProjectionStep`. The final measurement aims for ``error_per_site``, within
    ``measurement_samples``.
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

    def __post_init__(self) -> None:
        checks.integer("iterations", self.iterations)
        checks.integer("the number of samples to measure", self.measurement_samples, minimum=2)
        if self.error_per_site is not None:
            checks.number("the error per site", self.error_per_site, above=0)

    def build(
        self, hamiltonian: Hamiltonian, seed: checks.Seed = None, ansatz: Ansatz | None = None
    ) -> WeightedVMC:
        """The loop at iteration 0, from a random RBM or from your own ``ansatz``."""
        check_hamiltonian(hamiltonian)
        for_ansatz, for_sampler = checks.generator(seed).spawn(2)
        if ansatz is None:
            ansatz = RBMAnsatz.random(
                hamiltonian.n_sites, self.alpha, self.kind, self.scale, for_ansatz
            )
        sampler = MetropolisSampler(
            hamiltonian,
            self.weight,
            self.n_samples,
            for_sampler,
            n_walkers=self.n_walkers,
            thinning=self.thinning,
            moves=self.moves,
            single_precision=self.single_precision,
        )
        projection = ProjectionStep(
            self.step_size,
            self.shift,
            momentum=self.momentum,
            clip=self.clip,
            max_length=self.max_length,
        )
        vmc = WeightedVMC(hamiltonian, ansatz, sampler, projection)
        most = max(value_at(self.n_samples, iteration) for iteration in (0, self.iterations - 1))
        check_step_memory(round(most), ansatz)
        return vmc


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
    gets a shorter measurement.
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
    recipe = make(hamiltonian, changes.get("iterations"))

    fraction = recipe.iterations / make(hamiltonian, None).iterations
    if "measurement_samples" in changes:
        changes.setdefault("error_per_site", None)
    elif changes.get("error_per_site") is not None:
        changes["measurement_samples"] = MOST_SAMPLES
    elif fraction < 1:  # a shortened run has a larger error, which takes fewer samples to see
        shorter = max(20_000, round(recipe.measurement_samples * fraction**2))
        changes.update(measurement_samples=shorter, error_per_site=None)
    return replace(recipe, **changes)


_OPTIONAL = ("clip", "max_length", "moves", "error_per_site")  # here None means "off"


def _paper(hamiltonian: Hamiltonian, iterations: int | None) -> Recipe:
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


def _quick(hamiltonian: Hamiltonian, iterations: int | None) -> Recipe:
    """Cover imaginary time with long, noisy steps; then remove the noise with careful ones."""
    end = iterations or max(1200, 40 * hamiltonian.n_sites)
    switch, step = 0.45 * end, 1.6 / _bandwidth(hamiltonian)
    rise = [(0, step / 5), (min(100, switch / 2), step), (switch, step)]
    fall = [(switch + 0.1, step / 2), (0.6 * end, step / 2), (end, step / 100)]
    return Recipe(
        iterations=end,
        weight=_mixture(hamiltonian, tempered=0.3, pool=0.25),
        alpha=16,
        kind="complex" if hamiltonian.has_signs() else "paired",
        scale=0.01,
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


def _accurate(hamiltonian: Hamiltonian, iterations: int | None) -> Recipe:
    """The same two stages, with a wider network, more samples, and ε at the edge of stability."""
    end = iterations or max(1500, 50 * hamiltonian.n_sites)
    switch, step = end / 2, 2.8 / _bandwidth(hamiltonian)
    rise = [(0, step / 7), (min(100, switch / 2), step), (switch, step)]
    fall = [(switch + 0.1, 0.7 * step), (0.65 * end, 0.7 * step), (end, step / 70)]
    shift = [(0, 3e-3), (switch / 2, 1e-4), (switch, 1e-4), (0.75 * end, 3e-6)]
    return replace(
        _quick(hamiltonian, end),
        weight=_mixture(hamiltonian, tempered=0.45, pool=0.08),
        alpha=32,
        scale=0.005,
        n_samples=_switching(switch, 300, 700),
        step_size=Schedule(rise + fall),
        shift=Schedule(shift, geometric=True),
        momentum=0.95,
        clip=5.0,
        measurement_samples=8_000_000,
        error_per_site=2.5e-7 if hamiltonian.n_sites <= 100 else 5e-7,
    )


def _switching(iteration: float, before: float, after: float) -> Schedule:
    return Schedule([(iteration, before), (iteration + 0.5, after)])


def _mixture(hamiltonian: Hamiltonian, tempered: float, pool: float) -> WeightFunction:
    # The pool destabilises training where ψ passes through zero, and in an ordered Ising chain.
    if hamiltonian.has_signs() or not hamiltonian.sector.zero_magnetization:
        return MixedTempering(0.8)
    return Mixture([(1 - tempered - pool, Born()), (tempered, Tempered(0.5)), (pool, FlatPool())])


_RECIPES: dict[str, Callable[[Hamiltonian, int | None], Recipe]] = {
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
