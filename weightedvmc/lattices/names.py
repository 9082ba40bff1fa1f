"""Lattices as they are named on the command line."""

import re
from pathlib import Path

from .crystals import CELLS
from .lattice import Lattice, built_in

FORMS = "chain:40, square:6x6, triangular:6x6, honeycomb:3x3, kagome:2x2 or a file of bonds"


def named_lattice(text: str, is_open: bool = False, first_site: int | None = None) -> Lattice:
    """From "chain:40", "square:6x6" and so on, or the path of a file of bonds."""
    name, _, size = text.lower().partition(":")
    if name not in CELLS or Path(text).is_file():
        if not Path(text).exists():
            raise ValueError(f"there is no lattice or file {text!r}: write {FORMS}")
        if is_open:
            raise ValueError("--open is for built-in lattices: a file lists the bonds that it has")
        return Lattice.from_file(text, first_site)
    match = re.fullmatch(r"([0-9]{1,9})(?:[x×]([0-9]{1,9}))?", size)
    if match is None or (name == "chain" and match[2]):
        raise ValueError(f"{text!r} does not give the size of the lattice: write {FORMS}")
    if name == "chain":
        return Lattice.chain(int(match[1]), not is_open)
    return built_in(name, int(match[1]), int(match[2] or match[1]), not is_open)


def name_of(lattice: Lattice) -> str:
    """What to give to --lattice, or "FILE" for a graph."""
    if (crystal := lattice.crystal) is None:
        return "FILE"
    size = str(crystal.shape[0]) if crystal.name == "chain" else "{}x{}".format(*crystal.shape)
    return f"{crystal.name}:{size}" + ("" if any(crystal.periodic) else " --open")
