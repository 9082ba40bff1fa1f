"""S(q, ω) as a colour map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from ..measurement.spectrum import Spectrum
from ..storage.files import PathLike
from .canvas import axes_or_new, save_figure


def plot_spectrum(
    found: Spectrum, width: float | None = None, ax: Axes | None = None, **style: Any
) -> Axes:
    """S(q, ω) along the usual path, with a dot on the lowest strong pole at each q.

    Each pole is a Gaussian of this ``width``: by default, 1/50 of the height of the plot.
    """
    ax, path = axes_or_new(ax), found.path
    strong = (found.energies[k][found.weights[k] > found.total_weight.mean[k] / 50] for k in path)
    shown = np.hstack([0, *strong])
    omega = np.linspace(1.2 * shown.min(), 1.2 * shown.max() or 1, 400)
    curves = found.broadened(omega, np.ptp(omega) / 50 if width is None else width)[path]
    style = {"cmap": "magma", "norm": PowerNorm(0.4), "rasterized": True, **style}
    mesh = ax.pcolormesh(np.arange(len(path)), omega, curves.T, **style)
    ax.figure.colorbar(mesh, ax=ax, label=r"$S(q, \omega)$")
    ax.plot(found.lowest().mean[path], ".", color="cyan", markersize=3)
    ticks = found.corners or range(0, len(path), -(-len(path) // 6))
    places = (found.wave_vectors[path][ticks] / np.pi).round(2) + 0  # which turns −0 into 0
    ax.set_xticks(ticks, [", ".join(f"{x:g}" for x in q) for q in places])
    ax.set(xlabel=r"$q/\pi$", ylabel=r"$\omega$ (Pauli units)")
    return ax


def save_spectrum(found: Spectrum, path: PathLike) -> None:
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    plot_spectrum(found, ax=figure.add_subplot())
    save_figure(figure, path)
