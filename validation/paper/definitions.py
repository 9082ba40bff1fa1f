"""Which trials stand behind each table and figure."""

from dataclasses import dataclass, field
from typing import Any

import weightedvmc as wv
from weightedvmc.studies.trials import Trial
from weightedvmc.weights.named import WEIGHTS


@dataclass(frozen=True)
class Scale:
    """A recipe is the same for every weight in a comparison. The scans are over β and α."""

    sites: int
    long_sites: int
    exact_sites: int
    alphas: tuple[int, ...]
    repeats: dict[str, int]
    recipe: dict[str, Any]
    scan_recipe: dict[str, Any]
    long_recipe: dict[str, Any]
    exact_recipe: dict[str, Any]
    paper_recipe: dict[str, Any] = field(default_factory=lambda: {"preset": "paper"})


STUDIES = ("weights", "beta", "alpha", "long", "paper-preset", "exact")
_TINY = {"iterations": 30, "measurement_samples": 4000, "alphas": [4]}
SCALES = {
    "smoke": Scale(
        8,
        10,
        6,
        (2, 4),
        dict.fromkeys(STUDIES, 1),
        _TINY,
        _TINY,
        _TINY,
        _TINY,
        {**_TINY, "preset": "paper", "n_samples": 100},
    ),
    "laptop": Scale(
        100,
        200,
        24,
        (6, 10, 20, 30, 50),
        dict(zip(STUDIES, (5, 3, 2, 1, 1, 5), strict=True)),
        {"preset": "accurate", "alphas": [48], "iterations": 6000, "error_per_site": 2.5e-7},
        {"preset": "quick", "alphas": [30], "iterations": 2400, "measurement_samples": 500_000},
        {"preset": "quick", "alphas": [30], "iterations": 2400, "measurement_samples": 200_000},
        {"preset": "accurate", "alphas": [48], "measurement_samples": 100_000},
    ),
    "full": Scale(
        100,
        200,
        24,
        (6, 10, 20, 30, 50),
        {**dict.fromkeys(STUDIES, 10), "paper-preset": 1},
        {"preset": "paper"},
        {"preset": "paper"},
        {"preset": "paper"},
        {"preset": "paper"},
    ),
}


def trials(study: str, scale: Scale) -> list[Trial]:
    """The trials of one study. Those that two studies share are run once."""
    tempered = ["born", "mixed-tempering"]  # Born is β = 1
    grids: dict[str, dict[str, Any]] = {
        "weights": {**scale.recipe, "weights": WEIGHTS},
        "beta": {**scale.scan_recipe, "weights": tempered, "betas": [0.8, 0.5, 0.2]},
        "alpha": {**scale.scan_recipe, "weights": ["born", "uniform-cv"], "alphas": scale.alphas},
        "long": {
            **scale.long_recipe,
            "sites": [scale.long_sites],
            "weights": [*tempered, "metadynamics"],
            "betas": [0.8],
        },
        "paper-preset": {**scale.paper_recipe, "weights": [*tempered, "uniform-cv"]},
        "exact": {**scale.exact_recipe, "sites": [scale.exact_sites], "weights": WEIGHTS},
    }
    usual: dict[str, Any] = {"sites": [scale.sites], "seeds": range(scale.repeats[study])}
    return wv.make_grid(**usual | grids[study], jastrow=False)


# The paper's (E − E₀)/N at N = 100, ten trials each: (mean, median) by weight, or mean by α.
PAPER_TABLE_1 = {
    "born": (2.66e-6, 2.34e-6),
    "mixed-tempering": (1.46e-6, 1.27e-6),
    "metadynamics": (1.45e-6, 1.48e-6),
}
PAPER_TABLE_2 = {
    "born": (2.10e-6, 1.95e-6),
    "uniform-cv": (1.71e-6, 1.64e-6),
    "metadynamics": (1.59e-6, 1.52e-6),
}
PAPER_TABLE_3 = {
    "uniform-cv": {6: 3.63e-5, 10: 1.49e-5, 20: 4.61e-6, 30: 2.35e-6, 50: 2.30e-6},
    "born": {6: 3.86e-3, 10: 1.57e-4, 20: 4.16e-6, 30: 3.83e-6, 50: 4.03e-6},
}
# |E_loc − E₀|/N at some values of s, read by eye off its figure of the tails: (s, least, most).
PAPER_TAILS = {
    "born": [(0, 0.2, 0.2), (0.5, 5, 80)],
    "metadynamics": [(0, 5e-3, 5e-3), (0.5, 0.5, 0.5)],
    "uniform-cv": [(-0.8, 2e-4, 2e-4), (0, 2e-3, 2e-3), (0.5, 7e-3, 7e-3)],
}
