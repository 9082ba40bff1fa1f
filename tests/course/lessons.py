"""The course's files. `tutorials/refresh.py --check` runs its notebooks."""

import json
import re

from ..helpers import ROOT

COURSE = ROOT / "tutorials"
SOLVED = sorted(COURSE.glob("solutions/*.ipynb"))
LESSONS = [path for path in SOLVED if path.name[0].isdigit()]


def cells(path):
    return ["".join(cell["source"]) for cell in json.loads(path.read_bytes())["cells"]]


PIECES = {
    re.match(r"def (\w+)", cell)[1]: cell
    for path in LESSONS
    for cell in cells(path)
    if "# BEGIN SOLUTION" in cell
}


def edited(name, old, new):
    """The solution of a piece with one change, or with a new body if there is no ``old``."""
    source = PIECES[name]
    if old is None:
        body = "".join(f"    {line}\n" for line in new.splitlines())
        return source.partition("    # BEGIN SOLUTION")[0] + body
    assert old in source
    return source.replace(old, new)
