"""Histograms, count tables and time tags."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fitro import InputError, Shots, load

SIMULATED = np.random.default_rng(0).normal(np.arange(4000) % 2 * 9, 1) * 1e-9
COUNTS, EDGES = np.histogram(SIMULATED, 40)
CENTRES = (EDGES[1:] + EDGES[:-1]) / 2
FILLED = COUNTS > 0
TABLES = {
    "numpy.histogram": (COUNTS, EDGES),
    "named arrays": {"bin_edges": EDGES, "hist": COUNTS},
    "centres": np.column_stack([CENTRES, COUNTS]),
    "falling": np.column_stack([CENTRES, COUNTS])[::-1],
    "no empty bins": np.column_stack([CENTRES, COUNTS])[FILLED],
    "both edges": np.column_stack([EDGES[:-1], EDGES[1:], COUNTS])[FILLED],
    "left edges": pd.DataFrame({"left": EDGES[:-1], "n": COUNTS}),
    "one more edge": pd.DataFrame({"edges": EDGES, "counts": np.append(COUNTS, np.nan)}),
    "counts first": pd.DataFrame({"counts": COUNTS, "centre": CENTRES}),
    "sides last": pd.DataFrame({"counts": COUNTS, "right": EDGES[1:], "left": EDGES[:-1]}),
    "with errors": pd.DataFrame({"I": CENTRES, "counts": COUNTS, "error": COUNTS**0.5}),
    "with centres": pd.DataFrame(
        {"left": EDGES[:-1], "right": EDGES[1:], "centre": CENTRES, "counts": COUNTS}
    ),
    "a Series": pd.Series(COUNTS, pd.Index(CENTRES, name="centre"), name="counts"),
}


@pytest.mark.parametrize("name", TABLES)
def test_ways_to_write_a_histogram(name):
    assert not FILLED.all()
    histogram = load(TABLES[name])
    assert_array_equal(histogram.counts, COUNTS)
    assert_allclose(histogram.edges, EDGES, atol=1e-18)
    assert not histogram.open_low and not histogram.open_high


def test_rounded_centres_give_equal_bins():
    histogram = load(np.column_stack([np.round(CENTRES * 1e9, 1), COUNTS]))
    assert_allclose(histogram.edges, EDGES * 1e9, atol=0.02)


def test_unequal_bins_are_not_taken_for_missing_ones():
    centres = np.geomspace(1, 3, 40)
    assert len(load(np.column_stack([centres, COUNTS])).counts) == 40


@pytest.mark.parametrize("density", [True, False])
@pytest.mark.parametrize("edges", [EDGES, np.delete(EDGES, [1, 2, 9, 30])])
def test_shares_need_the_number_of_shots(edges, density):
    counts = np.histogram(SIMULATED, edges)[0]
    table = np.column_stack([edges[:-1], edges[1:], counts / 4000 / np.diff(edges) ** density])
    with pytest.raises(InputError, match="--total-shots"):
        load(table)
    assert_array_equal(load(table, total_shots=4000).counts, counts)


def test_a_column_for_each_group():
    frame = pd.DataFrame({"centre": CENTRES, "counts_e": COUNTS[::-1], "counts_g": COUNTS})
    histogram = load(frame, prepared="axis")
    assert histogram.prepared and histogram.group_names == ("g", "e")
    assert_array_equal(histogram.table, [COUNTS, COUNTS[::-1]])


@pytest.mark.parametrize("last", ["6+", ">=6", "≥ 6", ">5", "6 or more"])
def test_count_table_with_gaps_and_an_open_end(saved, last):
    histogram = load(saved(f"photons,shots\n1,30\n2,4\n4,9\n{last},7\n"))
    assert histogram.counts.tolist() == [0, 30, 4, 0, 9, 0, 7]
    assert histogram.edges.tolist() == [k - 0.5 for k in range(8)]
    assert histogram.open_high and histogram.step == 1


def test_two_whole_columns_need_the_hint():
    photons = np.random.default_rng(0).poisson(np.arange(3000) % 2 * 12 + 0.3)
    occurrences = np.bincount(photons)
    table = np.column_stack([np.arange(len(occurrences)), occurrences])
    with pytest.raises(InputError, match="--as histogram"):
        load(table)
    assert_array_equal(load(table, counts=True).counts, occurrences)
    assert load(table, counts=True, or_more=True).open_high
    numbered = load(np.column_stack([np.arange(3000), photons]), counts=True)
    assert_array_equal(numbered.values, photons)
    binned = load(np.histogram(photons, np.arange(0, 41, 2)), counts=True)
    assert_array_equal(binned.counts, np.histogram(photons, binned.edges)[0])
    assert binned.edges[0] == -0.5


def test_counts_per_shot_are_not_taken_for_something_else():
    photons = np.random.default_rng(0).poisson(np.arange(400) % 2 * 8 + 0.3)
    assert_array_equal(load(pd.DataFrame({"n": range(400), "photons": photons})).values, photons)
    for first in (np.arange(400) // 50, np.arange(50)):
        with pytest.raises(InputError, match="--select"):
            load(np.column_stack([first, photons[: len(first)]]), counts=True)
    occurrences = np.bincount(photons)
    assert_array_equal(load(occurrences, kind="histogram", counts=True).counts, occurrences)


def test_a_stray_dt_does_not_turn_a_histogram_into_traces():
    assert_array_equal(load(TABLES["both edges"], dt="1us").counts, COUNTS)


def test_groups_with_their_own_rows():
    frame = pd.DataFrame({"t": [10, 10, 9, 9, 9], "photons": [0, 2, 1, 2, 3], "shots": range(1, 6)})
    histogram = load(frame, by="t")
    assert histogram.group_names == ("9", "10")
    assert histogram.table.tolist() == [[0, 3, 4, 5], [1, 0, 2, 0]]
    assert load(frame, where="t=10").counts.tolist() == [1, 0, 2]
    with pytest.raises(InputError, match="listed twice"):
        load(frame, select="photons,shots")


@pytest.fixture
def binned():
    """Simulated photons per time bin, with empty shots at both ends and between."""
    counts = np.random.default_rng(0).poisson(np.arange(200)[:, None] % 2 * 0.8 + 0.02, (200, 10))
    counts[[0, 198, 199]] = 0
    return counts


def tags_of(binned):
    shot, sample = (np.repeat(index.ravel(), binned.ravel()) for index in np.indices(binned.shape))
    within = np.random.default_rng(1).integers(0, 100, len(shot))
    return pd.DataFrame({"shot": shot, "time (ns)": 100 * sample + within})


def test_time_tags_keep_the_shots_without_photons(binned, blocks):
    tags = tags_of(binned)
    traces = load(tags, dt="100ns", total_shots=200)
    assert_array_equal(traces.values, binned)
    assert (traces.dt, traces.source.warnings) == (1e-7, ())
    shots = load(tags, window="200ns:700ns", total_shots=200, prepared="alternate")
    assert isinstance(shots, Shots) and shots.groups.sizes.tolist() == [100, 100]
    assert_array_equal(shots.values, binned[:, 2:7].sum(axis=1))
    guessed = load(tags.to_numpy(), counts=True, dt="0.2us", time_column_unit="ns")
    assert_array_equal(guessed.values, binned[:198].reshape(198, 5, 2).sum(axis=2))
    assert guessed.source.warnings[0].code == "shots_inferred"


def test_time_tags_with_labels(binned):
    tags = tags_of(binned)
    restarted = tags.assign(state=tags.shot % 2, shot=tags.shot // 2)
    shots = load(restarted, prepared="state", total_shots=100)
    assert_array_equal(shots.values, binned.sum(axis=1).reshape(100, 2).T.ravel())
    assert_array_equal(load(restarted, where="state=0", total_shots=100).values, shots.values[:100])
    with pytest.raises(InputError, match='shot 0 has no photon, and so no "state"'):
        load(tags.assign(state=tags.shot % 2), prepared="state")
    listed = pd.concat([tags, pd.DataFrame({"shot": range(200)})])
    listed["state"] = listed.shot % 2
    assert_array_equal(load(listed, prepared="state").values, binned.sum(axis=1))
    assert_array_equal(load(listed, where="state=1").values, binned.sum(axis=1)[1::2])


def test_bad_time_tags(binned):
    tags = tags_of(binned)
    with pytest.raises(InputError, match="past the last time tag"):
        load(tags, window="0:1ms")
    with pytest.raises(InputError, match="shots run from"):
        load(tags, total_shots=50)
    with pytest.raises(InputError, match="run on from shot to shot"):
        load(pd.DataFrame({"shot": tags.shot, "time": tags["time (ns)"] + 1000 * tags.shot}))
