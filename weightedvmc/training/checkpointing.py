"""Takes a loop to its end, with checkpoints in any folder."""

import time
from collections.abc import Iterator

from ..storage.folder import RunFolder
from ..support.interrupts import stop_if_asked, with_checkpoints
from ..support.progress import training_progress
from .loop import WeightedVMC


def run_steps(
    vmc: WeightedVMC, end: int, folder: RunFolder | None, seconds: float, progress: bool, label: str
) -> float:
    """Carry on after ``seconds`` of training, and return the total time spent."""
    steps, origin = range(vmc.iteration, end), time.monotonic() - seconds
    label = f"{label} N = {vmc.hamiltonian.n_sites}"
    iterations = training_progress(steps, vmc.sampler.cost, progress, label)
    if folder is not None and steps:  # they would describe an earlier network
        folder.result.unlink(missing_ok=True)
        folder.picture.unlink(missing_ok=True)

    def save() -> None:
        if folder is not None:
            folder.save(vmc, seconds)

    def stepping() -> Iterator[None]:
        nonlocal seconds
        for _ in iterations:
            try:
                stop_if_asked()
                vmc.step()
            except Exception:  # the loop is at its last good state, which is worth keeping
                save()
                raise
            seconds = time.monotonic() - origin
            yield

    with_checkpoints(stepping(), save if folder else None)
    return seconds
