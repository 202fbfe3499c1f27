"""The folder of a batch: each finished fit as it arrives, and the table at the end.

A fit is filed under its path, its options and fitro's version, and counts as done only while the
file's hash is the one that it was made from.
"""

import hashlib
import json
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fitro._errors import InputError
from fitro._version import __version__
from fitro.pipeline.batch_workers import Outcome, digest
from fitro.report.batch import FILES, Row, batch_files
from fitro.report.codec import dumps, encode
from fitro.report.files import read_text, require_room, write_files

_RESULTS, _SETTINGS = "results", "batch-settings.json"


class Store:
    def __init__(self, folder: Path, options: dict[str, Any]) -> None:
        self.folder = folder
        self.settings = dumps(encode(dict(sorted(options.items())))) + "\n"

    def require_room(self, *, overwrite: bool, inputs: Sequence[str]) -> None:
        """A table that was made with the same options may be renewed without ``overwrite``."""
        path = self.folder / _SETTINGS
        earlier = read_text(path, what="a batch's settings") if os.path.isfile(path) else None
        same = earlier is not None and earlier.split() == self.settings.split()
        if earlier is not None and not same and not overwrite:
            raise InputError(
                f"{self.folder} holds a batch with other options (see {_SETTINGS}); choose another "
                "place, or replace its table with --overwrite (in Python, overwrite=True)"
            )
        require_room(self.folder, (*FILES, _SETTINGS), overwrite=overwrite or same, inputs=inputs)
        require_room(self.folder / _RESULTS, (), overwrite=False)

    def recall(self, path: str) -> tuple[Outcome | None, str]:
        """What an earlier run found for this file, and where in the folder that is."""
        for status in ("ok", "no_fidelity"):
            place = f"{_RESULTS}/{self._name(path, status)}"
            if not os.path.isfile(self.folder / place):
                continue
            text = read_text(self.folder / place, what="a fitro result")
            try:
                data = json.loads(text)
                sha256, error = data["provenance"]["sha256"], str(data.get("error", ""))
            except (ValueError, LookupError, TypeError):
                continue
            if sha256 == digest(path):
                return Outcome(status, error, text, sha256), place
        return None, ""

    def keep(self, path: str, outcome: Outcome) -> str:
        """A file that could not be read is not recorded, so the next run tries it again."""
        if outcome.status == "error":
            return ""
        name = self._name(path, outcome.status)
        refusal = {"error": outcome.error, "provenance": {"sha256": outcome.sha256}}
        text = outcome.document or dumps(refusal)
        write_files(self.folder / _RESULTS, {name: (text + "\n").encode()})
        return f"{_RESULTS}/{name}"

    def finish(self, rows: Sequence[Row], sweep_name: str) -> None:
        files = {_SETTINGS: self.settings.encode(), **batch_files(rows, sweep_name)}
        write_files(self.folder, files)

    def _name(self, path: str, status: str) -> str:
        # Relative to the folder, so that data and results can be moved together.
        try:
            path = Path(os.path.relpath(path, self.folder)).as_posix()
        except ValueError:  # another drive
            path = Path(path).as_posix()
        key = hashlib.sha256(json.dumps([path, self.settings, __version__]).encode()).hexdigest()
        stem = re.sub(r"[^A-Za-z0-9_-]", "_", Path(path).stem)[:40]
        return f"{stem}-{key[:12]}" + (".json" if status == "ok" else ".refused")
