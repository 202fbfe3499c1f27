import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from fitro import InputError, load

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850", "cp932"]
SEPARATORS = [",", ", ", ";", "; ", "\t", " ", "   ", "|"]


def random_dialect(rng, names, units, rows):
    """The table as bytes, and whether the unit survives."""

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    separator, encoding = one_of(*SEPARATORS), one_of(*ENCODINGS)
    comma = "," not in separator and one_of(True, False)
    minus = one_of("-", "−") if encoding.startswith("utf") else "-"
    form, quote = one_of("{!r}", "{:.17e}", "{:+.17E}"), one_of("", "", '"')
    end = separator if one_of(0, 0, 1) else ""
    case = one_of(str, str.upper, str.title)
    units = [unit.replace("µ", "μ") if encoding == "cp932" else unit for unit in units]

    def line(cells):
        return separator.join(quote + cell + quote for cell in cells) + end

    def number(value):
        text = str(value) if isinstance(value, int) else form.format(value)
        return text.replace(".", "," if comma else ".").replace("-", minus)

    style = one_of("{} ({})", "{} [{}]", "{}/{}", "row")
    if style == "row":
        heading = [line(map(case, names)), line(units)]
    else:
        heading = [one_of("", "", "# ") + line(map(style.format, map(case, names), units))]
    titles = one_of([], ["Simulated run 7, cooldown 2"], ["# simulated", "% gain 1e8"], [""])
    body = [line(map(number, row)) for row in rows]
    body.insert(rng.integers(1, len(body)), one_of("", "  ", "# paused", separator * 2))
    newline = one_of("\n", "\r\n", "\r")
    content = (newline.join(titles + heading + body) + one_of("", newline, newline * 3)).encode(
        encoding
    )
    return gzip.compress(content) if one_of(0, 0, 0, 1) else content


@pytest.mark.parametrize("layout", ["shots", "iq", "histogram", "columns"])
def test_any_dialect_reads_back_equal(saved, layout):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        values = rng.normal(size=(rng.integers(10, 40), 6)) * 10.0 ** rng.integers(-9, 4)
        ruler, counts = np.arange(len(values)) * 0.25 - 1, rng.poisson(30, len(values))
        names, units, columns = {
            "shots": (["peak"], ["µA"], [values[:, 0]]),
            "iq": (["i", "q"], ["µA"] * 2, values.T[:2]),
            "histogram": (["current", "counts"], ["µA", "1"], [ruler, counts]),
            "columns": (["time", *"abcdef"], ["µs"] + ["µA"] * 6, [ruler, *values.T]),
        }[layout]
        rows = zip(*(column.tolist() for column in columns), strict=True)
        record = load(saved(random_dialect(rng, names, units, rows)))
        assert record.unit in ("µA", "μA") and not record.source.warnings, seed
        if layout == "histogram":
            assert_array_equal(record.counts, counts)
            np.testing.assert_allclose(record.centres, ruler, atol=1e-12)
        elif layout == "columns":
            assert_array_equal(record.values, values.T)
            assert (record.dt, record.time_unit) == (2.5e-7, "s")
        else:
            assert_array_equal(record.values, values[:, 0] + 1j * values[:, 1] * (layout == "iq"))


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("columns", [slice(None), slice(0, 1)])
def test_what_pandas_writes(saved, traces, index, header, columns):
    path = saved(pd.DataFrame(traces[:, columns]).to_csv(index=index, header=header))
    assert_array_equal(load(path).values, traces[:, columns].squeeze())


def test_times_with_units_as_headings(saved, traces):
    frame = pd.DataFrame(traces, columns=[f"{k / 2} us" for k in range(25)])
    record = load(saved(frame.to_csv(index=False)))
    assert_array_equal(record.values, traces)
    assert (record.dt, record.time_unit) == (5e-7, "s")


def test_what_numpy_writes(tmp_path, traces):
    path = tmp_path / "data.txt"
    for values in (traces, traces[:, 0], traces[:, 0] + 1j * traces[:, 1], traces[:1]):
        np.savetxt(path, values, header="simulated on a Monday")
        assert_array_equal(load(path).values, values.squeeze())


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("peak\n1,5\n2,25\n3\n1,75\n", {}, [1.5, 2.25, 3, 1.75]),
        ("1,5\n-0,25\n2,05\n", {}, [1.5, -0.25, 2.05]),
        ("3,5\n2,25\n1,5\n1,7\n", {"decimal": ","}, [3.5, 2.25, 1.5, 1.7]),
        ("a,b\n3,5\n2,25\n1,5\n", {"select": "B"}, [5, 25, 5]),
        ("a;b\n1.234,5;0\n987,25;1\n12.000,0;0\n", {"select": "a"}, [1234.5, 987.25, 12000]),
        ('a,b\n"1,5",0\n"2,25",1\n"0,5",1\n', {"select": "a"}, [1.5, 2.25, 0.5]),
        ("a;b\n1 234;0\n987;1\n", {"select": 0}, [1234, 987]),
        ("sep=;\nstate;v\ng;1.5\ne;2.5\n", {"where": "state=e"}, [2.5]),
        ("v,note\n1.5,\n2.5,n/a\n3.5,\n", {}, [1.5, 2.5, 3.5]),
        ("Model,X1\nInterval,1e-6\n\nv,state\n1.5,0\n2.5,1\n3.5,1\n", {}, [1.5, 2.5, 3.5]),
        ("Run 7\n# u v\n# mV nA\n1 1.5\n5 0.5\n", {"select": "v"}, [1.5, 0.5]),
        ("shot, v\n0, 1.5\n1, -2.5\n2, 0.5\n", {}, [1.5, -2.5, 0.5]),
        ("v\n0\n1.5\n０．２５\n", {}, [0, 1.5, 0.25]),
        ("1.0D-03\n2.0D+00\n", {}, [1e-3, 2]),
    ],
)
def test_particular_spellings(saved, text, options, expected):
    assert load(saved(text), **options).values.tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("peak\n1.5\n\nn/a\n2.5\n", r'data.csv line 4: "n/a" in column "peak" is not a number'),
        ("peak\nn/a\n1.5\n2.5\n", 'line 2: "n/a"'),
        ("peak\n1.5\n#N/A\n2.5\n", 'line 3: "#N/A"'),
        ("i,q\n1.5,x\n1.5,2.5\n1.5,2.5\n", 'line 2: "x" in column "q"'),
        ("i,q\n1.5\n1.5,2.5\n1.5,2.5\n1.5,2.5\n", "line 2: 1 value where .* ragged"),
        ("i,q\n1.5,2.5\n1.5,2.5,3\n1.5,2.5\n1.5,2.5\n1.5,2.5\n", "line 3: 3 values"),
        ("i,q\n" + "1.5,2.5\n" * 5 + "1.", "line 7: .* cut short"),
        ("1.25e-09\n" * 30 + "1.25", "line 31: .* cut short"),
        ("1.5\n2.5\n" * 3000 + "\0\0\0", "line 6001: zero bytes"),
        ("3,5\n2,25\n1,5\n1,7\n", "decimal comma, or two columns"),
        ("v;n\n1;987\n2;1,234\n3;1,534\n4;876\n", "separate thousands"),
        ("peak\nabout 1.5\n1.5\n2.5\n", 'line 2: "about 1.5"'),
        ("i,q,state\nx,0.5,g\n1.5,2.5,e\n1.5,2.5,g\n", 'line 2: "x"'),
        ("shot,v\n0,1.5\n1,(2.5)\n2,(0.5)\n3,(1.5)\n4,0.5\n", r'line 3: "\(2.5\)"'),
        ("shot,v\n" + "".join(f"{k},1.5 nA\n" for k in range(9)), "only numbers the rows"),
        ("shot,v\n" + "".join(f"{k},\n" for k in range(9)), "only numbers the rows"),
        ("x,counts\n(2.5),3\n(1.5),9\n0.5,4\n1.5,7\n2.5,1\n", r'line 2: "\(2.5\)"'),
        ("just\nwords\n", "no table of numbers"),
        ("# only a comment\n", "no numbers"),
        ("", "empty"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_faults_are_placed(saved, text, message):
    with pytest.raises(InputError, match=message):
        load(saved(text))


@pytest.mark.parametrize("missing", ["nan", "NaN", '""', "-nan(ind)", "1.#QNAN", "inf"])
@pytest.mark.parametrize("row", [0, 2])
def test_nan_is_dropped_and_counted_without_swapping_states(saved, missing, row):
    cells = ["0.5", "1.5"] * 4
    cells[row] = missing
    shots = load(saved("\n".join(["v", *cells])), prepared="alternate")
    assert_array_equal(shots.groups.index, shots.values - 0.5)
    (notice,) = shots.source.warnings
    assert notice.code == "nan_shots" and "1 of 8" in notice.message


def test_an_empty_first_value_is_not_a_heading(saved):
    shots = load(saved("shot,v (nA)\n0,\n1,1.5\n2,0.5\n"))
    assert shots.unit == "nA" and "1 of 3" in shots.source.warnings[0].message


def test_an_empty_row_may_be_a_lost_shot_among_alternating_ones(saved):
    path = saved("i,q\n0.5,0.1\n,\n0.5,0.2\n1.5,0.1\n")
    assert "skipped 1 empty row" in load(path).source.reading
    assert [n.code for n in load(path, prepared="alternate").source.warnings] == ["empty_rows"]
