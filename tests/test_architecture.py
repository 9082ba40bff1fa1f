"""The core that the manual teaches is the one that runs, and the parts keep to themselves."""

import ast
import graphlib
import inspect
import re
import sys
from pathlib import Path

import pytest
from numba.core import config

import weightedvmc as wv
from weightedvmc.ansatz.rbm import RBM
from weightedvmc.vmc import evolve_and_project

from .helpers import ROOT

PACKAGE = Path(wv.__file__).parent
TREES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py")}
PAGE = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
READING_ORDER = set(re.findall(r"^\| \d+ \| \[(\S+\.py)\]", PAGE, re.MULTILINE))
# What a first reading can skip, function by function, so that no formula can hide in it.
SKIPPED = set(re.findall(r"`(\w+)`", PAGE.partition("can skip")[2].partition("\n## ")[0]))


def relative(file):
    return Path(file).relative_to(PACKAGE).as_posix()


def test_the_reading_order_trains_a_ring_with_a_weight(monkeypatch):
    monkeypatch.setattr(config, "DISABLE_JIT", True)
    ring, start = wv.Heisenberg(6), wv.RBMAnsatz.random(6, 4, "real", scale=0.05, seed=0)
    psi = RBM(start.weights, start.biases, start.symmetry)
    weight, step = wv.MixedTempering(), wv.ProjectionStep(0.04, 1e-3)
    sampler = wv.MetropolisSampler(ring, weight, 100, seed=0, thinning=2, burn_in=2)
    ran = set()

    def record(frame, event, _):
        code = frame.f_code
        if event == "call" and code.co_filename.startswith(str(PACKAGE)):
            ran.add((relative(code.co_filename), code.co_qualname.partition(".<")[0]))

    for iteration in range(100):
        sys.setprofile(record if iteration in (1, 2) else None)
        try:
            psi = evolve_and_project(ring, psi, sampler, step)[0]
        finally:
            sys.setprofile(None)
    assert wv.full_sum_energy(ring, psi) == pytest.approx(wv.bethe_energy(6), rel=1e-3)

    outside = {name.rpartition(".")[2] for file, name in ran if file not in READING_ORDER}
    assert outside - SKIPPED == set()
    parts = ring, psi, sampler, step, weight, *(part for _, part in weight.components())
    classes = {kind for part in parts for kind in type(part).__mro__}
    inherited = {relative(inspect.getfile(k)) for k in classes if "weightedvmc" in k.__module__}
    assert inherited <= READING_ORDER
    assert inherited | {file for file, _ in ran} >= READING_ORDER


def imports(path):
    """Every module of the package that it names, in a function or for annotations too."""
    for node in ast.walk(TREES[path]):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                options = (
                    source / f"{alias.name}.py",
                    source.with_suffix(".py"),
                    source / "__init__.py",
                )
                yield next(option for option in options if option in TREES), alias.name


def test_no_imports_go_in_a_circle():
    graph = {path: {source for source, _ in imports(path)} for path in TREES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(TREES)


def test_a_hamiltonian_imports_no_network():
    sources = {source for path in PACKAGE.glob("hamiltonians/*.py") for source, _ in imports(path)}
    used = {each.stem for each in sources if each.parent.name == "ansatz"}
    assert used == {"base", "foreign", "neighbours"}


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def defined_in(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            yield node.name
        elif isinstance(getattr(node, "ctx", None), ast.Store):
            if isinstance(node, ast.Name):
                yield node.id
            elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "self":
                yield node.attr


def test_no_module_reaches_for_anothers_private_names():
    ours, found = {name for tree in TREES.values() for name in defined_in(tree)}, []
    for path, tree in TREES.items():
        foreign = ours - set(defined_in(tree))
        found += [(relative(path), name) for _, name in imports(path) if is_private(name)]
        found += [
            (relative(path), node.attr)
            for node in ast.walk(tree)
            if isinstance(node, ast.Attribute) and is_private(node.attr) and node.attr in foreign
            if ast.unparse(node.value) not in ("self", "super()")
        ]
    assert found == []
