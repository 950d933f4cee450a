"""The time and memory of read_panel beside pandas.read_csv: ``python -m benchmarks.reading``."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import OUTPUT, publish
from gtfactor import read_panel

READERS = {"read_csv": pd.read_csv, "read_panel": read_panel}
_RUNS = 3


def panel(nobs, width, freq="D"):
    values = np.random.default_rng(0).normal(size=(nobs, width))
    return pd.DataFrame(values, pd.date_range("1990", periods=nobs, freq=freq)).add_prefix("s")


def long_form(frame):
    return frame.rename_axis("date").reset_index().melt("date").set_index("date")


FILES = {
    "1,000 x 1,000": lambda: (panel(1000, 1000), "%.6f"),
    "the same, 17 digits": lambda: (panel(1000, 1000), None),
    "the same, with gaps": lambda: (panel(1000, 1000).where(lambda x: x < 1), "%.6f"),
    "300,000 x 4": lambda: (panel(300_000, 4, "h"), "%.4f"),
    "100 x 20,000": lambda: (panel(100, 20_000), "%.4f"),
    "long, 400,000 rows": lambda: (long_form(panel(1000, 400)), "%.4f"),
}


def kilobytes(field):
    """Read this process's memory from Linux, whose peak is reset by a new program."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field))


def cost(reader, path):
    """Return the least processor time, and the megabytes that the first reading added."""
    before, seconds, peak = kilobytes("VmRSS"), [], 0
    for _ in range(_RUNS):
        start = time.process_time()
        READERS[reader](path)
        seconds.append(time.process_time() - start)
        peak = peak or kilobytes("VmHWM")
    return min(seconds), (peak - before) / 1024


def in_new_process(reader, path):
    command = [sys.executable, "-m", "benchmarks.reading", "--one", reader, str(path)]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--one", nargs=2, metavar=("READER", "FILE"), help="measure one reading")
    parser.add_argument("--output", type=Path, default=OUTPUT, help="for the table")
    options = parser.parse_args()
    if options.one:
        print(json.dumps(cost(*options.one)))
        return
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "panel.csv")
        for name, make in FILES.items():
            frame, digits = make()
            frame.to_csv(path, float_format=digits)
            (base_time, base_size), (seconds, size) = (in_new_process(r, path) for r in READERS)
            times = [f"{seconds:.2f}", f"{seconds / base_time:.1f}"]
            sizes = [f"{size:.0f}", f"{size / base_size:.1f}"]
            rows.append([name, f"{path.stat().st_size / 2**20:.0f}", *times, *sizes])
    header = ["Dates x series", "File, MB", "Seconds", "x read_csv", "Memory, MB", "x read_csv"]
    publish(options.output, "reading", header, rows)


if __name__ == "__main__":
    main()
