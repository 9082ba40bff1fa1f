"""The folder of a training run, a quench or a cooling run: how it is created and reopened."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

import filelock

from ..lattices.space import placed
from ..support import checks
from .checkpoint import restored, write_state
from .descriptions import CustomObject, describe, holds_code, rebuild, stands_for
from .files import PathLike, blaming, read_json, write_arrays, write_csv, write_json
from .migration import is_comparable, upgraded_settings
from .networks import load_ansatz, save_ansatz


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Lock the folder against other writers. The system frees the lock if the process dies."""
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file: name a folder")
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        try:
            stack.enter_context(filelock.FileLock(folder / ".lock", timeout=0))
        except filelock.Timeout:
            message = f"another process is writing to {folder}: wait for it, or use another folder"
            raise BlockingIOError(message) from None
        for leftover in folder.glob(".*.partial"):  # of a writer that was killed
            leftover.unlink(missing_ok=True)
        yield


class RunFolder:
    """The files of one run."""

    NAMES = "settings.json", "checkpoint.npz", "result.json", "summary.png"
    START = "ansatz"  # the setting that may hold a network
    REQUIRED = "hamiltonian recipe ansatz seed"

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self.settings, self.checkpoint, self.result, self.picture = map(
            self.path.joinpath, self.NAMES
        )
        self.ansatz, self.history = self.path / "ansatz.npz", self.path / "history.npz"
        self.best_pilot = self.path / "pilots" / "best.npz"

    @classmethod
    @contextmanager
    def begun(
        cls, path: PathLike | None, settings: dict[str, Any], overwrite: bool
    ) -> Iterator[Self | None]:
        """Lock the folder, if any, for a new job. ``overwrite`` removes only a job's own files."""
        if path is None:
            yield None
            return
        folder = cls(path)
        with locked(folder.path):
            if (found := folder_at(path)).settings.exists() and type(found) is not cls:
                raise FileExistsError(
                    f"jobs of different kinds cannot share {path}: choose another"
                )
            if not overwrite and any(file.exists() for file in folder._files()):
                raise FileExistsError(
                    f"{path} already holds a run: resume it, choose another folder, or ask to "
                    "overwrite it"
                )
            for file in folder._files():
                file.unlink(missing_ok=True)
            write_json(folder.settings, describe(settings))
            yield folder

    @contextmanager
    def reopened(self, **given: Any) -> Iterator[dict[str, Any]]:
        """Lock the folder, and yield the job's settings. The user's own objects are ``given``."""
        self.read_settings()  # before the lock, which would create a missing folder
        with locked(self.path):
            settings: Any = dict.fromkeys([*self.REQUIRED.split(), *self.read_settings()])
            for name in settings:
                parts = {"weight": given["weight"]} if name == "recipe" else {}
                settings[name] = self.stored(name, given.get(name), **parts)
            if settings.get("space"):
                settings[self.START] = placed(settings[self.START], settings["space"])
            yield settings

    def _files(self) -> list[Path]:
        stages = (self.path.glob(pattern) for pattern in ("warm-up", "pilots/*", "sectors/*"))
        inner = [RunFolder(path)._files() for paths in stages for path in paths if path.is_dir()]
        own = self.result, self.picture, self.checkpoint, self.ansatz, self.history, self.settings
        return [*(file for files in inner for file in files), self.best_pilot, *own]

    def read_settings(self) -> dict[str, Any]:
        """The contents of settings.json."""
        if not self.settings.exists():
            raise FileNotFoundError(f"{self.path} is not a run's folder: it has no settings.json")
        stored = read_json(self.settings)
        with blaming(self.settings, "has a damaged entry"):
            if missing := set(self.REQUIRED.split()) - stored.keys():
                raise KeyError(min(missing))
            checks.integer("seed", stored["seed"], minimum=0)
            return upgraded_settings(stored, self.checkpoint)

    def stored(self, name: str, given: Any = None, **parts: Any) -> Any:
        """Rebuild a setting. A user's own object has to be ``given``, whole or in ``parts``."""

        def matching(value: Any, description: Any, label: str) -> Any:
            if not stands_for(description, value):
                raise ValueError(
                    f"this {label} is not the one that the run in {self.path} started with"
                )
            return value

        description = self.read_settings()[name]
        if given is not None:
            if name != "recipe" or is_comparable(description, given):
                return matching(given, description, name)
            parts = {key: part for key, part in vars(given).items() if holds_code(part)}
        parts = {key: part for key, part in parts.items() if part is not None}
        own = {key: matching(part, description.get(key), key) for key, part in parts.items()}
        try:
            with blaming(self.settings, f"has a damaged entry {name!r}", passing=CustomObject):
                if name in ("hamiltonian", "recipe") and "type" not in description:
                    raise KeyError("type")
                return rebuild(description | own if own else description)
        except CustomObject as custom:
            raise ValueError(
                f"the run in {self.path} uses your own {custom}, which a file cannot store: pass "
                "it to resume() in Python"
            ) from None

    def save(self, vmc: Any, seconds: float) -> None:
        """Write the checkpoint, which alone is enough to resume, then the network and history."""
        write_state(self.checkpoint, {**vmc.state(), "seconds": seconds})
        save_ansatz(vmc.psi, self.ansatz)
        write_arrays(self.history, vmc.history.arrays())

    def save_start(self, psi: Any) -> None:
        """Store the winner of a race. A checkpoint holds its parameters, but not its structure."""
        self.best_pilot.parent.mkdir(exist_ok=True)
        save_ansatz(psi, self.best_pilot)

    def load(self, vmc: Any) -> float | None:
        """Restore ``vmc`` from any checkpoint, and return its training time in seconds."""
        if not self.checkpoint.exists():
            if self.history.exists():  # starting again would overwrite what is left
                raise FileNotFoundError(
                    f"{self.checkpoint} is missing, so the run can be measured but not resumed"
                )
            return None
        if self.best_pilot.exists():
            vmc.psi = load_ansatz(self.best_pilot)
        return float(restored(vmc, self.checkpoint)["seconds"])


class MotionFolder(RunFolder):
    """The files of one quench."""

    NAMES = "motion.json", "motion.npz", "motion.csv", "motion.png"
    START = "start"
    REQUIRED = "hamiltonian start space times seed observables alpha weight n_samples tolerance"

    def _files(self) -> list[Path]:
        states = (path for path in self.path.glob("state-*.npz") if path.stem[6:].isdigit())
        return [*states, self.result, self.picture, self.checkpoint, self.settings]

    def save_table(self, states: list[Any], rows: list[dict[str, Any]]) -> None:
        """The table, and the state of each of its rows."""
        for index, psi in enumerate(states):
            save_ansatz(psi, self.path / f"state-{index}.npz")
        write_csv(self.result, rows)


class CoolingFolder(MotionFolder):
    """The files of one run of `cool`."""

    NAMES = "cooling.json", "cooling.npz", "cooling.csv", "cooling.png"
    REQUIRED = "hamiltonian temperatures seed observables alpha n_samples full_sum shift tolerance"


def folder_at(path: PathLike) -> RunFolder:
    """The folder at this path: that of a quench, of a cooling run, or else of a training run."""
    found = (kind(path) for kind in (MotionFolder, CoolingFolder))
    return next((folder for folder in found if folder.settings.exists()), RunFolder(path))
