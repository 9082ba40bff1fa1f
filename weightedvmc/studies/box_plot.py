"""A study's energies as a box plot."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..plots import COLOURS, axes_or_new, save_figure
from .summary import Study, is_sound, per_site
from .trials import Row

_FEWEST_FOR_BOX = 5


def _tick(rows: list[Row], varying: list[str]) -> str:
    names = {"n_sites": "N = ", "alpha": "α = ", "beta": "β = ", "weight": ""}
    lines = [
        f"{names[name]}{rows[0][name]}".replace("d-t", "d\nt")
        for name in varying
        if rows[0][name] is not None
    ]
    failed = sum(row["status"] == "failed" for row in rows)
    spurious = sum(bool(row["spurious_mode"]) for row in rows)
    counts = f"n = {sum(map(is_sound, rows))}" + (f", {failed} failed" if failed else "")
    return "\n".join([*lines, counts + (f", {spurious} spurious" if spurious else "")])


def plot_study(study: Study, ax: Axes | None = None) -> Axes:
    """Every trial with its error bar, in a box plot if there are five or more.

    A hollow triangle marks the mean. A cross marks a trial with a spurious mode, which is left out.
    """
    ax, cases = axes_or_new(ax), study.cases()
    for position, rows in enumerate(cases):
        done = [row for row in rows if row["status"] == "done"]
        (values, errors), sound = per_site(done), np.array(list(map(is_sound, done)), dtype=bool)
        if sound.sum() >= _FEWEST_FOR_BOX:
            box: Any = {"showfliers": False, "manage_ticks": False, "medianprops": {"color": "k"}}
            ax.boxplot(values[sound], positions=[position], widths=0.6, **box)
        x = position + 0.4 * ((np.arange(len(values)) + 0.5) / len(values) - 0.5)
        ax.errorbar(x, values, errors, fmt="o", markersize=4, color=COLOURS[rows[0]["weight"]])
        ax.plot(x[~sound], values[~sound], "kx", markersize=9)
        if sound.any():
            ax.plot(position + 0.38, values[sound].mean(), "k<", fillstyle="none")
    sizes = (
        name for name in ("beta", "alpha", "n_sites") if len({x[name] for x in study.rows}) > 1
    )
    varying = ["weight", *sizes]
    ax.set_xticks(range(len(cases)), [_tick(rows, varying) for rows in cases], fontsize="small")
    known = any(row["exact_energy"] is not None for row in study.rows)
    ax.set_ylabel(("$(E - E_0)/N$" if known else "$E/N$") + " (Pauli units)")
    ax.set(xlim=(-0.6, len(cases) - 0.4), xlabel="n trials; ◁ mean; × spurious mode")
    return ax


def save_study(study: Study, path: Path) -> None:
    figure = Figure(figsize=(max(5, 1.3 * len(study.cases()) + 1), 4.5), layout="constrained")
    plot_study(study, figure.subplots())
    save_figure(figure, path)
