"""A study's energies as a picture."""

import numpy as np
from matplotlib.axes import Axes

from ..plots import COLOURS, axes_or_new
from .summary import Study, per_site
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
    done = sum(row["status"] == "done" for row in rows)
    return "\n".join([*lines, f"n = {done}" + (f", {failed} failed" if failed else "")])


def plot_study(study: Study, ax: Axes | None = None) -> Axes:
    """Every trial with its error bar, in a box plot if there are five or more.

    A cross marks a trial with a spurious mode, and a hollow triangle marks the mean.
    """
    ax, cases = axes_or_new(ax), study.cases()
    for position, rows in enumerate(cases):
        values, errors = per_site(rows)
        if len(values) == 0:
            continue
        if len(values) >= _FEWEST_FOR_BOX:
            ax.boxplot(
                values,
                positions=[position],
                widths=0.6,
                showfliers=False,
                manage_ticks=False,
                medianprops={"color": "k"},
            )
        x = position + 0.4 * ((np.arange(len(values)) + 0.5) / len(values) - 0.5)
        ax.errorbar(x, values, errors, fmt="o", markersize=4, color=COLOURS[rows[0]["weight"]])
        spurious = np.array([bool(row["spurious_mode"]) for row in rows if row["status"] == "done"])
        ax.plot(x[spurious], values[spurious], "kx", markersize=9)
        ax.plot(position + 0.38, values.mean(), "k<", fillstyle="none")
    varying = [
        name
        for name in ("weight", "beta", "alpha", "n_sites")
        if name == "weight" or len({row[name] for row in study.rows}) > 1
    ]
    ax.set_xticks(range(len(cases)), [_tick(rows, varying) for rows in cases], fontsize="small")
    known = any(row["exact_energy"] is not None for row in study.rows)
    ax.set(
        xlim=(-0.6, len(cases) - 0.4),
        ylabel=("$(E - E_0)/N$" if known else "$E/N$") + " (Pauli units)",
    )
    ax.set_xlabel("n trials; ◁ mean; × spurious mode")
    return ax
