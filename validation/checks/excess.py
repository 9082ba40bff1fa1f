"""The excess, the Lanczos step and the ground state's correlations, against exact values."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import weightedvmc as wv
from weightedvmc.measurement.statistics import with_error

from ..energies import EXACT
from .records import Records, causes, pair

SEED = 11
STAGGERED = 5.3124  # on the 10 × 10 torus, from Sandvik (cond-mat/9707123)


def random_sign_free(seed: int) -> wv.Hamiltonian:
    """An XXZ or Ising model of 6 to 16 sites, uniform or not, on a bipartite lattice."""
    rng = np.random.default_rng([seed, 30])
    half, is_periodic = int(rng.integers(3, 9)), bool(rng.random() < 0.6)
    chain = wv.Lattice.chain(2 * half, is_periodic)
    ladder = wv.Lattice.square(half, 2, (is_periodic and half % 2 == 0, False))
    lattice = chain if rng.random() < 0.6 else ladder
    couplings = rng.uniform(0.5, 1.5, len(lattice.bonds)) if rng.random() < 0.5 else None
    if rng.random() < 0.35:
        return wv.TransverseIsing(lattice, rng.uniform(0.6, 3.0), couplings=couplings)
    model = wv.Heisenberg(lattice, rng.uniform(-0.5, 1.5), couplings=couplings, magnetization=0)
    fields = [[rng.normal(0, 1), site] for site in range(2 * half)]
    return model + wv.Operator(2 * half, [["z", fields]]) if rng.random() < 0.3 else model


def random_case(seed: int) -> dict[str, Any]:
    """Its network is trained for 20, 100 or 600 iterations."""
    model, iterations = random_sign_free(seed), (20, 100, 600)[seed % 3]
    vmc = wv.preset("accurate", model, iterations=iterations).build(model, seed)
    vmc.run(iterations)
    found, ground = wv.measure_excess(model, vmc.psi, seed=seed), wv.exact_diagonalization(model)
    exact = wv.full_sum_energy(model, vmc.psi) - ground.energy
    infidelities = [found.infidelity, 1 - ground.fidelity(vmc.psi)]
    return {
        "found": pair(found),
        "exact": exact,
        "infidelity": infidelities,
        "doubts": causes(found),
    }


def random_models(records: Records) -> Iterator[str]:
    rows = [records.row(f"seed {seed}", random_case, seed) for seed in range(100, 200)]
    quiet = [row for row in rows if not row["doubts"]]
    (means, errors), exact = np.array([r["found"] for r in quiet]).T, [r["exact"] for r in quiet]
    misses = np.abs(means - exact)
    ratios = [np.divide(*row["infidelity"]) for row in quiet if row["infidelity"][1] > 1e-10]
    n_wrong = np.sum(misses > np.maximum(3 * errors, 0.1 * np.array(exact)) + 1e-12)  # rounding
    yield f"{len(quiet)} of {len(rows)} not warned, with excesses of {min(exact)} to {max(exact)}"
    yield f"{n_wrong} of those miss by 3 bars and 10%; {np.mean(misses < errors):.0%} are in 1 bar"
    yield f"estimated over true infidelity: {min(ratios):.2f} to {max(ratios):.2f}"


def _about(found: Any) -> dict[str, Any]:
    return {"excess": pair(found), "ground": pair(found.ground_energy), "doubts": causes(found)}


def _per_site(values: list[float]) -> str:
    return with_error(values[0] / 100, values[1] / 100)


def ring(records: Records) -> Iterator[str]:
    """The XXX ring of 100."""
    model = wv.Heisenberg(100)

    def network() -> Any:
        return records.network("ring-100", model, "accurate", seed=SEED)

    def excess(psi: Any, seed: int) -> dict[str, Any]:
        found = wv.measure_excess(model, psi, seed=seed)
        return _about(found) | {"curve": [found.curve.x, found.curve.mean, found.curve.error]}

    def step() -> dict[str, Any]:
        return excess(wv.lanczos_step(model, network(), seed=SEED), SEED)

    def plain() -> dict[str, Any]:
        return {"parameters": network().parameters.size, "energy": records.energy("ring-100")}

    energy, error = records.row("plain mean", plain)["energy"]
    yield f"the plain mean less Bethe's energy: {_per_site([energy - wv.bethe_energy(100), error])}"
    yield f"after a Lanczos step: {_per_site(records.row('Lanczos step', step)['excess'])}"
    for seed in range(3):
        row = records.row(f"walk {seed}", lambda seed: excess(network(), seed), seed)
        miss = _per_site([row["ground"][0] - wv.bethe_energy(100), row["ground"][1]])
        yield f"excess {_per_site(row['excess'])}, E0 - Bethe {miss}, in {row['seconds']:.0f} s"


def torus(records: Records) -> Iterator[str]:
    """The 10 × 10 Heisenberg torus."""
    model = wv.Heisenberg(wv.Lattice.square(10))

    def network() -> Any:
        return records.network("torus-10", model, "accurate", seed=SEED, measurement_samples=50_000)

    def energy() -> dict[str, Any]:
        return _about(wv.measure_excess(model, network(), seed=SEED))

    def order() -> dict[str, Any]:
        def staggered(spins: Any) -> Any:
            return (spins @ model.lattice.sublattice / 2) ** 2 / 100

        found = wv.measure(network(), staggered, 8_000_000, SEED, ground_state_of=model)
        own = wv.measure(network(), staggered, 50_000, SEED)
        return {"ground": pair(found), "network": pair(own), "doubts": causes(found)}

    records.row("training", lambda: {"parameters": network().parameters.size})
    row = records.row("energy", energy)
    yield f"excess {with_error(*row['excess'])}, in {row['seconds']:.0f} s {row['doubts']}"
    yield f"projected energy {with_error(*row['ground'])}, for {EXACT['Heisenberg, 10 x 10']}"
    row = records.row("structure factor", order)
    yield f"S(pi, pi) = {with_error(*row['ground'])}, for {STAGGERED} {row['doubts']}"
    yield f"the network's own is {with_error(*row['network'])}"


def frustrated(records: Records) -> Iterator[str]:
    """One Lanczos step on the 6 × 6 J1–J2 torus."""
    model = wv.J1J2(wv.Lattice.square(6), 0.5)

    def step() -> dict[str, Any]:
        psi = records.network("j1j2-6x6", model, "accurate", seed=SEED)
        gain = wv.lanczos_step(model, psi, 50_000, SEED).gain
        return {
            "network": records.energy("j1j2-6x6"),
            "gain": pair(gain),
            "doubts": causes(gain),
        }

    row = records.row("Lanczos step", step)
    (energy, error), (gain, gain_error) = (
        np.array([row["network"], row["gain"]]) / -EXACT["J1-J2 at 0.5, 6 x 6"]
    )
    yield f"relative error of the network: {with_error(energy + 1, error)}"
    yield f"after the step: {with_error(energy + 1 - gain, np.hypot(error, gain_error))}"


CHECKS = random_models, ring, torus, frustrated
