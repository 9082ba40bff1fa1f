"""NetKet's saved ``RBM`` and ``RBMSymm``, read and written with msgpack alone.

The file holds {"params": {"Dense": {"kernel", "bias"}, "visible_bias"}}. Each array is a msgpack
extension of type 1, with its shape, the name of its type and its bytes. The kernel has the shape
(N, hidden units) in an ``RBM``, and (features, 1, N) in an ``RBMSymm``.
"""

from pathlib import Path
from typing import Any

import numpy as np

from ..ansatz.general_rbm import RBMAnsatz
from ..lattices.lattice import Lattice
from ..support.arrays import Array
from ..support.text import FileFormatError, check_exists
from .files import write_atomically

_ARRAY = 1


def _import_msgpack() -> Any:
    try:
        import msgpack
    except ImportError:
        raise ImportError(
            "NetKet's files need msgpack: install it with `pip install msgpack`"
        ) from None
    return msgpack


def read_mpack(path: Path, lattice: Lattice | None, symmetry: Any) -> RBMAnsatz:
    """The file names neither lattice nor group: by default they are a ring and the translations."""
    kernel, biases, visible = _read_parameters(path)
    try:
        if kernel.ndim == 2:
            return RBMAnsatz(kernel.T, biases, lattice=lattice, symmetry=[], visible_biases=visible)
        if symmetry is None and lattice is not None and len(lattice.translations) == 1:
            raise ValueError(
                f"it is an RBMSymm, and {lattice} has no translations. Give its group, with "
                "symmetry= or --space-group"
            )
        visible = None if visible is None else np.full(kernel.shape[2], visible.item())
        return RBMAnsatz(
            kernel[:, 0], biases, lattice=lattice, symmetry=symmetry, visible_biases=visible
        )
    except ValueError as error:
        raise FileFormatError(f"the network in {path} cannot be loaded: {error}") from None


def _read_parameters(path: Path) -> tuple[Array, Array, Array | None]:
    msgpack = _import_msgpack()

    def array(code: int, content: bytes) -> Array | None:
        if code != _ARRAY:
            return None
        shape, kind, values = msgpack.unpackb(content)
        return np.frombuffer(values, np.dtype(kind).newbyteorder("<")).reshape(shape)

    check_exists(path)
    try:
        tree = msgpack.unpackb(path.read_bytes(), ext_hook=array, strict_map_key=False)
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise FileFormatError(f"{path} is truncated, or is not an .mpack file ({error})") from None
    for wrapper in ("variables", "params"):  # a whole state, its variables, or its parameters alone
        tree = tree.get(wrapper, tree) if isinstance(tree, dict) else tree
    layer = tree.get("Dense") if isinstance(tree, dict) else None
    if not (
        isinstance(layer, dict)
        and tree.keys() <= {"Dense", "visible_bias"}
        and layer.keys() <= {"kernel", "bias"}
        and isinstance(kernel := layer.get("kernel"), np.ndarray)
        and (kernel.ndim == 2 or (kernel.ndim == 3 and kernel.shape[1] == 1))
    ):
        found = list(tree) if isinstance(tree, dict) else type(tree).__name__
        raise FileFormatError(
            f"{path} does not hold NetKet's RBM or RBMSymm, the two models that can be loaded: "
            f"it has {found}"
        )
    n_features = kernel.shape[1 if kernel.ndim == 2 else 0]
    return kernel, layer.get("bias", np.zeros(n_features)), tree.get("visible_bias")


def write_mpack(psi: RBMAnsatz, path: Path) -> None:
    """As an ``RBMSymm`` over ψ's group if that can hold it, or else as an ``RBM`` of every unit."""
    msgpack, table = _import_msgpack(), psi.symmetry.table
    # σᵢ is exp(−iπσᵢ/2), up to a constant phase.
    visible = psi.visible_biases - 0.5j * np.pi * (psi.signs < 0)
    if len(table) > 1 and np.all(visible == visible[0]):
        arrays = psi.weights[:, None], psi.biases, visible[:1]
    else:
        units = psi.weights[:, table].reshape(-1, psi.n_sites)
        arrays = units.T, psi.biases.repeat(len(table)), visible
    is_real = psi.kind == "real" and not visible.imag.any()

    def packed(array: Array) -> Any:
        array = array.real.astype("<f8") if is_real else array.astype("<c16")
        return msgpack.ExtType(
            _ARRAY, msgpack.packb((array.shape, array.dtype.name, array.tobytes()))
        )

    kernel, bias, visible = map(packed, arrays)
    tree = {"params": {"Dense": {"bias": bias, "kernel": kernel}, "visible_bias": visible}}
    write_atomically(path, msgpack.packb(tree))
