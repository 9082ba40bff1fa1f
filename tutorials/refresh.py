"""Run the notebooks in solutions/, store their outputs, and make the student's versions of them.

A student's version has no outputs, and loses whatever stands between "# BEGIN SOLUTION" and
"# END SOLUTION" and every cell tagged "solution".
"""

import argparse
import base64
import copy
import io
import os
import re
import shutil
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import nbformat
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbclient.util import run_sync
from nbformat import NotebookNode
from PIL import Image

HERE = Path(__file__).parent
SOLVED = sorted(HERE.glob("solutions/*.ipynb"))
SOLUTION = re.compile(r"^( *)# BEGIN SOLUTION\n.*?# END SOLUTION$", re.DOTALL | re.MULTILINE)
BLANK = r"\1raise NotImplementedError  # replace this line with your code"
CHECK = re.compile(r"= check\((\w+)\)")
# One kernel serves many notebooks, since starting one takes longer than most lessons.
CLEAN_SLATE = """%reset -f
__import__("warnings").filterwarnings("default", category=UserWarning)
%config InlineBackend.print_figure_kwargs = {}
"""


class UnexpectedOutput(Exception):
    """A notebook ran to its end, but warned, or a check came out the wrong way."""


def read(path: Path) -> NotebookNode:
    return nbformat.read(path, as_version=4)


def for_students(solution: NotebookNode) -> NotebookNode:
    notebook = copy.deepcopy(solution)
    for cell in notebook.cells:
        if "solution" in cell.metadata.pop("tags", ()):
            cell.source = "# Your code." if cell.cell_type == "code" else "*Your answer.*"
        if cell.cell_type == "code":
            cell.update(source=SOLUTION.sub(BLANK, cell.source), outputs=[], execution_count=None)
    return notebook


def code(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def execute(notebook: NotebookNode, kernel: AsyncKernelManager, mark: str, is_kept: bool) -> None:
    """Run it. Every check must print ``mark``, and nothing may warn."""
    drawing = {"dpi": 130} if is_kept else {"dpi": 30, "bbox_inches": None}
    notebook.cells.insert(0, nbformat.v4.new_code_cell(CLEAN_SLATE.format(drawing)))
    client = NotebookClient(notebook, kernel, timeout=600, record_timing=False)
    client.coalesce_streams = True
    try:
        client.execute()
    finally:
        client.kc.stop_channels()
    del notebook.cells[0]
    outputs = (output for cell in code(notebook) for output in cell.outputs)
    printed = "\n".join(output.get("text", "") for output in outputs)
    wanted = [(mark, name) for cell in code(notebook) for name in CHECK.findall(cell.source)]
    # A step that is taken again does no harm, but its warning must not be stored.
    warned = re.search("Warning:" if is_kept else r"Warning: (?!iteration \d+ diverged)", printed)
    if warned or re.findall(r"^([✓✗]) (\w+)", printed, re.MULTILINE) != wanted:
        raise UnexpectedOutput(f"expected no warning, and the checks {wanted}, but got:\n{printed}")


def keep(notebook: NotebookNode, path: Path) -> None:
    """Store both versions. A palette makes the figures a third of the size."""
    for count, cell in enumerate(code(notebook), 1):
        cell.execution_count = count
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = count
            if "image/png" in output.get("data", ()) and "text/html" not in output.data:
                picture = Image.open(io.BytesIO(base64.b64decode(output.data["image/png"])))
                small = picture.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
                small.save(stream := io.BytesIO(), "png", optimize=True)
                output.data["image/png"] = base64.b64encode(stream.getvalue()).decode()
    nbformat.write(notebook, path)
    nbformat.write(for_students(notebook), HERE / path.name)


def run(paths: list[Path], is_solved: bool, store: bool, seed: int, whole: bool) -> int:
    """Run these in order in a fresh folder, as one student would. Returns how many failed."""
    n_failed, kernel = 0, AsyncKernelManager()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(HERE / "tutor", Path(scratch, "tutor"))).parent
        if is_solved:
            (folder := folder / "solutions").mkdir()
            shutil.copy(HERE / "solutions/tutor.py", folder)
            others = [read(path) for path in SOLVED if path.name not in {p.name for p in paths}]
            pieces = [c.source for each in others for c in code(each) if SOLUTION.search(c.source)]
            (folder / "my_vmc.py").write_text("\n".join(["import numpy as np", *pieces]), "utf-8")
        run_sync(kernel.start_kernel)(cwd=folder)
        try:
            for path in paths:
                notebook, started = read(path), time.monotonic()
                for cell in notebook.cells:
                    cell.source = re.sub(r"^seed = 0\b", f"seed = {seed}", cell.source, flags=re.M)
                if not is_solved:
                    notebook = for_students(notebook)
                    while not whole and not CHECK.search(notebook.cells[-1].source):
                        del notebook.cells[-1]
                try:
                    execute(notebook, kernel, "✓" if is_solved else "✗", store)
                except (CellExecutionError, UnexpectedOutput) as error:
                    outcome, n_failed = f"FAILED\n{error}", n_failed + 1
                else:
                    outcome = f"{time.monotonic() - started:.1f} s"
                    if store:
                        keep(notebook, path)
                print(f"{path.name}, {'solved' if is_solved else 'blank'}: {outcome}", flush=True)
        finally:
            run_sync(kernel.shutdown_kernel)(now=True)
    return n_failed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="in solutions/; default: all")
    parser.add_argument("--check", action="store_true", help="also run the blanks; store nothing")
    parser.add_argument("--whole", action="store_true", help="run a blank beyond its last check")
    parser.add_argument("--seed", type=int, default=0, help="try another seed; store nothing")
    parser.add_argument("--jobs", type=int, default=1, help="notebooks at once, a thread each")
    options = parser.parse_args()
    if options.jobs > 1:
        os.environ.update(NUMBA_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    os.environ.pop("MPLBACKEND", None)  # any other backend would drop the figures
    paths = options.notebooks or SOLVED

    batches = [(paths[job :: options.jobs], True) for job in range(options.jobs)]
    if options.check:
        lessons = [path for path in paths if any(CHECK.search(c.source) for c in code(read(path)))]
        batches.append((lessons, False))
    store = not options.check and options.seed == 0
    task = partial(run, store=store, seed=options.seed, whole=options.whole)
    with ProcessPoolExecutor(options.jobs) as pool:
        return min(1, sum(pool.map(task, *zip(*batches, strict=True))))


if __name__ == "__main__":
    raise SystemExit(main())
