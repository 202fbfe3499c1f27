"""Write the simulated example files of this folder."""

from pathlib import Path

import numpy as np
import pandas as pd

import fitro

HERE = Path(__file__).parent


def save(name: str, note: str, table: pd.DataFrame) -> None:
    text = table.to_csv(index=False, float_format="%.5g", lineterminator="\n")
    (HERE / name).write_text(f"# Simulated by data/make.py: {note}\n{text}", encoding="utf-8")


def one_value_each(shots: int, seed: int, **parameters: object) -> np.ndarray:
    return fitro.simulate(shots, dt=1, seed=seed, **parameters).traces.peak(1).values


if __name__ == "__main__":
    counts, edges = np.histogram(fitro.simulate(10_000).traces.peak(1).values, 70, (0, 3.5))
    peaks = pd.DataFrame({"left_nA": edges[:-1], "right_nA": edges[1:], "counts": counts})
    save("simulated-peak-histogram.csv", "snr 110, 33 bins, true fidelity 0.9681", peaks)

    ion = {"model": "photon", "bright_rate": 12, "dark_rate": 0.4, "pulse_time": 10}
    shots = np.bincount(one_value_each(5000, 1, **ion).astype(int))
    photons = pd.DataFrame({"photons": np.arange(len(shots)), "shots": shots})
    save("simulated-photon-counts.csv", "12 bright and 0.4 dark counts per window", photons)

    transmon = {"model": "decay", "noise": 0.35, "t1": 15}
    parts = [one_value_each(1000, 4 + k, p_plus=p, **transmon) for k, p in enumerate((0.02, 0.97))]
    along = np.concatenate(parts)
    iq = (along + 1j * np.random.default_rng(3).normal(0, 0.35, 2000)) * np.exp(0.6j)
    table = pd.DataFrame({"i": iq.real, "q": iq.imag, "state": np.repeat([0, 1], 1000)})
    save("simulated-iq-shots.csv", "t1 of 15 windows, 2% and 3% preparation errors", table)
