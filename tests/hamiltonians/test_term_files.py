"""Models as their users write them: QuSpin's lists, and files of terms."""

import json

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc.cli import main
from weightedvmc.exact.quspin import _import_quspin

from ..helpers import kronecker_matrix, xxx
from .test_operator import BASIS, N, dense

RING = wv.Lattice.chain(8).bonds
TERMS = [["zz", [[-1.0, 0, 1], [-1.5, 1, 2]]], ["+-", [[0.5 - 2j, 3, 0]]], ["I", [[2e-3, 4]]]]


@pytest.mark.parametrize("pauli", [True, False, -1])
@pytest.mark.parametrize("seed", range(10))
def test_random_lists_against_quspin(seed, pauli):
    basis, build = _import_quspin()
    rng = np.random.default_rng(seed)
    words = ["".join(rng.choice(list("xyz+-I"), rng.integers(1, 5))) for _ in range(6)]
    static = [[w, [[rng.normal(), *rng.integers(N, size=len(w)).tolist()]]] for w in words]
    quiet = {"check_symm": False, "check_herm": False, "check_pcon": False}
    theirs = build(static, [], basis=basis(N, pauli=int(pauli)), **quiet).toarray()
    rows = (BASIS < 0) @ 2 ** np.arange(N)[::-1]  # its states descend, with site 0 the highest bit
    ours = dense(wv.Operator(N, static, pauli=pauli))
    np.testing.assert_allclose(ours, theirs[np.ix_(rows, rows)], atol=1e-12)


def test_a_repeated_site_and_the_number_operator():
    repeated = wv.CouplingHamiltonian(8, [*xxx(RING), ["zz", [[1.0, 0, 0]]]])
    assert wv.exact_energy(repeated) == pytest.approx(-13.604374)
    each = [[letter, [[j, i] for i in range(8)]] for letter, j in (("x", 0.5), ("n", -1))]
    static = [*each, ["nn", [[2, *bond] for bond in RING]]]
    rydberg = wv.CouplingHamiltonian(8, static, zero_magnetization=False)
    assert wv.exact_energy(rydberg) == pytest.approx(-5.456392)
    assert wv.quspin_energy(rydberg) == pytest.approx(-5.456392)


@pytest.mark.parametrize(
    "content",
    [
        b"# letters coupling sites\nzz -1.0 0 1\nzz -1.5 1 2\n+- 0.5-2j 3 0\nI 2e-3 4",
        b"\xef\xbb\xbfXY model\r\nop,J,i,j\r\n"
        b"ZZ,-1,0,1\r\nzz,-1.5,1,2\r\n+-,(0.5-2j),3,0\r\ni,.002,4,\r\n",
        '5 4\nzz;−1;0;1\n"zz";"-1,5";1;2\n+-\t0,5-2i\t3\t0\nI 2d-3 4.0 ! a constant'.encode(),
        b"XXZ chain of 5 sites\n,,,\nOP,I,J,J\nzz,0,1,-1\nzz,1,2,-1.5\n+-,3,0,.5-2j\nI,4,,2e-3",
        b"# J letters sites\n-1 zz 0 1\n-1.5 zz 1 2\n0.5-2j +- 3 0\n0.002 I 4",
        b",op,J,i,j\n0,zz,-1.0,0,1.0\n1,zz,-1.5,1,2.0\n2,+-,(0.5-2j),3,0.0\n3,I,0.002,4,",
        b"j,J,op,i,Notes\n1,-1,zz,0,left end\n2,-1.5,zz,1,\n0,0.5-2j,+-,3,\n,2e-3,I,4,shift",
    ],
    ids=range(7),
)
def test_files_as_people_save_them(tmp_path, content):
    (tmp_path / "terms").write_bytes(content)
    found = dense(wv.Operator.from_file(tmp_path / "terms"))
    np.testing.assert_allclose(found, kronecker_matrix(N, TERMS))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("zz 1.0 0", "line 1.*one site for each letter"),
        ("zz 1,5 0 1", "decimal point"),
        ("Sz 1.0 0", "line 1.*not a term"),
        ("z 1.0 0\nz nan 1", "line 2.*not a term"),
        ("0 1\n1 2\n2 0", "goes to --lattice"),
        ("zz 1.0 1 2", "counted from 1"),
        ("zz 1.0 0 2", "without gaps"),
        ("+- 1.0 0 1\nz 1 2", "not Hermitian"),
        ("z 1.0 0\nz 1 99999", "at most 4096"),
        ("# nothing", "no terms"),
        ("x -0.5 0 impurity\nzz 1.0 0 1", "line 1.*not a term"),
        ("x -0.5 left edge\nzz 1.0 0 1", "line 1.*not a term"),
        ("zz -1.0 0 l\nzz 1.0 0 1", "line 1.*not a term"),
        ("left\tend,-1.25,0,1\nzz,1.0,0,1", "line 1.*letters are unknown"),
        ("offset 1.5\nzz 1.0 0 1", "line 1.*not a term"),
        ("zz (0.75) 0 1", "line 1.*not a term"),
        ("zz 0 1 1.0\nzz 1 2 1.0", "line 1.*look like sites"),
        ("zz 0 1 1\nzz 1 2 1", "line 1.*look like sites"),
        ("op,i,j,length\nzz,1,0,2", "line 1.*not a header"),
        ("0,1,2,3\nzz,1.0,0,1", "line 1.*not a term"),
        ("zz\t1,500\t0\t1", "line 1.*decimal point"),
        ("999999999\nzz 1.0 0 1", "at most 4096"),
        ("0.5 [X0 X1] +\n0.5 [Z0] +", "line 2.*truncated"),
        ("0.5 [X0 X1] +\n0.5 [0^ 1]", "line 2.*not a Pauli string"),
        ("zz 1.0 0 1".encode("utf-16-le").decode(), "in UTF-8"),
        ("======\nNInterAll 1\n======\n0 0 0 0 1 1 1 1 0.5 0.0", "HPhi's format.*pauli=False"),
        ('L = 8\nmodel = "Spin"\nlattice = "chain"', "HPhi's format"),
        ("Interactions = [\n['J', 'SdotS', 0, 1],\n]", "XDiag's format"),
        ('<LATTICES>\n<GRAPH name="a" vertices="2">', "ALPS's format"),
        ('LATTICE="chain lattice"\nMODEL="spin"', "ALPS's format"),
    ],
)
def test_files_that_are_unclear(tmp_path, content, message):
    (tmp_path / "terms").write_text(content)
    with pytest.raises(ValueError, match=message):
        wv.CouplingHamiltonian.from_file(tmp_path / "terms")


@pytest.mark.parametrize("joint", [" +\n", " + "])
def test_openfermions_text(tmp_path, joint):
    """Qubits 0 and 3 are idle."""
    terms = ["(-0.5+0j) []", "0.25 [X1 Y2 Z4]", "(1e-01-0j) [Z2]", "-2 [Y1 Y4]"]
    (tmp_path / "terms").write_text(joint.join(terms))
    static = [["I", [[-0.5, 0]]], ["xyz", [[0.25, 1, 2, 4]]], ["z", [[0.1, 2]]]]
    matrix = kronecker_matrix(N, [*static, ["yy", [[-2, 1, 4]]]])
    np.testing.assert_allclose(dense(wv.Operator.from_file(tmp_path / "terms")), matrix)
    energy = wv.exact_energy(wv.CouplingHamiltonian.from_file(tmp_path / "terms"))
    assert energy == pytest.approx(np.linalg.eigvalsh(matrix)[0])


@pytest.mark.parametrize(
    "content",
    [
        "J,i,j\n2,0,1\n1,1,2\n3,2,3",
        "I,J,j,Remarks\n0,1,2,as in 2020\n1,2,1,\n2,3,3,x?",
        "J,I,J\n2,0,1\n1,1,2\n3,2,3",
        "i | J | j\n--|--|--\n0 | 2 | 1\n1 | 1 | 2\n2 | 3 | 3",
        "4 x 4 square lattice\nCoupling (meV);Site 1;Site 2\n;;\n2,0;0;1\n1;1;2\n3,000;2;3",
        ",source,target,weight\n0,0,1,2\n1,1,2,1\n2,2,3,3",
        "Table 1\n4 3\n0 1 2.0\n1 2 1.0\n2 3 3.0",
    ],
)
def test_a_header_of_bonds_is_followed(tmp_path, content):
    (tmp_path / "bonds").write_text(content)
    lattice = wv.Lattice.from_file(tmp_path / "bonds")
    assert (lattice.bonds, list(lattice.weights)) == ([(0, 1), (1, 2), (2, 3)], [2, 1, 3])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0  1-1.5000\n1  2-1.5000", "line 1.*not a bond"),
        ("0,1,(0.75)\n1,2,(0.75)", "line 1.*not a bond"),
        ("0,1,#N/A,0.123456789012345,0.987654321098765,check", "line 1.*not a bond"),
        ("#REF!,#REF!\n0,1\n1,2", "line 1.*not a bond"),
        ("0 one\n0 2\n1 2", "line 1.*not a bond"),
        ("0,1,2\n0,2,0.5\n1,2,0.5", "line 1.*number the columns"),
        ("4 3\n3 2\n2 1\n1 4", "line 1.*may be a bond"),
        ("3.0 0 1\n3.0 1 2\n3.0 2 4", "line 1.*look like sites"),
        ("i,j,bond length\n0,1,0.5", "line 1.*not a header"),
        ("i,j\n0,1,0.5", "line 2.*the header's columns"),
    ],
)
def test_bonds_in_doubt_are_refused(tmp_path, content, message):
    (tmp_path / "bonds").write_text(content)
    with pytest.raises(wv.FileFormatError, match=message):
        wv.Lattice.from_file(tmp_path / "bonds")


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "terms").open("wb") as file:
        file.truncate(50_000_001)
    for read in (wv.Operator.from_file, wv.Lattice.from_file):
        with pytest.raises(wv.FileFormatError, match="1,000,000 lines"):
            read(tmp_path / "terms")


def test_an_operators_file_need_not_name_every_site(tmp_path, trained):
    (tmp_path / "bond").write_text("xx 1 2 3\nyy 1 2 3\nzz 1 2 3")
    bond, (ring, psi) = wv.Operator.from_file(tmp_path / "bond"), trained
    assert wv.measure(psi, bond, full_sum=True).mean == pytest.approx(-1.79580, abs=1e-3)
    assert wv.exact_energy(ring - bond) == pytest.approx(-20.568363)  # the open chain


def test_the_commands_train_and_measure_from_files(tmp_path, capsys):
    lines = [f"{word} 1 {i + 1} {(i + 1) % 5 + 1}" for word in ("xx", "yy", "zz") for i in range(5)]
    (model := tmp_path / "model").write_text("\n".join(lines[:4] + lines[5:9] + lines[10:14]))
    (bond := tmp_path / "bond").write_text("zz 1 0 1")
    options = "--first-site 1 --spin-half --iterations 150 --samples 4000 --seed 0 --quiet"
    assert main(["run", "--hamiltonian", str(model), "--out", str(tmp_path), *options.split()]) == 0
    said = capsys.readouterr().err
    for part in ("5 sites", "4 xx", "spin-1/2 units", "group of order 2"):
        assert part in said
    result = json.loads((tmp_path / "result.json").read_text())
    assert result["energy"] == pytest.approx(-1.927886, abs=2e-3)
    assert "magnetization 1" in result["sector"]

    words = "measure", tmp_path, "--operator", bond, "--json", "--samples", 8000, "--seed", 0
    assert main(list(map(str, words))) == 0
    found, chain = json.loads(capsys.readouterr().out), wv.Lattice.chain(5, periodic=False)
    exact = wv.full_sum_observables(wv.Heisenberg(chain), wv.load_ansatz(tmp_path))
    assert abs(found["mean"] - exact.zz_from_first.mean[1]) < 4 * found["error"]
    assert main(["run", "--hamiltonian", str(bond), "--jz", "2"]) == 1
    assert "leave out --model" in capsys.readouterr().err
