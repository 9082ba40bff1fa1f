"""The notebooks, the copies that are written out, the slides and the marking."""

import csv
import re
import runpy
import subprocess
import sys
import tomllib

import numpy as np
import pytest

from weightedvmc.cli import bundled

from ..helpers import ROOT
from .lessons import COURSE, LESSONS, PIECES, SOLVED, cells, edited


@pytest.mark.slow
def test_the_students_notebooks_come_from_the_solved_ones():
    pytest.importorskip("nbclient")
    refresh = runpy.run_path(str(COURSE / "refresh.py"))
    assert [path.name for path in sorted(COURSE.glob("*.ipynb"))] == [path.name for path in SOLVED]
    installs = set()
    for path in SOLVED:
        blank = refresh["read"](COURSE / path.name)
        assert blank == refresh["for_students"](refresh["read"](path)), "run tutorials/refresh.py"
        assert "SOLUTION" not in str(blank)
        installs.add(refresh["code"](blank)[0].source)
    assert len(installs) == 1 and "%pip install" in installs.pop()


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_has_its_parts_and_its_row_on_the_front_page(path):
    text, front = "\n".join(cells(path)), (COURSE / "README.md").read_text(encoding="utf-8")
    number, question = re.match(r"# (\d+)\. (.*)", text).groups()
    (row,) = [line for line in front.splitlines() if f"[{question}]({path.name})" in line]
    pieces = re.findall(r"= check\((\w+)\)", text)
    assert int(number) == int(path.name[:2]) and pieces and pieces == re.findall(r"`(\w+)`", row)
    assert all(f"## {part}" in text for part in ("Test yourself", "What we claimed", "Further"))


def test_the_table_of_lesson_11_is_that_of_the_recorded_trials():
    with (ROOT / "validation/results/paper/laptop/trials.csv").open(encoding="utf-8") as stream:
        trials = [row for row in csv.DictReader(stream) if row["trial"].startswith("accurate/n100")]

    def column(weight, name):
        return np.array([float(row[name]) for row in trials if row["weight"] == weight])

    text = "\n".join(cells(LESSONS[10]))
    rows = re.findall(r"^\| ([\w ]+) \| ([\d.]+) ± ([\d.]+) \| ([\d.]+) \| (\S+) \|$", text, re.M)
    assert len(rows) == 4
    for name, *numbers in rows:
        weight, (mean, error, gain, tail) = name.lower().replace(" ", "-"), map(float, numbers)
        errors = 1e6 * column(weight, "error_per_site")
        assert len(errors) == 5
        assert (mean, error) == pytest.approx(
            (errors.mean(), errors.std(ddof=1) / 5**0.5), abs=0.006
        )
        assert gain == round(1e6 * column("born", "error_per_site").mean() / errors.mean(), 1)
        assert tail == pytest.approx(np.median(column(weight, "tail_error")), rel=0.1)


def test_a_students_copy_has_no_solutions_and_no_dead_links(tmp_path):
    assert bundled.write_tutorials(tmp_path, student=True) > len(SOLVED)
    assert {path.name for path in tmp_path.iterdir() if path.is_dir()} == {"tutor"}
    front = (tmp_path / "README.md").read_text(encoding="utf-8")
    links = re.findall(r"\]\((?!http)([^)#]+)", front)
    assert len(links) >= len(SOLVED) and all((tmp_path / link).exists() for link in links)
    assert bundled.write_tutorials(tmp_path, student=True) == 0


def test_the_list_of_the_courses_files_is_whole():
    listed = tomllib.loads((COURSE / "contents.toml").read_text(encoding="utf-8"))
    for readers, patterns in [
        ("students", ["README.md", "*.ipynb", "tutor/*.py"]),
        ("teachers", ["solutions/*.ipynb", "solutions/*.py", "teaching/**/*.md", "teaching/*.py"]),
    ]:
        found = {path for pattern in patterns for path in COURSE.glob(pattern)}
        assert {COURSE / name for name in listed[readers]} == found, "edit tutorials/contents.toml"


def marks_for(source):
    judge = runpy.run_path(str(COURSE / "teaching/mark.py"))["_judge"]
    return [name for name in PIECES if f"def {name}(" in source and judge(name, source) == "right"]


def test_the_stand_ins_get_no_marks_and_the_solutions_get_all():
    source = (COURSE / "tutor/stand_ins.py").read_text(encoding="utf-8")
    assert marks_for(source) == []
    assert marks_for("\n".join(PIECES.values())) == list(PIECES)


def test_a_helper_cannot_do_the_work_with_the_package():
    piece = "def neighbour_correlation(spins):\n    return helper(spins)\n"
    helper = "def helper(spins):\n    import {0}\n    return {0}.{1}\n"
    own = helper.format("numpy", "mean(spins * numpy.roll(spins, 1, 1), 1)")
    assert marks_for("import weightedvmc\n" + piece + own) == ["neighbour_correlation"]
    assert marks_for(piece + helper.format("weightedvmc", "neighbour_correlation(spins)")) == []


def test_the_students_copy_holds_no_line_of_a_solution(tmp_path):
    bundled.write_tutorials(tmp_path, student=True)
    texts = [path.read_text(encoding="utf-8") for path in tmp_path.glob("tutor/*.py")]
    handed_out = "\n".join([*texts, *(c for path in tmp_path.glob("*.ipynb") for c in cells(path))])
    solutions = [source.partition("# BEGIN SOLUTION")[2] for source in PIECES.values()]
    lines = {line.partition("  #")[0].strip() for each in solutions for line in each.splitlines()}
    assert [line for line in lines if len(line) > 45 and line in handed_out] == []


@pytest.mark.slow
def test_a_folder_of_students_is_marked(tmp_path, monkeypatch):
    wrong = edited("translates", "-j", "j")
    endless = edited("translates", None, "import time\ntime.sleep(100)")
    files = {
        "a/my_vmc.py": "\n".join(PIECES.values()),
        "b.py": wrong + "\n" + PIECES["log_amplitude"],
        "c/course/my_vmc.py": endless + "\n" + PIECES["log_amplitude"],
        "d.py": "def translates(:",
        "e.py": "from tutor.stand_ins import *",
        "f/notes.txt": "",
        "f.py": "",
        "=1+1.py": "",
    }
    for name, source in files.items():
        (path := tmp_path / "class" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(source, encoding="utf-8")
    (tmp_path / "marks.csv").write_text("last week")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    options = ["class", "--pieces", "translates", "log_amplitude", "--seconds", "4"]
    subprocess.run(
        [sys.executable, COURSE / "teaching/mark.py", *options], cwd=tmp_path, check=True
    )
    assert (tmp_path / "marks.csv").read_text() == "last week"
    with (tmp_path / "marks-2.csv").open(encoding="utf-8-sig") as stream:
        first, *rows, last = csv.DictReader(stream)
    assert (first["student"], last["student"]) == ("'=1+1", "f.py")
    scores = {row["student"]: int(row["score"]) for row in rows}
    assert scores == {"a": 2, "b": 1, "c/course": 1, "d": 0, "e": 0, "f": 0}
    hints = "right", "Roll by", "did not finish", "SyntaxError", "the package", "not written"
    assert all(hint in row["translates"] for hint, row in zip(hints, rows, strict=True))


@pytest.fixture(scope="module")
def slides():
    """Building the site draws every slide, and fails on one that does not fit."""
    return runpy.run_path(str(COURSE / "teaching/make_slides.py"))


@pytest.mark.parametrize(
    "path", sorted(COURSE.glob("teaching/lectures/*.md")), ids=lambda p: p.stem
)
def test_a_lecture_has_notes_derivations_papers_and_questions(slides, path):
    lecture = slides["parse"](path.read_text(encoding="utf-8"))
    assert all(slide.notes for slide in lecture)
    assert lecture[0].lines[0].endswith("?")
    assert not any(len(slide.lines) == len(slide.marked("![")) for slide in lecture)
    for mark in ("...", "Paper:", "Ask:", "!["):
        assert sum(bool(slide.marked(mark)) for slide in lecture) >= 2


def test_a_pause_makes_a_page_and_notes_are_written(slides, tmp_path):
    (source := tmp_path / "mine.md").write_text("# T\n## A\none\n...\ntwo\n> if a < b\n", "utf-8")
    title, pdf, notes = slides["make_lecture"](source, tmp_path)
    assert title == "T" and b"/Count 3" in pdf.read_bytes()
    assert "if a &lt; b" in notes.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["a line"] * 14, "no room"),
        (["x" * 200], "too wide"),
        (["a line"] * 9 + ["![](01/wall)"], "room left for the figure"),
        (["![](01/nothing)"], "neither a file"),
    ],
)
def test_a_slide_that_cannot_be_drawn_is_refused(slides, lines, message):
    with pytest.raises(ValueError, match=message):
        slides["draw"](slides["Slide"]("Title", lines), "footer")
