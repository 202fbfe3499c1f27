"""Sources with an array for each prepared state."""

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from fitro import InputError, load

RNG = np.random.default_rng(0)
MINUS, PLUS = (RNG.normal(at, 1, (n, 2)) @ [1, 1j] for at, n in ((0, 300), (5, 240)))
TRACES = RNG.normal(0, 1, (300, 50)), RNG.normal(5, 1, (240, 50))


def assert_holds(record, minus, plus):
    assert record.groups.prepared
    for state, wanted in enumerate((minus, plus)):
        np.testing.assert_allclose(np.asarray(record.values)[record.groups.index == state], wanted)


def columns(shots):
    return np.column_stack([shots.real, shots.imag])


@pytest.mark.parametrize(
    "names", [("ground", "excited"), ("shots_0", "shots_1"), ("q3/down/data", "q3/up/data")]
)
@pytest.mark.parametrize(
    ("saved", "read"),
    [
        ((MINUS.real, PLUS.real), (MINUS.real, PLUS.real)),
        ((MINUS, PLUS), (MINUS, PLUS)),
        ((columns(MINUS), columns(PLUS)), (MINUS, PLUS)),
        ((columns(MINUS[:240]), columns(PLUS)), (MINUS[:240], PLUS)),
        (TRACES, TRACES),
    ],
)
def test_two_arrays_in_either_order(names, saved, read):
    for step in (1, -1):
        source = dict(list(zip(names, saved, strict=True))[::step])
        assert_holds(load(source, prepared="axis"), *read)
        assert_holds(load(source, prepared="axis", select=list(source)), *read)


@pytest.mark.parametrize(
    "names",
    ["Ig Qg Ie Qe", "I_g Q_g I_e Q_e", "I0 Q0 I1 Q1", "ground_re ground_im excited_re excited_im"],
)
def test_four_quadratures_in_any_order_and_format(names, tmp_path):
    minus = MINUS[: len(PLUS)]
    arrays = dict(zip(names.split(), (minus.real, minus.imag, PLUS.real, PLUS.imag), strict=True))
    arrays = {name: arrays[name] for name in RNG.permutation(names.split())}
    pd.DataFrame(arrays).to_csv(tmp_path / "a.csv", index_label="shot")
    np.savez(tmp_path / "a.npz", threshold=2.5, **arrays)
    savemat(tmp_path / "a.mat", arrays)
    for source in (arrays, pd.DataFrame(arrays), *tmp_path.iterdir()):
        assert_holds(load(source, prepared="axis"), minus, PLUS)
        with pytest.raises(InputError, match="--prepared axis"):
            load(source)


def test_traces_on_disk_keep_their_clock_and_take_a_window_and_rows(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["excited/traces"], file["ground/traces"] = TRACES[::-1]
        file["time_us"] = 2.0 * np.arange(50)
    with pytest.raises(InputError, match=r"--select.*--prepared axis"):
        load(tmp_path / "a.h5")
    traces = load(tmp_path / "a.h5", prepared="axis", window="20us:60us", rows=":100")
    assert traces.dt == pytest.approx(2e-6) and '"ground/traces"' in traces.source.reading
    values = traces.take(slice(None))
    np.testing.assert_array_equal(values, np.vstack([part[:100, 10:30] for part in TRACES]))
    assert traces.groups.names == ("ground", "excited")


def test_select_picks_one_qubit():
    source = {"q1_g": MINUS, "q1_e": PLUS, "q2_g": PLUS, "q2_e": MINUS}
    with pytest.raises(InputError, match="--select"):
        load(source, prepared="axis")
    assert_holds(load(source, prepared="axis", select="q2_e,q2_g"), PLUS, MINUS)


def test_two_qubits_with_an_axis_of_states_are_not_two_states():
    both = np.stack([MINUS[:240], PLUS])
    with pytest.raises(InputError, match="--select"):
        load({"q0": both, "q1": both + 9}, prepared="axis")
    assert_holds(load({"q0": both, "q1": both + 9}, prepared="axis", select="q0"), *both)


def test_states_that_were_recorded_differently_are_refused():
    with pytest.raises(InputError, match='"e", the number of samples is 40, but in "g" it is 50'):
        load({"g": TRACES[0], "e": TRACES[1][:, :40]}, prepared="axis")
