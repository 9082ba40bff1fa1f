"""The state of a training loop in one .npz.

The nested state goes into the array ``state`` as JSON. Each array within it is stored under
its own path, such as ``sampler/walkers/0/spins``, and is replaced by {"array": path}.
"""

import json
from typing import Any, Protocol

import numpy as np

from ..support.arrays import Array
from ..support.doubts import Doubt, from_pairs
from .files import FileFormatError, PathLike, read_arrays, write_arrays


class Resumable(Protocol):
    """A loop, such as `WeightedVMC`."""

    psi: Any
    history: Any

    def state(self) -> dict[str, Any]: ...

    def restore(self, state: dict[str, Any]) -> None: ...


def write_state(path: PathLike, state: dict[str, Any]) -> None:
    """Store nested dictionaries and lists of arrays and plain values."""
    arrays: dict[str, Array] = {}

    def flatten(value: Any, name: str) -> Any:
        if isinstance(value, np.ndarray):
            arrays[name[1:]] = value
            return {"array": name[1:]}
        if isinstance(value, dict):
            return {key: flatten(item, f"{name}/{key}") for key, item in value.items()}
        if isinstance(value, list):
            return [flatten(item, f"{name}/{index}") for index, item in enumerate(value)]
        return value

    text = json.dumps(flatten(state, ""), allow_nan=False)
    write_arrays(path, {"state": np.frombuffer(text.encode(), dtype=np.uint8), **arrays})


def read_state(path: PathLike) -> dict[str, Any]:
    """Read what `write_state` wrote."""
    arrays = read_arrays(path, ("format_version", "state"), "checkpoint")
    try:
        return dict(
            json.loads(
                arrays["state"].tobytes(),
                object_hook=lambda value: (
                    arrays[value["array"]] if value.keys() == {"array"} else value
                ),
            )
        )
    except (KeyError, TypeError, ValueError) as error:
        raise FileFormatError(
            f"{path} is a damaged checkpoint ({error!r}): use another copy"
        ) from None


def stored_warnings(state: dict[str, Any]) -> list[Doubt]:
    """What training had warned of. Format 1 kept only the number of steps that blew up."""
    if "warnings" in state:
        return from_pairs(state["warnings"])
    count = state["guard"]["n_rollbacks"]
    return [Doubt(f"{count} iterations blew up, and were taken again", "rollback")] if count else []


def save_checkpoint(vmc: Resumable, path: PathLike) -> None:
    """Store everything that training has changed: parameters, momentum, walkers and generators."""
    write_state(path, vmc.state())


def load_checkpoint(vmc: Resumable, path: PathLike) -> None:
    """Bring a loop that was built in the same way to the stored state."""
    restore(vmc, read_state(path), path)


def restore(vmc: Resumable, state: dict[str, Any], path: PathLike) -> None:
    """`WeightedVMC.restore`, with errors that name the file."""
    try:
        vmc.restore(state)
    except (KeyError, TypeError, AttributeError) as error:
        raise FileFormatError(
            f"{path} is not a checkpoint of this kind of run ({error!r})"
        ) from None
