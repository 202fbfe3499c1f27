"""Run ruff, mypy and the tests. Further arguments go to pytest."""

import sys

from _environment import prepare, run

if __name__ == "__main__":
    python = prepare("dev")
    run(python, "-m", "ruff", "check", ".")
    run(python, "-m", "ruff", "format", "--check", ".")
    run(python, "-m", "mypy")
    run(python, "-m", "pytest", "-q", "-n", "auto", "--maxprocesses", "4", *sys.argv[1:])
