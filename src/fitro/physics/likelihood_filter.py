"""The maximum-likelihood filter: log Λ for each shot, and its error rates by Monte Carlo."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logsumexp

from fitro.physics.batch import Array
from fitro.physics.likelihood import Grid, Kernel, Samples
from fitro.physics.readout import MINUS, PLUS, Readout
from fitro.physics.simulation import draw_traces

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(3)


def _jitter(readout: Readout) -> float:
    return float(readout.detector.wander * abs(readout.detector.gain))


@dataclass(frozen=True)
class Baselines:
    """Where each shot's own baseline lies, and how well it is known, for integrating jitter out.

    ``centres`` is (shots, [MINUS, PLUS]) in signal units. A fit holds them fixed while its
    parameters move, so that its likelihood is smooth.
    """

    centres: Array
    width: float

    @classmethod
    def find(cls, readout: Readout, kernel: Kernel, samples: Samples) -> "Baselines | None":
        jitter = _jitter(readout)
        if not jitter:
            return None
        noise = float(readout.levels[1][0, 0] * abs(readout.detector.gain))
        width = 1 / math.sqrt(samples.shape[1] / noise**2 + 1 / jitter**2)
        # Under − the trace is flat but for false pulses; under + the search starts from there
        # unless that is further off than the jitter allows.
        flat = (samples.mean(axis=1) - readout.detector.origin) * (1 - (width / jitter) ** 2)
        offsets = np.zeros((len(samples), 2))
        offsets[:, MINUS] = flat if kernel.log_stay_off is not None else 0.0
        for state in (PLUS,) if kernel.log_stay_off is not None else (MINUS, PLUS):
            for _ in range(3):
                at = offsets[:, state]
                left, right = (
                    kernel.by_state(samples, shift)[:, state] - 0.5 * (shift / jitter) ** 2
                    for shift in (at - width, at + width)
                )
                offsets[:, state] += (right - left) / 2 * width  # Newton, with the known curvature
        return cls(offsets + readout.detector.origin, width)

    def integrate(self, readout: Readout, kernel: Kernel, samples: Samples) -> Array:
        """log P(trace | state), by Gauss–Hermite quadrature around each centre."""
        jitter = _jitter(readout)
        terms = np.empty((len(_NODES), len(samples), 2))
        for term, node, weight in zip(terms, _NODES, _WEIGHTS / _WEIGHTS.sum(), strict=True):
            offsets = self.centres + self.width * node - readout.detector.origin
            for state in (MINUS, PLUS):
                term[:, state] = kernel.by_state(samples, offsets[:, state])[:, state]
            term += (node**2 - (offsets / jitter) ** 2) / 2 + math.log(weight * self.width / jitter)
        return logsumexp(terms, axis=0)


def log_likelihoods(readout: Readout, samples: Samples, grid: Grid | None = None) -> Array:
    """log P(trace | state) as (shots, [MINUS, PLUS]); ``bin_time`` is the sample time."""
    kernel = Kernel.of(readout, grid or Grid.covering(readout, samples))
    baselines = Baselines.find(readout, kernel, samples)
    return baselines.integrate(readout, kernel, samples) if baselines else kernel.by_state(samples)


def log_ratio(readout: Readout, samples: Samples) -> Array:
    """The paper's log Λ for each shot."""
    found = log_likelihoods(readout, samples)
    return found[:, PLUS] - found[:, MINUS]


def log_ratio_history(readout: Readout, trace: Samples) -> Array:
    """log Λ of one trace after each of its samples (the paper's Fig. 6)."""
    kernel = Kernel.of(readout, Grid.covering(readout, trace))
    jitter = _jitter(readout)
    offsets = np.zeros(1)
    if jitter:
        finest = readout.levels[1].min() / readout.detector.wander / math.sqrt(len(trace))
        offsets = np.linspace(-5, 5, min(int(10 / min(finest, 1)), 2000) + 1)
    found = np.full((len(trace), 2), -np.inf)
    for offset in offsets:
        found = np.logaddexp(found, kernel.history(trace - jitter * offset) - offset**2 / 2)
    return found[:, PLUS] - found[:, MINUS]


def simulated_shots(readout: Readout, shots: int, seed: int) -> Iterator[Array]:
    """Blocks of traces whose rows alternate between − and +."""
    rng = np.random.default_rng(seed)
    block = 2 * max(1, int(1_000_000 / readout.bins[0]))
    for first in range(0, shots, block):
        yield draw_traces(readout, np.arange(min(block, shots - first)) % 2 == 1, rng)


def expected_errors(log_ratios: Array, threshold: float) -> Array:
    """Each simulated shot's contribution to [ε₊, ε₋], as (shots, 2), for equal shares of + and −.

    A shot's probability of being misread replaces the count of whether it was. The mean is the
    same and the variance less than half.
    """
    reads_plus = log_ratios > threshold
    return 2 * np.stack([expit(log_ratios) * ~reads_plus, expit(-log_ratios) * reads_plus], axis=1)
