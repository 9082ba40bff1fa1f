"""The manual's code runs, its commands parse, and its links lead somewhere."""

import re
import runpy
import shlex
import subprocess
import sys

import pytest

from weightedvmc.cli.arguments import build_parser

from .helpers import ROOT

PAGES = sorted([ROOT / "README.md", *ROOT.glob("tutorials/**/README.md"), *ROOT.glob("docs/*.md")])


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    (tmp_path / "example.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "example.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "VMCWarning" not in done.stderr


def test_commands_parse():
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    commands = [
        shlex.split(re.sub(r"\$\w+", "1", line), comments=True)[1:]  # any variable is a number
        for line in lines
        if line.startswith("weightedvmc ")
    ]
    parser = build_parser()
    offered = re.search(r"\{(.*?)\}", parser.format_usage())[1].split(",")
    assert {parser.parse_args(words).command for words in commands} == set(offered)


def test_links_lead_to_files():
    links = [
        page.parent / target
        for page in PAGES
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    ]
    assert links
    assert [link for link in links if not link.exists()] == []


def test_the_api_reference_is_current():
    made = runpy.run_path(str(ROOT / "docs/make_api.py"))["reference"]()
    assert made == (ROOT / "docs/api.md").read_text(encoding="utf-8"), "run python docs/make_api.py"
