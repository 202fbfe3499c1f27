"""One fit of simulated data for each kind of report."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

import fitro
from fitro.records import Source

TIMES = {"read_time": "100us", "turn_on_time": "10us", "pulse_time": "40us"}


def pulse_histogram():
    truth = {"amplitude": -2e-9, "baseline": 5e-9, "snr": 110, "bin_time": "4us", **TIMES}
    lowest = np.min(fitro.simulate(4000, **truth).traces.values, axis=1)
    shots = fitro.Shots(lowest, unit="A", source=Source(name="simulated"))
    return fitro.fit(shots, baseline=5e-9, **TIMES)


def decay_iq():
    truth = {"model": "decay", "amplitude": 1, "noise": 0.2, "t1": 20, "read_time": 1, "dt": 1}
    along = [fitro.simulate(2000, p_plus=p, seed=k, **truth) for k, p in enumerate((0.02, 0.97))]
    signal = np.concatenate([each.traces.values[:, 0] for each in along])
    values = (signal + 0.2j * np.random.default_rng(2).normal(size=4000)) * np.exp(-2j) + 3 - 1j
    labels = np.repeat([0, 1], 2000)
    result = fitro.fit(values, kind="shots", model="decay", prepared=labels, posterior=False)
    return result, values, labels


def photon_groups():
    truth = {"model": "photon", "bright_rate": 8, "dark_rate": 0.2, "pulse_time": 10, "dt": 1}
    parts = [fitro.simulate(300, p_plus=k / 5, seed=k, **truth).traces.values for k in range(1, 5)]
    counts, labels = np.concatenate(parts)[:, 0], np.repeat([1, 2, 3, 4], 300)
    return fitro.fit(counts, kind="shots", model="photon", by=labels, posterior=False)


def telegraph():
    rng = np.random.default_rng(0)
    dwells = rng.geometric([1 / 150, 1 / 50], (60, 2)).ravel()
    record = np.repeat(np.arange(120) % 2, dwells) + rng.normal(0, 0.2, dwells.sum())
    return fitro.fit(fitro.Traces(record, dt="1us", unit="V"), posterior=False)


@pytest.fixture(scope="session")
def saved_path():
    return Path(__file__).with_name("simulated-format-1.json")


@pytest.fixture(scope="session")
def saved(saved_path):
    """A fit of simulated traces in two groups."""
    return fitro.load_result(saved_path)


@pytest.fixture(scope="session")
def iq():
    return decay_iq()


@pytest.fixture(scope="session")
def fitted(saved, iq):
    """``fitted(kind)`` fits on first use."""
    kinds = {"traces": lambda: saved, "iq": lambda: iq[0], "telegraph": telegraph}
    kinds |= {"histogram": pulse_histogram, "photon": photon_groups}
    return cache(lambda kind: kinds[kind]())


@pytest.fixture(params=["histogram", "traces", "iq", "photon", "telegraph"])
def result(request, fitted):
    return fitted(request.param)
