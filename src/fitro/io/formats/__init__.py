"""One module per format, each with ``recognises(head, path)`` and ``read(path, options)``.

The first module in ``_FORMATS`` that recognises a file's first bytes reads it. A module imports
its library inside ``read``.
"""

from pathlib import Path

from fitro._errors import InputError
from fitro.io.contents import Contents
from fitro.io.formats import npy, npz, text
from fitro.io.options import ReadOptions
from fitro.io.stored import damage_reported

FILE_OPTIONS = ("run", "dtype", "samples", "header_bytes", "encoding", "decimal")

_FORMATS = (
    npy,
    npz,
    text,
)


def read(path: Path, options: ReadOptions) -> Contents:
    with damage_reported("the file"):
        with path.open("rb") as file:
            head = file.read(4096)
        if not head:
            raise InputError("the file is empty")
        for module in _FORMATS:
            if module.recognises(head, path):
                contents: Contents = module.read(path, options)
                unused = [
                    name for name in FILE_OPTIONS if name not in getattr(module, "OPTIONS", ())
                ]
                options.refuse(*unused, because=f"this is {contents.format}")
                return contents
    raise InputError(
        "the format is not one that fitro knows; for raw binary data pass --dtype and --samples"
    )
