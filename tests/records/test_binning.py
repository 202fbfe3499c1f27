import numpy as np
import pytest
from scipy import stats

from fitro import InputError
from fitro.records import Groups, Shots


def mixture(populations, seed=0):
    """Simulated shots from (number, mean, width) triples."""
    rng = np.random.default_rng(seed)
    return np.concatenate([rng.normal(mean, width, size) for size, mean, width in populations])


MIXTURES = {
    "equal": [(5000, 0, 1), (5000, 6, 1)],
    "few shots": [(150, 0, 1), (150, 8, 1)],
    "far apart": [(5000, 0, 1), (5000, 2000, 1)],
    "unequal size": [(20000, 0, 1), (100, 40, 1)],
    "unequal width": [(5000, 0, 0.02), (5000, 6, 2)],
    "small and narrow": [(20000, 0, 3), (200, 12, 0.05)],
    "narrow on broad": [(20000, 0, 3), (1000, 2, 0.05)],
    "many glitches": [(5000, 0, 1), (5000, 6, 1), (300, 0, 3000)],
    "one overflow": [(5000, 0, 1), (5000, 6, 1), (1, 9.9e37, 0)],
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", MIXTURES)
def test_every_population_is_resolved_and_no_shot_is_lost(name, seed):
    values = mixture(MIXTURES[name], seed)
    histogram = Shots(values).histogram()
    assert 35 <= len(histogram.counts) <= 250
    assert histogram.open_low and histogram.open_high and histogram.step == 0
    np.testing.assert_array_equal(histogram.counts, np.histogram(values, histogram.edges)[0])
    assert histogram.shots == len(values)
    for _, mean, width in MIXTURES[name][:2]:
        holding = np.searchsorted(histogram.edges, mean + width * np.array([-1, 0, 1])) - 1
        assert np.diff(histogram.edges)[holding].max() < 0.6 * width


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (-1, 0), (-3e4, 7e5), (1e-12, -5e-9)])
@pytest.mark.parametrize("name", ["equal", "far apart", "unequal width", "many glitches"])
def test_bins_follow_scale_offset_and_sign(name, scale, offset, rounded):
    values = mixture(MIXTURES[name])
    values = np.rint(values * 20) if rounded else values
    plain, moved = Shots(values).histogram(), Shots(scale * values + offset).histogram()
    order = slice(None, None, int(np.sign(scale)))
    np.testing.assert_array_equal(moved.counts[order], plain.counts)
    np.testing.assert_allclose((moved.edges[order] - offset) / scale, plain.edges, atol=1e-4)


SAVED = {
    "exact": lambda volts: volts,
    "float32": lambda volts: volts.astype(np.float32),
    "six decimals": lambda volts: np.round(volts, 6),
    "four decimals": lambda volts: np.round(volts, 4),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("width", [1.5, 7, 30])
def test_adc_codes_leave_no_comb(saved, width):
    step, offset = 20 / 65536, 0.01234
    codes = np.rint(mixture([(100_000, 0, width), (100_000, 6 * width, width)]))
    histogram = Shots(SAVED[saved](codes * step + offset)).histogram()
    assert histogram.step == pytest.approx(step, rel=5e-3)
    edges = (histogram.edges - offset) / step
    np.testing.assert_allclose(edges % 1, 0.5, atol=0.1)
    edges = np.floor(edges) + 0.5
    expected = 1e5 * np.diff(stats.norm.cdf(edges / width) + stats.norm.cdf(edges / width - 6))
    full = expected > 20
    chi2 = ((histogram.counts - expected)[full] ** 2 / expected[full]).sum()
    assert stats.chi2.sf(chi2, full.sum()) > 1e-4


@pytest.mark.parametrize("saved", ["exact", "float32", "six decimals"])
def test_means_of_codes_show_their_finer_grid(saved):
    step = 20 / 65536
    codes = np.rint(np.random.default_rng(0).normal(1000, 4, (20_000, 5)))
    means = SAVED[saved](codes * step).astype(float).mean(axis=1)
    assert Shots(means).histogram().step == pytest.approx(step / 5, rel=1e-3)


@pytest.mark.parametrize("digits", [3, 4])
@pytest.mark.parametrize("low", [0.0, 0.6])
def test_significant_digits_leave_no_comb(digits, low):
    values = mixture([(40_000, low, 0.1), (40_000, 1.4, 0.1)])
    histogram = Shots([float(f"{value:.{digits}g}") for value in values]).histogram()
    assert 60 <= len(histogram.counts) <= 250
    # Every edge is one at which rounding moves no shot to another bin.
    np.testing.assert_array_equal(histogram.counts, np.histogram(values, histogram.edges)[0])


def test_many_narrow_peaks_do_not_crowd_out_the_rest():
    spikes = [(300, mean, 1e-4) for mean in np.random.default_rng(0).uniform(10, 20, 100)]
    histogram = Shots(mixture([(20_000, 0, 1), *spikes])).histogram()
    assert (
        len(histogram.counts) <= 250 and np.diff(histogram.edges[histogram.edges > -2]).max() < 0.6
    )


def test_narrow_peaks_with_a_few_shots_between_are_not_a_grid():
    rng = np.random.default_rng(0)
    for between in rng.integers(1, 8, 300):
        values = np.concatenate([np.repeat([0, 1], 60), rng.uniform(0, 1, between)])
        assert Shots(rng.normal(values, 5e-4)).histogram().step == 0


def test_a_rail_is_not_a_grid():
    histogram = Shots(np.minimum(mixture(MIXTURES["equal"]), 7.0)).histogram()
    assert histogram.step == 0 and histogram.shots == 10_000 and len(histogram.counts) <= 140


@pytest.mark.parametrize("values", [[3.0], [0.0] * 9, [0, 1] * 50, [1, 2, 4], [0] * 999 + [1]])
def test_degenerate_values_are_still_counted(values):
    assert Shots(values).histogram().shots == len(values)


@pytest.mark.parametrize(("dark", "bright"), [(0.1, 6), (2, 120), (0.5, 1e4), (3000, 1e4)])
@pytest.mark.parametrize("glitch", [0, 1_000_000])
def test_photon_bins_are_half_integers_from_zero(dark, bright, glitch):
    rng = np.random.default_rng(0)
    values = np.concatenate([rng.poisson(dark, 3000), rng.poisson(bright, 3000), [glitch]])
    histogram = Shots(values).histogram(counts=True)
    assert histogram.edges[0] == -0.5 and (histogram.edges % 1 == 0.5).all()
    assert len(histogram.counts) <= 250 and histogram.step == 1
    np.testing.assert_array_equal(histogram.counts, np.histogram(values, histogram.edges)[0])
    for mean in (dark, bright):
        width = np.diff(histogram.edges)[np.searchsorted(histogram.edges, mean) - 1]
        assert width == 1 if bright < 150 else width <= max(1, 0.6 * mean**0.5)


@pytest.mark.parametrize("bad", [-1, 2.5])
def test_photon_counts_must_be_whole(bad):
    with pytest.raises(InputError, match="shot 1 has"):
        Shots([0, bad, 3]).histogram(counts=True)


def test_groups_share_the_bins():
    values = mixture(MIXTURES["equal"])
    groups = Groups.from_labels(np.repeat([0, 1], 5000), prepared=True)
    histogram = Shots(values, groups=groups).histogram()
    assert histogram.prepared and histogram.group_names == ("0", "1")
    np.testing.assert_array_equal(
        histogram.table[1], np.histogram(values[5000:], histogram.edges)[0]
    )
