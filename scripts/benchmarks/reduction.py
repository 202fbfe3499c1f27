"""Time the reduction of traces to peak signals against NumPy's reshape().mean().max()."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from fitro import Traces

SHOTS, SAMPLES, BIN_SAMPLES = 20_000, 1000, 10


def with_numpy(values: np.ndarray) -> np.ndarray:
    return values.reshape(len(values), -1, BIN_SAMPLES).mean(axis=2).max(axis=1)


def best_times(*tasks: Callable[[], object], rounds: int = 5) -> list[float]:
    """Taken in turn, so that other work on the machine slows each alike."""
    best = [np.inf] * len(tasks)
    for _ in range(rounds):
        for number, task in enumerate(tasks):
            start = time.perf_counter()
            task()
            best[number] = min(best[number], time.perf_counter() - start)
    return best


def run() -> list[dict]:
    """One row per sample type. ``ratio`` is how many times faster fitro is."""
    noise = np.random.default_rng(0).normal(0, 100, (SHOTS, SAMPLES))
    rows = []
    for dtype in ("int16", "float32", "float64"):
        values = noise.astype(dtype)
        peak = partial(Traces(values).peak, BIN_SAMPLES)
        np.testing.assert_allclose(peak().values, with_numpy(values), rtol=1e-5)
        ours, peer = best_times(peak, partial(with_numpy, values))
        name = f"peak of {SHOTS} x {SAMPLES} {dtype} samples, against NumPy"
        rows.append({"name": name, "fitro": ours, "peer": peer, "ratio": peer / ours, "unit": "s"})
    return rows


if __name__ == "__main__":
    for row in run():
        print("{name}: {fitro:.3g} {unit} and {peer:.3g} {unit}, {ratio:.1f} times".format(**row))
