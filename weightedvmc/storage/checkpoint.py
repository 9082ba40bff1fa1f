"""The state of a training loop in one .npz.

The nested state goes into the array ``state`` as JSON. Each array within it is stored under
its own path, such as ``sampler/walkers/0/spins``, and is replaced by {"array": path}.
"""

import json
from typing import Any

import numpy as np

from ..support.arrays import Array
from .files import PathLike, blaming, read_arrays, write_arrays
from .migration import upgraded_state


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

    def with_arrays(value: dict[str, Any]) -> Any:
        return arrays[value["array"]] if value.keys() == {"array"} else value

    with blaming(path, "is a damaged checkpoint"):
        return upgraded_state(json.loads(arrays["state"].tobytes(), object_hook=with_arrays))


def save_checkpoint(vmc: Any, path: PathLike) -> None:
    """Store everything that training has changed: parameters, momentum, walkers and generators."""
    write_state(path, vmc.state())


def load_checkpoint(vmc: Any, path: PathLike) -> None:
    """Restore a loop that was built in the same way to the stored state."""
    restored(vmc, path)


def restored(loop: Any, path: PathLike) -> dict[str, Any]:
    """Restore a training loop or an integrator to the stored state, and return that state."""
    state = read_state(path)
    with blaming(path, "is not a checkpoint of this kind of run", passing=ValueError):
        loop.restore(state)
    return state
