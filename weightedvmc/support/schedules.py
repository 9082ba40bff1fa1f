"""Settings that change with the iteration."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from . import checks

Scheduled = float | Callable[[int], float]


@dataclass(frozen=True)
class Schedule:
    """A value interpolated between ``points`` = [(iteration, value), ...], and held beyond them.

    The interpolation is linear, or linear in the log of the value if ``geometric``.
    Wherever a schedule is accepted, so is a number or any function of the iteration.
    """

    points: Sequence[tuple[float, float]]
    geometric: bool = False

    def __post_init__(self) -> None:
        points = np.array(self.points, dtype=float)
        if points.ndim != 2 or points.shape[1] != 2 or np.any(np.diff(points[:, 0]) <= 0):
            raise ValueError(
                "a schedule takes pairs [(iteration, value), ...] in rising order of iteration"
            )
        for value in points[:, 1]:
            checks.number("a scheduled value", value, above=0 if self.geometric else -np.inf)

    def __call__(self, iteration: int) -> float:
        iterations, values = np.array(self.points, dtype=float).T
        if self.geometric:
            return float(np.exp(np.interp(iteration, iterations, np.log(values))))
        return float(np.interp(iteration, iterations, values))

    def times(self, factor: float) -> "Schedule":
        """The same schedule, with every value multiplied."""
        return Schedule([(x, factor * value) for x, value in self.points], self.geometric)


def value_at(setting: Scheduled, iteration: int) -> float:
    """The value of a number or a schedule."""
    return setting(iteration) if callable(setting) else setting
