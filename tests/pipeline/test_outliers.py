import numpy as np
import pytest
from recovery import SPIN, TIMES, codes

import fitro

SHOTS, GLITCHES = 20_000, 400
READOUTS = {
    "pulse": ({**SPIN, "dt": 2.5 / 33}, TIMES),
    "decay": (
        {"amplitude": 1, "t1": 10, "snr": 100, "read_time": 1, "dt": 1},
        {"amplitude": "positive"},
    ),
    "photon": (
        {"bright_rate": 20, "dark_rate": 1, "pulse_time": 10, "read_time": 1, "dt": 1},
        {},
    ),
}
# Where glitches fall, in spans of the ordinary shots: 0 is the lowest of those and 1 the highest.
SHAPES = {
    "cluster": lambda rng: rng.normal(2.5, 0.05, GLITCHES),
    "rail": lambda rng: np.full(GLITCHES, 3.0),
    "tail": lambda rng: 0.95 + rng.exponential(0.5, GLITCHES),
    "both sides": lambda rng: 0.5 + np.resize([1, -1], GLITCHES) * rng.uniform(0.5, 2, GLITCHES),
}


def glitched(model, shape):
    clean = fitro.simulate(SHOTS, model=model, **READOUTS[model][0]).traces.peak(1).values
    glitches = clean.min() + np.ptp(clean) * SHAPES[shape](np.random.default_rng(0))
    return clean, np.append(clean, np.rint(glitches) if model == "photon" else glitches)


@pytest.mark.parametrize(
    ("model", "shape"),
    [(m, s) for m in READOUTS for s in SHAPES if (m, s) != ("photon", "both sides")],
)
def test_glitches_of_any_shape_leave_the_fit_of_the_other_shots(model, shape):
    clean, spoiled = glitched(model, shape)
    given = {"model": model, "posterior": False, **READOUTS[model][1]}
    alone, result = fitro.fit(clean, **given), fitro.fit(spoiled, **given)
    assert result.terms == ("outlier_share",)
    if shape in ("cluster", "rail"):  # the others begin on a peak's foot, where their shape counts
        assert "poor_fit" not in codes(result)
    assert result.fidelity.value == pytest.approx(alone.fidelity.value, abs=alone.fidelity.error)
    assert result.best_fit["outlier_share"] == pytest.approx(GLITCHES / len(spoiled), rel=0.1)


def test_the_share_in_a_cut_off_histogram_is_that_of_the_shots_in_it():
    clean, spoiled = glitched("decay", "both sides")
    counts, edges = np.histogram(spoiled, 120, (clean.min() - 0.5, clean.max() + 0.5))
    result = fitro.fit(fitro.Histogram(edges, counts), model="decay", amplitude="positive")
    share = result.parameters["outlier_share"]
    assert share.value == pytest.approx(1 - SHOTS / counts.sum(), abs=3 * share.error)
    assert share.error < 0.2 * share.value
