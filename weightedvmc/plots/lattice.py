"""A lattice, with a configuration or a correlation on it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike

from ..lattices.geometry import drawing
from ..lattices.lattice import Lattice, converted
from ..support import checks
from .canvas import axes_or_new

_MOST_NUMBERED = 64  # sites


def plot_lattice(
    lattice: Lattice,
    values: ArrayLike | None = None,
    ax: Axes | None = None,
    label: str | None = None,
    **style: Any,
) -> Axes:
    """The sites and bonds. A bond across a periodic boundary is two short dotted lines.

    ``values`` has a number for each site, such as a configuration or
    ``observables.zz_from_first.mean``, and ``label`` names it. Without them the sites are numbered.
    """
    lattice = converted(lattice)
    checks.instance("lattice", lattice, Lattice, "Lattice.square(4) or H.lattice")
    if values is not None and np.shape(values) != (lattice.n_sites,):
        wanted = f"{lattice.n_sites} numbers, one for each site"
        raise ValueError(f"values must be {wanted}, not an array of shape {np.shape(values)}")
    ax, (points, steps) = axes_or_new(ax), drawing(lattice)
    first, second = points[lattice.pairs.T]
    is_whole = np.isclose(first + steps, second).all(axis=1)
    stubs = np.stack([first, first + steps / 2, second, second - steps / 2], axis=1)[~is_whole]
    bonds = np.stack([first, second], axis=1)[is_whole]
    for lines, dashes in ((bonds, "-"), (stubs.reshape(-1, 2, 2), ":")):
        ax.add_collection(LineCollection(list(lines), colors="0.5", linestyles=dashes, zorder=1))

    span = np.ptp(points, axis=0).max() / np.median(np.linalg.norm(steps, axis=1)) + 1
    style = {"s": min(300, (130 / span) ** 2), "edgecolors": "0.2", "linewidths": 0.5, **style}
    if values is None:
        ax.scatter(*points.T, **{"color": "w", **style})
        for site, (x, y) in enumerate(points if lattice.n_sites <= _MOST_NUMBERED else ()):
            ax.text(x, y, str(site), ha="center", va="center_baseline", fontsize=7)
    else:
        limit = np.abs(values).max() or 1
        colours: dict[str, Any] = {"c": values, "cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
        ax.figure.colorbar(ax.scatter(*points.T, **colours | style), ax=ax, label=label, shrink=0.8)
    ax.set(aspect="equal", adjustable="datalim", title=repr(lattice))
    ax.margins(0.08)
    ax.set_axis_off()
    return ax
