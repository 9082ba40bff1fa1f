"""Measurements along a scan, a quench and a cooling."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..measurement.tables import real_parts
from ..storage.files import PathLike
from ..support import checks
from .canvas import axes_or_new, save_figure, styled, with_bars

_MOST_LABELS, _PANELS_A_ROW = 8, 5


def _plot_column(table: Any, x: Any, name: str, ax: Axes, style: dict[str, Any]) -> None:
    checks.choice("measurement", str(name), list(map(str, table.measurements)))
    parts = list(real_parts(name, table.measurements[name]))
    doubted = [not row["trusted"] for row in table.rows]
    for label, found in parts:
        # A backslash keeps a dollar sign from starting a formula, which may not parse.
        own = {"label": label.replace("$", r"\$"), "color": None} if len(parts) > 1 else {}
        with_bars(ax, x, found.mean, found.error, style | own)
        ax.plot(x[doubted], found.mean[doubted], "kx", markersize=9)
    if 1 < len(parts) <= _MOST_LABELS:
        ax.legend()
    ax.set_ylabel("$E$ (Pauli units)" if name == "energy" else str(name).replace("$", r"\$"))


def plot_scan(
    scan: Any, name: str = "energy", ax: Axes | None = None, label: str | None = None, **style: Any
) -> Axes:
    """One measurement of a `scan` over its values. A cross marks a run that is not trusted."""
    _plot_column(scan, scan.values, name, ax := axes_or_new(ax), styled(label, style))
    ax.set_xlabel("coupling")
    return ax


def plot_motion(
    motion: Any,
    name: str = "error_bound",
    ax: Axes | None = None,
    label: str | None = None,
    **style: Any,
) -> Axes:
    """The error bound of `evolve`, or one measurement. Grey marks where the bound is useless."""
    ax = axes_or_new(ax)
    if name == "error_bound":
        ax.semilogy(*motion.steps[motion.steps[:, 1] > 0].T, **styled(label, style))
        ax.set_ylabel(r"bound on $\arccos|\langle\mathrm{exact}|\psi\rangle|$")
    else:
        _plot_column(motion, motion.times, name, ax, styled(label, style))
    if motion.trusted_until < np.inf:
        ax.axvspan(motion.trusted_until, motion.times[-1], color="0.9", zorder=0)
    ax.set_xlabel("time")
    return ax


def plot_cooling(
    warm: Any,
    name: str = "specific_heat",
    ax: Axes | None = None,
    label: str | None = None,
    **style: Any,
) -> Axes:
    """One measurement of `cool`. A cross marks a temperature that was not reached."""
    is_sorted = len(set(np.sign(np.diff(warm.temperatures)))) < 2
    style = styled(label, style if is_sorted else {"linestyle": "none", **style})
    _plot_column(warm, warm.temperatures, name, ax := axes_or_new(ax), style)
    ax.set_xlabel("$T$ (Pauli units)")
    return ax


def save_panels(
    plot: Callable[..., Axes], table: Any, names: Iterable[str], path: PathLike
) -> None:
    names = list(names)
    columns, rows = min(len(names), _PANELS_A_ROW), -(-len(names) // _PANELS_A_ROW)
    figure = Figure(figsize=(3.8 * columns, 3.4 * rows), layout="constrained")
    for place, name in enumerate(names, 1):
        plot(table, name, figure.add_subplot(rows, columns, place))
    save_figure(figure, path)
