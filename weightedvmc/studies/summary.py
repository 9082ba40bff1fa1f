"""A study's rows, averaged over seeds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from tabulate import tabulate

from ..support.arrays import Array
from .trials import CASE, Row


def case_label(case: Row) -> str:
    """A weight with its β."""
    return str(case["weight"]) + ("" if case["beta"] is None else f" beta={case['beta']}")


def is_sound(row: Row) -> bool:
    """Whether a trial has a variational energy: it finished, and has no spurious mode."""
    return row["status"] == "done" and not row["spurious_mode"]


def per_site(done: Sequence[Row]) -> tuple[Array, Array]:
    """These finished trials' (E − E₀)/N, or E/N where E₀ is unknown, and their error bars."""
    values = [(row["energy"] - (row["exact_energy"] or 0)) / row["n_sites"] for row in done]
    return np.array(values), np.array([row["energy_error"] / row["n_sites"] for row in done])


def mean_and_median(values: Array, errors: Array) -> dict[str, float | None]:
    """Both averages with standard errors, which are never below the measurement's own noise.

    The mean's comes from the scatter between trials, and the median's from a bootstrap.
    """
    if len(values) == 0:
        return dict.fromkeys(("mean", "mean_error", "median", "median_error"))
    noise = np.sqrt(np.sum(errors**2)) / len(values)
    scatter = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else 0.0
    resampled = np.median(np.random.default_rng(0).choice(values, (2000, len(values))), axis=1)
    return {
        "mean": float(values.mean()),
        "mean_error": float(max(scatter, noise)),
        "median": float(np.median(values)),
        "median_error": float(max(resampled.std(), noise)),
    }


@dataclass(frozen=True, repr=False)
class Study:
    """The ``rows`` of a study, one for each trial, as in its trials.csv."""

    rows: list[Row]

    @property
    def failures(self) -> list[Row]:
        """The trials that failed, each with its ``message``."""
        return [row for row in self.rows if row["status"] == "failed"]

    def cases(self) -> list[list[Row]]:
        """The rows, grouped over seeds."""
        groups: dict[tuple[Any, ...], list[Row]] = {}
        for row in self.rows:
            groups.setdefault(tuple(row[name] for name in CASE), []).append(row)
        return list(groups.values())

    def summary(self) -> list[Row]:
        """One row for each case, as in summary.csv. A spurious mode stays out of the averages."""
        return [_summed_up(rows) for rows in self.cases()]

    def __repr__(self) -> str:
        lines = [tabulate(map(_line, self.summary()), "keys", disable_numparse=True)]
        if any(row["spurious_mode"] for row in self.rows):
            lines.append("Trials with a spurious mode are left out of the averages.")
        doubted = [row for row in self.rows if row["trusted"] is False]
        for heading, rows in (("DO NOT TRUST", doubted), ("FAILED", self.failures)):
            lines += [
                f"{heading}: N = {row['n_sites']}, {case_label(row)}, alpha = {row['alpha']}, "
                f"seed {row['seed']}: {row['message']}"
                for row in rows
            ]
        return "\n".join(lines)


def _summed_up(rows: list[Row]) -> Row:
    is_known = any(row["exact_energy"] is not None for row in rows)
    return {
        **{name: rows[0][name] for name in CASE},
        "quantity": "(E-E0)/N" if is_known else "E/N",
        "n_done": sum(row["status"] == "done" for row in rows),
        "n_failed": sum(row["status"] == "failed" for row in rows),
        "n_spurious": sum(bool(row["spurious_mode"]) for row in rows),
        **mean_and_median(*per_site(list(filter(is_sound, rows)))),
    }


def _line(case: Row) -> Row:
    style = ".8g" if case["quantity"] == "E/N" else ".2e"
    line = {"N": case["n_sites"], "weight": case_label(case), "alpha": case["alpha"]}
    line |= {name: case[f"n_{name}"] for name in ("done", "failed", "spurious")}
    for name in () if case["mean"] is None else ("mean", "median"):
        value, error = case[name], case[f"{name}_error"]
        line[f"{name} {case['quantity']} (Pauli units)"] = f"{value:{style}} +/- {error:.1e}"
    return line
