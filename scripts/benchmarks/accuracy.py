"""How far each method's fidelity lies from the truth, on the same simulated data sets.

Each method is judged by its own claim: the root mean square of claimed minus true fidelity.
"""

import warnings
from functools import partial

import numpy as np
from iq_readout.two_state_classifiers import DecayLinearClassifier
from scipy.special import ndtr
from traces import SPIN, three_states

import fitro

SETS = 10
DECAY = {"amplitude": 2, "snr": 100, "pulse_time": 10}


def two_gaussians(seed: int) -> tuple[float, float]:
    simulation = fitro.simulate(10_000, seed=seed)
    known = {name: SPIN[name] for name in ("read_time", "turn_on_time", "pulse_time")}
    result = fitro.fit(simulation.traces.peak(1), baseline=0, **known)
    truth = fitro.predict(**{**simulation.parameters, "p_plus": 0.5}).fidelity.value
    return result.fidelity.value - truth, result.double_gaussian_fidelity - truth


def iq_readout(seed: int, prepared: float) -> tuple[float, float]:
    """iq_readout has a decay model too; ``prepared`` is the share of + that is really +."""
    rng, clouds = np.random.default_rng(seed), []
    for k, share in enumerate((0.02, prepared)):
        run = fitro.simulate(10_000, model="decay", dt=1, seed=2 * seed + k, p_plus=share, **DECAY)
        clouds.append(np.c_[run.traces.peak(1).values, rng.normal(0, 0.1**0.5, 10_000)])
    ours = fitro.fit(np.vstack(clouds) @ [1, 1j], model="decay", prepared=np.repeat([0, 1], 10_000))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = DecayLinearClassifier.fit(*clouds)
    x, step = np.linspace(-3, 5, 8001, retstep=True)
    off = theirs.params_proj[0]
    plus = np.cumsum(theirs.pdf_1_projected(x)) * step
    claimed = 1 - (plus + ndtr((off["mu_0"] - x) / off["sigma"])).min() / 2
    truth = fitro.predict(model="decay", **DECAY).fidelity.value
    return ours.fidelity.value - truth, claimed - truth


def hmmlearn(seed: int) -> tuple[float, float]:
    """hmmlearn's claim is the mean probability that its own choice of first state is right."""
    traces = fitro.simulate(2000, dt=0.05, seed=seed, **SPIN).traces
    flat = traces.take(slice(None)).reshape(-1, 1), [traces.samples] * traces.shots
    hmm = three_states(0.05, means=(0.3, 1.5), variance=0.5).fit(*flat)
    claimed = hmm.predict_proba(*flat)[:: traces.samples].max(axis=1).mean()
    truth = fitro.predict(filter="likelihood", dt=0.05, shots=200_000, **SPIN).fidelity.value
    return fitro.fit(traces, filter="likelihood").fidelity.value - truth, claimed - truth


def run() -> list[dict]:
    rows = []
    for name, compare in (
        ("peak histogram, against two Gaussians", two_gaussians),
        ("IQ shots, + prepared perfectly, against iq_readout", partial(iq_readout, prepared=1)),
        ("IQ shots, 5% of + misprepared, against iq_readout", partial(iq_readout, prepared=0.95)),
        ("traces, against hmmlearn", hmmlearn),
    ):
        ours, peer = np.sqrt(np.mean(np.square([compare(seed) for seed in range(SETS)]), axis=0))
        name = f"error of the fidelity from {name}"
        rows.append(
            {"name": name, "fitro": ours, "peer": peer, "ratio": peer / ours, "unit": "rms"}
        )
    return rows
