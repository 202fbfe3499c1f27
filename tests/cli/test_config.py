import argparse
import json
from pathlib import Path

import pytest

from fitro.cli import options
from fitro.cli.parsing import COMMANDS, build, parse

SETTINGS = """
files = ['C:\\data\\a.npy']
model = "decay"
no-posterior = true
as = "shots"
select = ["I", "Q"]
window = ["-1µs", "5us"]
where = { qubit = 1 }
correct = ["drift", "transient"]
lowpass = "rc:50kHz"
seed = 5

[set]
t1 = "20us+-2us"
noise = [0.1, 0.5]
baseline = -2.5e-9
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_gives_the_keywords_and_the_command_line_wins(tmp_path, encoding):
    (path := tmp_path / "a.toml").write_text(SETTINGS, encoding, newline="\r\n")
    namespace = parse(["fit", "--config", path, "--seed", "0", "--set", "t1=30us"])
    assert namespace.files == ["C:\\data\\a.npy"]
    assert options.fit_keywords(namespace) == {
        **{"model": "decay", "posterior": False, "kind": "shots", "select": "I,Q", "seed": 0},
        **{"window": "-1µs:5us", "where": ["qubit=1"], "correct": ["drift", "transient"]},
        **{"lowpass": "rc:50kHz", "t1": "30us", "noise": "0.1..0.5", "baseline": "-2.5e-09"},
    }


def test_only_what_is_given_is_passed_on():
    assert options.fit_keywords(parse(["fit", "a.npy"])) == {}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_can_come_from_the_file(tmp_path, command):
    words, lines = [], []
    for action in build()[1][command]._actions:
        if action.dest in ("help", "config"):
            continue
        value = next(iter(action.choices or ["snr=1" if action.dest == "set" else "1"]))
        flag = action.option_strings[:1]
        words += flag if action.nargs == 0 else [*flag, value]
        key = flag[0][2:] if flag else action.dest
        lines.append(f"{key} = {json.dumps(action.nargs == 0 or value)}")
    (path := tmp_path / "a.toml").write_text("\n".join(lines))
    from_file = argparse.Namespace(**{**vars(parse([command, "--config", path])), "config": None})
    assert from_file == parse([command, *words])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (b"modle = 'decay'", "modle is not an option; did you mean model?"),
        (b"read_time = '1us'", "parameters go below a line [set]"),
        (b"[set]\nsnr = 1\nseed = 2", "options go above the line [set]"),
        (b"dt = 1us", "dt = 1us; text needs straight quotes"),
        (b"seed = 1\nseed = 2\n", "give each option once"),
        (b'out = "C:\\Users"', "in single quotes"),
        (b'out = "C:\\temp"', "in single quotes"),
        (b"\ndt = '1\xb5s'", "line 2 is not UTF-8"),
        (b"seed =\xc2\xa01", "non-breaking spaces"),
        (b"strict = 'no'", "must be true or false"),
        (b"seed = 1.5", "must be a whole number"),
        (b"model = 'spin'", "must be one of pulse, decay, photon"),
        (b"rows = 10:20:30", "must be a number or a text in quotes"),
        (b"posterior = true\nno-posterior = true", "are the same option"),
    ],
)
def test_a_fault_is_named(cli, text, message):
    Path("a.toml").write_bytes(text)
    done = cli("fit a.npy --config a.toml")
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert "a.toml" in done.err
    assert message in done.err


def test_another_commands_option_is_passed_over_aloud(cli, fit_line):
    Path("a.toml").write_text("rows = '0:40'\nthreshold = 1")
    done = cli("inspect peaks.npy --config a.toml")
    assert "40 shots" in done.out
    assert "does not use threshold" in done.err
