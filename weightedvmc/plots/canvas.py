"""Axes, colours and files that all plots share."""

import io
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..storage.files import PathLike, write_atomically

# From Okabe and Ito's colour-blind-safe palette. A label that names a weight picks its colour.
COLOURS = {
    "born": "#0072B2",
    "mixed-tempering": "#D55E00",
    "metadynamics": "#009E73",
    "uniform-cv": "#E69F00",
    "mixture": "#CC79A7",
}


def axes_or_new(ax: Axes | None) -> Axes:
    """``ax``, or the axes of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt  # only here, so that a run never needs a display

    return plt.subplots(layout="constrained")[1]


def styled(label: str | None, style: dict[str, Any]) -> dict[str, Any]:
    return {"label": label, **({"color": COLOURS[label]} if label in COLOURS else {}), **style}


def with_bars(ax: Axes, x: Any, mean: Any, error: Any, style: dict[str, Any]) -> Any:
    return ax.errorbar(x, mean, error, **{"fmt": ".-", "linewidth": 1, **style})


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write a PNG atomically."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    write_atomically(path, buffer.getvalue())
