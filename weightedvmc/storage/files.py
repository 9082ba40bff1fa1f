"""Writing a file whole or not at all, and reading one with suspicion."""

import contextlib
import csv
import io
import json
import math
import os
import time
import uuid
import zipfile
import zlib
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..support import checks
from ..support.arrays import Array
from ..support.text import FileFormatError, check_exists

FORMAT_VERSION = 4
_PAUSES = (0.01, 0.03, 0.1, 0.3, 1, 1, 2)  # seconds
PathLike = str | os.PathLike[str]


def write_atomically(path: PathLike, content: bytes) -> None:
    """Write beside ``path`` and then rename, so that a crash or a full disk leaves the old file."""
    path = Path(path)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _replace_patiently(partial, path)
    except OSError as error:
        message = f"could not write {path}: {error.strerror}. Any earlier version of it is whole"
        raise OSError(error.errno, message) from None
    finally:
        partial.unlink(missing_ok=True)


def _replace_patiently(partial: Path, path: Path) -> None:
    """Windows refuses while a reader, or a virus scanner, has the file open."""
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            partial.replace(path)
            return
        time.sleep(pause)
    partial.replace(path)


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


def write_arrays(path: PathLike, arrays: Mapping[str, Array]) -> None:
    """Write an .npz, with the format version."""
    for name, array in arrays.items():
        if array.dtype.kind in "fc" and not np.isfinite(array).all():
            raise ValueError(f"refusing to store NaN or infinity in {name!r} of {path}")
    buffer = io.BytesIO()
    content: dict[str, Any] = {"format_version": FORMAT_VERSION, **arrays}
    np.savez(buffer, **content)
    write_atomically(path, buffer.getvalue())


def _check_version(path: Path, version: Any) -> None:
    if np.ndim(version) or np.asarray(version).dtype.kind not in "iu" or version < 1:
        raise FileFormatError(f"{path} is not a weightedvmc file: it has no valid format_version")
    if version > FORMAT_VERSION:
        raise FileFormatError(
            f"{path} has the newer format version {version}, and this weightedvmc reads up to "
            f"{FORMAT_VERSION}: upgrade the package"
        )


def _check_keys(path: Path, value: Any) -> None:
    """Every key that the package writes is in lower case."""
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(key, str) and key != key.lower():
            raise FileFormatError(f"{path} has the key {key!r}: write it as {key.lower()!r}")
        if isinstance(item, dict | list):
            _check_keys(path, item)


def check_numbers(path: Path, value: Any, names: Collection[str]) -> None:
    """Wherever one of these keys stands, an editor must not have left text or nothing."""
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        numbers = item if isinstance(item, list) else [item]
        if key in names and any(number is None or isinstance(number, str) for number in numbers):
            raise FileFormatError(
                f"{path} has {json.dumps(item)} for {key!r}: write a number, with no quotes"
            )
        if isinstance(item, dict | list):
            check_numbers(path, item, names)


def read_json(path: PathLike) -> dict[str, Any]:
    """Read what `write_json` wrote."""
    path = Path(path)
    check_exists(path)
    try:
        content = json.loads(path.read_bytes())  # bytes, so that json detects the encoding
    except ValueError as error:
        raise FileFormatError(f"{path} is truncated or is not JSON: {error}") from None
    _check_keys(path, content if isinstance(content, dict) else {})
    _check_version(path, content.get("format_version") if isinstance(content, dict) else None)
    return dict(content)


def read_arrays(path: PathLike, required: tuple[str, ...], kind: str) -> dict[str, Array]:
    """Read an .npz that must hold the ``required`` arrays. ``kind`` names it in errors."""
    path = Path(path)
    check_exists(path)
    with path.open("rb") as file:
        if not b"PK".startswith(file.read(2)):
            raise FileFormatError(f"{path} is not a {kind}: it is not an .npz archive")
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            checks.memory(
                f"unpacking {path}", sum(member.file_size for member in members), "check the file"
            )
            arrays = {
                member.filename[:-4]: _read_member(path, archive, member) for member in members
            }
    except FileFormatError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OSError) as error:
        raise FileFormatError(
            f"{path} is truncated or damaged ({error}): use another copy"
        ) from None
    _check_version(path, arrays.get("format_version", FORMAT_VERSION))
    require_arrays(path, arrays, required, kind)
    return arrays


def require_arrays(
    path: Path, arrays: dict[str, Array], required: Sequence[str], kind: str
) -> None:
    if missing := [name for name in required if name not in arrays]:
        raise FileFormatError(
            f"{path} is not a {kind}: it has no array {missing[0]!r}, only "
            f"{', '.join(arrays) or 'other files'}"
        )


def _read_member(path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Array:
    formats = np.lib.format
    with archive.open(member) as file:
        is_old = formats.read_magic(file) == (1, 0)
        shape, _, dtype = (
            formats.read_array_header_1_0 if is_old else formats.read_array_header_2_0
        )(file)
        if dtype.hasobject:
            raise FileFormatError(
                f"{path} holds pickled objects, which are never loaded: save plain arrays"
            )
        if (claimed := math.prod(shape) * dtype.itemsize) > member.file_size:
            raise FileFormatError(
                f"{path} is truncated: the header of {member.filename} claims {claimed:,} bytes, "
                f"and it holds {member.file_size:,}"
            )
        file.seek(0)
        return formats.read_array(file, allow_pickle=False)
