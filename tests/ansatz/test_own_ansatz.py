import numpy as np
import pytest
from hypothesis import given

import weightedvmc as wv

from ..helpers import Jastrow, lattice_networks, random_spins

CHAIN = wv.Heisenberg(8)


class WithRatios(Jastrow):
    n_calls = 0

    def flip_log_ratio(self, spins, sites):
        WithRatios.n_calls += 1
        flipped = spins.copy()
        np.put_along_axis(flipped, sites, -np.take_along_axis(spins, sites, axis=1), axis=1)
        return (self.log_derivatives(flipped) - self.log_derivatives(spins)) @ self.parameters


@pytest.mark.parametrize("model", [CHAIN, wv.TransverseIsing(8)], ids=repr)
def test_cheap_ratios_change_no_result(model):
    plain, cheap = (
        kind(8).with_parameters([-0.2, 0.1, 0.05, 0.3]) for kind in (Jastrow, WithRatios)
    )
    spins = random_spins(model)
    for use in (
        lambda psi: model.local_energy(psi, spins),
        lambda psi: (
            wv.MetropolisSampler(model, wv.MixedTempering(), 200, 0, burn_in=2).sample(psi).spins
        ),
    ):
        before = WithRatios.n_calls
        np.testing.assert_allclose(use(cheap), use(plain))
        assert WithRatios.n_calls > before
    assert max(wv.verify_ansatz(model, cheap).values()) < 1e-8


@pytest.mark.slow
@given(lattice_networks())
def test_the_rbm_passes_its_own_check(psi):
    assert max(wv.verify_ansatz(wv.TransverseIsing(psi.lattice), psi).values()) < 1e-5


def broken(name, change, parameters=None):
    original = getattr(WithRatios, name)
    psi = type("Broken", (WithRatios,), {name: lambda *given: change(original, *given)})(8)
    if name == "log_derivatives":  # which the sound log ψ must not go through
        type(psi).log_amplitude = lambda self, spins: original(self, spins) @ self.parameters
    return psi if parameters is None else psi.with_parameters(parameters)


@pytest.mark.parametrize(
    ("psi", "message"),
    [
        (
            broken("log_derivatives", lambda f, *a: f(*a) * [1, 1, 2, 1]),
            "log_derivatives.*parameter 2",
        ),
        (broken("log_derivatives", lambda f, *a: f(*a).T), "shape"),
        (broken("flip_log_ratio", lambda f, *a: -f(*a)), "flip_log_ratio.*2 sites"),
        (broken("log_density", lambda f, *a: f(*a) / 2), "log_density"),
        (
            broken("log_amplitude", lambda f, _, spins: f(Jastrow(8), spins)),
            "ignores new parameters",
        ),
        (broken("log_amplitude", lambda f, *a: f(*a).conj(), np.zeros(4, complex)), "holomorphic"),
    ],
)
def test_mistakes_are_named(psi, message):
    with pytest.raises(ValueError, match=message):
        wv.verify_ansatz(CHAIN, psi)
