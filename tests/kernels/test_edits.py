"""A kernel never overrules a formula that has been changed."""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc.ansatz import rbm
from weightedvmc.fast_path import walks_in_numpy
from weightedvmc.samplers import metropolis as walk
from weightedvmc.samplers import moves
from weightedvmc.support.twins import TESTED, digest

from ..helpers import WEIGHTS, in_numpy, random_spins
from .record import current

RING, PSI = wv.Heisenberg(8), wv.RBMAnsatz.random(8, 2, "real", 0.4, seed=0)


def drawn(weight, psi=PSI):
    return wv.MetropolisSampler(RING, weight, 100, seed=0, burn_in=2).sample(psi).spins


def test_the_record_of_the_tested_formulas_is_current():
    assert current() == json.loads(TESTED.read_bytes()), "run python -m tests.kernels.record"
    assert not walks_in_numpy(PSI)


def test_indentation_is_an_edit_and_a_comment_is_not(tmp_path, monkeypatch):
    module = ModuleType("formula")
    module.__file__ = str(tmp_path / "formula.py")
    monkeypatch.setitem(sys.modules, "formula", module)

    def digest_of(source):
        Path(module.__file__).write_text(source)
        return digest("formula")

    source = "def f(x):\n    for i in x:\n        y = g('#', i)\n        y += 1\n    return y\n"
    for old, new in [("        y += 1", "    y += 1"), ("'#', i", "'#', -i"), ("'#'", "' #'")]:
        assert digest_of(source.replace(old, new)) != digest_of(source)
    for old, new in [("(x):", "(x):\n    'Says why.'"), ("+= 1", "+= (\n1)  # why\n")]:
        assert digest_of(source.replace(old, new)) == digest_of(source)


def no_weight(self, spins, xi):
    return 0 * xi


def test_a_subclass_and_a_patched_method_take_effect(monkeypatch):
    born = drawn(wv.Born())
    assert not np.array_equal(drawn(wv.Tempered(0.1)), born)
    assert np.array_equal(drawn(type("Mine", (wv.Tempered,), {"log_weight": no_weight})(0.1)), born)
    one = wv.Tempered(0.1)
    vars(one)["log_weight"] = lambda spins, xi: 0 * xi
    assert np.array_equal(drawn(one), born)
    monkeypatch.setattr(wv.Tempered, "log_weight", no_weight)
    assert np.array_equal(drawn(wv.Tempered(0.1)), born)
    monkeypatch.undo()
    assert not np.array_equal(drawn(wv.Tempered(0.1)), born)


@pytest.mark.parametrize(
    ("owner", "name", "patch"),
    [
        (rbm, "log_cosh", lambda angles: angles**2),
        (wv.RBMAnsatz, "angles", lambda psi, spins: (spins @ psi.weights.T)[..., None]),
        (walk, "accepts", lambda log_ratio, uniform: uniform < 0.5),
        (moves, "exchange", lambda spins, *_: spins),
    ],
)
def test_so_does_any_function_that_a_formula_calls(owner, name, patch, monkeypatch):
    spins, before = random_spins(RING), drawn(wv.Born())
    monkeypatch.setattr(owner, name, patch)
    monkeypatch.setitem(moves.MOVES, "exchange", moves.exchange)
    assert not np.array_equal(drawn(wv.Born()), before)
    np.testing.assert_array_equal(drawn(wv.Born()), drawn(wv.Born(), in_numpy(PSI)))
    np.testing.assert_allclose(
        RING.local_energy(PSI, spins), RING.local_energy(in_numpy(PSI), spins)
    )


@pytest.mark.slow
def test_so_does_an_edited_file_and_the_command_says_so(tmp_path):
    copy = shutil.copytree(Path(wv.__file__).parent, tmp_path / "weightedvmc")
    source = copy / "weights/tempering.py"
    text = source.read_text(encoding="utf-8")
    source.write_text(text.replace("(1 - self.beta) * xi", "0 * xi"), encoding="utf-8")
    code = """
import weightedvmc as wv
from weightedvmc.support.progress import explaining_waits
H, psi = wv.Heisenberg(8), wv.RBMAnsatz.random(8, 2, "real", 0.4, seed=0)
with explaining_waits(True):
    one, other = (
        wv.MetropolisSampler(H, weight, 100, seed=0).sample(psi).spins
        for weight in (wv.Tempered(0.1), wv.Born())
    )
assert (one == other).all()
"""
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("has been changed") == 1 and "tempering has been" in done.stderr


@pytest.mark.parametrize("weight", [*WEIGHTS.values(), wv.FlatPool()], ids=repr)
def test_every_weight_gives_its_mu(weight):
    samples = wv.FullSumSampler(RING, weight).sample(PSI)
    xi = -PSI.log_density(samples.spins)
    density = np.exp(weight.log_weight(samples.spins, xi) - xi)
    np.testing.assert_allclose(density / density.sum(), samples.probabilities)


def test_the_mu_of_mixed_tempering_is_the_papers():
    basis = RING.sector.basis()
    born = np.exp(PSI.log_density(basis))
    mu = 0.5 / born.sum() + 0.5 * born**-0.7 / np.sum(born**0.3)
    weight = wv.MixedTempering(0.3)
    np.testing.assert_allclose(np.exp(weight.log_weight(basis, -np.log(born))), mu)
    with pytest.warns(wv.VMCWarning, match="these rows only"):
        weight.log_weight(basis[:5], -np.log(born[:5]))


@pytest.mark.parametrize("sampler", [wv.MetropolisSampler, wv.FullSumSampler])
@pytest.mark.parametrize("kind", [wv.MixedTempering, wv.Metadynamics, wv.FlatPool])
def test_a_mu_that_is_not_sampled_says_so(kind, sampler):
    with pytest.warns(wv.VMCWarning, match="yours has no effect"):
        sampler(RING, type("Mine", (kind,), {"log_weight": no_weight})())
