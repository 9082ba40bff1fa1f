"""Checks the student's functions, and keeps those that pass in my_vmc.py for later lessons."""

import ast
import builtins
import inspect
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from . import later_trials as later_trials
from . import trials as trials
from .gathering import NOT_YOURS, gathered_source, is_borrowed
from .judging import CASES, TRIALS, Earlier, Mistake
from .stand_ins import STAND_INS

PASSED, NOT_YET, UNWRITTEN = "✓", "✗", "not written yet."
_FILE = Path("my_vmc.py")
_HEADER = '"""My weighted variational Monte Carlo."""\n\nimport numpy as np\n'
_ON_YOUR_OWN = "Write it with its arguments, NumPy, your own helpers and your earlier pieces."
_BORROWED = f"it leaves the work to the package. {_ON_YOUR_OWN}"


def check(function: Callable[..., Any]) -> Callable[..., Any]:
    """Say whether ``function`` is right. Returns it if so, and otherwise a stand-in that is."""
    name = function.__name__
    if name not in TRIALS:
        raise ValueError(f"there is no piece called {name}: keep the name of the starter cell")
    if function is STAND_INS[name]:
        print(f"{NOT_YET} {name}: this is the stand-in. Run the cell that defines yours first.")
        return function
    source = gathered_source(function)
    if hint := hint_for(name, source, function.__globals__):
        print(f"{NOT_YET} {name}: {hint}\n  The lesson goes on with a stand-in.")
        return STAND_INS[name]
    _keep(name, source)
    print(f"{PASSED} {name} passes its check, and is saved in {_FILE}.")
    return function


def hint_for(name: str, source: str, earlier: dict[str, Any] | None = None) -> str | None:
    """What is wrong with the piece that this source defines, if anything.

    It runs apart from the notebook, so that what passes here also works in the next lesson. The
    other pieces are stand-ins, which take their names of arguments from those in ``earlier``.
    """
    try:
        piece = _isolated(name, source, earlier or {})
        with np.errstate(all="ignore"):
            for case in CASES:
                TRIALS[name](piece, case)
    except NotImplementedError:
        return UNWRITTEN
    except Mistake as mistake:
        return str(mistake)
    except NameError as error:
        return f"{error}. {_ON_YOUR_OWN}"
    except (Exception, SystemExit) as error:  # the student's code may raise anything
        return _explained(error, source)
    return None


def _isolated(name: str, source: str, earlier: dict[str, Any]) -> Callable[..., Any]:
    allowed = dict(vars(builtins))
    namespace: dict[str, Any] = {"np": np, "__name__": _FILE.stem, "__builtins__": allowed}
    exec(compile(source, _FILE.name, "exec"), namespace)
    if name not in namespace:
        raise NotImplementedError
    if is_borrowed(namespace[name]):
        raise Mistake(_BORROWED)
    # The file may import the package, but the piece and its helpers have to do without it.
    allowed["__import__"] = _import_without_the_package
    for borrowed in [key for key, value in namespace.items() if is_borrowed(value)]:
        del namespace[borrowed]
    for other in STAND_INS.keys() - {name}:
        theirs = namespace.get(other, earlier.get(other))
        namespace[other] = Earlier(
            STAND_INS[other], theirs if inspect.isfunction(theirs) else STAND_INS[other]
        )
    return namespace[name]


def _import_without_the_package(module: str, *arguments: Any, **keywords: Any) -> Any:
    if module.partition(".")[0] in NOT_YOURS:
        raise Mistake(_BORROWED)
    return builtins.__import__(module, *arguments, **keywords)


def _explained(error: BaseException, source: str) -> str:
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == _FILE.name]
    where = f" in `{source.splitlines()[frames[-1].lineno - 1].strip()}`" if frames else ""
    advice = {
        "broadcast": "Print the shapes. To act row by row, a column needs [:, None].",
        "mismatch in its core": "Print the shapes. Is a .T missing?",
        "truth value": "An `if` takes one value. For every row at once, use np.where.",
        "out of bounds": "Take each size from the arguments, and wrap a site with % n_sites.",
        "Cannot cast": "An array made like `spins` holds only integers. Use np.zeros.",
        "Singular": "Is the shift added to the diagonal?",
        "argument": "Keep the arguments of the starter cells, with their names.",
    }
    tip = next((tip for words, tip in advice.items() if words in str(error)), "")
    return f"it raised {type(error).__name__}{where}: {str(error).strip()}. {tip}".strip()


def recall(*names: str) -> Any:
    """The student's pieces from earlier lessons, with stand-ins for any that are missing."""
    namespace: dict[str, Any] = dict(STAND_INS)
    exec(compile(_saved(), _FILE, "exec"), namespace)
    missing = [name for name in names if namespace[name] is STAND_INS[name]]
    print(f"Yours: {len(names) - len(missing)} of {len(names)} pieces.", end=" ")
    print(f"Stand-ins for: {', '.join(missing)}." if missing else "")
    pieces = [namespace[name] for name in names]
    return pieces if len(pieces) > 1 else pieces[0]


def _saved() -> str:
    return _FILE.read_text(encoding="utf-8-sig") if _FILE.exists() else _HEADER


def _keep(name: str, source: str) -> None:
    """Add the piece, or replace its earlier version. All else in the file stays."""
    text = _saved()
    lines = text.splitlines()
    for node in ast.parse(text, _FILE).body:
        if isinstance(node, ast.FunctionDef) and node.name == name:
            lines[node.lineno - 1 : node.end_lineno] = source.splitlines()
            break
    else:
        lines += ["", "", *source.splitlines()]
    _FILE.write_text("\n".join(lines) + "\n", encoding="utf-8")
