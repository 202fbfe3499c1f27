import numpy as np
import pytest
from recovery import SPIN
from reference import REFERENCE
from scipy import stats

import fitro

PAPER = {"snr": 30, "turn_on_time": 0.25, "pulse_time": 1}


@pytest.mark.parametrize("row", [row for row in REFERENCE["optimum"] if "bins" not in row])
def test_the_likelihood_filters_reference_errors(row):
    times = {"turn_on_time": 1 / float(row["gamma"]), "pulse_time": 1}
    found = fitro.predict(filter="likelihood", snr=row["snr"], shots=20_000, **times)
    spread = np.hypot(found.filters["likelihood"].monte_carlo_error, row["monte_carlo_error"])
    assert abs(1 - found.fidelity.value - row["error"]) < 3 * spread < 0.2 * row["error"]


def test_figure_3_in_units():
    found = fitro.predict(
        snr=110, read_time="100us", bin_time="3.0303us", turn_on_time="10us", pulse_time="40us"
    )
    assert found.fidelity.value == pytest.approx(0.9681, abs=5e-5)
    assert found.fidelity.interval68 is None and found.time_unit == "s"


def test_the_joint_optimum_of_every_filter():
    found = fitro.predict(optimize=True, shots=4000, **PAPER)
    errors = [1 - found.filters[name].fidelity.value for name in ("boxcar", "peak", "likelihood")]
    np.testing.assert_allclose(errors[:2], [0.10612, 0.07278], atol=1e-5)
    assert errors[2] < errors[1] and found.two_time_boxcar["mean_error"] <= errors[0] + 1e-9
    assert not found.asymptotics["deterministic_turn_on"]
    quick = fitro.predict(**{**PAPER, "turn_on_time": 1e-4}, read_time=0.2, filter="boxcar")
    assert quick.asymptotics["deterministic_turn_on"]


def test_unequal_priors_against_two_gaussians():
    found = fitro.predict(model="decay", t1="inf", noise=0.5, p_plus=0.1)
    threshold = 0.5**2 / 2 * np.log(9)
    assert found.threshold.value == pytest.approx(threshold, abs=1e-4)
    expected = 0.1 * stats.norm.cdf(threshold, 1, 0.5) + 0.9 * stats.norm.sf(threshold, -1, 0.5)
    assert found.mean_error.value == pytest.approx(expected)


def test_the_snr_that_reaches_a_target():
    times = {"turn_on_time": 0.25, "pulse_time": 1}
    found = fitro.predict(filter="boxcar", optimize=True, target=1 - 0.048341, **times)
    assert found.solved_for == "snr"
    assert found.parameters["snr"].value == pytest.approx(250, rel=1e-3)


def test_the_shortest_window_that_reaches_a_target():
    found = fitro.predict(target=0.9, bin_time=0.1, **PAPER)
    shorter = fitro.predict(
        read_time=0.99 * found.parameters["read_time"].value, bin_time=0.1, **PAPER
    )
    assert shorter.fidelity.value < 0.9 <= found.fidelity.value < 0.9001
    with pytest.raises(fitro.NoFidelityError, match=r"the most that it reaches is 0\.92"):
        fitro.predict(target=0.99, bin_time=0.1, **PAPER)


def test_the_best_photon_window_is_that_of_a_scan():
    ion = {"model": "photon", "bright_rate": 200, "dark_rate": 8, "pulse_time": 1}
    found = fitro.predict(filter="boxcar", optimize=True, **ion)
    scan = [fitro.predict(read_time=t, **ion).fidelity.value for t in np.geomspace(0.01, 0.2, 60)]
    assert 0 <= found.fidelity.value - max(scan) < 1e-4


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"snr": 30}, "needs a value for turn_on_time, pulse_time"),
        (PAPER, "needs read_time and bin_time, or --optimize"),
        ({**PAPER, "snr": "30+-3"}, "one value"),
        ({**PAPER, "optimize": True, "target": 99}, "between 0.5 and 1"),
        ({**PAPER, "optimize": True, "solve_for": "snr"}, "needs a target"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(fitro.InputError, match=cause):
        fitro.predict(**options)


def test_a_simulation_has_the_mean_trace_of_the_model():
    run = fitro.simulate(40_000, dt=0.1, **SPIN)
    mean = run.traces.take(slice(None))[run.states].mean(axis=0)
    edges = np.arange(26) / 10
    on = np.diff(4 / 3 * (np.exp(-4 * edges) / 4 - np.exp(-edges))) / 0.1
    np.testing.assert_allclose(mean, 2 * on, atol=4 * 1.05 / run.states.sum() ** 0.5)
    assert run.states.mean() == pytest.approx(0.47, abs=0.01)
