"""The project's own virtual environment, made with the standard library alone."""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def prepare(extra: str = "") -> Path:
    """Install fitro into ``.venv`` unless it is up to date there, and return its Python."""
    if sys.version_info < (3, 11):  # noqa: UP036 (this runs before pip can check the version)
        sys.exit(f"fitro needs Python 3.11 or newer; this is {sys.version.split()[0]}")
    folder = ROOT / ".venv"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        print(f"Creating {folder}", flush=True)
        venv.create(folder, with_pip=True)
    stamp = folder / f"installed-{extra or 'base'}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if not stamp.exists() or stamp.read_text() != wanted:
        print("Installing fitro and what it needs", flush=True)
        run(python, "-m", "pip", "install", "--quiet", "-e", f".[{extra}]" if extra else ".")
        stamp.write_text(wanted)
    return python


def run(*command: object) -> None:
    """Run a command in the checkout, and exit with its status if it fails."""
    status = subprocess.run([str(part) for part in command], cwd=ROOT, check=False).returncode
    if status:
        sys.exit(status)
