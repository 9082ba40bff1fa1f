"""The README's picture, from the stored results: `python -m validation picture`."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

import weightedvmc as wv
from weightedvmc.plots import COLOURS, save_figure

from .physics import BINDER_FIELDS
from .quenches import RING_TIMES, free_fermion_x
from .records import RESULTS, read_rows


def stored(check: str) -> dict[str, Any]:
    return {row["case"]: row for row in read_rows(RESULTS / f"{check}.jsonl")}


def main(_: list[str]) -> None:
    figure = Figure(figsize=(11.5, 3.4), layout="constrained")
    (error, binder, quench), colours = figure.subplots(1, 3), list(COLOURS.values())

    ring = stored("ring")
    times, means, bars = np.array(ring["walk 0"]["curve"])[:, 1:]
    error.errorbar(times, 1e4 * means, 1e4 * bars, fmt=".-", label="measure_excess")
    energy, bar = ring["plain mean"]["energy"]
    plain = 1e4 * (energy - wv.bethe_energy(100) + np.array([-bar, bar]))
    error.axhspan(*plain, color="0.88", label="plain mean less Bethe's, ± 1 bar")
    error.set(xscale="log", xlabel="imaginary time", ylabel="energy lost a site, × 10⁻⁶", ylim=0)
    error.set_title("A network's own error: XXX ring of 100")

    for (name, row), colour in zip(stored("binder").items(), colours, strict=False):
        binder.errorbar(BINDER_FIELDS, *row["binder"], fmt=".-", color=colour, label=name)
    binder.set(xlabel="field", ylabel="Binder cumulant", xticks=BINDER_FIELDS)
    binder.set_title("A phase transition: Ising rings")

    (row,), fine = stored("long-ring").values(), np.linspace(0, 1, 200)
    quench.plot(fine, free_fermion_x(80, 4.0, 2.0, fine), color="0.6", label="exact")
    quench.errorbar(RING_TIMES, *row["x"], fmt="o", markersize=4, label="evolve")
    quench.set(
        xlabel="time", ylabel=r"$\langle\sigma^x\rangle$", title="A quench: Ising ring of 80"
    )
    for ax in figure.axes:
        ax.legend(frameon=False)
    save_figure(figure, RESULTS.parents[1] / "docs" / "overview.png")
