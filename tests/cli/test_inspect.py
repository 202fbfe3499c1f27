import argparse
import dataclasses
import json
import shlex

import numpy as np
import pytest

from fitro import InputError, Traces, load
from fitro.cli import inspect, reading
from fitro.io import ReadOptions
from fitro.records import Source
from fitro.report.overview import overview

SIMULATED = np.random.default_rng(0).normal(size=(50, 20))


def run(*arguments):
    parser = argparse.ArgumentParser()
    inspect.add_arguments(parser)
    return inspect.run(parser.parse_args(list(map(str, arguments))))


@pytest.fixture
def path(tmp_path):
    np.savez(
        path := tmp_path / "two runs.npz", a=SIMULATED, b=SIMULATED + 1, t_us=np.arange(20) - 5
    )
    return path


def test_every_option_has_a_flag_that_defaults_to_none():
    parser = argparse.ArgumentParser()
    reading.add_arguments(parser)
    fields = {field.name for field in dataclasses.fields(ReadOptions)} - {"counts", "progress"}
    assert vars(parser.parse_args([])) == dict.fromkeys(fields)


def test_it_lists_and_asks(path, capsys):
    assert run(path) == 0
    out = capsys.readouterr().out
    assert out.count("50 x 20") == 2 and "--select" in out and "fitro fit" not in out


def test_the_printed_command_reads_the_file_the_same_way(path, capsys):
    assert run(path, "--select", "b", "--window=-2us:3us", "--json") == 0
    found = json.loads(capsys.readouterr().out)
    parser = argparse.ArgumentParser()
    parser.add_argument("file")
    reading.add_arguments(parser)
    namespace = parser.parse_args(shlex.split(found["command"])[2:])
    record = load(namespace.file, **reading.options(namespace))
    assert record.source.reading == found["reading"]
    np.testing.assert_array_equal(record.values, SIMULATED[:, 3:8] + 1)


def test_a_fault_is_an_error(path):
    with pytest.raises(InputError, match='no array "c"'):
        run(path, "--select", "c")


@pytest.mark.parametrize(
    "options", [["a"], ["a,b"], ["a", "--rows", "0:1"], ["a:0", "--by", "alternate"], ["a:0,1"]]
)
def test_it_draws_each_kind_of_record(path, tmp_path, options):
    run(path, "--select", *options, "--plot", tmp_path / "new" / "image.png")
    assert (tmp_path / "new" / "image.png").read_bytes().startswith(b"\x89PNG")


def test_the_image_has_the_mean_on_the_window_s_axis_and_plain_names(tmp_path):
    traces = Traces(SIMULATED, dt="2us", label=r"$\oops$", source=Source(r"$\oops$.npy"))
    figure = overview(traces, start=-10e-6)
    figure.savefig(tmp_path / "image.png")
    mean, times, _ = figure.axes[1].patches[0].get_data()
    np.testing.assert_allclose(mean, SIMULATED.mean(axis=0))
    np.testing.assert_allclose(times, np.arange(-10, 31, 2), atol=1e-9)
