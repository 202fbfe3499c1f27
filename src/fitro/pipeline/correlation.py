"""Decide whether raw traces have white noise, and fit them accordingly."""

from collections.abc import Callable
from dataclasses import replace

from fitro._errors import NoFidelityError
from fitro.inference import recorded
from fitro.inference.correlated_analysis import described, lowpass_mismatch
from fitro.inference.correlated_fit import (
    CorrelatedFit,
    excerpt,
    fit_correlated,
    is_correlated,
    plainly_correlated,
)
from fitro.inference.findings import Findings
from fitro.inference.noise import may_be_correlated
from fitro.inference.setup import Setup
from fitro.physics.lowpass import Lowpass, require_plausible
from fitro.records import Traces

FEWEST_SAMPLES = 6
"""In shorter traces the noise cannot be told from the jumps."""
_SCREENED_SAMPLES = 120_000


def with_measured_noise(
    traces: Traces,
    setup: Setup,
    analyse: Callable[[CorrelatedFit | None], Findings],
    *,
    declared: Lowpass | None,
    seed: int,
) -> Findings:
    """``analyse`` gives the findings for white noise from None, and otherwise from the fit.

    Jumps correlate the samples too, so short of plain cases the traces are first fitted as white,
    and compared with traces simulated from that fit. Only a fit of the noise settles a suspicion.
    """
    dt = recorded.step_of(traces)
    if declared:
        require_plausible(declared, read_time=traces.samples * dt, photons=setup.counts_photons)
    if setup.counts_photons or (traces.samples < FEWEST_SAMPLES and not declared):
        return analyse(None)
    few, white, refusal = excerpt(traces, _SCREENED_SAMPLES), None, None
    expected = declared is not None and declared.width > dt
    if not expected and not plainly_correlated(few, dt, setup):
        try:
            white = analyse(None)
        except NoFidelityError as error:
            if not may_be_correlated(few, None):
                raise
            refusal = error
        else:
            if not may_be_correlated(few, recorded.per_sample(white.best_fit, traces)):
                return white
    try:
        fit = fit_correlated(traces, setup, declared, seed)
    except NoFidelityError as error:
        raise refusal or error from None
    used = expected and fit.match.channel.lowpass == declared and not fit.match.channel.sharp
    if used or is_correlated(fit.match):
        return described(analyse(fit), fit, declared, traces.time_unit)
    if refusal:
        raise refusal
    white = white or analyse(None)
    if declared and expected:
        notice = lowpass_mismatch(
            declared, traces.time_unit, "white noise, as which they were fitted"
        )
        return replace(white, warnings=(notice, *white.warnings))
    return white
