"""`fitro.predict`: error rates from parameters alone, and the settings that minimise them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from fitro._errors import InputError, NoFidelityError
from fitro._units import parse_quantity
from fitro.inference import summary
from fitro.inference.filters import simulated_errors
from fitro.inference.findings import Estimate, FilterResult
from fitro.inference.setup import FILTERS, MODELS, choose
from fitro.physics import asymptotics, optimum
from fitro.physics.budget import error_budget
from fitro.physics.readout import Readout, noise_power
from fitro.physics.threshold import error_rates
from fitro.pipeline.fitting import checked_seed
from fitro.pipeline.known import known_values

_MOST_SAMPLES = 2000


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """What a readout with known parameters would give. No value here has an interval.

    The five headline figures and ``parameters`` describe ``filter``. ``mean_error`` weighs the
    two error rates by ``p_plus``, and is what thresholds and settings minimise.
    """

    model: str
    filter: str
    fidelity: Estimate
    error_plus: Estimate
    error_minus: Estimate
    visibility: Estimate
    threshold: Estimate
    mean_error: Estimate
    parameters: Mapping[str, Estimate]
    filters: Mapping[str, FilterResult]
    budget: Mapping[str, Estimate] = field(default_factory=dict)
    two_time_boxcar: Mapping[str, float] = field(default_factory=dict)
    asymptotics: Mapping[str, float | bool] = field(default_factory=dict)
    solved_for: str | None = None
    seed: int = 0
    time_unit: str = ""


@dataclass(frozen=True, kw_only=True)
class _Question:
    """Times that are None are to be optimised."""

    values: dict[str, float]
    read_time: float | None
    bin_time: float | None
    dt: float | None
    threshold: float | None
    shots: int
    seed: int

    @property
    def readout(self) -> Readout:
        return Readout.of({"read_time": 1.0, "bin_time": self.dt or 1.0, **self.values})

    def answer(self, name: str) -> FilterResult:
        prior, error = self.values["p_plus"], None
        if name == "likelihood":
            read_time, bin_time = self._sampling()
            threshold = math.log(1 / prior - 1) if self.threshold is None else self.threshold
            readout = self.readout.timed(read_time=read_time, bin_time=bin_time)
            (plus, minus), covariance = simulated_errors(
                readout, shots=self.shots, seed=self.seed, threshold=threshold
            )
            error = float(covariance.sum() ** 0.5 / 2)
        else:
            read_time, bin_time, threshold = self._setting(boxcar=name == "boxcar")
            threshold = threshold if self.threshold is None else self.threshold
            readout = self.readout.timed(read_time=read_time, bin_time=bin_time)
            plus, minus = (rate[0, 0] for rate in error_rates(readout, np.array([threshold])))
        numbers = (1 - (plus + minus) / 2, plus, minus, threshold, read_time, bin_time)
        names = ("fidelity", "error_plus", "error_minus", "threshold", "read_time", "bin_time")
        found = {name: Estimate(float(number)) for name, number in zip(names, numbers, strict=True)}
        return FilterResult(**found, monte_carlo_error=error)

    def _setting(self, *, boxcar: bool) -> tuple[float, float, float]:
        best = optimum.best_setting(
            self.readout,
            boxcar=boxcar,
            prior=self.values["p_plus"],
            read_time=self.read_time,
            bin_time=self.bin_time,
        )
        return best.read_time, best.bin_time, best.threshold

    def _sampling(self) -> tuple[float, float]:
        """A window in which the filter has learnt all it can, in samples too short to matter."""
        readout, chain = self.readout, self.readout.chain
        mean, spread = readout.detector.levels(1.0, 1)
        # The time in which one photon arrives, or in which a jump equals the noise.
        resolved = float(1 / mean[0, 1] if readout.detector.discrete else spread.min() ** 2)
        enough = min(10 * chain.pulse_time, 100 * resolved) + 10 * min(chain.turn_on_time, chain.t1)
        read_time = self.read_time or float(enough)
        samples = read_time / self.dt if self.dt else min(4 * read_time / resolved, _MOST_SAMPLES)
        return read_time, read_time / max(round(samples), 1 if self.dt else 50)


def predict(
    *,
    model: str = "pulse",
    filter: str | None = None,
    optimize: bool = False,
    target: float | None = None,
    solve_for: str | None = None,
    threshold: float | None = None,
    dt: float | str | None = None,
    shots: int = 50_000,
    seed: int = 0,
    **parameters: Any,
) -> Prediction:
    """The error rates of a readout, from its parameters alone.

    With ``optimize``, whichever of ``read_time`` and ``bin_time`` is not given is chosen best,
    and all three filters are compared unless one is named. With a ``target`` fidelity,
    ``solve_for`` is ``"snr"`` or ``"read_time"`` (by default the one that is missing), and the
    least value that reaches the target is found. The likelihood filter is simulated with
    ``shots`` traces whose samples are ``dt`` long.
    """
    if target is not None and solve_for is None:
        sized = model == "photon" or any(parameters.get(name) for name in ("snr", "noise"))
        solve_for = "read_time" if sized else "snr"
    solved = () if solve_for is None else (choose(solve_for, ("snr", "read_time"), "solve_for"),)
    if solved and target is None:
        raise InputError("solve_for needs a target fidelity")
    if solve_for == "snr":
        if parameters.get("snr") or parameters.get("noise"):
            raise InputError("to solve for snr, give neither snr nor noise")
        parameters = {**parameters, "snr": 1.0}
    values, time_unit, step = known_values(model, parameters, dt=dt)
    name = choose(filter or MODELS[model].filter, FILTERS, "filter")
    read_time = values.get("read_time")
    if (optimize and parameters.get("read_time") is None) or solve_for == "read_time":
        read_time = None
    if "noise" in values and "bin_time" not in values and step is None:
        if name != "boxcar" or read_time is None:
            raise InputError("noise is that of one bin, so it needs bin_time; or give snr instead")
        values["bin_time"] = read_time
    if not 0 < values["p_plus"] < 1:
        raise InputError("p_plus must lie between 0 and 1: with one state there is nothing to read")
    if not isinstance(shots, int) or not 1000 <= shots <= 100_000_000:
        raise InputError(f"shots must be a whole number from 1000 to 1e8, not {shots!r}")
    bin_time = values.get("bin_time") if parameters.get("bin_time") is not None else None
    if not optimize and name != "likelihood":
        lacking = ["read_time"] * (read_time is None and solve_for != "read_time")
        if lacking := lacking + ["bin_time"] * (name == "peak" and bin_time is None):
            raise InputError(f"the {name} filter needs {' and '.join(lacking)}, or --optimize")
    if math.isinf(values["pulse_time"]) and read_time is None and solve_for != "read_time":
        raise InputError(
            "with an infinite pulse_time a longer window is always better; set read_time"
        )
    if threshold is not None:
        if optimize:
            raise InputError("--optimize chooses the threshold; drop one of the two")
        threshold = parse_quantity(threshold, unit="", name="threshold")[0]
    question = _Question(
        values=values,
        read_time=read_time,
        bin_time=bin_time,
        dt=step,
        threshold=threshold,
        shots=shots // 2 * 2,
        seed=checked_seed(seed),
    )
    if target is not None:
        goal = parse_quantity(target, unit="", name="target")[0]
        if not 0.5 < goal < 1:
            raise InputError(f"the target fidelity must lie between 0.5 and 1, not {target}")
        question = (_least_snr if solve_for == "snr" else _shortest_window)(question, name, goal)
    names = FILTERS if optimize and filter is None else (name,)
    found = _prediction(question, model, name, {each: question.answer(each) for each in names})
    if optimize and "boxcar" in names and question.read_time is None:
        delay, best = optimum.best_two_time_boxcar(question.readout, values["p_plus"])
        two_time = {"start": delay, "stop": best.read_time, "threshold": best.threshold}
        found = replace(found, two_time_boxcar={**two_time, "mean_error": best.error})
    return replace(found, solved_for=solve_for, time_unit=time_unit)


def _crossing(
    vary: Callable[[float], _Question], name: str, goal: float, low: float, high: float, what: str
) -> _Question:
    """The least value between ``low`` and ``high`` at which the fidelity reaches the goal."""

    def excess(log: float) -> float:
        return vary(math.exp(log)).answer(name).fidelity.value - goal

    if (best := excess(math.log(high))) < 0:
        raise NoFidelityError(
            f"no {what} gives the {name} filter a fidelity of {goal:g}; "
            f"the most that it reaches is {goal + best:.6g}"
        )
    if excess(math.log(low)) >= 0:
        return vary(low)
    tolerance = 1e-2 if name == "likelihood" else 1e-6
    return vary(math.exp(brentq(excess, math.log(low), math.log(high), xtol=tolerance) + tolerance))


def _least_snr(question: _Question, name: str, goal: float) -> _Question:
    def vary(snr: float) -> _Question:
        return replace(question, values={**question.values, "snr": snr})

    high = 10.0
    while high < 1e7 and vary(high).answer(name).fidelity.value < goal:
        high *= 10
    return _crossing(vary, name, goal, high / 10 if high > 10 else 1e-3, high, "snr up to 1e7")


def _shortest_window(question: _Question, name: str, goal: float) -> _Question:
    def vary(read_time: float) -> _Question:
        return replace(question, read_time=read_time)

    if math.isinf(question.values["pulse_time"]):
        high = question._sampling()[0] * 10
    else:
        high = question.answer(name).read_time.value
    low = question.bin_time if name == "peak" and question.bin_time else high * 1e-6
    return _crossing(vary, name, goal, low, high, "read_time")


def _prediction(
    question: _Question, model: str, name: str, filters: dict[str, FilterResult]
) -> Prediction:
    own, prior = filters[name], question.values["p_plus"]
    times = {"read_time": own.read_time.value, "bin_time": own.bin_time.value}
    values = {**question.values, **times}
    if "noise" in values:
        power = noise_power({"bin_time": question.dt or 1.0, **question.values})
        values["noise"] = math.sqrt(power / times["bin_time"])
    full = {key: float(value) for key, value in summary.completed(values, model).items()}
    plus, minus = own.error_plus.value, own.error_minus.value
    budget = {} if name == "likelihood" else error_budget(Readout.of(values), own.threshold.value)
    return Prediction(
        model=model,
        filter=name,
        fidelity=own.fidelity,
        error_plus=own.error_plus,
        error_minus=own.error_minus,
        visibility=Estimate(1 - plus - minus),
        threshold=own.threshold,
        mean_error=Estimate(prior * plus + (1 - prior) * minus),
        parameters={key: Estimate(value) for key, value in full.items() if math.isfinite(value)},
        filters=filters,
        budget=summary.estimates(budget),
        asymptotics=_asymptotics(full, filters.get("boxcar")),
        seed=question.seed,
    )


def _asymptotics(values: dict[str, float], boxcar: FilterResult | None) -> dict[str, float | bool]:
    """The paper's large-r results, which are for its ideal chain and Gaussian noise."""
    if not math.isfinite(values.get("snr", math.inf)):
        return {}
    snr, unit = values["snr"], values["pulse_time"]
    gamma = unit / values["turn_on_time"] if values["turn_on_time"] else math.inf
    found: dict[str, float | bool] = {"boxcar_scaling": asymptotics.boxcar_scaling(snr, gamma)}
    if math.isinf(gamma):
        return {**found, "deterministic_turn_on": True}
    ratio = asymptotics.determinism(snr, gamma, values["bin_time"] / unit)
    found |= {"determinism": ratio, "deterministic_turn_on": ratio > 10}
    window = boxcar.read_time.value / unit if boxcar else 0.0
    if snr * window > 10 * max(window, 1 / gamma, 1) ** 2:  # elsewhere the logarithms turn negative
        reduced = asymptotics.boxcar_threshold(snr, gamma, window)
        found["boxcar_error"] = asymptotics.boxcar_error(snr, gamma, window)
        found["boxcar_threshold"] = values["baseline"] + values["amplitude"] * (reduced + 1) / 2
    return found
