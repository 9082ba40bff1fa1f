"""The README's picture, from the stored results: `python -m validation picture`."""

from matplotlib.figure import Figure

from weightedvmc.plots import COLOURS, save_figure

from ..paper.records import Records
from .records import RESULTS

LABELS = {"born": "ordinary VMC", "uniform-cv": "weighted VMC (uniform CV)"}


def main(_: list[str]) -> None:
    records = Records(RESULTS / "paper" / "laptop")
    figure = Figure(figsize=(9.5, 3.1), layout="constrained")
    samples, errors = figure.subplots(1, 2, sharex=True)
    for depth, (weight, label) in enumerate(LABELS.items()):
        trial = records.rows[f"paper/n100-{weight}-alpha50-seed0"]
        style = {"color": COLOURS[weight], "label": label}
        density = records.curve(trial, "histogram s")
        samples.fill_between(density.x, density.mean, step="mid", lw=0, zorder=-depth, **style)
        tails = records.curve(trial, "tails s")
        errors.errorbar(tails.x, tails.mean, tails.error, fmt=".-", linewidth=1, **style)
    samples.set(title="Where the training samples lie", ylabel="probability density")
    errors.set(title="Error of the local energy", ylabel=r"$|E_\mathrm{loc} - E_0|\,/\,N$")
    for axes in (samples, errors):
        axes.set(yscale="log", xlabel="neighbour correlation $s$ (−1 is the Néel state)")
        axes.set_xticks([-1, -0.5, 0, 0.5, 1])
    samples.legend(frameon=False, title="Heisenberg ring of 100, one run each")
    save_figure(figure, RESULTS.parents[1] / "docs" / "overview.png")
