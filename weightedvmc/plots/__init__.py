"""Plots. Each ``plot_`` function draws on ``ax``, or on a new figure, and returns the axes."""

from .canvas import COLOURS, axes_or_new, save_figure
from .diagnostics import (
    plot_convergence,
    plot_excess,
    plot_histogram,
    plot_mode_search,
    plot_tails,
    save_summary,
)
from .lattice import plot_lattice
from .series import plot_cooling, plot_motion, plot_scan
from .spectrum import plot_spectrum

__all__ = [
    "COLOURS",
    "axes_or_new",
    "plot_convergence",
    "plot_cooling",
    "plot_excess",
    "plot_histogram",
    "plot_lattice",
    "plot_mode_search",
    "plot_motion",
    "plot_scan",
    "plot_spectrum",
    "plot_tails",
    "save_figure",
    "save_summary",
]
