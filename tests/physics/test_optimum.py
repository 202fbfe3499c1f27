import numpy as np
import pytest
from reference import REFERENCE, paper_values

from fitro.physics import asymptotics
from fitro.physics.budget import error_budget
from fitro.physics.optimum import (
    best_recorded,
    best_setting,
    best_two_time_boxcar,
    delayed_boxcar_errors,
    setting,
)
from fitro.physics.readout import Readout
from fitro.physics.simulation import draw_pulses, draw_traces, time_on
from fitro.physics.threshold import best_threshold


def readout(snr, gamma, read_time=1, bins=1, **others):
    return Readout.of(paper_values(snr=snr, gamma=gamma, read_time=read_time, bins=bins, **others))


@pytest.mark.parametrize("row", [row for row in REFERENCE["optimum"] if "bins" in row])
def test_reference_optimum(row):
    found = best_setting(readout(row["snr"], row["gamma"]), boxcar=row["filter"] == "boxcar")
    assert found.error == pytest.approx(row["error"], abs=5e-6)
    assert found.read_time / found.bin_time == pytest.approx(row["bins"])
    assert found.read_time == pytest.approx(row["read_time"], abs=1e-3)
    assert found.threshold == pytest.approx(row["threshold"], abs=1e-3)


@pytest.mark.parametrize("gamma", [4, np.inf])
def test_the_boxcar_error_scales_as_the_paper_says(gamma):
    def scaled(snr, law):
        error = best_setting(readout(snr, gamma), boxcar=True).error
        return error / asymptotics.boxcar_scaling(snr, law)

    assert scaled(1e6, gamma) / scaled(1e4, gamma) == pytest.approx(1, abs=0.15)
    wrong = np.inf if gamma == 4 else 4
    assert abs(np.log(scaled(1e6, wrong) / scaled(1e4, wrong))) > 2


def test_the_asymptotic_boxcar():
    exact = setting(readout(1e6, 4, read_time=2.5))
    assert asymptotics.boxcar_error(1e6, 4, 2.5) == pytest.approx(exact.error, rel=0.02)
    assert asymptotics.boxcar_threshold(1e6, 4, 2.5) + 1 == pytest.approx(exact.threshold + 1, 0.01)


def test_the_best_recorded_setting_is_that_of_an_exhaustive_search():
    source = readout(110, 4, false_on_time=30)
    width, bins = np.array([(w, n) for w in range(1, 61) for n in range(1, 60 // w + 1)]).T
    errors = best_threshold(source.timed(read_time=0.04 * width * bins, bin_time=0.04 * width))[1]
    for boxcar, allowed in ((False, bins > 0), (True, bins == 1)):
        found = best_recorded(source, dt=0.04, samples=60, boxcar=boxcar)
        assert found.error == pytest.approx(errors[allowed].min(), rel=1e-5)


def test_the_two_time_boxcar_against_simulation():
    whole = readout(30, 2, read_time=1.5, bins=15, t1=3, false_on_time=9)
    states = np.arange(100_000) % 2 == 1
    means = draw_traces(whole, states, np.random.default_rng(3))[:, 3:].mean(axis=1)
    opened = whole.timed(read_time=1.2, bin_time=1.2)
    plus, minus = delayed_boxcar_errors(opened, 0.3, np.array([0.2]))
    assert plus[0] == pytest.approx((means[states] < -0.6).mean(), abs=4 * 0.0022)
    assert minus[0] == pytest.approx((means[~states] > -0.6).mean(), abs=4 * 0.0014)


def test_the_two_time_boxcar_gains_next_to_nothing():
    plain = best_setting(readout(30, 4), boxcar=True).error
    assert 0.98 * plain < best_two_time_boxcar(readout(30, 4))[1].error <= plain * (1 + 1e-6)


def test_the_error_budget_against_simulation():
    source, shots = readout(30, 1.5, read_time=1.5, bins=10, t1=4, false_on_time=12), 100_000
    budget = {name: value[0] for name, value in error_budget(source, 0.3).items()}
    rng = np.random.default_rng(4)
    counted = {}
    for state in ("minus", "plus"):
        pulses = draw_pulses(source.chain, np.full(shots, state == "plus"), 1.5, rng)
        on = time_on(pulses, shots=shots, samples=10, dt=0.15)
        high, pulsed = source.detector.draw(on, 0.15, rng).max(axis=1) > 0.3, on.any(axis=1)
        if state == "minus":
            counted |= {"minus_false_pulse": high & pulsed, "minus_noise": high & ~pulsed}
            counted |= {"spin_to_charge_fidelity_minus": ~pulsed}
            counted |= {"electrical_fidelity_minus": ~high[~pulsed]}
        else:
            counted |= {"plus_pulse_missed": ~high & pulsed, "no_pulse_at_all": ~high & ~pulsed}
            counted |= {"spin_to_charge_fidelity_plus": pulsed}
            counted |= {"electrical_fidelity_plus": high[pulsed]}
    budget["no_pulse_at_all"] = budget["plus_relaxed_first"] + budget["plus_no_pulse"]
    for name, hits in counted.items():
        assert budget[name] == pytest.approx(hits.mean(), abs=4 * hits.std() / hits.size**0.5), name
    still_waiting = np.exp(-1.5 * (1.5 + 1 / 4))
    assert budget["plus_no_pulse"] == pytest.approx(
        still_waiting * budget["electrical_fidelity_minus"]
    )
