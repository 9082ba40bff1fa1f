"""The one thing that the library prints, when asked to."""

import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..kernels.compilation import LISTENERS


def say(message: str) -> None:
    """Write a line to standard error, clear of any progress bar."""
    from tqdm import tqdm

    tqdm.write(f"weightedvmc: {message}", file=sys.stderr)


@contextmanager
def explaining_waits(show: bool) -> Iterator[None]:
    """Let the kernels say when they compile, or why they are slow."""
    LISTENERS.extend([say] * show)
    try:
        yield
    finally:
        del LISTENERS[len(LISTENERS) - show :]


def tolerate_any_encoding() -> None:
    """Windows redirects output in a code page with no Greek letters: escape them there."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors="backslashreplace")


@contextmanager
def progress_bar(
    label: str, total: float, show: bool, done: float = 0, **style: Any
) -> Iterator[Any]:
    """A bar with the time left. In a log file it refreshes twice a minute."""
    from tqdm import tqdm

    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    interval = 0.2 if watched else 30.0
    bar = tqdm(
        desc=label,
        total=total,
        initial=done,
        disable=not show,
        mininterval=interval,
        maxinterval=10 * interval,
        **style,
    )
    with explaining_waits(bool(show)), bar:
        yield bar


def training_progress(
    iterations: range, cost: Callable[[int], float], show: bool, label: str = "training"
) -> Iterator[int]:
    """Yield the iterations. The bar advances by their cost, so that its time left is right."""
    if not (show and iterations):
        yield from iterations
        return
    knots = np.linspace(iterations.start, iterations.stop, 201)
    work = np.cumsum([0, *(cost(int(knot)) for knot in knots[:-1])])
    layout = "{l_bar}{bar}| {elapsed} done, {remaining} left{postfix}"
    with progress_bar(label, work[-1], show, bar_format=layout) as bar:
        for iteration in iterations:
            yield iteration
            bar.set_postfix_str(f"iteration {iteration + 1}/{iterations.stop}", refresh=False)
            bar.update(np.interp(iteration + 1, knots, work) - bar.n)
