"""Check the database reader against QCoDeS itself, on simulated runs.

    python -m pip install qcodes
    python scripts/check_qcodes.py

QCoDeS is too large to be a dependency of the tests.
"""

import contextlib
import io
import tempfile
from pathlib import Path

import numpy as np
from qcodes.dataset import Measurement, connect, new_experiment

import fitro

RNG = np.random.default_rng(0)
TRACES = RNG.normal(size=(40, 30))
TIMES = 2e-6 * np.arange(30)
IQ = RNG.normal(size=(2, 50)) + 1j * RNG.normal(size=(2, 50))
UNITS = {"card_time": "s", "signal": "V"}
PER_TRACE = [(n, TIMES, trace) for n, trace in enumerate(TRACES)]

# name: (parameters and their types with the measured one last, rows, load options, expected)
RUNS = {
    "arrays": ({"n": "numeric", "card_time": "array", "signal": "array"}, PER_TRACE, {}, TRACES),
    "numbers": (dict.fromkeys(["n", "card_time", "signal"], "numeric"), PER_TRACE, {}, TRACES),
    "no outer loop": (
        dict.fromkeys(["card_time", "signal"], "array"),
        [(TIMES, trace) for trace in TRACES],
        {},
        TRACES,
    ),
    "one block": (
        dict.fromkeys(["n", "card_time", "signal"], "array"),
        [(*np.meshgrid(np.arange(40), TIMES, indexing="ij"), TRACES)],
        {},
        TRACES,
    ),
    "complex shots": (
        {"shot": "numeric", "state": "numeric", "signal": "complex"},
        [(shot, state, IQ[state, shot]) for shot in range(50) for state in (0, 1)],
        {"prepared": "state"},
        IQ.ravel(),
    ),
    "arrays of shots": (
        {"state": "text", "shot": "array", "signal": "array"},
        [(state, np.arange(50), IQ[k]) for k, state in enumerate("ge")],
        {"prepared": "state"},
        IQ.ravel(),
    ),
    "NaN": (
        {"n": "numeric", "signal": "numeric"},
        list(enumerate([*TRACES[0], np.nan])),
        {},
        TRACES[0],
    ),
}


def write(experiment: object, types: dict, rows: list) -> int:
    measurement = Measurement(exp=experiment)
    for name, kind in types.items():
        setpoints = list(types)[:-1] if name == "signal" else None
        measurement.register_custom_parameter(
            name, unit=UNITS.get(name), setpoints=setpoints, paramtype=kind
        )
    with contextlib.redirect_stdout(io.StringIO()), measurement.run() as saver:
        for row in rows:
            saver.add_result(*zip(types, row, strict=True))
    return saver.run_id


def check(path: Path, runs: dict) -> None:
    for name, (_, _, options, expected) in RUNS.items():
        record = fitro.load(path, run=runs[name], **options)
        np.testing.assert_array_equal(record.values, expected)
        assert record.unit == "V" and getattr(record, "dt", 2e-6) == 2e-6
        print(f"{name}: {record.source.reading}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "simulated.db")
        with contextlib.closing(connect(path)) as database:
            database.execute("PRAGMA journal_mode=WAL")
            experiment = new_experiment("simulated", "none", conn=database)
            runs = {name: write(experiment, *run[:2]) for name, run in RUNS.items()}
            print("While QCoDeS has the database open:")
            check(path, runs)
        print("After it has closed it:")
        check(path, runs)
