"""A run's folder: its files, and the lock that keeps a second writer out."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .checkpoint import Resumable, read_state, restore, write_state
from .descriptions import CustomObject, describe, holds_code, rebuild, stands_for
from .files import FileFormatError, PathLike, check_numbers, read_json, write_arrays
from .lock import sole_writer
from .migration import upgraded
from .networks import load_ansatz, save_ansatz

_NUMBERS = (
    "seed iterations alpha scale n_samples n_walkers thinning shift "
    "momentum boost decay measurement_samples pilot_iterations n_sites jz j2 field beta share "
    "height delta_t n_bins"
)


class RunFolder:
    """The files of one run."""

    _REQUIRED: tuple[str, ...] = "hamiltonian", "recipe", "ansatz", "seed"
    _NUMBERS = _NUMBERS

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self.settings = self.path / "settings.json"
        self.checkpoint = self.path / "checkpoint.npz"
        self.ansatz = self.path / "ansatz.npz"
        self.history = self.path / "history.npz"
        self.result = self.path / "result.json"
        self.picture = self.path / "summary.png"
        self.warm_up = self.path / "warm-up"
        self.sectors = self.path / "sectors"
        self.pilots = self.path / "pilots"
        self.best_pilot = self.pilots / "best.npz"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Be the only writer. The system frees the lock when a process dies, however it dies."""
        if self.path.exists() and not self.path.is_dir():
            raise NotADirectoryError(f"{self.path} is a file: name a folder")
        self.path.mkdir(parents=True, exist_ok=True)
        with sole_writer(self.path):
            for leftover in self.path.glob(".*.partial"):  # of a writer that was killed
                leftover.unlink(missing_ok=True)
            yield

    def claim(self, overwrite: bool) -> None:
        """Make way for a new run. Only a run's own files are ever removed, and only if asked."""
        if any(
            other.exists()
            for other in {self.path / "settings.json", self.path / "motion.json"} - {self.settings}
        ):
            raise FileExistsError(
                f"a training run and a quench cannot share {self.path}: name another"
            )
        if not overwrite and any(file.exists() for file in self._files()):
            raise FileExistsError(
                f"{self.path} already holds a run: resume it, choose another "
                "folder, or ask to overwrite it"
            )
        for file in self._files():
            file.unlink(missing_ok=True)

    def _files(self) -> list[Path]:
        stages = (
            path
            for path in (self.warm_up, *self.pilots.glob("*"), *self.sectors.glob("*"))
            if path.is_dir()
        )
        inner = [file for stage in stages for file in RunFolder(stage)._files()]
        own = self.result, self.picture, self.checkpoint, self.ansatz, self.history, self.settings
        return [*inner, self.best_pilot, *own]

    def read_settings(self) -> dict[str, Any]:
        """The contents of settings.json."""
        if not self.settings.exists():
            raise FileNotFoundError(f"{self.path} is not a run's folder: it has no settings.json")
        settings = read_json(self.settings)
        if missing := set(self._REQUIRED) - settings.keys():
            raise FileFormatError(
                f"{self.settings} is not the settings of a run: it lacks {min(missing)!r}"
            )
        if not all(isinstance(settings.get(name, {}), dict) for name in ("hamiltonian", "recipe")):
            raise FileFormatError(f"{self.settings} has a damaged entry 'hamiltonian' or 'recipe'")
        settings = upgraded(settings)
        check_numbers(self.settings, settings, self._NUMBERS.split())
        return settings

    def stored(self, name: str, given: Any = None, **parts: Any) -> Any:
        """Rebuild a setting. A user's own has to be ``given``, whole or in ``parts``."""

        def matching(value: Any, description: Any, label: str) -> Any:
            if not stands_for(description, value):
                raise ValueError(
                    f"this {label} is not the one that the run in {self.path} started with"
                )
            return value

        description = self.read_settings()[name]
        if given is not None:
            # Another release's recipe has other settings, so only its code is taken from this one.
            if name != "recipe" or description.keys() == describe(given).keys():
                matching(given, description, name)
            if name != "recipe":
                return given
            parts = {key: part for key, part in vars(given).items() if holds_code(part)}
        given = {key: part for key, part in parts.items() if part is not None}
        own = {key: matching(part, description.get(key), key) for key, part in given.items()}
        try:
            if isinstance(description, dict) and "type" not in description:
                raise KeyError("type")
            return rebuild({**description, **own} if own else description)
        except CustomObject as custom:
            raise ValueError(
                f"the run in {self.path} uses your own {custom}, which no file can hold: "
                "pass it to resume() in Python"
            ) from None
        except (KeyError, TypeError, ValueError) as error:
            raise FileFormatError(
                f"{self.settings} has a damaged entry {name!r} ({error!r})"
            ) from None

    def save(self, vmc: Resumable, seconds: float) -> None:
        """Write the checkpoint, which alone is enough to resume, and then the open copies."""
        write_state(self.checkpoint, {**vmc.state(), "seconds": seconds})
        save_ansatz(vmc.psi, self.ansatz)
        write_arrays(self.history, vmc.history.arrays())

    def save_start(self, psi: Any) -> None:
        """The network that won a race. A checkpoint holds parameters, but not what they are of."""
        self.pilots.mkdir(exist_ok=True)
        save_ansatz(psi, self.best_pilot)

    def load(self, vmc: Resumable) -> float | None:
        """Bring ``vmc`` to any checkpoint, and return the seconds that it had trained."""
        if not self.checkpoint.exists():
            if self.history.exists():  # starting afresh would overwrite what is left
                raise FileNotFoundError(
                    f"{self.checkpoint} is missing, so the run can be measured but not resumed"
                )
            return None
        state = read_state(self.checkpoint)
        if self.best_pilot.exists():
            vmc.psi = load_ansatz(self.best_pilot)
        restore(vmc, state, self.checkpoint)
        return float(state.get("seconds", 0.0))


class MotionFolder(RunFolder):
    """The files of one quench."""

    _REQUIRED = (
        *("hamiltonian", "start", "space", "times", "seed", "observables", "alpha", "weight"),
        *("reweight", "n_samples", "full_sum", "shift", "tolerance"),
    )
    _NUMBERS = "times seed n_samples shift tolerance n_sites jz j2 field beta"

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        names = ("motion.json", "motion.npz", "motion.csv", "motion.png")
        self.settings, self.checkpoint, self.result, self.picture = (self.path / x for x in names)

    def state(self, index: int) -> Path:
        return self.path / f"state-{index}.npz"

    def _files(self) -> list[Path]:
        states = (path for path in self.path.glob("state-*.npz") if path.stem[6:].isdigit())
        return [*states, self.result, self.picture, self.checkpoint, self.settings]
