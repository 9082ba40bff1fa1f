"""The parity Πσˣ as a sector."""

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc.ansatz.jastrow_rbm import JastrowRBM
from weightedvmc.ansatz.projected import ProjectedRBM
from weightedvmc.ansatz.spin_flip import even_or_odd
from weightedvmc.storage.descriptions import describe, rebuild

from ..exact.test_hard_spectra import SOLVERS
from ..hamiltonians.test_sectors import field
from ..helpers import Jastrow, in_numpy, kronecker_matrix

MODELS = [
    lambda flip: wv.TransverseIsing(5, 0.6, spin_flip=flip),
    lambda flip: wv.TransverseIsing(6, 1.7, spin_flip=flip),
    lambda flip: wv.TransverseIsing(wv.Lattice.chain(5, False), [1, -2, 1, 1, 1], spin_flip=flip),
    lambda flip: wv.Heisenberg(6, spin_flip=flip),
    lambda flip: wv.J1J2(8, 0.3, spin_flip=flip),
    lambda flip: 2 * wv.TransverseIsing(4, spin_flip=flip) + wv.Heisenberg(4, 0.3),
]


def lowest_with(model, flip):
    """From the dense matrix, in the span of σ ± (−σ) over the model's configurations."""
    rows = (model.sector.basis() > 0) @ 2 ** np.arange(model.n_sites)
    same = np.eye(2**model.n_sites)
    states = (same + flip * same[::-1])[:, rows[: len(rows) // 2]] / 2**0.5
    return np.linalg.eigvalsh(states.T @ kronecker_matrix(model.n_sites, model.static) @ states)[0]


@pytest.mark.parametrize("flip", [1, -1])
@pytest.mark.parametrize("build", MODELS)
def test_the_exact_solvers_keep_to_it(build, flip):
    model = rebuild(describe(build(flip)))
    for solve in SOLVERS:
        assert solve(model) == pytest.approx(lowest_with(model, flip))
    ground, spins = wv.exact_diagonalization(model), model.sector.basis()
    there, here = (np.exp(model.physical_log_amplitude(ground, s)) for s in (-spins, spins))
    np.testing.assert_allclose(there, flip * here, atol=1e-9)
    assert f"spin flip {flip}" in repr(ground) and f"spin_flip={flip}" in repr(model)


def test_the_gap_of_the_critical_ring():
    odd = wv.exact_energy(wv.TransverseIsing(18, spin_flip=-1))
    assert odd == pytest.approx(-2 / np.tan(np.pi / 36))


@pytest.mark.parametrize("flip", [1, -1])
@pytest.mark.parametrize("build", [MODELS[0], MODELS[3]])
def test_a_network_keeps_it_in_training(build, flip):
    model = build(flip)
    traits, spins = model.traits, model.sector.basis()
    start = JastrowRBM(wv.RBMAnsatz.random(model.n_sites, 4, "complex", 0.1, 0, visible=True))
    if model.marshall and flip == 1:  # the lowest triplet has the momentum π after the rotation
        start = ProjectedRBM(start.factors[0].weights, None, phases=[-1])
    psi = even_or_odd(start, traits.is_odd(traits.unrotated))
    assert even_or_odd(psi, traits.is_odd(traits.unrotated)) is psi
    vmc = wv.WeightedVMC(model, psi, wv.FullSumSampler(model), wv.ProjectionStep(0.03, 1e-4))
    vmc.run(150)
    psi = rebuild(describe(vmc.psi))
    assert wv.full_sum_energy(model, psi) == pytest.approx(lowest_with(model, flip), rel=1e-4)
    there, here = (np.exp(model.physical_log_amplitude(psi, s)) for s in (-spins, spins))
    np.testing.assert_allclose(there, flip * here, atol=1e-9 * np.abs(here).max())
    likely = spins[np.abs(here) > 1e-3 * np.abs(here).max()]
    np.testing.assert_allclose(
        psi.log_derivatives(likely), in_numpy(psi).log_derivatives(likely), atol=1e-7
    )


def test_what_has_no_such_sector_is_refused():
    tilted = [["x", [[1, 0]]], ["z", [[1, 1]]]]
    for build, message in (
        (lambda: wv.TransverseIsing(6, spin_flip=0), "1 or -1"),
        (lambda: wv.Heisenberg(6, magnetization=2, spin_flip=1), "leads out of"),
        (
            lambda: wv.CouplingHamiltonian(4, tilted, zero_magnetization=False, spin_flip=1),
            "changes",
        ),
        (lambda: MODELS[0](1) + MODELS[0](-1), "different sectors"),
        (lambda: even_or_odd(Jastrow(6), True), "only an RBM"),
    ):
        with pytest.raises(ValueError, match=message):
            wv.exact_energy(build())
    assert (MODELS[0](-1) + field(5, 0.1)).traits.spin_flip is None
