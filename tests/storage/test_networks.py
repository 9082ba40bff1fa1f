import io
import zipfile

import numpy as np
import pytest
from hypothesis import given

import weightedvmc as wv
from weightedvmc.storage.descriptions import describe, rebuild
from weightedvmc.storage.files import FORMAT_VERSION

from ..helpers import lattice_networks, networks, random_spins

PSI = wv.RBMAnsatz.random(6, 2, "complex", 0.3, seed=0)


def wf_lines(psi, direction=1):
    n_sites = psi.n_sites
    units = np.array([np.roll(row, direction * j) for row in psi.weights for j in range(n_sites)])
    values = [*np.zeros(n_sites), *np.repeat(psi.biases, n_sites), *units.T.ravel()]
    return [str(n_sites), str(len(units)), *(f"({v.real:.17e},{v.imag:.17e})" for v in values)]


@given(psi=networks() | lattice_networks())
def test_saving_then_loading_changes_nothing(tmp_path_factory, psi):
    path = tmp_path_factory.mktemp("saved") / "psi.npz"
    wv.save_ansatz(psi, path)
    loaded = wv.load_ansatz(path)
    assert loaded.kind == psi.kind
    np.testing.assert_array_equal(loaded.parameters, psi.parameters)
    spins = random_spins(wv.Heisenberg(psi.lattice))
    for copy in (loaded, rebuild(describe(psi))):
        assert repr(copy) == repr(psi)
        np.testing.assert_allclose(copy.log_amplitude(spins), psi.log_amplitude(spins), atol=1e-12)
    with np.load(path) as plain:
        assert plain["weights"].shape == (psi.alpha, psi.n_sites)


def test_a_plain_npz(tmp_path):
    np.savez_compressed(tmp_path / "psi.npz", weights=PSI.weights, biases=PSI.biases)
    np.testing.assert_array_equal(wv.load_ansatz(tmp_path / "psi.npz").parameters, PSI.parameters)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", " \n\n\t"])
@pytest.mark.parametrize("direction", [1, -1])
def test_wf_files_however_they_were_saved(tmp_path, encoding, ending, direction):
    (tmp_path / "psi.wf").write_bytes(
        (ending + ending.join(wf_lines(PSI, direction))).encode(encoding)
    )
    np.testing.assert_array_equal(wv.load_ansatz(tmp_path / "psi.wf").parameters, PSI.parameters)


def test_wf_files_of_other_lattices(tmp_path):
    lattice, path = wv.Lattice.square(4, 3), tmp_path / "psi.wf"
    psi = wv.RBMAnsatz.random(lattice, 2, "complex", 0.3, seed=0)
    order = np.random.default_rng(0).permutation(psi.symmetry.table)
    units = psi.weights[:, order].reshape(24, 12)
    values = [*np.zeros(12), *np.repeat(psi.biases, 12), *units.T.ravel()]
    path.write_text("\n".join(["12", "24", *(f"({v.real:.17e},{v.imag:.17e})" for v in values)]))
    spins = random_spins(wv.Heisenberg(lattice))
    for given_lattice in (None, wv.Lattice.triangular(4, 3)):
        loaded = wv.load_ansatz(path, given_lattice)
        assert (loaded.alpha, loaded.lattice) == (2, given_lattice or lattice)
        np.testing.assert_allclose(loaded.log_amplitude(spins), psi.log_amplitude(spins))
    with pytest.raises(ValueError, match=r"translations of Lattice.square\(4, 3\)"):
        wv.load_ansatz(path, wv.Lattice.chain(12))


def edited(index, text):
    lines = wf_lines(PSI)
    lines[index] = text
    return "\n".join(lines).encode()


def npz(**arrays):
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def npz_with_a_false_header():
    header, buffer = io.BytesIO(), io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    )
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("weights.npy", header.getvalue())
    return buffer.getvalue()


GOOD = {"weights": PSI.weights, "biases": PSI.biases}
BAD_FILES = [
    ("wf", b"", "is empty"),
    ("wf", b"hello\nworld", "not a .wf network"),
    ("wf", b"\x89PNG\xff", "not a .wf network"),
    ("wf", "\n".join(wf_lines(PSI)[:-3]).encode(), "truncated"),
    ("wf", "\n".join(wf_lines(PSI)).encode()[:-5], "truncated or damaged at line 92"),
    ("wf", edited(1, "6000000000"), "claims .* need 42,000,000,006 values"),
    ("wf", edited(30, "(nan,0)"), "line 31"),
    ("wf", edited(30, "(0.5,0)"), "not translation-invariant"),
    ("wf", edited(3, "(0.5,0)"), "not translation-invariant"),
    ("wf", edited(9, "(0.5,0)"), "not translation-invariant"),
    ("npz", b"", "is empty"),
    ("npz", b"hello", "not an .npz"),
    ("npz", npz(**GOOD)[:-40], "truncated"),
    ("npz", npz(other=np.zeros(3)), "no array 'weights'"),
    ("npz", npz(**GOOD, format_version=FORMAT_VERSION + 1), "newer format"),
    ("npz", npz(weights=np.array([None]), biases=[0]), "pickled"),
    ("npz", npz(weights=np.zeros((2, 4)), biases=np.zeros(8)), "shapes"),
    ("npz", npz(**GOOD, visible_biases=np.arange(6.0)), "not translation-invariant"),
    ("npz", npz_with_a_false_header(), "truncated"),
]


@pytest.mark.parametrize(("suffix", "content", "message"), BAD_FILES, ids=range(len(BAD_FILES)))
def test_bad_files_are_named_as_such(tmp_path, suffix, content, message):
    path = tmp_path / f"psi.{suffix}"
    path.write_bytes(content)
    with pytest.raises(wv.FileFormatError, match=message):
        wv.load_ansatz(path)


def test_pools_can_be_saved_and_described(tmp_path):
    pool = wv.window_pool(wv.Heisenberg(6), n_walkers=1, n_records=3, thinning=2, seed=0)
    wv.save_pool(pool, tmp_path / "pool.npz")
    np.testing.assert_array_equal(wv.load_pool(tmp_path / "pool.npz").spins, pool.spins)
    np.testing.assert_array_equal(rebuild(describe(wv.UniformCV(pool=pool))).pool.spins, pool.spins)


def test_coupling_lists_can_be_described():
    static = [
        [letters, [[j, i, (i + 1) % 6] for i in range(6)]]
        for letters, j in (("+-", 1j), ("-+", -1j))
    ]
    chain = wv.CouplingHamiltonian(6, static)
    spins = random_spins(chain)
    np.testing.assert_array_equal(
        rebuild(describe(chain)).local_energy(PSI, spins), chain.local_energy(PSI, spins)
    )


@pytest.mark.parametrize(
    "name",
    [
        "n100-born",
        "n100-mixed-tempering",
        "n100-metadynamics",
        "n100-uniform-cv",
        "n100-accurate-born",
        "n100-accurate-mixed-tempering",
        "n100-accurate-metadynamics",
        "n100-accurate-uniform-cv",
        "n100-mixture",
        "n200-mixture",
    ],
)
def test_shipped_networks_load_by_name(name):
    psi = wv.load_ansatz(name)
    chain = wv.Heisenberg(psi.n_sites)
    energies = chain.local_energy(
        psi,
        wv.MetropolisSampler(
            chain, n_samples=200, seed=0, start=np.resize([1, -1], (1, psi.n_sites))
        )
        .sample(psi)
        .spins,
    )
    assert energies.var() / psi.n_sites < 1e-3
    assert abs(energies.mean() - wv.bethe_energy(psi.n_sites)) < 5 * energies.std() / np.sqrt(200)
