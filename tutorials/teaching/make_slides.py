"""Make the slides and the notes of each lecture, from lectures/*.md and the lessons' figures.

README.md in this folder describes what a lecture's source may contain.
"""

import argparse
import base64
import html
import io
import json
import re
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.text import Text
from PIL import Image

HERE = Path(__file__).parent
BLUE, MARGIN, PAUSE = "#0072B2", 0.05, "..."
_LETTERS_A_LINE, _LEAST_FIGURE = 80, 0.3
_FIGURE = re.compile(r"!\[.*\]\((.+)\)")


@dataclass
class Slide:
    title: str
    lines: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def marked(self, word: str) -> list[str]:
        return [line.removeprefix(word).strip() for line in self.lines if line.startswith(word)]


def parse(source: str) -> list[Slide]:
    """The first slide has the lecture's title."""
    slides: list[Slide] = []
    for line in filter(None, map(str.strip, source.splitlines())):
        if line.startswith("#"):
            slides.append(Slide(line.lstrip("# ")))
        elif not slides:
            raise ValueError(f"a lecture starts with '# Its title', and not with {line!r}")
        elif line.startswith(">"):
            slides[-1].notes.append(line.lstrip("> "))
        else:
            slides[-1].lines.append(line)
    return slides


@cache
def _cells(path: Path) -> list[dict[str, Any]]:
    return json.loads(path.read_text(encoding="utf-8"))["cells"]


def picture(name: str) -> Image.Image:
    """A file in lectures/, or "05/flow" for what the cell with the id "flow" draws in lesson 5."""
    if (HERE / "lectures" / name).is_file():
        return Image.open(HERE / "lectures" / name).convert("RGBA")
    number, _, cell_id = name.partition("/")
    for path in HERE.parent.glob(f"solutions/{number}-*.ipynb"):
        for cell in _cells(path):
            for output in cell.get("outputs", ()) if cell["id"] == cell_id else ():
                if data := output.get("data", {}).get("image/png"):
                    return Image.open(io.BytesIO(base64.b64decode(data))).convert("RGB")
    raise ValueError(f"{name!r} is neither a file in lectures/ nor a figure of a solved lesson")


def _wrapped(text: str, width: int = _LETTERS_A_LINE) -> str:
    """The fewest lines, made about equally long so that no word stands alone."""
    choices = [_lines(text, narrower) for narrower in range(width // 2, width + 1)]
    return "\n".join(min(choices, key=len))


def _lines(text: str, width: int) -> list[str]:
    """It never breaks a formula, and counts only what shows of it."""
    lines, used = [""], 0
    for word in re.findall(r"(?:\$[^$]*\$|\S)+", text):
        length = len(re.sub(r"\\[a-zA-Z]+", "x", re.sub(r"[${}_^]|\\mathrm", "", word))) + 1
        if used and used + length > width:
            lines, used = [*lines, ""], 0
        lines[-1], used = f"{lines[-1]} {word}".lstrip(), used + length
    return lines


def _write(
    page: Figure, x: float, y: float, text: str, size: float, **style: Any
) -> tuple[Text, Any]:
    """The text, and its box in fractions of the page."""
    artist = page.text(x, y, text, size=size, math_fontfamily="cm", **({"va": "top"} | style))
    box = artist.get_window_extent().transformed(page.transFigure.inverted())
    if box.x0 < 0.02 or box.x1 > 0.98:
        raise ValueError(f"this is too wide: {text}")
    return artist, box


def draw(slide: Slide, footer: str) -> tuple[Figure, list[list[Artist]]]:
    """The finished page, and what appears after each pause. It refuses what does not fit."""
    page, steps = Figure(figsize=(12.8, 7.2), dpi=72), [[]]
    FigureCanvasAgg(page)
    top = 0.94 if footer else 0.68
    top = (
        _write(page, MARGIN, top, slide.title, 28 if footer else 36, color=BLUE, weight="bold")[
            1
        ].y1
        - 0.12
    )
    _write(page, 1 - MARGIN / 2, 0.015, footer, 10, color="0.5", ha="right", va="bottom")
    floor, last = 0.04, []
    for paper in slide.marked("Paper:")[::-1]:
        floor = (
            _write(page, MARGIN, floor, _wrapped(paper, 125), 13, color="0.35", va="bottom")[1].y1
            + 0.01
        )
    for question in slide.marked("Ask:")[::-1]:
        text, box = _write(
            page, MARGIN, floor + 0.03, _wrapped(question), 20, color="#8A3C00", va="bottom"
        )
        band = Rectangle(
            (0.035, box.y0 - 0.018), 0.93, box.height + 0.036, color="#FDF0E3", zorder=0
        )
        last, floor = [*last, text, page.add_artist(band)], box.y1 + 0.03
    for line in slide.lines:
        if line == PAUSE:
            steps.append([])
        elif found := _FIGURE.fullmatch(line):
            if top - floor < _LEAST_FIGURE:
                raise ValueError("there is no room left for the figure")
            ax = page.add_axes((MARGIN, floor, 1 - 2 * MARGIN, top - floor))
            ax.imshow(picture(found[1]), interpolation="none")
            ax.set_axis_off()
            steps[-1].append(ax)
            top = floor
        elif not line.startswith(("Paper:", "Ask:")):
            if line.startswith("$$"):
                text, box = _write(page, 0.5, top, line[1:-1], 26, ha="center")
            else:
                text, box = _write(page, MARGIN, top, _wrapped(re.sub("^- ", "• ", line)), 20)
            if box.y0 < floor:
                raise ValueError(f"there is no room left for: {line}")
            steps[-1].append(text)
            top = box.y0 - (0.03 if slide.marked("![") else 0.05)
    steps[-1] += last
    return page, steps


def make_lecture(source: Path, folder: Path) -> tuple[str, Path, Path]:
    """Its title, and the files of its slides and its notes."""
    slides = parse(source.read_text(encoding="utf-8"))
    path, notes = folder / f"{source.stem}.pdf", folder / f"{source.stem}-notes.html"
    parts = ['<!DOCTYPE html><meta charset="utf-8"><body style="max-width: 45em; margin: auto">']
    with PdfPages(path) as pdf:
        for number, slide in enumerate(slides, 1):
            try:
                page, steps = draw(slide, f"{slides[0].title}   {number}" * (number > 1))
            except ValueError as error:
                raise ValueError(f"{source.name}, slide {slide.title!r}: {error}") from None
            for shown in range(len(steps)):
                for index, artists in enumerate(steps):
                    for artist in artists:
                        artist.set_visible(index <= shown)
                pdf.attach_note(" ".join(slide.notes))
                pdf.savefig(page)
            parts.append(f"<h3>{number}. {html.escape(slide.title)}</h3>")
            parts += [f"<p>{html.escape(note)}</p>" for note in slide.notes]
    notes.write_text("\n".join(parts), encoding="utf-8")
    return slides[0].title, path, notes


def make_slides(folder: Path) -> list[tuple[str, Path, Path]]:
    folder.mkdir(parents=True, exist_ok=True)
    return [make_lecture(source, folder) for source in sorted(HERE.glob("lectures/*.md"))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("slides"))
    try:
        for _, *paths in make_slides(parser.parse_args().folder):
            print(*paths)
    except ValueError as error:
        parser.exit(1, f"{error}\n")
