"""Run the paper's studies, and draw its tables and figures from the recorded results."""

import argparse
from contextlib import nullcontext
from pathlib import Path

from matplotlib.figure import Figure

import weightedvmc as wv
from weightedvmc.plots import save_figure
from weightedvmc.studies.trials import Row, Trial
from weightedvmc.support.progress import tolerate_any_encoding

from .definitions import SCALES, STUDIES, Scale, trials
from .exhibits import FIGURES, TABLES
from .records import Records, key


def run(options: argparse.Namespace, scale: Scale, records: Records) -> None:
    """Trials that are already recorded are skipped, even if their folders are gone."""
    pending = {
        key(trial): trial
        for study in options.studies
        for trial in trials(study, scale)
        if trial.seed < options.seeds and not records.is_done(trial)
    }
    work = options.work / options.scale
    observed = {key(trial) for study in ("weights", "exact") for trial in trials(study, scale)}

    def record(trial: Trial, row: Row) -> None:
        records.add(trial, row, work / key(trial), key(trial) in observed)

    by_seed = sorted(pending.values(), key=lambda trial: trial.seed)  # every exhibit fills evenly
    with wv.dask_executor(options.scheduler) if options.scheduler else nullcontext() as executor:
        # Studies share a batch, so that no worker waits for the last trial of each.
        for preset in dict.fromkeys(trial.preset for trial in by_seed):
            result = wv.run_study(
                work / preset,
                [trial for trial in by_seed if trial.preset == preset],
                executor=executor,
                workers=options.workers,
                progress=True,
                on_result=record,
            )
            print(result)


def draw(scale: Scale, records: Records) -> None:
    rows, lines = (
        {},
        [
            "# Tables of the paper's studies\n",
            "| Study | Trials recorded | Planned |",
            "| --- | --- | --- |",
        ],
    )
    for study in STUDIES:
        planned = trials(study, scale)
        rows[study] = records.of(planned)
        lines.append(f"| {study} | {len(rows[study])} | {len(planned)} |")
    lines.append("\nA figure with brackets is the median over the trials, with their range.")
    for title, (study, table) in TABLES.items():
        lines += [f"\n## {title}\n", table(rows[study]) if rows[study] else "Not run."]
    records.folder.mkdir(parents=True, exist_ok=True)
    (records.folder / "tables.md").write_text("\n".join([*lines, ""]), encoding="utf-8")
    print("\n".join(lines))
    for name, (study, paint) in FIGURES.items():
        if any(row["status"] == "done" for row in rows[study]):
            figure = Figure(figsize=(9.5, 4), layout="constrained")
            paint(figure, records, rows[study])
            save_figure(figure, records.folder / f"{name}.png")


def main(argv: list[str] | None = None) -> int:
    tolerate_any_encoding()
    parser = argparse.ArgumentParser(prog="python -m validation paper", description=__doc__)
    parser.add_argument("action", choices=("run", "draw"), help="run also draws")
    parser.add_argument("--scale", choices=SCALES, default="laptop")
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=STUDIES)
    parser.add_argument(
        "--seeds", type=int, default=10, help="run at most this many seeds of each setting"
    )
    parser.add_argument("--workers", type=int, help="local processes")
    parser.add_argument(
        "--scheduler", help="the address of a Dask scheduler whose workers share this file system"
    )
    parser.add_argument(
        "--work", type=Path, default=Path("studies/paper"), help="for the runs' folders"
    )
    parser.add_argument("--results", type=Path, default=Path(__file__).parents[1] / "results/paper")
    options = parser.parse_args(argv)
    scale, records = SCALES[options.scale], Records(options.results / options.scale)
    if options.action == "run":
        run(options, scale, records)
    draw(scale, records)
    return int(any(row["status"] == "failed" for row in records.rows.values()))
