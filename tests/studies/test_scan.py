import csv

import numpy as np
import pytest

import weightedvmc as wv

from ..helpers import xxx

SHORT = {"seed": 0, "iterations": 150, "measurement_samples": 4000, "n_samples": 20_000}


def ising(field):
    return wv.TransverseIsing(6, field)


@pytest.mark.slow
def test_a_scan_has_one_table_and_carries_on(tmp_path):
    square = {"m2": lambda spins: spins.mean(axis=1) ** 2}
    found = wv.scan(ising, [0.6, 1.5], observables=square, out=tmp_path, **SHORT)
    for field, run, m2 in zip(found.values, found.runs, found.measurements["m2"], strict=True):
        ground = wv.exact_diagonalization(ising(field))
        assert wv.full_sum_energy(ising(field), run.psi) == pytest.approx(ground.energy, rel=1e-3)
        assert abs(m2.mean - wv.measure(run.psi, square["m2"], full_sum=True).mean) < 4 * m2.error
    rows = list(csv.DictReader((tmp_path / "scan.csv").read_text().splitlines()))
    assert [float(row["m2"]) for row in rows] == list(found.measurements["m2"].mean)
    assert (tmp_path / "scan.png").exists() and len(repr(found).splitlines()) == 3
    again = wv.scan(ising, [0.6, 1.5], observables=square, out=tmp_path, **SHORT)
    assert again.rows == found.rows
    assert [run.seconds for run in again.runs] == [run.seconds for run in found.runs]
    with pytest.raises(ValueError, match="not the one"):
        wv.scan(lambda field: ising(2 * field), [0.6, 1.5], out=tmp_path, **SHORT)
    for other in ({"alpha": 4}, {"iterations": 151}, {"preset": "accurate"}):
        with pytest.raises(FileExistsError, match="other settings"):
            wv.scan(ising, [0.6, 1.5], out=tmp_path, **SHORT | other)
    with pytest.raises(ValueError, match="not the one"):
        wv.scan(lambda field: ising(2 * field), [3.0], out=tmp_path, **SHORT)
    assert list(wv.scan(ising, [3.0], out=tmp_path, **SHORT).values) == [3.0, 0.6, 1.5]


@pytest.mark.slow
def test_a_scan_follows_the_ground_state_through_the_sectors():
    def model(field):
        return wv.Heisenberg(4) + wv.Operator(4, [["z", [[field, site] for site in range(4)]]])

    found = wv.scan(model, [0, 3, 5], **SHORT)
    np.testing.assert_allclose(found.measurements["energy"].mean, [-8, -10, -16], atol=1e-3)


@pytest.mark.slow
def test_a_scan_does_not_lag_behind_a_level_crossing():
    """The ground state jumps from momentum π to 0 at j2 = 0.5, which no warm start follows."""

    def model(j2):
        second = [(i, (i + 2) % 6) for i in range(6)]
        return wv.Heisenberg(6) + wv.Operator(6, xxx(second, j2))

    found = wv.scan(model, [0.2, 0.8], **SHORT)
    exact = [wv.exact_energy(model(j2)) for j2 in (0.2, 0.8)]
    np.testing.assert_allclose(found.measurements["energy"].mean, exact, rtol=1e-3)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((ising(1), [1]), {}, "takes a function"),
        ((ising, []), {}, "at least 1"),
        ((ising, [1]), {"observables": {"energy": np.sum}}, "another name"),
        ((ising, [1]), {"observables": [np.sum]}, "a name"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        wv.scan(*arguments, **options)


def test_the_users_own_table_is_kept(tmp_path):
    (tmp_path / "scan.csv").write_text("mine")
    with pytest.raises(FileExistsError, match="would overwrite"):
        wv.scan(ising, [1], out=tmp_path)
