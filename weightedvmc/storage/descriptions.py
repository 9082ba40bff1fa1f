"""Hamiltonians, weights and recipes as JSON: the name of a class, and its arguments.

Only the classes listed here or marked `storable` are ever rebuilt from a file. Anything else,
such as a user's own class or function, is noted as "custom" and has to be passed in again.
"""

import base64
import numbers
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from ..ansatz.base import Product
from ..ansatz.general_rbm import RBMAnsatz
from ..ansatz.jastrow import Jastrow
from ..ansatz.jastrow_rbm import JastrowRBM
from ..ansatz.pair_product import PairProduct
from ..ansatz.projected import ProjectedRBM
from ..hamiltonians.applied import AppliedState, LanczosState
from ..hamiltonians.base import Operator
from ..hamiltonians.couplings import CouplingHamiltonian
from ..hamiltonians.heisenberg import Heisenberg
from ..hamiltonians.models import J1J2, TransverseIsing
from ..lattices.lattice import Lattice, from_arguments
from ..lattices.sector import sector_of
from ..lattices.space import Space
from ..lattices.symmetry import Symmetry
from ..support.arguments import arguments_of
from ..support.schedules import Schedule
from ..weights.base import Born
from ..weights.metadynamics import Metadynamics
from ..weights.mixture import Mixture
from ..weights.pools import FlatPool, StoredPool, UniformCV
from ..weights.tempering import MixedTempering, Tempered

_CLASSES: dict[str, type] = {
    kind.__name__: kind
    for kind in (
        Heisenberg,
        J1J2,
        TransverseIsing,
        CouplingHamiltonian,
        Born,
        Tempered,
        Mixture,
        MixedTempering,
        Metadynamics,
        FlatPool,
        StoredPool,
        UniformCV,
        RBMAnsatz,
        ProjectedRBM,
        Jastrow,
        JastrowRBM,
        PairProduct,
        AppliedState,
        LanczosState,
        Operator,
        Symmetry,
        Schedule,
        Lattice,
    )
}


Kind = TypeVar("Kind", bound=type)


def storable(kind: Kind) -> Kind:
    """Let a class of a higher layer be described and rebuilt."""
    _CLASSES[kind.__name__] = kind
    return kind


class CustomObject(ValueError):
    """A description names something that only its author can rebuild."""


def describe(value: Any) -> Any:
    """``value`` in plain numbers, strings, lists and dictionaries."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, np.generic):
        return describe(value.item())
    if isinstance(value, complex):
        return {"type": "complex", "real": value.real, "imag": value.imag}
    if isinstance(value, numbers.Real):
        return value
    if isinstance(value, list | tuple | np.ndarray):
        return [describe(item) for item in value]
    if isinstance(value, Mapping):
        return {key: describe(item) for key, item in value.items()}
    if type(value) is StoredPool:
        bits = base64.b64encode(np.packbits(value.spins > 0).tobytes()).decode()
        return {"type": "StoredPool", "shape": list(value.spins.shape), "bits": bits}
    if isinstance(value, Space):
        where = {
            name: getattr(value.sector, name) for name in ("lattice", "magnetization", "parity")
        }
        return {"type": "Space", **describe(where | {"turned": value.turned})}
    if type(value) is Product and not holds_code(value.factors):
        return {"type": "Product", "factors": describe(value.factors)}
    if type(value) in _CLASSES.values():
        return {"type": type(value).__name__, **describe(arguments_of(value))}
    return {"type": "custom", "name": getattr(value, "__name__", type(value).__name__)}


def stands_for(description: Any, value: Any) -> bool:
    """Whether ``value`` matches a stored description. For a product, only the name is compared."""
    if type(value) is Product:
        return bool(description) and "Product" in (description["type"], description.get("name"))
    return bool(describe(value) == description)


def holds_code(value: Any) -> bool:
    """Whether ``value`` contains code, which cannot be stored in a file."""
    try:
        rebuild(describe(value))
    except CustomObject:
        return True
    return False


def rebuild(description: Any) -> Any:
    """The inverse of `describe`."""
    if isinstance(description, list):
        return [rebuild(item) for item in description]
    if not isinstance(description, dict):
        return description
    arguments = {key: rebuild(item) for key, item in description.items() if key != "type"}
    match description.get("type"):
        case None:
            return arguments
        case "custom":
            raise CustomObject(arguments["name"])
        case "complex":
            return complex(**arguments)
        case "Space":
            sector = sector_of(
                arguments["lattice"], False, arguments["magnetization"], arguments["parity"]
            )
            return Space(sector, tuple(arguments["turned"]))
        case "Product":
            return Product(*arguments["factors"])
        case "Lattice":
            return from_arguments(**arguments)
        case "StoredPool":
            bits = np.unpackbits(np.frombuffer(base64.b64decode(arguments["bits"]), dtype=np.uint8))
            spins = 2 * bits[: np.prod(arguments["shape"])].astype(np.int8) - 1
            return StoredPool(spins.reshape(arguments["shape"]))
        case name:
            return _CLASSES[name](**arguments)
