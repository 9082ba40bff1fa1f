import numpy as np
import pytest

import weightedvmc as wv

from ..helpers import xxx

RING = wv.Lattice.chain(12).bonds
SOLVERS = [wv.exact_energy, wv.quspin_energy, lambda model: wv.exact_diagonalization(model).energy]


@pytest.mark.parametrize("solve", SOLVERS)
@pytest.mark.parametrize(
    ("static", "expected"),
    [
        ([*xxx(RING, -1)[:2], *xxx(RING, -2)[2:], ["I", [[24, 0]]]], 0),
        (xxx(RING, 0.0), 0),
        (xxx(RING)[2:], -12),
        ([["x", [[1, 0]]]], -1),
        ([["y", [[1, i] for i in range(12)]]], -12),
        ([*xxx(RING), ["I", [[1e9, 0]]]], 1e9 + wv.bethe_energy(12)),
        (xxx(RING, 1e-22), 1e-22 * wv.bethe_energy(12)),
        (xxx(RING, 1e-200), 1e-200 * wv.bethe_energy(12)),
        (xxx(RING, 1e200), 1e200 * wv.bethe_energy(12)),
    ],
)
def test_zero_degenerate_and_extreme_spectra(solve, static, expected):
    found = solve(wv.CouplingHamiltonian(12, static, zero_magnetization=False))
    assert found == pytest.approx(expected, rel=1e-12, abs=0 if expected else 1e-10)


@pytest.mark.parametrize(("n_sites", "transverse"), [(6, "x"), (10, "x"), (10, "y")])
def test_amplitudes_far_below_rounding_are_right(n_sites, transverse):
    tilt = 1e-4  # of a field on free spins: each down spin costs a factor of tan(tilt/2)
    fields = {"z": -np.cos(tilt), transverse: -np.sin(tilt)}
    static = [[axis, [[size, site] for site in range(n_sites)]] for axis, size in fields.items()]
    free = wv.CouplingHamiltonian(n_sites, static, zero_magnetization=False)
    ground = wv.exact_diagonalization(free)
    n_down = (ground.basis < 0).sum(axis=1)
    exact = np.cos(tilt / 2) ** n_sites * np.tan(tilt / 2) ** n_down
    np.testing.assert_allclose(np.abs(ground.amplitudes), exact, rtol=1e-6)
