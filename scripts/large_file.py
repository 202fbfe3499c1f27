"""Fit a large file of simulated traces, and report the time and the heap that it takes.

    python scripts/large_file.py [--gigabytes 4] [--format npy|hdf5|raw] [--dtype int16]

The file, and one with a tenth of the shots, are written to a temporary folder that is deleted
afterwards. The exit status is 1 if the heap exceeds 500 MB.
"""

import argparse
import os
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

import fitro

SAMPLES, BLOCK = 1000, 4000
TURN_ON, PULSE, AMPLITUDE, NOISE = 100, 400, 1000, 600  # in samples and ADC codes
SETTINGS = {"dt": "1us", "bin_time": "10us", "turn_on_time": "100us", "pulse_time": "400us"}
HEAP_LIMIT = 500e6


def simulated(shots: int, dtype: str) -> Iterator[np.ndarray]:
    """Blocks of Elzerman readouts, half of them with one pulse."""
    rng = np.random.default_rng(shots)
    ticks = np.arange(SAMPLES, dtype=np.float32)
    for first in range(0, shots, BLOCK):
        size = (min(BLOCK, shots - first), 1)
        start = rng.exponential(TURN_ON, size).astype(np.float32)
        stop = start + (rng.exponential(PULSE, size) * (rng.random(size) < 0.5)).astype(np.float32)
        on = np.clip(stop - ticks, 0, 1) - np.clip(start - ticks, 0, 1)
        noise = rng.standard_normal(on.shape, dtype=np.float32)
        yield np.rint(AMPLITUDE * on + NOISE * noise).astype(dtype)


def write(path: Path, shots: int, kind: str, dtype: str) -> dict:
    """Write the file, and return the options that are needed to read it."""
    if kind == "hdf5":
        with h5py.File(path, "w") as file:
            traces = file.create_dataset("traces", (shots, SAMPLES), dtype)
            for number, block in enumerate(simulated(shots, dtype)):
                traces[number * BLOCK : number * BLOCK + len(block)] = block
        return {}
    with path.open("wb") as stream:
        if kind == "npy":
            header = {"descr": np.dtype(dtype).str, "fortran_order": False}
            np.lib.format.write_array_header_1_0(stream, header | {"shape": (shots, SAMPLES)})
        for block in simulated(shots, dtype):
            block.tofile(stream)
    return {} if kind == "npy" else {"dtype": dtype, "samples": SAMPLES}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--gigabytes", type=float, default=4.0)
    parser.add_argument("--format", choices=("npy", "hdf5", "raw"), default="npy")
    parser.add_argument("--dtype", choices=("int16", "float32"), default="int16")
    arguments = parser.parse_args()
    most = round(arguments.gigabytes * 1e9 / SAMPLES / np.dtype(arguments.dtype).itemsize)

    seconds, reducing = [], []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "simulated-traces")
        for shots in (BLOCK, most // 10, most):  # the first loads the libraries and compiles
            options = write(path, shots, arguments.format, arguments.dtype)
            with path.open("r+b") as stream:
                os.fsync(stream.fileno())  # so that the writing is over before the timing starts
            start = time.perf_counter()
            fitro.load(path, **options).peak(10).histogram()
            reducing.append(time.perf_counter() - start)
            start = time.perf_counter()
            result = fitro.fit(path, posterior=False, **options, **SETTINGS)
            seconds.append(time.perf_counter() - start)
            print(
                f"{shots:>9} simulated shots, {path.stat().st_size / 1e9:.2f} GB: "
                f"{reducing[-1]:.2f} s to the histogram, {seconds[-1]:.2f} s to the fidelity of "
                f"{result.fidelity.value:.5f}"
            )
        tracemalloc.start()  # apart from the timing, which it would slow
        fitro.fit(path, posterior=False, **options, **SETTINGS)
        heap = tracemalloc.get_traced_memory()[1]
    print(
        f"Ten times the shots took {reducing[2] / reducing[1]:.1f} times as long to the histogram, "
        f"and {seconds[2] / seconds[1]:.1f} times to the fidelity."
    )
    print(f"The heap grew by at most {heap / 1e6:.0f} MB.")
    return int(heap > HEAP_LIMIT)


if __name__ == "__main__":
    sys.exit(main())
