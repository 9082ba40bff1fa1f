"""The one thing that the library prints, when asked to."""

import sys
from typing import Any


def progress_bar(label: str, total: int, show: bool, done: int = 0) -> Any:
    """A bar with the time left. In a log file it refreshes twice a minute."""
    from tqdm import tqdm

    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    interval = 0.2 if watched else 30.0
    return tqdm(
        desc=label,
        total=total,
        initial=done,
        disable=not show,
        mininterval=interval,
        maxinterval=10 * interval,
    )
