"""Inputs that could give a wrong energy with a small error bar, each with its right value."""

import json
import shutil
import warnings

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc import Lattice
from weightedvmc.cli import main
from weightedvmc.exact.diagonalization import ExactState
from weightedvmc.hamiltonians.spaces import seen_by
from weightedvmc.measurement.excess import brief_excess
from weightedvmc.measurement.history import FIELDS, History
from weightedvmc.measurement.report import make_report
from weightedvmc.measurement.verdict import Provenance, drift_of, is_still_falling, judge

from ..helpers import ROOT, xxx

pytestmark = pytest.mark.filterwarnings("ignore::weightedvmc.VMCWarning")
SHORT = {"seed": 0, "iterations": 400}


def ring(n_sites):
    return Lattice.chain(n_sites).bonds


def causes(verdict):
    return {doubt.cause for doubt in verdict.doubts}


def blind(hamiltonian, psi, history=None):
    """The verdict that a lattice too large to diagonalize would get."""
    energy = wv.measure_energy(hamiltonian, psi, 20_000, seed=0)
    excess = brief_excess(seen_by(hamiltonian, psi), psi, 50_000, np.random.default_rng(0))
    return judge(hamiltonian, psi, energy, Provenance(history), None, excess)


def in_a_field(n_sites, **options):
    static = [*xxx(ring(n_sites)), ["z", [[-3, i] for i in range(n_sites)]]]
    return wv.CouplingHamiltonian(n_sites, static, **options)


@pytest.mark.slow
def test_a_ground_state_in_another_sector_is_named(tmp_path):
    loop = wv.preset("quick", in_a_field(10)).build(in_a_field(10), 0)
    # A start that was trained at Sz = 0 stays there.
    run = wv.train(in_a_field(10), out=tmp_path, ansatz=loop.psi, **SHORT)
    result = json.loads((tmp_path / "result.json").read_text())
    assert result["energy"] == pytest.approx(-18.062, abs=1e-3)
    assert result["exact_energy"] == pytest.approx(-23.904, abs=1e-3)
    assert (result["sector"], result["exact_sector"]) == ("the sector Sz = 0", "the whole space")
    assert [doubt["cause"] for doubt in result["verdict"]["doubts"]] == ["sector"]
    assert "magnetization=4" in result["warnings"][0]
    assert "DO NOT TRUST" in repr(run)
    assert causes(blind(in_a_field(10), run.psi)) == {"sector"}

    mended = wv.train(in_a_field(10, magnetization=4), **SHORT)
    assert mended.energy.mean == pytest.approx(-23.904, abs=1e-3)
    assert mended.report.verdict.trusted
    assert mended.report.exact_sector == "the sector of magnetization 4"


@pytest.mark.slow
def test_a_ground_state_at_another_momentum_is_named():
    twist = [["xy", xxx(ring(8), 0.5)[0][1]], ["yx", xxx(ring(8), -0.5)[0][1]]]
    hamiltonian = wv.CouplingHamiltonian(8, xxx(ring(8)) + twist)
    run = wv.train(hamiltonian, pilot_iterations=0, **SHORT)
    assert run.report.exact_energy == pytest.approx(-15.212, abs=1e-3)
    assert "symmetry" in causes(run.report.verdict)
    assert "signs" in causes(blind(hamiltonian, run.psi))


def test_a_collapsed_walk_is_named():
    """The best state with two spins held antiparallel has one local energy wherever it walks."""
    chain = wv.J1J2(10, 0.8)
    basis, amplitudes = chain.sector.basis(), np.zeros(chain.sector.size)
    kept = np.flatnonzero(basis[:, 0] > basis[:, 2])
    values, vectors = np.linalg.eigh(wv.hamiltonian_matrix(chain).toarray()[np.ix_(kept, kept)])
    amplitudes[kept] = vectors[:, 0]
    psi = ExactState(chain.space, np.where(amplitudes, amplitudes, 1e-9), values[0])
    report = make_report(chain, psi, 6400, None, 0, False, Provenance())
    assert report.exact_energy == pytest.approx(-17.351, abs=1e-3)
    assert report.energy.mean > -17 and report.energy.variance < 1e-9
    assert "collapse" in causes(report.verdict)
    assert "symmetry" not in causes(report.verdict)


@pytest.mark.slow
def test_the_bars_of_an_ordered_ising_ring_are_honest():
    chain = wv.TransverseIsing(10, 0.2)
    psi = wv.train(chain, **SHORT).psi
    exact = wv.full_sum_observables(chain, psi)
    found = [wv.measure_observables(chain, psi, 8192, seed) for seed in range(50)]
    for name, index in (("xx", 1), ("xx", 5), ("z", 0)):
        truth, curves = getattr(exact, name).mean[index], [getattr(one, name) for one in found]
        bars = np.array([abs(curve.mean[index] - truth) / curve.error[index] for curve in curves])
        assert abs(np.mean(bars < 1) - 0.683) < 3 * np.sqrt(0.683 * 0.317 / 50)
        assert bars.max() < 4


def test_walkers_are_shared_rightly_between_two_ordered_states():
    chain = wv.TransverseIsing(12, 0.3)
    tilted = wv.RBMAnsatz(np.full((1, 12), 0.1), [0.04])
    exact, found = (
        wv.full_sum_observables(chain, tilted).z,
        wv.measure_observables(chain, tilted, seed=0).z,
    )
    assert exact.mean[0] > 0.6
    assert abs(found.mean[0] - exact.mean[0]) < 4 * found.error[0]


@pytest.mark.slow
def test_a_tiny_unit_of_energy_changes_no_digit():
    runs = [
        wv.train(wv.Heisenberg(8, couplings=unit), seed=0, iterations=100)
        for unit in (2.0, 2.0**-72)
    ]
    assert runs[1].energy.mean * 2.0**73 == pytest.approx(runs[0].energy.mean, rel=1e-9)
    assert runs[1].energy.error * 2.0**73 == pytest.approx(runs[0].energy.error, rel=1e-3)
    assert "(-3.09" in repr(runs[1]) and ")e-21" in repr(runs[1])
    with pytest.raises(ValueError, match="unit of energy"):
        wv.train(wv.Heisenberg(8, couplings=1e-200))


FIELDS_ALONG_Z = 7.1, -9.3, 4.6, -6.5, 7.3, 0.8, -4.0, -1.5, -9.4, -7.5, 3.4, 2.9
SMALL_GAPS = {
    "random fields": wv.Heisenberg(12, magnetization=0)
    + wv.Operator(12, [["z", [[h, i] for i, h in enumerate(FIELDS_ALONG_Z)]]]),
    "one stiff bond": wv.Heisenberg(6, couplings=[1000, 1, 1, 1, 1, 1]),
    "two parities": wv.CouplingHamiltonian(
        8,
        [
            ["xx", xxx(ring(8), -1)[0][1]],
            ["yy", xxx(ring(8), -0.5)[0][1]],
            ["z", [[-0.6, i] for i in range(8)]],
        ],
        zero_magnetization=False,
    ),
}


@pytest.mark.parametrize("model", SMALL_GAPS.values(), ids=SMALL_GAPS)
@pytest.mark.slow
def test_a_good_energy_does_not_hide_a_wrong_state(model):
    energies, vectors = np.linalg.eigh(wv.hamiltonian_matrix(model).toarray())
    psi = ExactState(model.space, vectors[:, :2] @ [0.9**0.5, 0.1**0.5], np.nan)
    report = make_report(model, psi, 6400, None, 0, False, Provenance())
    assert report.energy.mean == pytest.approx(energies[0], rel=1e-3)
    assert "state" in causes(report.verdict) and "10% of the state" in repr(report.verdict)


@pytest.mark.slow
@pytest.mark.parametrize("model", SMALL_GAPS.values(), ids=SMALL_GAPS)
def test_so_a_trained_state_is_right_or_doubted(model):
    run = wv.train(model, **SHORT, measurement_samples=20_000)
    fidelity = wv.exact_diagonalization(model).fidelity(run.psi)
    assert run.report.verdict.trusted <= (fidelity > 0.99)
    assert blind(run.report.hamiltonian, run.psi).trusted <= (fidelity > 0.98)
    assert fidelity > 0.99 or "state" in causes(blind(model, run.psi))


@pytest.mark.slow
def test_a_degenerate_ground_state_is_not_doubted():
    model = wv.J1J2(12, 0.5)
    vectors = np.linalg.eigh(wv.hamiltonian_matrix(model).toarray())[1]
    psi = ExactState(model.space, vectors[:, :2] @ [0.6, 0.8], -18.0)
    assert "state" not in causes(make_report(model, psi, 640, None, 0, False, Provenance()).verdict)


def test_no_couplings_at_all():
    run = wv.train(wv.CouplingHamiltonian(6, xxx(ring(6), 0.0)), seed=0, iterations=20)
    assert (run.energy.mean, run.report.exact_energy, run.report.verdict.trusted) == (0, 0, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "hamiltonian",
    [
        wv.Heisenberg(Lattice.square(4, 2), jz=0.5),
        wv.J1J2(8, 0.2),
        wv.TransverseIsing(8),
        wv.Heisenberg(26, jz=1.5),
    ],
    ids=repr,
)
def test_a_healthy_run_gets_no_warning(hamiltonian):
    with warnings.catch_warnings():
        warnings.simplefilter("error", wv.VMCWarning)
        run = wv.train(hamiltonian, **SHORT)
    assert run.energy.warnings == ()
    assert blind(hamiltonian, run.psi, run.history).trusted
    assert "can be trusted" in repr(run)


def test_training_that_was_still_improving(trained):
    for energy, expected in (
        (np.linspace(-20, -21, 200), {"convergence"}),
        (np.full(200, -21.0), set()),
        (np.repeat([-21.0, -20.5, -21.0], [50, 125, 25]), set()),  # noise that died away
    ):
        history = History({**dict.fromkeys(FIELDS, np.ones(200)), "energy": energy})
        assert causes(blind(*trained, history)) == expected


@pytest.mark.parametrize("heights", [[1], [1, 1, 1], [1, 0.05], [0.1, 1]], ids=str)
def test_only_the_end_of_the_last_stage_counts_as_still_falling(heights):
    rng, chain = np.random.default_rng(0), wv.Heisenberg(12)
    stage = np.interp(np.arange(300), [0, 30, 150, 299], [0.01, 1, 1, 0.01])
    steps = np.outer(heights, stage).ravel() * rng.lognormal(0, 0.2, 300 * len(heights))
    iteration = np.arange(len(steps))
    # Each stage gains at its start, and its long steps heat the state a little.
    settled = -21 - 0.2 * (iteration // 300 - np.exp(-(iteration % 300) / 10)) + 0.01 * steps
    settled += rng.normal(0, 0.01, len(steps))
    for energy, expected in ((settled, False), (settled - 1e-3 * iteration, True)):
        history = History(dict.fromkeys(FIELDS, steps) | {"energy": energy})
        assert is_still_falling(chain, history) is expected
    assert is_still_falling(chain, History())


@pytest.mark.parametrize(
    "energies, variances, drifted",
    [
        ((-21.0, -20.9), (0.01, 0.1), True),
        ((-21.0, -20.9), (0.01, 0.03), False),
        ((-20.0, -21.0), (0.01, 0.1), False),  # it left an excited state
        ((-21.0, -20.9), (1e-12, 1e-8), False),  # exact for any purpose
        ((-21.0, -20.9), (0.0, 0.1), False),  # one configuration filled the samples
    ],
)
def test_a_variance_that_crept_up_is_reported(trained, energies, variances, drifted):
    columns = {"energy": np.repeat(energies, 100), "variance": np.repeat(variances, 100)}
    history = History(dict.fromkeys(FIELDS, np.ones(200)) | columns)
    assert bool(drift_of(trained[0], history)) == drifted


def measured(capsys, *words):
    assert main(["measure", *map(str, words), "--json", "--samples", "8000", "--seed", "0"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.slow
def test_the_warnings_of_training_are_kept(tmp_path, capsys):
    weight = wv.CVWeight(of_s=lambda s: 0.1 * s)
    step = wv.Schedule([(99, 0.02), (100, 0.3), (130, 0.3), (131, 0.02)])
    wv.train(
        wv.Heisenberg(8), out=tmp_path, weight=weight, step_size=step, local_step=None, **SHORT
    )
    wv.resume(tmp_path, iterations=401, weight=weight)
    stored = json.loads((tmp_path / "result.json").read_text())
    assert {pair["cause"] for pair in stored["training_warnings"]} == {"rollback"}
    for lost in ("result.json", "checkpoint.npz"):
        copy = shutil.copytree(tmp_path, tmp_path.with_name(f"{tmp_path.name}-{lost}"))
        (copy / lost).unlink()
        later = measured(capsys, copy)["warnings"]
        assert all(pair["message"] in later for pair in stored["training_warnings"])


@pytest.mark.slow
def test_a_network_measured_under_another_model(tmp_path, capsys):
    psi = wv.train(wv.TransverseIsing(8), out=tmp_path / "run", **SHORT).psi
    wv.save_ansatz(psi, tmp_path / "ising.npz")
    assumed = measured(capsys, tmp_path / "ising.npz")
    assert assumed["model_assumed"]
    assert "does not fit Heisenberg" in assumed["verdict"]["doubts"][0]["message"]
    other = measured(capsys, tmp_path / "run", "--model", "ising", "--field", "1.01")
    assert other["verdict"]["doubts"][0]["cause"] == "model"
    assert measured(capsys, tmp_path / "ising.npz", "--model", "ising")["verdict"]["trusted"]
    assert measured(capsys, tmp_path / "run", "--model", "ising")["verdict"]["trusted"]


def test_an_unfinished_run_says_so(capsys):
    result = measured(capsys, ROOT / "tests/data/release-0f5d964/metadynamics")
    assert any("resume it" in message for message in result["warnings"])
