"""Run the notebooks from top to bottom, and store their outputs."""

import argparse
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import nbformat
from nbclient import NotebookClient


def run(path: Path, store: bool) -> str:
    notebook, started = nbformat.read(path, as_version=4), time.monotonic()
    with tempfile.TemporaryDirectory() as folder:  # a notebook must need no other file
        resources = {"metadata": {"path": folder}}
        client = NotebookClient(notebook, timeout=600, record_timing=False, resources=resources)
        client.coalesce_streams = True
        client.execute()
    if store:
        nbformat.write(notebook, path)
    return f"{path.name}: ran in {time.monotonic() - started:.0f} s"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="default: all")
    parser.add_argument("--check", action="store_true", help="run them, but store nothing")
    parser.add_argument("--jobs", type=int, default=1, help="notebooks at once, a thread each")
    options = parser.parse_args()
    if options.jobs > 1:
        os.environ.update(NUMBA_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    os.environ.pop("MPLBACKEND", None)  # any other backend would drop the figures
    here = Path(__file__).parent
    paths = options.notebooks or sorted([*here.glob("*.ipynb"), *here.glob("solutions/*.ipynb")])
    with ProcessPoolExecutor(options.jobs) as pool:
        for line in pool.map(run, paths, [not options.check] * len(paths)):
            print(line, flush=True)
