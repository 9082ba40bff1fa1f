"""The course and the validation suite. A wheel holds copies; a checkout has them at its root."""

import importlib
import importlib.util
import re
import sys
import tomllib
from pathlib import Path
from typing import Any

from ..storage.files import write_atomically
from ..support.progress import say

_PACKAGE = Path(__file__).parent.parent


def _folder(name: str) -> Path:
    copy = _PACKAGE / "_bundled" / name
    return copy if copy.is_dir() else _PACKAGE.parent / name


def validation_suite() -> Any:
    """Its main module, under a name that no folder of the user's can shadow."""
    spec: Any = importlib.util.spec_from_file_location(
        "_weightedvmc_validation", _folder("validation") / "__init__.py"
    )
    if spec.name not in sys.modules:
        sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    return importlib.import_module(f"{spec.name}.__main__")


def _without_solutions(page: bytes) -> bytes:
    """The course's front page, without the links to solutions and the part for teachers."""
    page = page.partition(b"## For teachers")[0].rstrip() + b"\n"
    return re.sub(rb" \(\[solved\]\(solutions/[^)]*\)\)", b"", page)


def write_tutorials(target: Path, student: bool = False) -> int:
    """Copy the files that are not there yet, and return their number.

    A ``student``'s copy has neither the solutions nor the teacher's material.
    """
    source, n_written = _folder("tutorials"), 0
    listed = tomllib.loads((source / "contents.toml").read_text(encoding="utf-8"))
    student = student or not (source / "solutions").is_dir()  # a wheel for students has none
    for name in listed["students"] + ([] if student else listed["teachers"]):
        copy, contents = target / name, (source / name).read_bytes()
        if student and name == "README.md":
            contents = _without_solutions(contents)
        copy.parent.mkdir(parents=True, exist_ok=True)
        if not copy.exists():
            write_atomically(copy, contents)
            n_written += 1
        elif copy.read_bytes() != contents:
            say(f"kept your {copy}, which differs. Move it away to get a fresh copy")
    return n_written
