"""Mark a folder of students' my_vmc.py with the course's own checks.

Each student is a file NAME.py, or a folder NAME that holds my_vmc.py. Every piece is marked with
right versions of the others, so that a mistake costs once. This runs the students' code with your
permissions.
"""

import argparse
import contextlib
import io
import itertools
import multiprocessing
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from tutor.marking import STAND_INS, UNWRITTEN, hint_for

from weightedvmc.storage.files import write_csv

RIGHT = "right"


def submissions(folder: Path) -> dict[str, Path]:
    found = folder.glob("*/**/my_vmc.py")
    files = {path.parent.relative_to(folder).as_posix(): path for path in found}
    empty = [
        path for path in folder.iterdir() if path.is_dir() and not any(path.rglob("my_vmc.py"))
    ]
    files |= {path.name: path / "my_vmc.py" for path in empty if path.name[0] not in "._"}
    files |= {path.name if path.stem in files else path.stem: path for path in folder.glob("*.py")}
    return dict(sorted(files.items()))


def new_file(wanted: Path) -> Path:
    """Create marks.csv, or if that exists marks-2.csv, and so on."""
    for number in itertools.count(1):
        path = wanted.with_stem(f"{wanted.stem}-{number}") if number > 1 else wanted
        with contextlib.suppress(FileExistsError):
            path.touch(exist_ok=False)
            return path


def _judge(piece: str, source: str) -> str:
    with contextlib.redirect_stdout(io.StringIO()):
        return hint_for(piece, source) or RIGHT


def mark(path: Path, pieces: list[str], seconds: float) -> dict[str, str]:
    """For each piece, "right" or a hint. A process of its own contains an endless loop."""
    if not path.exists():
        return dict.fromkeys(pieces, UNWRITTEN)
    source, marks = path.read_text("utf-8-sig", errors="replace"), {}
    while len(marks) < len(pieces):
        with multiprocessing.Pool(1) as pool:
            pool.apply(_judge, (pieces[0], ""))  # the time to start is not the student's
            for piece in pieces[len(marks) :]:
                try:
                    marks[piece] = pool.apply_async(_judge, (piece, source)).get(seconds)
                except multiprocessing.TimeoutError:
                    marks[piece] = f"it did not finish in {seconds:g} s."
                    break
    return marks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--pieces", nargs="+", choices=STAND_INS, metavar="NAME", help="default: all"
    )
    parser.add_argument("--out", type=Path, default=Path("marks.csv"), help="default: marks.csv")
    parser.add_argument("--seconds", type=float, default=60, help="for one piece; default: 60")
    options = parser.parse_args()
    if not options.folder.is_dir() or not (files := submissions(options.folder)):
        parser.error(f"{options.folder} holds neither NAME.py nor NAME/my_vmc.py")
    pieces = list(dict.fromkeys(options.pieces or STAND_INS))
    if not options.out.parent.is_dir():
        parser.error(f"there is no folder {options.out.parent}")
    out, rows = new_file(options.out), []
    for student, path in files.items():
        marks = mark(path, pieces, options.seconds)
        score = list(marks.values()).count(RIGHT)
        rows.append({"student": student, "score": score, **marks})
        write_csv(out, rows, "utf-8-sig")  # Excel needs the mark to show accents
        wrong = [piece for piece in pieces if marks[piece] not in (RIGHT, UNWRITTEN)]
        print(f"{student}: {score} of {len(pieces)}" + f"; wrong: {', '.join(wrong)}" * bool(wrong))
    print(f"The hints are in {out}.")


if __name__ == "__main__":
    main()
