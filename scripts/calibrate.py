"""Count how often fitro's 68% and 95% intervals hold the truth, on simulated data.

Every data set is fitted as a user would, optional terms and all. The true fidelity is that of the
reported filter at the reported threshold. A case passes if every coverage lies within three
binomial standard errors of nominal. Finished data sets are kept in --cache, so a run can resume.
"""

import argparse
import functools
import json
import math
import multiprocessing
import sys
import zlib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

import fitro

LEVELS = {"interval68": 0.6827, "interval95": 0.95}
COUNTED = 1_000_000
TIMES = {"read_time": 2.5, "turn_on_time": 0.25, "pulse_time": 1.0}
SPIN = {**TIMES, "baseline": 0, "amplitude": 2, "snr": 110, "bin_time": 2.5 / 33, "p_plus": 0.47}
DECAY = {"baseline": 0, "amplitude": 2, "snr": 100, "pulse_time": 10, "p_plus": 0.5}
ION = {"bright_rate": 12, "dark_rate": 0.4, "pulse_time": 10, "p_plus": 0.5}


@dataclass(frozen=True)
class Case:
    model: str
    shots: int
    truth: dict[str, float]
    given: dict[str, object] = field(default_factory=dict)
    samples: int = 0
    """Samples per trace for a fit of traces; 0 for a histogram fit."""
    prepared: tuple[float, float] | None = None
    lowpass: str | None = None

    @property
    def dt(self) -> float:
        window = self.truth.get("read_time", 1.0)
        if self.samples:
            return window / self.samples
        return self.given.get("dt") or self.truth.get("bin_time", window)


FIXED = {**TIMES, "baseline": 0}
UP = {"amplitude": "positive"}
BESSEL = {"lowpass": "bessel8:1.5", "dt": 0.1}
TRACES = {name: value for name, value in SPIN.items() if name != "bin_time"}
CASES = {
    "pulse, baseline fixed, 500": Case("pulse", 500, SPIN, FIXED),
    "pulse, baseline fixed, 10,000": Case("pulse", 10_000, SPIN, FIXED),
    "pulse, baseline free, 100,000": Case("pulse", 100_000, SPIN, TIMES),
    "pulse, baseline free, 10,000": Case("pulse", 10_000, SPIN, TIMES),
    "pulse, weak, bins known": Case(
        "pulse", 5000, {**SPIN, "snr": 6, "bin_time": 0.5}, {**FIXED, "bin_time": 0.5}
    ),
    "pulse behind a declared filter": Case(
        "pulse", 5000, TRACES, {**FIXED, **BESSEL}, lowpass=BESSEL["lowpass"]
    ),
    "decay, 2,000": Case("decay", 2000, {**DECAY, "snr": 200, "pulse_time": 5}, UP),
    "decay, weak, prepared": Case(
        "decay", 20_000, {**DECAY, "snr": 3, "pulse_time": 2}, prepared=(0.05, 0.9)
    ),
    "decay, four nines": Case("decay", 100_000, {**DECAY, "snr": 1e5, "pulse_time": 2500}, UP),
    "photon, 500": Case("photon", 500, {**ION, "bright_rate": 20, "pulse_time": 5}),
    "photon, 20,000": Case("photon", 20_000, ION),
    "pulse traces, 5,000": Case("pulse", 5000, TRACES, samples=25),
    "decay traces, baseline fixed": Case("decay", 6000, DECAY, {"baseline": 0}, samples=10),
    "photon traces, 500": Case("photon", 500, ION, samples=10),
    "pulse traces behind a filter": Case("pulse", 1500, TRACES, samples=25, lowpass="rc:1.5"),
}


def simulate(case: Case, seed: int) -> tuple[object, dict[str, object]]:
    shares = case.prepared or (case.truth["p_plus"],)
    parts = [
        fitro.simulate(
            case.shots // len(shares),
            model=case.model,
            dt=case.dt,
            seed=2 * seed + k,
            lowpass=case.lowpass,
            **{**case.truth, "p_plus": share},
        ).traces
        for k, share in enumerate(shares)
    ]
    if case.samples:
        return parts[0], {}
    values = np.concatenate([part.peak(1).values for part in parts])
    return values, {"prepared": np.repeat([0, 1], case.shots // 2)} if case.prepared else {}


@functools.cache
def many_shots(name: str):
    """Further shots, on which the truth is counted where no formula gives it."""
    case = CASES[name]
    return fitro.simulate(COUNTED, model=case.model, dt=case.dt, lowpass=case.lowpass, **case.truth)


def counted_fidelity(read_plus: np.ndarray, states: np.ndarray) -> float:
    return float(read_plus[states].mean() + (~read_plus[~states]).mean()) / 2


def true_fidelities(name: str, result: fitro.Result) -> dict[str, float]:
    """Of the reported filter, and for traces of the likelihood filter as the fit tuned it."""
    case, threshold, truth = CASES[name], result.threshold.value, {}
    times = {key: result.parameters[key].value for key in ("read_time", "bin_time")}
    if case.lowpass:
        run = many_shots(name)
        peaks = run.traces.peak(round(times["bin_time"] / case.dt) if case.samples else 1)
        truth["fidelity"] = counted_fidelity(peaks.values >= threshold, run.states)
    else:
        values = case.truth | (times if case.samples else {})
        at = {"model": case.model, "filter": result.filter, "threshold": threshold}
        truth["fidelity"] = fitro.predict(**at, **values).fidelity.value
    if case.samples:
        run = many_shots(name)
        read = fitro.classify(run.traces, result, filter="likelihood")
        truth["likelihood"] = counted_fidelity(read.states, run.states)
    return truth


def trial(task: tuple[str, int]) -> dict:
    """Whether each interval of one data set holds the truth."""
    name, index = task
    case, seed = CASES[name], zlib.crc32(name.encode()) + index
    data, labels = simulate(case, seed)
    row = {"case": name, "index": index}
    try:
        result = fitro.fit(data, model=case.model, seed=seed, **labels, **case.given)
    except fitro.NoFidelityError as error:
        return {**row, "refused": str(error)}
    truth = case.truth | true_fidelities(name, result)
    found = {**result.parameters, "fidelity": result.fidelity}
    if case.samples:
        found["likelihood"] = result.filters["likelihood"].fidelity
    if case.prepared:
        del truth["p_plus"]
        for group, share in zip(result.groups, case.prepared, strict=True):
            truth[f"p_plus[{group.name}]"], found[f"p_plus[{group.name}]"] = share, group.p_plus
    held = {
        key: [low <= value <= high for low, high in (getattr(found[key], at) for at in LEVELS)]
        for key, value in truth.items()
        if key in found and found[key].interval68
    }
    codes = [notice.code for notice in result.warnings] + list(result.terms)
    return {**row, "fidelity": truth["fidelity"], "held": held, "warnings": codes}


def coverage(rows: list[dict]) -> dict[str, np.ndarray]:
    held = [row["held"] for row in rows if "held" in row]
    return {key: np.mean([each[key] for each in held], axis=0) for key in held[0]}


def largest_pull(shares: dict[str, np.ndarray], count: int) -> float:
    nominal = np.array(list(LEVELS.values()))
    error = np.sqrt(nominal * (1 - nominal) / count)
    return float(max(np.abs((share - nominal) / error).max() for share in shares.values()))


def table_row(name: str, rows: list[dict]) -> tuple[str, bool]:
    fitted = [row for row in rows if "held" in row]
    shares = coverage(fitted)
    pull = largest_pull(shares, len(fitted))
    cells = {key: f"{100 * share[0]:.0f} / {100 * share[1]:.0f}" for key, share in shares.items()}
    fidelity = np.median([row["fidelity"] for row in fitted])
    own = cells.pop("fidelity")
    others = ", ".join(f"`{key}` {cell}" for key, cell in cells.items())
    digits = max(3, math.ceil(-math.log10(1 - fidelity)) + 1)
    line = f"| {name} | {CASES[name].shots:,} | {len(fitted)} | {fidelity:.{digits}f} | {own} |"
    return f"{line} {others} | {pull:.1f} |", pull <= 3


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=200, help="data sets per case")
    parser.add_argument("--only", default="", help="run the cases whose name holds this")
    parser.add_argument("--workers", type=int, default=multiprocessing.cpu_count())
    parser.add_argument("--cache", type=Path, default=Path("out/calibration.jsonl"))
    options = parser.parse_args()
    options.cache.parent.mkdir(parents=True, exist_ok=True)
    options.cache.touch()
    rows = [json.loads(line) for line in options.cache.read_text(encoding="utf-8").splitlines()]
    names = [name for name in CASES if options.only in name]
    done = {(row["case"], row["index"]) for row in rows}
    tasks = [(n, k) for k in range(options.sets) for n in names if (n, k) not in done]
    pool = multiprocessing.get_context("spawn").Pool(options.workers)
    with pool, options.cache.open("a", encoding="utf-8") as cache:
        for row in pool.imap_unordered(trial, tasks):
            rows.append(row)
            print(json.dumps(row), file=cache, flush=True)
    print("| Case | Shots | Fits | True fidelity | Fidelity | Parameters | Largest pull |")
    print("|---|---|---|---|---|---|---|")
    passed = True
    for name in names:
        own = [row for row in rows if row["case"] == name and row["index"] < options.sets]
        line, good = table_row(name, own)
        print(line)
        passed &= good
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
