"""Timings of this package."""

import inspect
import time
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg

import weightedvmc as wv
from weightedvmc.kernels.threads import asking_for_threads
from weightedvmc.lattices.characters import Character
from weightedvmc.projection.base import centred, ridge_solver
from weightedvmc.projection.linear_algebra import half_gram
from weightedvmc.support.schedules import value_at
from weightedvmc.training.determinants import with_determinant
from weightedvmc.training.starts import likely_momenta, random_product, random_sum
from weightedvmc.weights.named import WEIGHTS

from .timing import side_by_side

CHAIN = wv.Heisenberg(100)


def paper_state(stage: str) -> wv.RBMAnsatz:
    """α = 50 complex features, "trained" or at the "start", where most moves are accepted."""
    psi = wv.RBMAnsatz.random(100, 50, "complex", 1e-3, seed=0)
    if stage == "trained":
        shipped = wv.load_ansatz("n100-uniform-cv")  # sound in the tails, so no step is retried
        psi.weights[: shipped.alpha], psi.biases[: shipped.alpha] = shipped.weights, shipped.biases
    return psi


def _paper_loop(weight: str, stage: str) -> wv.WeightedVMC:
    return wv.preset("paper", CHAIN, weight=weight).build(CHAIN, 0, paper_state(stage))


def iteration(stage: str, repeats: int) -> dict[str, float]:
    """One iteration under each weight, beside SciPy's own Gram matrix and Cholesky."""
    matrix = np.random.default_rng(0).normal(size=(2000, 2 * 5050)).view(complex)

    def floor() -> None:
        scipy.linalg.cho_factor(
            inspect.unwrap(half_gram)(matrix, True),
            lower=True,
            overwrite_a=True,
            check_finite=False,
        )

    return side_by_side(
        {"floor": floor, **{name: _paper_loop(name, stage).step for name in WEIGHTS}}, repeats
    )


def parts(repeats: int) -> dict[str, float]:
    """Where the time of a Born iteration goes."""
    vmc = _paper_loop("born", "trained")
    psi, samples = vmc.psi, vmc.sampler.sample(vmc.psi)
    spins, shift = samples.spins, value_at(vmc.projection.shift, 0)
    # The solve iterates, so its time depends on the problem: give it the real one.
    matrix = centred(psi.log_derivatives(spins), samples.probabilities)
    energies = centred(CHAIN.local_energy(psi, spins), samples.probabilities)
    tasks = {
        "sampling": lambda: vmc.sampler.sample(psi),
        "local energies": lambda: CHAIN.local_energy(psi, spins),
        "log-derivatives": lambda: psi.log_derivatives(spins),
        "Gram matrix and solve": lambda: ridge_solver(matrix)(energies, shift),
    }
    return side_by_side(tasks, repeats)


def threads(weight: str, repeats: int) -> dict[str, float]:
    """Sampling alone, on one thread and on two."""
    vmc = _paper_loop(weight, "trained")

    def sample(count: int) -> None:
        with asking_for_threads(count):
            vmc.sampler.sample(vmc.psi)

    return side_by_side({"one": partial(sample, 1), "two": partial(sample, 2)}, repeats)


def step(preset: str, n_sites: int, changes: dict[str, Any]) -> dict[str, float]:
    """The time of one iteration."""
    chain = wv.Heisenberg(n_sites)
    vmc = wv.preset(preset, chain, warm_up=None, **changes).build(chain, 0)
    vmc.step()
    started, count = time.perf_counter(), 0
    while count < 2 or time.perf_counter() - started < 0.5:
        vmc.step()
        count += 1
    return {"seconds": (time.perf_counter() - started) / count}


def torus_state() -> wv.RBMAnsatz:
    """α = 16 complex features over the translations of the 10 × 10 torus."""
    return wv.RBMAnsatz.random(wv.Lattice.square(10), 16, "complex", 0.01, seed=0)


def torus_iteration(repeats: int) -> dict[str, float]:
    """A Born iteration of the paper's protocol, with 1000 samples."""
    psi = torus_state()
    torus = wv.Heisenberg(psi.lattice)
    vmc = wv.preset("paper", torus, weight="born", n_samples=1000).build(torus, 0, psi)
    return side_by_side({"seconds": vmc.step}, repeats)


def proposals(repeats: int) -> dict[str, float]:
    """Nanoseconds a proposal, with the default moves and 1600 pairs of hidden units."""
    ring, torus, tasks = wv.Lattice.chain(100), wv.Lattice.square(10), {}
    cases = {
        "ring": (ring, 32, None),
        "torus": (torus, 32, None),
        "torus, space group": (torus, 4, torus.symmetry),
    }
    for name, (lattice, alpha, group) in cases.items():
        psi = wv.RBMAnsatz.random(lattice, alpha, scale=0.01, seed=0, symmetry=group)
        sampler = wv.MetropolisSampler(
            wv.Heisenberg(lattice), None, 4000, 0, thinning=100, single_precision=True
        )
        tasks[name] = partial(sampler.sample, psi)
    return {name: seconds / 4e-4 for name, seconds in side_by_side(tasks, repeats).items()}


def networks(repeats: int) -> dict[str, float]:
    """Microseconds a sample for each part of an iteration, with 2304 units on 6 × 6 sites."""
    model = wv.J1J2(wv.Lattice.square(6), 0.5)
    tasks: dict[str, Any] = {}
    group = model.symmetry
    cases = {
        "product": random_product(model, 8, "complex", 0.01, False, 0),
        "product with a Jastrow": random_product(model, 8, "complex", 0.01, True, 0),
        "sum over translations": random_sum(model, likely_momenta(model)[0], 63, 0.05, True, 0),
        "sum over the space group": random_sum(
            model, Character(group, np.ones(len(group.generators))), 7, 0.05, True, 0
        ),
    }
    for name, psi in cases.items():
        sampler = wv.MetropolisSampler(model, None, 1000, 0, single_precision=True)
        spins = sampler.sample(psi).spins
        tasks[f"{name}: sampling"] = partial(sampler.sample, psi)
        tasks[f"{name}: local energies"] = partial(model.local_energy, psi, spins)
        tasks[f"{name}: log-derivatives"] = partial(psi.log_derivatives, spins)
    return {name: 1e3 * seconds for name, seconds in side_by_side(tasks, repeats).items()}


def determinant(length: int, repeats: int) -> dict[str, float]:
    """An iteration with 160 samples and 4 images, beside the inverses and products alone."""
    torus = wv.J1J2(wv.Lattice.square(length), 0.5)
    psi = with_determinant(torus, 4, np.random.default_rng(0))
    vmc = wv.preset("quick", torus, n_samples=160).build(torus, 0, psi)
    matrices = np.random.default_rng(0).normal(size=(16, torus.n_sites // 2, torus.n_sites // 2))

    def floor() -> None:  # what the local energies need, with no walk and no derivatives
        for _ in range(40):
            np.linalg.inv(matrices) @ matrices @ matrices @ matrices

    return side_by_side({"seconds": vmc.step, "floor": floor}, repeats)


def large_torus(preset: str) -> dict[str, float]:
    """One iteration on 32 × 32 sites."""
    torus = wv.Heisenberg(wv.Lattice.square(32))
    vmc = wv.preset(preset, torus).build(torus, 0)
    return side_by_side({"seconds": vmc.step}, 1)
