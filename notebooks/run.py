"""Execute the notebooks, failing on an error, a stray warning or a local path in their output."""

import argparse
import os
import sys
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).resolve().parent


def problems(notebook):
    local = [str(FOLDER.parent), sys.prefix, os.environ.get("GTFACTOR_DATA")]
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            text = output.get("text", "") + data.get("text/plain", "") + data.get("text/html", "")
            if output.get("name") == "stderr" or any(path and path in text for path in local):
                yield text


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="store the outputs in the notebooks")
    parser.add_argument("only", nargs="?", default="*", help="a pattern for the names to run")
    arguments = parser.parse_args()
    # Under any backend but the kernel's own, the plots would silently be left out.
    os.environ.pop("MPLBACKEND", None)
    for path in sorted(FOLDER.glob(f"{arguments.only}.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        if "GTFACTOR_DATA" in path.read_text("utf-8") and not os.environ.get("GTFACTOR_DATA"):
            print(f"{path.name}: skipped, as GTFACTOR_DATA is not set")
            continue
        start = time.perf_counter()
        NotebookClient(notebook, timeout=300, record_timing=False).execute()
        for text in problems(notebook):
            sys.exit(f"{path.name} shows a warning or a local path:\n{text}")
        if arguments.write:
            nbformat.write(notebook, path)
        print(f"{path.name}: {time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    main()
