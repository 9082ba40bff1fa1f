"""Takes a loop to its end, with checkpoints in any folder."""

import contextlib
import time

from ..storage.folder import RunFolder
from ..support.interrupts import deferred_interrupts, stop_if_asked
from ..support.progress import training_progress
from .loop import WeightedVMC

CHECKPOINT_SECONDS = 15.0


def run_steps(
    vmc: WeightedVMC, end: int, folder: RunFolder | None, seconds: float, progress: bool, label: str
) -> float:
    """Carry on after ``seconds`` of training, and return the total time spent."""
    steps, origin = range(vmc.iteration, end), time.monotonic() - seconds
    label = f"{label} N = {vmc.hamiltonian.n_sites}"
    iterations = training_progress(steps, vmc.sampler.cost, progress, label)
    if folder is None:
        for _ in iterations:
            vmc.step()
        return time.monotonic() - origin
    if steps:  # they would describe an earlier network
        folder.result.unlink(missing_ok=True)
        folder.picture.unlink(missing_ok=True)
    with deferred_interrupts() as signals:
        folder.save(vmc, seconds)
        saved = time.monotonic()
        for _ in iterations:
            try:
                stop_if_asked()
                vmc.step()
            except Exception:  # the loop is at its last good state, which is worth keeping
                folder.save(vmc, time.monotonic() - origin)
                raise
            seconds = time.monotonic() - origin
            if signals:
                break
            if time.monotonic() - saved >= CHECKPOINT_SECONDS:
                with contextlib.suppress(PermissionError):  # a reader holds it: try the next time
                    folder.save(vmc, seconds)
                saved = time.monotonic()
        folder.save(vmc, seconds)
    return seconds
