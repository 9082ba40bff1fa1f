"""Writing a file completely or not at all, and checking one when it is read."""

import csv
import io
import json
import os
import uuid
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..support import checks
from ..support.arrays import Array
from ..support.text import FileFormatError, check_exists

FORMAT_VERSION = 4
PathLike = str | os.PathLike[str]
_DAMAGE = zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OSError, MemoryError


def write_atomically(path: PathLike, content: bytes) -> None:
    """Write beside ``path`` and then rename, so that a crash or a full disk leaves the old file."""
    path = Path(path)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        message = f"could not write {path}: {error.strerror}. Any earlier version of it is intact"
        raise OSError(error.errno, message) from None
    finally:
        partial.unlink(missing_ok=True)


def write_json(path: PathLike, content: Mapping[str, Any]) -> None:
    """Write a dictionary, with the format version."""
    text = json.dumps({"format_version": FORMAT_VERSION, **content}, indent=2, allow_nan=False)
    write_atomically(path, (text + "\n").encode())


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]], encoding: str = "utf-8") -> None:
    """Write a column for every key of any row."""
    names, text = list({name: None for row in rows for name in row}), io.StringIO()
    table: list[Any] = [names, *([row.get(name) for name in names] for row in rows)]
    csv.writer(text, lineterminator="\n").writerows(map(_no_formula, row) for row in table)
    write_atomically(path, text.getvalue().encode(encoding))


def _no_formula(cell: Any) -> Any:
    """A spreadsheet would run text such as =1+1, and takes it as text after an apostrophe."""
    if not isinstance(cell, str):
        return cell
    cell = cell.replace("\r", "\n")  # which would end the row, since csv does not quote it
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def write_arrays(path: PathLike, arrays: Mapping[str, Any]) -> None:
    """Write an .npz, with the format version."""
    for name, array in arrays.items():
        if array.dtype.kind in "fc" and not np.isfinite(array).all():
            raise ValueError(f"refusing to store NaN or infinity in {name!r} of {path}")
    np.savez(buffer := io.BytesIO(), **{"format_version": FORMAT_VERSION, **arrays})
    write_atomically(path, buffer.getvalue())


@contextmanager
def blaming(path: PathLike, fault: str, passing: Any = ()) -> Iterator[None]:
    """Turn errors caused by a file's contents into one that names it, except those ``passing``."""
    try:
        yield
    except passing:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise FileFormatError(f"{path} {fault} ({error!r})") from None


def _check_version(path: Path, version: Any) -> None:
    if np.ndim(version) or np.asarray(version).dtype.kind not in "iu" or version < 1:
        raise FileFormatError(f"{path} is not a weightedvmc file: it has no valid format_version")
    if version > FORMAT_VERSION:
        raise FileFormatError(
            f"{path} has the newer format version {version}, and this weightedvmc reads up to "
            f"{FORMAT_VERSION}: upgrade the package"
        )


def read_json(path: PathLike) -> dict[str, Any]:
    """Read what `write_json` wrote."""
    check_exists(path := Path(path))
    try:
        content = json.loads(path.read_bytes())  # bytes, so that json detects the encoding
    except ValueError as error:
        raise FileFormatError(f"{path} is truncated or is not JSON: {error}") from None
    _check_version(path, content.get("format_version") if isinstance(content, dict) else None)
    return dict(content)


def read_arrays(path: PathLike, required: tuple[str, ...], kind: str) -> dict[str, Array]:
    """Read an .npz that must hold the ``required`` arrays. ``kind`` names it in errors."""
    check_exists(path := Path(path))
    try:
        archive: Any = np.lib.npyio.NpzFile(path, allow_pickle=False)  # type: ignore[arg-type]
        with archive:
            size = sum(member.file_size for member in archive.zip.infolist())
            checks.memory("unpacking it", size, "check the file")
            arrays = {name: np.asarray(array) for name, array in archive.items()}
    except _DAMAGE as error:
        raise FileFormatError(
            f"{path} is not a {kind}: it is truncated, pickled or not an .npz archive ({error})"
        ) from None
    _check_version(path, arrays.get("format_version", FORMAT_VERSION))
    require_arrays(path, arrays, required, kind)
    return arrays


def require_arrays(
    path: Path, arrays: dict[str, Array], required: Sequence[str], kind: str
) -> None:
    if missing := [name for name in required if name not in arrays]:
        raise FileFormatError(
            f"{path} is not a {kind}: it has no array {missing[0]!r}, only {', '.join(arrays)}"
        )
