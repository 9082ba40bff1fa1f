"""The error of the local energy over s on square tori, under Born sampling and the default weight.

It carries on where it stopped. The exact energies are from VarBench (arXiv:2302.04919) for 6 × 6
and from Sandvik (arXiv:2601.20189) for 10 × 10.
"""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

import weightedvmc as wv
from weightedvmc.plots import plot_tails, save_figure

from .energies import HEISENBERG_TORI

ITERATIONS = 2000


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation.torus_tails", description=__doc__)
    parser.add_argument("--work", type=Path, default=Path("studies/torus-tails"))
    parser.add_argument("--picture", type=Path, default=Path("docs/torus-tails.png"))
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    lattices = [wv.Lattice.square(side) for side in HEISENBERG_TORI]
    trials = wv.make_grid(
        sites=lattices,
        weights=["born", "mixture"],
        seeds=range(3),
        iterations=ITERATIONS,
        jastrow=False,
        decay=0.0,
    )
    study = wv.run_study(options.work, trials, workers=options.workers, threads=1, progress=True)

    figure = Figure(figsize=(10, 4), layout="constrained")
    for (side, exact), ax in zip(HEISENBERG_TORI.items(), figure.subplots(1, 2), strict=True):
        for trial, row in zip(trials, study.rows, strict=True):
            if trial.n_sites != side**2 or row["status"] != "done":
                continue
            psi = wv.load_ansatz(options.work / trial.name)
            tails = wv.measure_tails(trial.hamiltonian(), psi, exact, seed=0)
            plot_tails(tails, ax=ax, label=trial.weight)
            print(
                f"{side}x{side} {trial.weight:<8} seed {trial.seed}: relative error "
                f"{1 - row['energy'] / exact:.2e} +/- {-row['energy_error'] / exact:.0e}; tails "
                "{:.2e} +/- {:.1e};".format(*tails.mean_error()),
                f"spurious mode: {row['spurious_mode']}; rollbacks: {row['n_rollbacks']}",
            )
        ax.set_title(f"{side} × {side} torus, three seeds of each weight")
        ax.legend(ax.containers[:2], ["Born", "default mixture"])
    save_figure(figure, options.picture)


if __name__ == "__main__":
    main()
