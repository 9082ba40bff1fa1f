"""Sphinx's settings for the site: the README, the course, the manual and the API reference.

    sphinx-build -W -c docs . site

With -W, a link to a missing page, heading or file fails the build.
"""

import re
import runpy
import shutil
from pathlib import Path

from sphinx.application import Sphinx

ROOT = Path(__file__).parent.parent
TEACHING, HOW_TO = "tutorials/teaching/README", "docs/how-to/README"

project = html_title = "weightedvmc"
extensions = ["myst_nb"]
root_doc = "README"
include_patterns = [
    "README.md",
    "CHANGELOG.md",
    "docs/*.md",
    "docs/how-to/*.md",
    "tutorials/README.md",
    f"{TEACHING}.md",
    "tutorials/solutions/*.ipynb",
    "validation/results/paper/laptop/tables.md",
]
html_theme = "furo"
html_show_copyright = html_copy_source = False
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the solved notebooks hold their outputs
nb_code_prompt_show, nb_code_prompt_hide = "Show the solution", "Hide the solution"


def _contents(caption: str, pages: list[str]) -> str:
    return "\n".join(
        ["", "```{toctree}", ":hidden:", ":glob:", f":caption: {caption}", *pages, "```"]
    )


def _adapt(app: Sphinx, page: str, source: list[str]) -> None:
    """Add what only the site has. The pages themselves stay plain Markdown."""
    if page.startswith("tutorials/") and page.endswith("README"):  # the site has no blank notebooks
        source[0] = re.sub(r"\]\(((?:\.\./)?)([\w-]+\.ipynb)\)", r"](\1solutions/\2)", source[0])
    if page == TEACHING:
        make_slides = runpy.run_path(str(ROOT / "tutorials/teaching/make_slides.py"))["make_slides"]
        links = [
            f'- <a href="../../slides/{slides.name}">Lecture {title}</a>, and its '
            f'<a href="../../slides/{notes.name}">notes</a>\n'
            for title, slides, notes in make_slides(Path(app.outdir, "slides"))
        ]
        source[0] = source[0].replace("## Slides\n", f"## Slides\n\n{''.join(links)}")
    if page == HOW_TO:
        source[0] += _contents("How to", re.findall(r"\]\(([\w-]+)\.md\)", source[0]))
    if page == root_doc:
        # In the order of the README's links, and then any page that it does not name.
        manual = re.findall(r"\]\((docs/[\w-]+)\.md\)", source[0].partition("## The manual")[2])
        manual += sorted(f"docs/{path.stem}" for path in ROOT.glob("docs/*.md"))
        source[0] += _contents("Course", ["tutorials/README", "tutorials/solutions/[0-9]*"])
        source[0] += _contents("Teaching", [TEACHING, "tutorials/solutions/homework-*"])
        pages = [HOW_TO, *manual, "validation/results/paper/laptop/tables", "CHANGELOG"]
        source[0] += _contents("Manual", list(dict.fromkeys(pages)))


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _adapt)
    app.connect("build-finished", _add_index)
