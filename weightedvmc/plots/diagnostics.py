"""Plots of training, of the tails and of the search for spurious modes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..ansatz.base import Ansatz
from ..lattices.lattice import Lattice
from ..lattices.spins import neighbour_correlation
from ..measurement.excess import Excess
from ..measurement.history import History
from ..measurement.report import Report
from ..measurement.spurious_modes import ModeSearch
from ..measurement.statistics import with_error
from ..measurement.tails import Tails
from ..samplers.base import Samples
from ..storage.files import PathLike
from ..support import checks
from .canvas import axes_or_new, save_figure, styled, with_bars

_CV_LABELS = {"s": "neighbour correlation $s$", "xi": r"$\xi = -\log|\psi|^2$"}


def plot_convergence(
    history: History,
    n_sites: int,
    exact_energy: float | None = None,
    ax: Axes | None = None,
    label: str | None = None,
    **style: Any,
) -> Axes:
    """The error per site in up to 40 blocks of iterations, or the energy if E₀ is not given."""
    ax = axes_or_new(ax)
    blocks = np.array_split(np.arange(len(history)), int(np.clip(len(history) // 5, 1, 40)))
    values = (history.energy - (exact_energy or 0)) / n_sites
    means = np.array([values[block].mean() for block in blocks])
    errors = [values[block].std() / np.sqrt(max(len(block) - 1, 1)) for block in blocks]
    with_bars(ax, [block.mean() for block in blocks], means, errors, styled(label, style))
    ax.set(xlabel="iteration", ylabel="$E/N$ (Pauli units)")
    if exact_energy is not None:
        # Linear near zero, where noise can take an estimate below the exact energy.
        floor = max(np.median(errors), np.abs(means).min(), 1e-12 * abs(exact_energy)) or 1
        ax.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(floor)))
        ax.set_ylabel("$(E - E_0)/N$ (Pauli units)")
    return ax


def plot_tails(
    tails: Tails, cv: str = "s", ax: Axes | None = None, label: str | None = None, **style: Any
) -> Axes:
    """The mean local-energy error in bins of "s", "xi" or "cv", with error bars."""
    curve, ax = tails.binned(cv), axes_or_new(ax)
    mean = np.maximum(curve.mean, 1e-16 * min(curve.mean.max() or 1, 1))
    errors = [np.minimum(curve.error, 0.9 * mean), curve.error]  # a log axis cannot reach zero
    with_bars(ax, curve.x, mean, errors, styled(label, style))
    ax.set(xlabel=_CV_LABELS.get(cv, "collective variable"), yscale="log")
    ax.set_ylabel(r"$|E_\mathrm{loc} - E_0|/N$ (Pauli units)")
    return ax


def plot_histogram(
    samples: Samples,
    psi: Ansatz,
    cv: str = "s",
    ax: Axes | None = None,
    label: str | None = None,
    **style: Any,
) -> Axes:
    """Where a weight samples: the probability density along "s" or "xi"."""
    if checks.choice("collective variable", cv, _CV_LABELS) == "s":
        lattice = samples.lattice or Lattice.chain(psi.n_sites)
        # The number of domain walls keeps its parity if every site has an even number of bonds.
        jump = 1 if (np.bincount(lattice.pairs.ravel()) % 2).any() else 2
        spacing = 2 * jump / len(lattice.pairs)
        values = neighbour_correlation(samples.spins, lattice)
        edges = np.arange(1 + spacing / 2, -1 - spacing, -spacing)[::-1]  # a bin for each value
    else:
        values = -psi.log_density(samples.spins)
        edges = np.histogram_bin_edges(values, 30)
    ax = axes_or_new(ax)
    density, _ = np.histogram(values, edges, weights=samples.probabilities, density=True)
    ax.stairs(density, edges, **{"linewidth": 1.5, **styled(label, style)})
    ax.set(xlabel=_CV_LABELS[cv], ylabel="probability density", yscale="log")
    return ax


def plot_mode_search(
    search: ModeSearch, ax: Axes | None = None, label: str | None = None, **style: Any
) -> Axes:
    """The highest log |ψ|² found at each s, with the walkers' range and any spurious mode."""
    ax = axes_or_new(ax)
    ax.plot(search.profile_s, search.profile, ".-", **styled(label, style))
    ax.axvspan(*search.walker_range, color="0.9", zorder=0, label="walkers")
    if search.found:
        ax.plot(search.s, search.height, "k*", markersize=12, label="spurious mode")
    ax.set(xlabel=_CV_LABELS["s"], ylabel=r"highest $\log|\psi|^2$, relative to the walkers")
    return ax


def plot_excess(
    excess: Excess, ax: Axes | None = None, label: str | None = None, **style: Any
) -> Axes:
    """The drop in energy against imaginary time. A band shows the reported excess."""
    ax, curve = axes_or_new(ax), excess.curve[1:]
    bars = with_bars(ax, curve.x, curve.mean, curve.error, styled(label, style))
    band = excess.mean - excess.error, excess.mean + excess.error
    colour, line = bars[0].get_color(), ":" if excess.is_lower_bound else "-"
    ax.axhspan(*band, color=colour, alpha=0.2, linewidth=0)
    ax.axhline(excess.mean, color=colour, linestyle=line, linewidth=1)
    ax.set(xlabel="imaginary time $T$", ylabel="$E(0) - E(T)$ (Pauli units)")
    if len(curve.x) and excess.mean > 0:  # the longest times are all noise
        earlier_top = ax.get_ylim()[1] if len(ax.containers) > 1 else 0
        ax.set(xscale="log", ylim=(0, max(2 * band[1], earlier_top)))
    return ax


def save_summary(history: History | None, report: Report, path: PathLike) -> None:
    """Write a PNG of the convergence (if there is a history), the tails and the mode search."""
    figure = Figure(figsize=(8.5 if history is None else 12.5, 4), layout="constrained")
    *others, tails, modes = figure.subplots(1, 2 if history is None else 3)
    energy, exact = report.energy, report.exact_energy
    if history is not None:
        plot_convergence(history, energy.n_sites, exact, others[0]).set_title("Training")
    reference = "" if exact is not None else " ($E_0$: the measured energy)"
    plot_tails(report.tails, ax=tails).set_title(f"Tails, {len(report.tails.s)} samples{reference}")
    plot_mode_search(energy.mode_search, modes).legend()
    modes.set_title("Spurious mode: not variational" if energy.spurious_mode else "No mode found")
    title = f"{report.hamiltonian}: E = {with_error(energy.mean, energy.error)} (Pauli units)"
    figure.suptitle(title + ("" if report.verdict.trusted else ". DO NOT TRUST: see the verdict"))
    save_figure(figure, path)
