"""Install fitro as users do, from a wheel and from git, and run the demo outside the checkout.

From the wheel, the walk-throughs of the manual are run too, each in an empty folder.
Both come from the last commit. Each gets a new virtual environment, so this takes a few minutes.
"""

import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from _environment import ROOT

SOURCE = f"git+{ROOT.as_uri()}"
SCHEMA = (
    "from importlib.resources import files;"
    "assert files('fitro.report').joinpath('result.schema.json').is_file()"
)


def check(folder: Path, *, from_wheel: bool) -> float:
    venv.create(folder / "environment", with_pip=True)
    scripts = folder / "environment" / ("Scripts" if os.name == "nt" else "bin")
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(program: str, *words: object) -> str:
        command = [str(scripts / program), *map(str, words)]
        done = subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.PIPE)
        if done.returncode:
            sys.exit(f"{' '.join(command)} ended with status {done.returncode}")
        return done.stdout.decode(errors="replace")

    source: object = SOURCE
    if from_wheel:
        run("python", "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", "dist", SOURCE)
        (source,) = (folder / "dist").glob("*.whl")
    run("python", "-m", "pip", "install", "--quiet", source)
    run("python", "-c", SCHEMA)
    result = json.loads(run("fitro", "demo", "--json"))
    for name in ("result.json", "report.html", "fit.png", "fit.pdf"):
        if not (folder / "fitro-demo" / name).is_file():
            sys.exit(f"the demo did not write {name}")
    if from_wheel:
        run("python", ROOT / "scripts/run_manual.py")
    return result["fidelity"]["value"]


if __name__ == "__main__":
    for origin in ("a wheel", "git"):
        with tempfile.TemporaryDirectory() as folder:
            fidelity = check(Path(folder), from_wheel=origin == "a wheel")
        print(f"Installed from {origin}, the demo gives a fidelity of {fidelity:.4f}.", flush=True)
