"""Results that are kept as they end, one line of JSON each, so that a check can be resumed."""

import json
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import weightedvmc as wv
from weightedvmc.kernels.threads import thread_count

RESULTS = Path(__file__).parents[1] / "results"


@dataclass(frozen=True)
class Records:
    """The rows of one check in ``path``. Its networks stay in ``work``."""

    path: Path
    work: Path
    cases: tuple[str, ...] = ()  # how the names of those to run start, if the check has many
    seeds: tuple[int, ...] = ()  # in place of the check's own

    def row(self, case: str, compute: Callable[..., dict[str, Any]], *arguments: Any) -> Any:
        """The row of this case, which is computed if it is not there yet."""
        for row in read_rows(self.path):
            if row["case"] == case:
                return row
        started = time.monotonic()
        row = {"case": case, **compute(*arguments)}
        row |= {"seconds": time.monotonic() - started, "threads": thread_count()}
        text = json.dumps(_rounded(row | {"commit": _commit()}))
        with self.path.open("a", encoding="utf-8") as file:
            print(text, file=file)
        return json.loads(text)

    def trained(self, name: str, hamiltonian: Any, *arguments: Any, **options: Any) -> Any:
        """A run that is trained once, and shared by the checks."""
        if (self.work / name / "settings.json").exists():
            return wv.resume(self.work / name)
        return wv.train(hamiltonian, *arguments, out=self.work / name, **options)

    def energy(self, name: str) -> list[float]:
        """The final measurement of a run that has been trained."""
        result = json.loads((self.work / name / "result.json").read_bytes())
        return [result["energy"], result["energy_error"]]

    def network(self, name: str, *arguments: Any, **options: Any) -> Any:
        if (self.work / name / "result.json").exists():
            return wv.load_ansatz(self.work / name)
        return self.trained(name, *arguments, **options).psi


def read_rows(path: Path) -> list[dict[str, Any]]:
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    return list(map(json.loads, lines))


def pair(found: Any) -> list[Any]:
    return [found.mean, found.error]


def causes(found: Any) -> list[str]:
    return sorted({doubt.cause for doubt in found.warnings})


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_rounded(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return float(f"{value:.{10 if abs(value) > 1 else 5}g}") if isinstance(value, float) else value


def _commit() -> str:
    git = ["git", "rev-parse", "--short", "HEAD"]
    return subprocess.run(git, cwd=Path(__file__).parent, capture_output=True, text=True).stdout[:7]
