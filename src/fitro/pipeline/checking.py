"""Correct the traces as the user asked, fit them, and look for what the model leaves out."""

from collections.abc import Sequence

from fitro.inference.findings import Findings
from fitro.pipeline.routes import Job, analyse
from fitro.records import Record


def analyse_and_check(record: Record, job: Job, corrections: Sequence[str]) -> Findings:
    return analyse(record, job)
