"""Saving and loading wave functions and pools."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ..ansatz.jastrow_rbm import JastrowRBM, rbm_of
from ..ansatz.projected import ProjectedRBM
from ..ansatz.rbm import RBMAnsatz
from ..ansatz.rbm_parameters import is_paired
from ..lattices.lattice import Lattice, converted
from ..support import checks
from ..support.arrays import Array
from ..weights.pools import StoredPool
from .descriptions import describe, rebuild
from .files import FileFormatError, PathLike, read_arrays, require_arrays, write_arrays
from .mpack import read_mpack, write_mpack
from .wf import read_wf

_SHIPPED = Path(__file__).parent.parent / "trained"
_FACTOR = "factor_"  # starts the keys of an RBM that is not all of ψ


def save_ansatz(psi: RBMAnsatz, path: PathLike) -> None:
    """Write an .npz with all alpha rows of ``weights`` and ``biases``, and any geometry.

    A path that ends in .mpack gets a file for NetKet instead.
    """
    checks.instance("psi", psi, RBMAnsatz, "run.psi. Store your own ansatz's parameters yourself")
    if Path(path).suffix.lower() == ".mpack":
        if psi.character is not None:
            raise ValueError("NetKet's RBMs cannot hold a sum over a group: save an .npz")
        write_mpack(psi._plain() if isinstance(psi, JastrowRBM) else psi, Path(path))
        return
    rbm = rbm_of(psi)
    is_whole = rbm is psi and psi.character is None
    arrays = _arrays_of(rbm, "" if is_whole else _FACTOR)
    if isinstance(psi, JastrowRBM):
        arrays["jastrow"] = psi.factors[1].couplings
        # Elsewhere, the plain RBM can have a feature for every pair of sites.
        if psi.character is None and psi.lattice._is_ring and len(psi.symmetry) >= psi.n_sites:
            arrays |= _arrays_of(psi._plain(), "")
    write_arrays(path, arrays)


def _arrays_of(rbm: RBMAnsatz, prefix: str) -> dict[str, Array]:
    values = {"weights": rbm.weights, "biases": rbm.biases, "paired": rbm.paired}
    if (geometry := rbm._geometry()).keys() - {"symmetry"}:  # without it, the lattice is a ring
        geometry |= {"lattice": json.dumps(describe(rbm.lattice)), "symmetry": rbm.symmetry._rows}
    if prefix:
        geometry["symmetry"] = rbm.symmetry._rows
    if rbm._is_even:
        values["even"] = True
    return {prefix + name: np.asarray(value) for name, value in (values | geometry).items()}


def shipped_networks() -> list[str]:
    """The names of the trained Heisenberg networks that `load_ansatz` knows."""
    return sorted(path.stem for path in _SHIPPED.glob("*.npz"))


def load_ansatz(
    source: PathLike, lattice: Lattice | None = None, symmetry: Any = None
) -> RBMAnsatz:
    """Read a run's folder, an .npz, a .wf file, NetKet's .mpack, or a shipped name.

    ``lattice`` is for a file that does not say which it is for. One that does must agree.
    ``symmetry`` is the group of NetKet's ``RBMSymm``, if it is not the translations.
    """
    path, lattice = Path(source), converted(lattice)
    if path.is_dir():
        if not (path / "ansatz.npz").exists():
            raise FileNotFoundError(
                f"{path} is not the folder of a run of an RBM: it has no ansatz.npz"
            )
        path = path / "ansatz.npz"
    elif not path.exists():
        if str(source) not in shipped_networks():
            raise FileNotFoundError(
                f"there is no file or folder {path}, nor is it a shipped network "
                f"({', '.join(shipped_networks())})"
            )
        path = _SHIPPED / f"{source}.npz"
    if path.suffix.lower() == ".mpack":
        return read_mpack(path, lattice, symmetry)
    if symmetry is not None:
        raise ValueError(f"a symmetry can be given for NetKet's .mpack alone, and not for {path}")
    if path.suffix.lower() == ".wf":
        return read_wf(path, lattice)
    psi = _read_npz(path, lattice)
    if lattice is not None and psi.lattice != lattice:
        raise ValueError(f"the network in {path} is for the lattice {psi.lattice}, not {lattice}")
    return psi


def _read_npz(path: Path, lattice: Lattice | None) -> RBMAnsatz:
    what = "network (.npz, .wf or .mpack)"
    stored = read_arrays(path, (), what)
    prefix = _FACTOR if any(name.startswith(_FACTOR) for name in stored) else ""
    needed = ("weights", "biases") if not prefix else ("weights", "biases", "symmetry")
    require_arrays(path, stored, [prefix + name for name in needed], what)
    own = {name[len(prefix) :]: array for name, array in stored.items() if name.startswith(prefix)}
    try:
        # A file of ours that names no lattice is a ring's.
        rbm = _rbm_from(own, None if "format_version" in stored else lattice)
        if "jastrow" in stored or (prefix and rbm.character is None):
            return JastrowRBM(rbm, stored["jastrow"])
        return rbm
    except (ValueError, TypeError, KeyError) as error:
        raise FileFormatError(f"{path} does not hold an RBM: {error}") from None


def _rbm_from(arrays: dict[str, Array], lattice: Lattice | None) -> RBMAnsatz:
    weights, biases = arrays["weights"], arrays["biases"]
    geometry: dict[str, Any] = {name: arrays.get(name) for name in ("symmetry", "signs")}
    for name, array in arrays.items():
        if "visible" in name and (np.any(array) or "lattice" in arrays):
            geometry["visible_biases"] = (
                np.full(weights.shape[-1:], array) if array.size == 1 else array
            )
    has_lattice = "lattice" in arrays
    geometry["lattice"] = rebuild(json.loads(str(arrays["lattice"]))) if has_lattice else lattice
    free = None if np.any(arrays.get("even", False)) and not np.any(biases) else biases
    if arrays.keys() & {"phases", "momentum_index"}:
        geometry |= {"phases": arrays["phases"], "momentum_index": arrays.get("momentum_index")}
        return ProjectedRBM(weights, free, **geometry)
    psi = RBMAnsatz(weights, free, **geometry)
    if np.any(arrays.get("paired", False)) and is_paired(psi.weights) and is_paired(psi.biases):
        return RBMAnsatz(weights, free, paired=True, **geometry)
    return psi


def save_pool(pool: StoredPool, path: PathLike) -> None:
    """Write an .npz with the array ``spins``."""
    write_arrays(path, {"spins": pool.spins})


def load_pool(path: PathLike) -> StoredPool:
    """Read what `save_pool` wrote."""
    return StoredPool(read_arrays(path, ("spins",), "pool")["spins"])
