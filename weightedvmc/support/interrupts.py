"""Lets an iteration finish, and saves it, before Ctrl-C or SIGTERM takes effect."""

import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

CHECKPOINT_SECONDS = 15.0
# No signal reaches a trial on another computer, so it watches a file that its study deletes.
BEACON: ContextVar[Path | None] = ContextVar("beacon", default=None)


def stop_if_asked() -> None:
    """End a trial whose study has ended."""
    if (beacon := BEACON.get()) and not beacon.exists():
        raise InterruptedError("the study was stopped, or this worker cannot see its folder")


def stop(number: int, _: Any = None) -> None:
    """Act on a signal. Unless that is caught, SIGTERM ends the process with the usual status."""
    raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)


@contextmanager
def handling(handler: Callable[[int, Any], None], *numbers: int) -> Iterator[None]:
    """Send these signals to the handler. Only the main thread can catch any."""
    is_main = threading.current_thread() is threading.main_thread()
    previous = {number: signal.signal(number, handler) for number in numbers if is_main}
    try:
        yield
    finally:
        for number, before in previous.items():
            signal.signal(number, before or signal.SIG_DFL)


def with_checkpoints(steps: Iterable[object], save: Callable[[], None] | None) -> None:
    """Take every step. Save before the first, after the last, on a signal and periodically."""
    if save is None:
        for _ in steps:
            pass
        return
    received: list[int] = []

    def note(number: int, _: Any) -> None:
        if number == signal.SIGINT and number in received:  # a second Ctrl-C does not wait
            stop(number)
        received.append(number)

    with handling(note, signal.SIGINT, signal.SIGTERM):
        save()
        saved = time.monotonic()
        for _ in steps:
            if received:
                break
            if time.monotonic() - saved >= CHECKPOINT_SECONDS:
                with suppress(PermissionError):  # on Windows, a reader holds it: try the next time
                    save()
                saved = time.monotonic()
        save()
    if received:
        stop(received[0])
