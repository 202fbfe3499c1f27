"""Time `fitro batch` on simulated histogram files with two workers, against one worker.

The target is at most 0.65 of the one-worker time for 100 files, on two idle cores. An argument
sets another number of files.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import fitro

KNOWN = ("read_time=2.5", "turn_on_time=0.25", "pulse_time=1", "baseline=0")


def write_histograms(folder: Path, files: int) -> None:
    for seed in range(files):
        peaks = np.asarray(fitro.simulate(10_000, seed=seed).traces.values).max(axis=1)
        counts, edges = np.histogram(peaks, 80)
        table = np.column_stack([edges[:-1], edges[1:], counts])
        header = "left,right,counts"
        np.savetxt(
            folder / f"simulated-{seed}.csv", table, "%.10g", ",", header=header, comments=""
        )


def timed(folder: Path, pattern: str, workers: int, out: str) -> float:
    """The whole command, with its imports and its plot."""
    command = [sys.executable, "-m", "fitro", "batch", pattern, "--workers", str(workers)]
    command += ["--out", out, *(f"--set={setting}" for setting in KNOWN)]
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def run(files: int = 100) -> list[dict]:
    """One row. ``ratio`` is how many times faster two workers are; the target is 1/0.65."""
    with tempfile.TemporaryDirectory() as name:
        write_histograms(folder := Path(name), files)
        timed(folder, "simulated-0.csv", 1, "compiled")
        one, two = (timed(folder, "simulated-*.csv", count, f"with-{count}") for count in (1, 2))
        if len({(folder / f"with-{count}/batch.csv").read_bytes() for count in (1, 2)}) > 1:
            raise AssertionError("the table depends on the number of workers")
    name = f"batch of {files} simulated histograms with two workers, against one worker"
    return [{"name": name, "fitro": two, "peer": one, "ratio": one / two, "unit": "s"}]


if __name__ == "__main__":
    for row in run(*map(int, sys.argv[1:2])):
        print("{name}: {fitro:.3g} {unit} and {peer:.3g} {unit}".format(**row), end="")
        print(f", or {1 / row['ratio']:.2f} of the time")
