"""Apache Parquet. A column of lists is a trace in each row."""

from pathlib import Path

from fitro.io import limits
from fitro.io.contents import Contents
from fitro.io.extras import library
from fitro.io.memory import frame_fields
from fitro.io.options import ReadOptions


def recognises(head: bytes, path: Path) -> bool:
    return head.startswith(b"PAR1")


def read(path: Path, options: ReadOptions) -> Contents:
    parquet = library("pyarrow.parquet", extra="parquet")
    with path.open("rb") as file:
        opened = parquet.ParquetFile(file, page_checksum_verification=True)
        layout = opened.metadata
        declared = sum(
            layout.row_group(group).column(column).num_values
            for group in range(layout.num_row_groups)
            for column in range(layout.num_columns)
        )
        limits.require(declared, limits.VALUES_IN_MEMORY, "values in memory")
        frame = opened.read(use_threads=False).to_pandas(use_threads=False)
    return Contents("a Parquet file", frame_fields(frame))
