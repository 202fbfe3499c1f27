import shlex
from typing import NamedTuple

import numpy as np
import pytest

import fitro
from fitro.cli import main


class Done(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder."""

    def run(line, *more):
        status = main([*shlex.split(line), *map(str, more)])
        return Done(status, *capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    return run


@pytest.fixture(scope="session")
def peaks():
    """Of the simulated experiment of Fig. 3, in A and shifted below 0."""
    return (np.max(fitro.simulate(3000).traces.values, axis=1) - 4) * 1e-9


@pytest.fixture
def fit_line(peaks, tmp_path):
    np.save(tmp_path / "peaks.npy", peaks)
    times = "--set read_time=2.5 --set turn_on_time=0.25 --set pulse_time=1"
    return f"fit peaks.npy {times} --set baseline=-4e-9 --no-posterior"
