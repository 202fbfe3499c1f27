import pytest

from fitro import InputError
from fitro._units import parse_quantity


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("40us", (40e-6, True)),
        ("40 µs", (40e-6, True)),
        ("40μs", (40e-6, True)),
        ("2 ms", (2e-3, True)),
        ("1e-3s", (1e-3, True)),
        ("−2.5", (-2.5, False)),
        (3, (3.0, False)),
        ("inf", (float("inf"), False)),
    ],
)
def test_times(given, expected):
    assert parse_quantity(given, unit="s", name="t1") == expected


@pytest.mark.parametrize("given", ["40u", "1,5us", "3 V", "", "nan", "h", "a=3us", True, None])
def test_what_is_no_time_is_refused_by_name(given):
    with pytest.raises(InputError, match="t1"):
        parse_quantity(given, unit="s", name="t1")
