"""Record what a release stores: `python -m tests.released.record FOLDER`.

Copy this package into a checkout of the released commit, and run it there.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np

import weightedvmc as wv
from weightedvmc.training.recipe import Stage

# Walks in float64 take the same path on any processor.
SMALL = {"iterations": 12, "measurement_samples": 4000, "single_precision": False}
SMALL |= {"n_samples": 40, "n_walkers": 4}


def study_trials():
    return wv.make_grid(sites=[8], weights=["uniform-cv"], alphas=[2], seeds=[0, 1], **SMALL)


def default_trials(seeds):
    """A study that leaves alpha to the preset."""
    return wv.make_grid(sites=[6], weights=["born"], seeds=seeds, **SMALL)


def cases():
    """For each stored run: its model, its recipe, and the steps after which it is stopped."""

    def quick(model, **changes):
        return model, wv.preset("quick", model, alpha=2, **SMALL, **changes)

    bonds = [[1.0, i, (i + 1) % 8] for i in range(8)]
    couplings = wv.CouplingHamiltonian(8, [[pair, bonds] for pair in ("xx", "yy")], marshall=True)
    tree = [[1.0, *bond] for bond in ((0, 1), (0, 2), (0, 3), (3, 4), (3, 5))]
    impurity = ["z", [[0.3, 2]]]
    ring = wv.Heisenberg(8)
    return {
        "in-warm-up": (*quick(wv.Heisenberg(10), warm_up=[Stage({}, ring)]), 7),
        "metadynamics": (*quick(ring, weight="metadynamics"), 7),
        "ising": (*quick(wv.TransverseIsing(7, 1.5)), 7),
        "j1j2": (*quick(wv.J1J2(8, 0.3)), 7),
        "couplings": (*quick(couplings), 7),
        "torus": (*quick(wv.Heisenberg(wv.Lattice.square(4, 2), magnetization=2)), 7),
        "unrotated": (*quick(wv.CouplingHamiltonian(8, [*couplings.static, impurity])), 7),
        "graph": (*quick(wv.CouplingHamiltonian(6, [["xx", tree], ["yy", tree]])), 7),
        "momentum": (*quick(ring, momentum_index=1), 7),
        "in-pilots": (*quick(wv.J1J2(8, 0.8)), 11),
    }


def stopping_after(n_steps):
    step, count = wv.WeightedVMC.step, iter(range(n_steps))

    def stopping(vmc):
        if next(count, None) is None:
            raise OSError("stopped")
        return step(vmc)

    return mock.patch.object(wv.WeightedVMC, "step", stopping)


def ising(field):
    return wv.TransverseIsing(4, field)


def scan_into(folder):
    observables = {"x": wv.Operator(4, [["x", [[1, 0]]]])}
    changes = SMALL | {"n_samples": 2000, "alpha": 2}
    return wv.scan(ising, [0.5, 2.0], observables=observables, seed=1, out=folder, **changes)


def record_jobs(folder):
    """Whole jobs: finished, extended, timed, searching, excited, a scan and a quench."""
    ring, small = wv.Heisenberg(6), SMALL | {"seed": 1, "alpha": 2}
    ground = wv.train(ring, out=folder / "extended", **small)
    wv.resume(folder / "extended", iterations=24)
    wv.train(ring, out=folder / "excited", orthogonal_to=[ground.psi], pilot_iterations=0, **small)
    timed = {key: value for key, value in small.items() if key != "iterations"}
    wv.train(ring, out=folder / "timed", minutes=0.1, **timed)
    field = wv.Heisenberg(4) + wv.Operator(4, [["z", [[3, site] for site in range(4)]]])
    wv.train(field, out=folder / "searched", sector="lowest", **small)
    with stopping_after(5), np.testing.assert_raises(OSError):
        wv.train(field, out=folder / "in-search", sector="lowest", **small)
    scan_into(folder / "scan")
    x = {"x": wv.Operator(4, [["x", [[1, 0]]]])}
    quench = {"observables": x, "seed": 1, "alpha": 2, "n_samples": 4000}
    wv.evolve(ising(1.0), "x", [0.05, 0.1], out=folder / "quench", **quench)


def record(folder):
    folder.mkdir(parents=True)
    ends = {}
    for name, (model, recipe, n_steps) in cases().items():
        ends[name] = wv.train(model, recipe, seed=1).psi.parameters
        with stopping_after(n_steps), np.testing.assert_raises(OSError):
            wv.train(model, recipe, seed=1, out=folder / name)
    trials = study_trials()
    ends["study"] = wv.train(trials[1].hamiltonian(), trials[1].recipe(), seed=1).psi.parameters
    with stopping_after(12 + 7), ThreadPoolExecutor(1) as executor:
        wv.run_study(folder / "study", trials, executor=executor)
    first, second = default_trials([0, 1])
    ends["default-study"] = wv.train(second.hamiltonian(), second.recipe(), seed=1).psi.parameters
    with ThreadPoolExecutor(1) as executor:
        wv.run_study(folder / "default-study", [first], executor=executor)
    np.savez(folder / "unbroken.npz", **ends)
    record_jobs(folder)
    for path in [*folder.rglob("*.png"), *folder.rglob(".lock")]:
        path.unlink()


if __name__ == "__main__":
    record(Path(sys.argv[1]))
