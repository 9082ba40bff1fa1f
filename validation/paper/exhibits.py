"""One function for each of the paper's three tables and seven figures, and for our own."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from weightedvmc.plots import COLOURS
from weightedvmc.studies.box_plot import plot_study
from weightedvmc.studies.summary import Study, case_label, per_site
from weightedvmc.studies.trials import Row

from .definitions import PAPER_TABLE_1, PAPER_TABLE_2, PAPER_TABLE_3, PAPER_TAILS
from .observables import RUN_LENGTHS
from .ratios import Trials, ratio_of_means
from .records import HISTOGRAM_SAMPLES, Records

_CVS = {"s": "neighbour correlation $s$", "xi": r"$\xi - \xi_\mathrm{N\acute{e}el}$"}
_Y_LABELS = {
    "tails": r"$|E_\mathrm{loc} - E_0|/N$ (Pauli units)",
    "histogram": "probability density",
}
_EXACT_LABELS = {
    "true_error": "$(E - E_0)/N$ (Pauli units)",
    "tail_amplitude_error": "relative amplitude error, s > 0",
    "correlation_error": "largest error of a correlation",
    "long_run_error": "error of ln P(N/2 parallel)",
}


def _markdown(header: Sequence[str], lines: Sequence[Sequence[object]]) -> str:
    return "\n".join(
        "| " + " | ".join(map(str, line)) + " |" for line in [header, ["---"] * len(header), *lines]
    )


def _in_millionths(case: Row, name: str) -> str:
    mean, error = case.get(name), case.get(f"{name}_error")
    return "" if mean is None or error is None else f"{mean * 1e6:.2f} ± {error * 1e6:.2f}"


def _done(rows: list[Row]) -> list[Row]:
    return [row for row in rows if row["status"] == "done"]


def _median_and_range(values: list[float]) -> str:
    """For quantities that scatter between trials by factors, far beyond their own error bars."""
    spread = f" ({min(values):.2g} to {max(values):.2g})" if len(values) > 1 else ""
    return f"{np.median(values):.2g}{spread}" if values else ""


def _energy_table(rows: list[Row], paper: Callable[[Row], Sequence[float]]) -> str:
    header = [
        "Weight",
        "α",
        "Trials",
        "Failed",
        "Spurious",
        "Mean (1e-6)",
        "Median (1e-6)",
        "Paper's mean, median (1e-6)",
        "Variance/N",
        "Tail error",
    ]
    return _markdown(
        header,
        [
            [
                case_label(case),
                *(case[name] for name in ("alpha", "n_done", "n_failed", "n_spurious")),
                _in_millionths(case, "mean"),
                _in_millionths(case, "median"),
                ", ".join(f"{value * 1e6:.4g}" for value in paper(case)),
                _median_and_range([row["variance"] / row["n_sites"] for row in _done(trials)]),
                _median_and_range([row["tail_error"] for row in _done(trials)]),
            ]
            for case, trials in zip(Study(rows).summary(), Study(rows).cases(), strict=True)
        ],
    )


def _only(rows: list[Row], weights: Sequence[str]) -> list[Row]:
    return [row for row in rows if row["weight"] in weights]


def table_1(rows: list[Row]) -> str:
    return _energy_table(
        _only(rows, list(PAPER_TABLE_1)), lambda case: PAPER_TABLE_1[case["weight"]]
    )


def table_2(rows: list[Row]) -> str:
    return _energy_table(
        _only(rows, list(PAPER_TABLE_2)), lambda case: PAPER_TABLE_2[case["weight"]]
    )


def table_of_every_weight(rows: list[Row]) -> str:
    return _energy_table(rows, lambda case: (PAPER_TABLE_2 | PAPER_TABLE_1)[case["weight"]])


def table_3(rows: list[Row]) -> str:
    return _energy_table(
        rows,
        lambda case: [
            mean for alpha, mean in PAPER_TABLE_3[case["weight"]].items() if alpha == case["alpha"]
        ],
    )


def table_of_figure(rows: list[Row]) -> str:
    """The paper draws these, and gives no numbers."""
    return _energy_table(rows, lambda _: ())


def _variances(rows: list[Row]) -> Trials:
    return np.array([row["variance"] for row in rows]), np.zeros(len(rows))


def table_ratios(rows: list[Row]) -> str:
    born, lines = _only(_done(rows), ["born"]), []
    for case in Study(_done(rows)).cases():
        if case[0]["weight"] != "born" and min(len(born), len(case)) > 1:
            ratios = [ratio_of_means(of(born), of(case)) for of in (per_site, _variances)]
            cells = [f"{ratio:.2f} ({low:.2f} to {high:.2f})" for ratio, low, high in ratios]
            lines.append([case[0]["weight"], len(case), *cells])
    return _markdown(["Weight", "Trials", "Energy error", "Variance"], lines)


def _run_cells(case: list[Row], length: int) -> list[str]:
    logs = np.array([row[f"log_run_{length}"] for row in case])
    noise = np.sqrt(np.mean([row[f"log_run_{length}_error"] ** 2 for row in case]))
    scatter = f"{logs.std(ddof=1):.2f}; {noise:.2f}" if len(case) > 1 else ""
    doubted = sum(row[f"run_{length}_doubted"] for row in case)
    return [_median_and_range(list(np.exp(logs))), f"{scatter}; {doubted}"]


def table_observables(rows: list[Row]) -> str:
    header = ["Weight", "Trials", "Error of ⟨σᶻσᶻ⟩, rms over distances 1 to 5", "Its noise"]
    for length in RUN_LENGTHS:
        header += [f"P({length} up)", "Its log: scatter; noise; trials in doubt"]
    lines = [
        [
            case[0]["weight"],
            len(case),
            _median_and_range([row["zz_error"] for row in case]),
            f"{np.median([row['zz_noise'] for row in case]):.2g}",
            *(cell for length in RUN_LENGTHS for cell in _run_cells(case, length)),
        ]
        for case in Study([row for row in rows if row.get("zz_error") is not None]).cases()
    ]
    return _markdown(header, lines)


def table_exact(rows: list[Row]) -> str:
    cases = Study(_done(rows)).cases()
    lines = [
        [
            case[0]["weight"],
            len(case),
            *(_median_and_range([row[name] for row in case]) for name in _EXACT_LABELS),
        ]
        for case in cases
    ]
    return _markdown(["Weight", "Trials", *_EXACT_LABELS.values()], lines)


def _draw(
    axes: Sequence[Axes], records: Records, row: Row, kind: str, suffix: str = "", **style: object
) -> None:
    for ax, (cv, x_label) in zip(axes, _CVS.items(), strict=True):
        curve = records.curve(row, f"{kind} {cv}{suffix}")
        seen = curve.mean > 0
        errors = [np.minimum(curve.error, 0.9 * curve.mean)[seen], curve.error[seen]]
        options: dict = {"label": row["weight"], "color": COLOURS[row["weight"]], **style}
        ax.errorbar(curve.x[seen], curve.mean[seen], errors, marker=".", linewidth=1, **options)
        ax.set(xlabel=x_label, ylabel=_Y_LABELS[kind], yscale="log")
    axes[0].legend(fontsize="small")


def _first_seeds(rows: list[Row]) -> list[Row]:
    """Curves come from seed 0, a choice made before any run."""
    return [row for row in rows if row["seed"] == 0 and row["status"] == "done"]


def figure_1(figure: Figure, records: Records, rows: list[Row]) -> None:
    axes = figure.subplots(1, 2)
    for row in _only(_first_seeds(rows), ["born"]):
        _draw(axes, records, row, "histogram", label="β = 1")
        for beta, line in ((0.8, "--"), (0.5, "-")):
            _draw(
                axes,
                records,
                row,
                "histogram",
                f" beta={beta}",
                label=f"β = {beta}",
                color=COLOURS["mixed-tempering"],
                linestyle=line,
            )
    figure.suptitle(f"Where mixed tempering samples: {HISTOGRAM_SAMPLES} samples of one network")


def _energies(figure: Figure, _: Records, rows: list[Row]) -> None:
    plot_study(Study(rows), figure.subplots()).set_title(f"N = {rows[0]['n_sites']}")


figure_2 = figure_4 = figure_6 = _energies


def figure_3(figure: Figure, records: Records, rows: list[Row]) -> None:
    figure.set_figheight(7)
    grid = figure.subplots(2, 2)
    grid[0, 0].sharex(grid[1, 0])  # not ξ, where the pool reaches far beyond any walker
    for axes, kind in zip(grid, ("histogram", "tails"), strict=True):
        for row in _only(_first_seeds(rows), list(PAPER_TABLE_1)):
            _draw(axes, records, row, kind)
    figure.suptitle("Where each weight samples, and its local-energy error: one trial each")


def figure_5(figure: Figure, records: Records, rows: list[Row]) -> None:
    axes = figure.subplots(1, 2)
    for row in _first_seeds(rows):
        _draw(axes, records, row, "tails")
    for weight, readings in PAPER_TAILS.items():
        for s, *ends in readings:
            (diamonds,) = axes[0].plot(
                [s, s], ends, "D:", color=COLOURS[weight], markeredgecolor="k", zorder=3
            )
        if not _only(rows, [weight]):  # no curve names this colour
            diamonds.set_label(f"{weight}, the paper's")
    axes[0].legend(fontsize="small")
    preset = rows[0]["trial"].split("/")[0]
    figure.suptitle(
        f"Local-energy error on 5000 samples of the flat pool: one trial each, preset {preset}\n"
        "Diamonds are read off the paper's figure"
    )


def figure_7(figure: Figure, records: Records, rows: list[Row]) -> None:
    axes, widest = figure.subplots(1, 2), max(row["alpha"] for row in rows)
    for row in _first_seeds(rows):
        if row["weight"] == "uniform-cv" or row["alpha"] == widest:
            _draw(
                axes,
                records,
                row,
                "tails",
                label=f"{row['weight']}, α = {row['alpha']}",
                alpha=0.2 + 0.8 * row["alpha"] / widest,
            )
    figure.suptitle("Local-energy error by width: one trial each")


def figure_exact(figure: Figure, _: Records, rows: list[Row]) -> None:
    cases = Study(_done(rows)).cases()
    for ax, (name, label) in zip(figure.subplots(1, 4), _EXACT_LABELS.items(), strict=True):
        for position, case in enumerate(cases):
            x = position + np.linspace(-0.2, 0.2, len(case))
            ax.semilogy(
                x,
                [abs(row[name]) for row in case],
                "o",
                markersize=4,
                color=COLOURS[case[0]["weight"]],
            )
        ax.set_xticks(
            range(len(cases)), [case[0]["weight"] for case in cases], rotation=40, ha="right"
        )
        ax.set_ylabel(label)
    figure.suptitle(
        f"N = {rows[0]['n_sites']} by the full sum: each point is one trial, with no sampling noise"
    )


# Each exhibit, with the study that it shows.
TABLES: dict[str, tuple[str, Callable[[list[Row]], str]]] = {
    "Table 1": ("weights", table_1),
    "Table 2": ("weights", table_2),
    "Born's mean over each weight's, with its 95% interval": ("weights", table_ratios),
    "Other observables": ("weights", table_observables),
    "Table 3": ("alpha", table_3),
    "Behind Figure 4": ("beta", table_of_figure),
    "Behind Figure 6": ("long", table_of_figure),
    "The paper preset": ("paper-preset", table_of_every_weight),
    "No sampling noise": ("exact", table_exact),
}
FIGURES: dict[str, tuple[str, Callable[[Figure, Records, list[Row]], None]]] = {
    "figure-1": ("weights", figure_1),
    "figure-2": ("weights", figure_2),
    "figure-3": ("weights", figure_3),
    "figure-4": ("beta", figure_4),
    "figure-5": ("weights", figure_5),
    "figure-6": ("long", figure_6),
    "figure-7": ("alpha", figure_7),
    "figure-5-paper-preset": ("paper-preset", figure_5),
    "figure-exact": ("exact", figure_exact),
}
