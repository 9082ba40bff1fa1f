"""One writer for a folder, by a lock that never outlives its process."""

import contextlib
import json
import os
import platform
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

_HEARTBEAT, _SILENCE = 15.0, 120.0  # seconds


class FolderInUse(OSError):
    """Another process holds the folder's lock."""


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Hold the system's lock, or where the file system has none, a file that names this process."""
    with contextlib.ExitStack() as stack:
        try:
            if _has_locks(folder):
                stack.enter_context(filelock.FileLock(folder / ".lock", timeout=0))
            else:
                stack.enter_context(_owning(folder / ".owner"))
        except (filelock.Timeout, FileExistsError):
            raise FolderInUse(
                f"another process is writing to {folder}: wait for it, or use another folder"
            ) from None
        yield


def _has_locks(folder: Path) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:  # nobody else knows of this file, so whatever the error, there are none
            return False
    return True


@contextmanager
def _owning(path: Path) -> Iterator[None]:
    _remove_if_abandoned(path)
    with path.open("x", encoding="utf-8") as file:
        json.dump([platform.node(), os.getpid()], file)
    finished = threading.Event()

    def beat() -> None:
        while not finished.wait(_HEARTBEAT):
            with contextlib.suppress(OSError):
                os.utime(path)

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        finished.set()
        path.unlink(missing_ok=True)


def _remove_if_abandoned(path: Path) -> None:
    """Its process has gone from this computer, or has been silent for long on another."""
    import psutil

    with contextlib.suppress(FileNotFoundError):
        content, is_abandoned = path.read_bytes(), time.time() - path.stat().st_mtime > _SILENCE
        with contextlib.suppress(ValueError):  # it is being written just now
            host, pid = json.loads(content)
            if host == platform.node():
                is_abandoned = not psutil.pid_exists(pid) or (
                    psutil.Process(pid).create_time() > path.stat().st_mtime + _HEARTBEAT
                )
        if is_abandoned:
            # Renaming first lets only one of several newcomers remove it.
            aside = path.rename(path.with_name(f"{path.name}.{uuid.uuid4().hex}"))
            if aside.read_bytes() == content:
                aside.unlink()
            else:
                aside.rename(path)
