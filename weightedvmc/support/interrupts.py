"""Lets an iteration finish before Ctrl-C or SIGTERM takes effect."""

import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

CHECKPOINT_SECONDS = 15.0


class Terminated(SystemExit):
    """SIGTERM arrived. Unless caught, the process ends with the usual status 143."""


class Stopped(Exception):
    """The study that a trial belongs to has ended."""


_SHOULD_STOP: ContextVar[Callable[[], bool]] = ContextVar("should stop", default=lambda: False)


@contextmanager
def stopping_when(condition: Callable[[], bool]) -> Iterator[None]:
    """For work that no signal can reach, as on another computer."""
    token = _SHOULD_STOP.set(condition)
    try:
        stop_if_asked()
        yield
    finally:
        _SHOULD_STOP.reset(token)


def stop_if_asked() -> None:
    if _SHOULD_STOP.get()():
        raise Stopped("the study was stopped")


@contextmanager
def deferred_interrupts() -> Iterator[list[int]]:
    """Collect the signals in a list, and act on the first when the block ends.

    A second Ctrl-C takes effect at once. Only the main thread can catch signals, so in any
    other the list stays empty.
    """
    received: list[int] = []

    def note(number: int, _: Any) -> None:
        if number == signal.SIGINT and number in received:
            raise KeyboardInterrupt
        received.append(number)

    numbers = (
        (signal.SIGINT, signal.SIGTERM)
        if threading.current_thread() is threading.main_thread()
        else ()
    )
    previous = {number: signal.signal(number, note) for number in numbers}
    try:
        yield received
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
    if received:
        raise (
            KeyboardInterrupt if received[0] == signal.SIGINT else Terminated(128 + signal.SIGTERM)
        )


def with_checkpoints(steps: Iterable[object], save: Callable[[], None] | None) -> None:
    """Take every step. Save before the first, after the last, on a signal and now and then."""
    if save is None:
        for _ in steps:
            pass
        return
    with deferred_interrupts() as signals:
        save()
        saved = time.monotonic()
        for _ in steps:
            if signals:
                break
            if time.monotonic() - saved >= CHECKPOINT_SECONDS:
                with suppress(PermissionError):  # a reader holds it: try the next time
                    save()
                saved = time.monotonic()
        save()
