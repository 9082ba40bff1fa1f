import numpy as np
import pytest
import scipy

import weightedvmc as wv
from weightedvmc.lattices import spins as spins_module
from weightedvmc.vmc import evolve_and_project, real_time

CHAIN = wv.Heisenberg(8)


@pytest.mark.parametrize("fast", [True, False])
def test_a_batch_is_checked_once_on_its_way_to_the_update(monkeypatch, fast):
    drawn = wv.RBMAnsatz.random(8, 2, seed=0)
    psi = wv.RBMAnsatz(drawn.weights, drawn.biases, paired=True, fast=fast)
    sampler = wv.MetropolisSampler(CHAIN, wv.UniformCV(0.2), 123, seed=0)
    sizes, convert = [], spins_module._converted
    monkeypatch.setattr(
        spins_module, "_converted", lambda array: sizes.append(len(array)) or convert(array)
    )
    evolve_and_project(CHAIN, psi, sampler, wv.ProjectionStep())
    assert sizes.count(123) == 1


def test_a_sampler_that_gives_bits_for_spins_is_refused():
    class Bits(wv.Sampler):
        def sample(self, psi):
            return wv.Samples(np.eye(2, 8, dtype=np.int8), np.full(2, 0.5))

    with pytest.raises(ValueError, match="0/1"):
        evolve_and_project(CHAIN, wv.RBMAnsatz.random(8, 2), Bits(CHAIN), wv.ProjectionStep())


def test_real_time_is_one_more_direction():
    ring = wv.TransverseIsing(4)
    psi = start = wv.RBMAnsatz.random(4, 4, "complex", 0.2, seed=0)
    sampler, step = wv.FullSumSampler(ring), wv.ProjectionStep(1e-3, 1e-10)
    for _ in range(100):
        psi = evolve_and_project(ring, psi, sampler, step, direction=real_time)[0]
    before, after = (np.exp(each.log_amplitude(sampler.basis)) for each in (start, psi))
    exact = scipy.linalg.expm(-0.1j * wv.hamiltonian_matrix(ring).toarray()) @ before
    moved, missed = (
        1 - abs(np.vdot(exact, each)) / np.linalg.norm(exact) / np.linalg.norm(each)
        for each in (before, after)
    )
    assert missed < 1e-5 < 1e-2 < moved


def test_a_network_that_cannot_follow_a_phase_says_so():
    psi, sampler = wv.RBMAnsatz.random(8, 2, seed=0), wv.FullSumSampler(CHAIN)
    with pytest.raises(ValueError, match='kind="complex"'):
        evolve_and_project(CHAIN, psi, sampler, wv.ProjectionStep(), direction=real_time)
    samples = sampler.sample(psi)
    with pytest.warns(wv.VMCWarning, match="the step is zero"):
        wv.ProjectionStep().update(psi, samples, 1j * CHAIN.local_energy(psi, samples.spins))
