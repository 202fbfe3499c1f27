"""The result of a fit, as users hold it."""

from dataclasses import dataclass

from fitro.inference.findings import Findings


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Findings):
    """What :func:`fitro.fit` returns."""
