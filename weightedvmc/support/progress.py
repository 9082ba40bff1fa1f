"""Progress bars and notices. The library prints them only when asked to."""

import functools
import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from numba.core import event
from tqdm import tqdm

TIME_LEFT = "{l_bar}{bar}| {elapsed} done, {remaining} left{postfix}"  # a bar with no count
_IS_SHOWN = ContextVar("is shown", default=False)


def say(message: str) -> None:
    """Write a line to standard error, without disturbing any progress bar."""
    tqdm.write(f"weightedvmc: {message}", file=sys.stderr)


_say_once = functools.cache(say)


def announce(message: str) -> None:
    """Explain a wait, once in a process, if the user asked to see progress."""
    if _IS_SHOWN.get():
        _say_once(message)


class _Compiling(event.Listener):
    def on_start(self, _: event.Event) -> None:
        announce("compiling the kernels for this computer, only once. It takes about 30 s")

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def explaining_waits(show: bool) -> Iterator[None]:
    """Say when the kernels compile, or why they are not used."""
    token = _IS_SHOWN.set(show or _IS_SHOWN.get())
    try:
        with event.install_listener("numba:compile", _Compiling()):
            yield
    finally:
        _IS_SHOWN.reset(token)


def tolerate_any_encoding() -> None:
    """Windows redirects output in a code page with no Greek letters: escape them there."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


@contextmanager
def progress_bar(
    label: str, total: float, show: bool, done: float = 0, **style: Any
) -> Iterator[Any]:
    """A bar with the time left. In a log file it refreshes twice a minute."""
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    style |= {} if is_watched else {"mininterval": 30, "maxinterval": 300}
    bar = tqdm(desc=label, total=total, initial=done, disable=not show, **style)
    with explaining_waits(show), bar:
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
    with progress_bar(label, work[-1], show, bar_format=TIME_LEFT) as bar:
        for iteration in iterations:
            yield iteration
            bar.set_postfix_str(f"iteration {iteration + 1}/{iterations.stop}", refresh=False)
            bar.update(np.interp(iteration + 1, knots, work) - bar.n)
