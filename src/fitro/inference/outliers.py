"""Far outliers: a small share of shots that lie outside both levels.

Their density is zero from two standard deviations under the lower peak to two over the upper
one, so they can never explain the shots between the levels, on which the fidelity rests.
"""

from collections.abc import Mapping

import numpy as np

from fitro.physics.batch import Array, Value, upright
from fitro.physics.readout import Readout

SHAPE = ("outlier_side", "outlier_reach")
"""The share of the outliers that lie beyond +, and their median distance in units of the core."""


def outlier_masses(readout: Readout, values: Mapping[str, Value], edges: Array) -> Array:
    """The probability of each bin for an outlier: (batch, bins)."""
    z, core = readout.reduce(edges), readout.span(2)
    reach = upright(values["outlier_reach"]) * (core[:, 1:] - core[:, :1])
    side = 1.0 if readout.detector.discrete else upright(values["outlier_side"])
    over, under = np.maximum(z - core[:, 1:], 0), np.maximum(core[:, :1] - z, 0)
    cdf = (1 - side) / (1 + under / reach) - side / (1 + over / reach)
    return np.abs(np.diff(cdf))
