"""The lines of a text file."""

from pathlib import Path


class FileFormatError(ValueError):
    """A file is empty, truncated, of another kind, or of a newer format."""


def check_exists(path: Path) -> None:
    """Refuse a file that is missing or empty."""
    if not path.is_file():
        raise FileNotFoundError(f"there is no file {path}")
    if path.stat().st_size == 0:
        raise FileFormatError(f"{path} is empty")


def numbered_lines(path: Path, kind: str) -> list[tuple[int, str]]:
    """The lines that are not blank, stripped. ``kind`` names the file in errors."""
    check_exists(path)
    # Data is ASCII, so letters of an older code page can only be in comments.
    text = path.read_text(encoding="utf-8-sig", errors="replace")
    if "\0" in text:
        raise FileFormatError(f"{path} is not a {kind}: save it as plain text, in UTF-8")
    if not text.strip():
        raise FileFormatError(f"{path} is empty")
    return [(n, line) for n, line in enumerate(map(str.strip, text.split("\n")), 1) if line]
