"""Carleo and Troyer's .wf text format.

One value per line: N, the number M of hidden units, and then (re,im) pairs for N visible biases, M
hidden biases and the N × M weights, row by row.
"""

import re
from pathlib import Path

import numpy as np

from ..ansatz.general_rbm import RBMAnsatz
from ..lattices.lattice import Lattice
from ..support.text import FileFormatError, numbered_lines
from .dense import from_dense

_PAIR = re.compile(r"\(([^,()]+),([^,()]+)\)")


def read_wf(path: Path, lattice: Lattice | None) -> RBMAnsatz:
    """The network in a .wf file."""
    lines = numbered_lines(path, ".wf network")
    header = [text for _, text in lines[:2]]
    if len(header) < 2 or not all(re.fullmatch(r"\+?0*[1-9][0-9]{0,17}", text) for text in header):
        raise FileFormatError(
            f"{path} is not a .wf network: it must start with the numbers of "
            "sites and of hidden units"
        )
    n_sites, n_hidden = map(int, header)
    needed, held = n_sites + n_hidden + n_sites * n_hidden, len(lines) - 2
    if held != needed:
        raise FileFormatError(
            f"{path} is {'truncated' if held < needed else 'too long'}: its "
            f"header claims {n_sites} "
            f"sites and {n_hidden} hidden units, which need {needed:,} "
            f"values, and it holds {held:,}"
        )
    values = np.array([_parse_pair(path, number, text) for number, text in lines[2:]])
    visible, hidden, couplings = np.split(values, [n_sites, n_sites + n_hidden])
    return from_dense(path, visible, hidden, couplings.reshape(n_sites, n_hidden).T, lattice)


def _parse_pair(path: Path, number: int, text: str) -> complex:
    try:
        if (match := _PAIR.fullmatch(text)) and np.isfinite(
            value := complex(*map(float, match.groups()))
        ):
            return value
    except ValueError:
        pass
    raise FileFormatError(
        f"{path} is truncated or damaged at line {number}: expected finite numbers "
        f"as (re,im), not {text[:40]!r}"
    )
