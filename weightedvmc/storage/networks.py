"""Saving and loading wave functions and pools."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz, Product
from ..ansatz.checks import checked_signs
from ..ansatz.export import plain_rbm
from ..ansatz.foreign import as_foreign
from ..ansatz.general_rbm import RBMAnsatz, is_paired
from ..ansatz.jastrow_rbm import JastrowRBM, rbm_and_jastrow, rbm_of
from ..ansatz.projected import ProjectedRBM
from ..hamiltonians.applied import AppliedState
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.checks import check_hamiltonian
from ..hamiltonians.heisenberg import Heisenberg
from ..lattices.lattice import Lattice, converted
from ..lattices.sector import Sector
from ..lattices.space import Space, placed
from ..lattices.symmetry import checked_permutations
from ..support import checks
from ..support.arguments import arguments_of
from ..support.arrays import Array
from ..weights.pools import StoredPool
from .basis import best_reading, read_as, refuse_a_misreading
from .descriptions import CustomObject, describe, holds_code, rebuild, stands_for
from .files import FileFormatError, PathLike, read_arrays, require_arrays, write_arrays
from .migration import space_of_old_run
from .mpack import read_mpack, write_mpack
from .wf import read_wf

_SHIPPED = Path(__file__).parent.parent / "trained"
_FACTOR = "factor_"  # starts the keys of an RBM that is not all of ψ


def save_ansatz(psi: Ansatz, path: PathLike) -> None:
    """Write an .npz with the network, and the sector and sign basis that it was trained in.

    An RBM has all alpha rows of ``weights`` and ``biases``, and any other ansatz its
    ``parameters``. A path that ends in .mpack gets a file for NetKet instead.
    """
    checks.instance("psi", psi, Ansatz, "run.psi")
    rbm, jastrow = rbm_and_jastrow(psi)
    if type(psi) is Product:  # it is stored factor by factor
        rbm = jastrow = None
    if Path(path).suffix.lower() == ".mpack":
        write_mpack(plain_rbm(psi), Path(path))
        return
    if isinstance(psi, AppliedState) and holds_code(psi):
        raise ValueError(
            "this state uses a Hamiltonian or an ansatz of your own, which a file cannot store: "
            "save its network, psi.network, and repeat A @ psi, or lanczos_step with the same seed"
        )
    if rbm is None:
        arrays = {"parameters": np.asarray(psi.parameters), "ansatz": _as_json(psi)}
    else:
        arrays = _arrays_of(rbm, "" if jastrow is None and rbm.character is None else _FACTOR)
    if jastrow is not None:
        arrays["jastrow"] = jastrow.couplings
        # Elsewhere, the plain RBM can have a feature for every pair of sites.
        if rbm.character is None and rbm.lattice.is_ring and len(rbm.symmetry) >= psi.n_sites:
            arrays |= _arrays_of(plain_rbm(psi), "")
    if (space := psi.space) is not None:
        arrays["space_signs"] = space.signs
        for name in ("magnetization", "parity"):
            if (value := getattr(space.sector, name)) is not None:
                arrays[f"space_{name}"] = np.asarray(value)
        if not space.sector.lattice.is_plain_ring:
            arrays["space_lattice"] = _as_json(space.sector.lattice)
    write_arrays(path, arrays)


def _as_json(value: Any) -> Array:
    return np.asarray(json.dumps(describe(value)))


def _arrays_of(rbm: RBMAnsatz, prefix: str) -> dict[str, Array]:
    values = {name: value for name, value in arguments_of(rbm).items() if name != "fast"}
    if values.keys() - {"weights", "biases", "paired", "symmetry"}:  # or else it is a ring's
        values["lattice"] = _as_json(rbm.lattice)
    if prefix or "lattice" in values:
        values["symmetry"] = checked_permutations(rbm.symmetry, rbm.n_sites)
    if rbm.is_even:
        values |= {"biases": rbm.biases, "even": True}
    return {prefix + name: np.asarray(value) for name, value in values.items()}


def shipped_networks() -> list[str]:
    """The names of the trained Heisenberg networks that `load_ansatz` knows."""
    return sorted(path.stem for path in _SHIPPED.glob("*.npz"))


def load_ansatz(
    source: PathLike,
    lattice: Lattice | None = None,
    symmetry: Any = None,
    *,
    ansatz: Ansatz | None = None,
    hamiltonian: Hamiltonian | None = None,
    marshall: bool | None = None,
    up: int | None = None,
) -> Any:
    """Read a run's folder, an .npz, a .wf file, NetKet's .mpack, or a shipped network by name.

    Give ``lattice`` if the file does not name one. If it does, they must agree. ``symmetry`` is the
    group of NetKet's ``RBMSymm``, if it is not the translations. Files hold no code, so for a class
    of your own give an ``ansatz`` of that class, which receives the stored parameters.

    For a file that names no sector and no sign basis, give the ``hamiltonian`` that it was trained
    for. Unless you give them, its energy then shows whether it uses the ``marshall`` rotation, and
    which of +1 and −1 means ``up``. Otherwise it is read in the basis of the Hamiltonian that you
    use it with, and refused if its energy shows that this is wrong.
    """
    if hamiltonian is not None:
        check_hamiltonian(hamiltonian)
        lattice = lattice or (
            hamiltonian.sector.lattice if hamiltonian.space.is_lattice_named else None
        )
    psi = _read(source, converted(lattice), symmetry, ansatz)
    if up not in (None, 1, -1) or marshall not in (None, True, False):
        raise ValueError(f"up must be 1 or -1, and marshall True or False, not {up} and {marshall}")
    is_told = marshall is not None or up == -1
    if is_told and (psi.space or hamiltonian is None or rbm_of(psi) is None):
        raise ValueError(
            f"a basis can be given only for an RBM whose file names none, and with hamiltonian=: "
            f"leave it out for {source}, or give that too"
        )
    if psi.space or rbm_of(psi) is None:
        return psi
    if hamiltonian is None:
        return as_foreign(psi, refuse_a_misreading)
    hamiltonian.check_ansatz(psi)
    return read_as(psi, hamiltonian.space, *best_reading(psi, hamiltonian, marshall, up))


def _read(source: PathLike, lattice: Lattice | None, symmetry: Any, ansatz: Ansatz | None) -> Any:
    path = Path(source)
    if path.is_dir():
        if not (path / "ansatz.npz").exists():
            raise FileNotFoundError(f"{path} is not the folder of a run: it has no ansatz.npz")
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
        raise ValueError(f"a symmetry can be given only for NetKet's .mpack, and not for {path}")
    if path.suffix.lower() == ".wf":
        return read_wf(path, lattice)
    what = "network (.npz, .wf or .mpack)"
    stored = read_arrays(path, (), what)
    if "ansatz" in stored or ansatz is not None:
        psi = _any_ansatz(path, stored, ansatz, lattice, what)
    else:
        psi = _read_rbm(path, stored, lattice, what)
    if lattice is not None and (own := getattr(psi, "lattice", lattice)) != lattice:
        raise ValueError(f"the network in {path} is for the lattice {own}, not {lattice}")
    return placed(psi, _space_in(path, stored, psi.n_sites))


def _space_in(path: Path, stored: dict[str, Array], n_sites: int) -> Space | None:
    if "space_signs" in stored:
        try:
            text = stored.get("space_lattice")
            total, parity = (
                np.asarray(stored.get(f"space_{name}")).item()
                for name in ("magnetization", "parity")
            )
            lattice = Lattice.chain(n_sites) if text is None else rebuild(json.loads(str(text)))
            sector = Sector(n_sites, False, total, lattice, parity)
            turned = np.flatnonzero(checked_signs(stored["space_signs"], lattice.n_sites) < 0)
            return Space(sector, tuple(turned.tolist()))
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise FileFormatError(
                f"{path} has a damaged space ({error}): use another copy"
            ) from None
    if path.parent == _SHIPPED:
        return Heisenberg(n_sites).space
    return space_of_old_run(path, stored, n_sites)


def _any_ansatz(
    path: Path, stored: dict[str, Array], given: Any, lattice: Lattice | None, what: str
) -> Ansatz:
    if "ansatz" in stored:
        require_arrays(path, stored, ["parameters"], what)
        description, parameters = json.loads(str(stored["ansatz"])), stored["parameters"]
    else:  # a subclass of the RBM is stored as one
        description, parameters = None, _read_rbm(path, stored, lattice, what).parameters
    if given is None:
        try:
            return rebuild(description)
        except CustomObject as custom:
            raise ValueError(
                f"{path} holds the parameters of your own {custom}, whose code a file cannot "
                "store: in Python, pass one of that kind, as load_ansatz(path, ansatz=...)"
            ) from None
    checks.instance("ansatz", given, Ansatz, "one of the class that was stored")
    is_same = description is None or stands_for(description, given)
    if not is_same or parameters.shape != np.shape(given.parameters):
        raise ValueError(
            f"{path} holds {parameters.size} parameters of another ansatz than {given}: build the "
            "one that was stored"
        )
    return given.with_parameters(parameters)


def _read_rbm(path: Path, stored: dict[str, Array], lattice: Lattice | None, what: str) -> Ansatz:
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
        return ProjectedRBM(weights, free, odd=bool(arrays.get("odd")), **geometry)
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
