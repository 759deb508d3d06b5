import numpy as np
import pytest

from asse_cli.errors import InputError

HUB = {"hub_height": 80, "shear": 1 / 3}


def half_hourly(name, *values):
    times = np.datetime64("2024-06-01T00:00") + 30 * np.arange(len(values))
    return f"time;{name}\n" + "".join(f"{time};{value}\n" for time, value in zip(times, values, strict=True))


@pytest.mark.parametrize(
    ("name", "kind", "options", "factor"),
    [
        ("wind", "wind", {}, 1),
        ("wind", "wind", {"unit": "KM/H"}, 1 / 3.6),
        ("wind (km/h)", "wind", {"unit": "kph", "scale": 1.1}, 1.1 / 3.6),
        ("wind [kn]", "wind", {}, 0.514444),
        ("wind（km/h）", "wind", {}, 1 / 3.6),
        ("wind_kmh_100m", "wind", {}, 1 / 3.6),
        ("windMph", "wind", {}, 0.44704),
        ("wind in km/h", "wind", {}, 1 / 3.6),
        ("wind (100 m, m s-1)", "wind", {}, 1),
        ("ghi (W/mÂ²)", "solar", {}, 1),
        ("ghi (Wh/m^2)", "solar", {}, 2),
        ("ssrd (J m**-2)", "solar", {}, 1 / 1800),
        ("output [kWh]", "plant", {}, 0.002),
        ("PowerkW", "plant", {}, 0.001),
        ("power_w", "plant", {}, 1e-6),
        ("zone W", "plant", {}, 1),
        ("farm 100 MW", "plant", {}, 1),
        ("cf (%)", "plant", {"keys": {"rated_mw": 50}}, 0.5),
        ("load (%)", "load", {}, 0.01),
        ("ws_10m", "wind", {"keys": {"hub_height": 80, "shear": 1 / 3}}, 2),
        ("ws", "wind", {"keys": {"hub_height": 128, "measured_height": 1}}, 2),
    ],
)
def test_units_and_heights(read, name, kind, options, factor):
    history = read(half_hourly(name, 9, 18), name, kind, **options)
    np.testing.assert_allclose(history.values[:, 0], [9 * factor, 18 * factor], rtol=1e-6)


def plain(name):
    return half_hourly(name, 9, 18)


@pytest.mark.parametrize(
    ("content", "kind", "options", "message", "fix", "first"),
    [
        (plain("wind (km/h)"), "wind", {"unit": "m/s"}, "not m/s; remove series.unit", {"unit": None}, 2.5),
        (plain("wind (MW)"), "wind", {}, "use kind: plant", {"kind": "plant"}, 9),
        (plain("pv_kw"), "solar", {}, "use kind: plant", {"kind": "plant"}, 0.009),
        (half_hourly("a (°);b", "1;9", "2;8"), "wind", {"column": "a"}, "choose another column", {"column": "b"}, 9),
        (plain("wind (yd/s)"), "wind", {}, "an unknown unit; set series.unit", {"unit": "ft/s", "scale": 3}, 8.2296),
        (plain("wind"), "wind", {"unit": "fast"}, "one of m/s, km/h", {"unit": "km/h"}, 2.5),
        ("Speeds are in km/h\n" + plain("wind"), "wind", {}, "the file mentions km/h", {"unit": "km/h"}, 2.5),
        (plain("feeder 1 kW"), "plant", {}, "the file mentions kW", {"unit": "MW"}, 9),
        (half_hourly("wind", 180, 300), "wind", {}, "2 values outside 0 to 113 m/s", {"unit": "km/h"}, 50),
        (half_hourly("load", 900, 800), "load", {}, "add `unit: MW`", {"unit": "MW"}, 900),
        (half_hourly("load", 12, 13), "load", {}, "or `unit: pu`", {"unit": "pu"}, 12),
        (half_hourly("cf (pu)", 1, 0), "plant", {}, "add rated_mw", {"keys": {"rated_mw": 40}}, 40),
        ("load (MWh)\n1\n2\n", "load", {}, "set series.step_minutes", {"step_minutes": 15}, 4),
        (plain("wind"), "wind", {"keys": HUB}, "add measured_height", {"keys": HUB | {"measured_height": 10}}, 18),
        (plain("ws_10m"), "wind", {"keys": HUB | {"measured_height": 2}}, "remove measured_h", {"keys": HUB}, 18),
        ("p\n1.5\n2.5\n", "plant", {"decimal": ","}, "remove series.decimal", {"decimal": None}, 1.5),
        ("p\n1.5\n2.5\n", "plant", {"sheet": "a"}, "remove series.sheet", {"sheet": None}, 1.5),
    ],
)
def test_a_refusal_and_its_fix(read, content, kind, options, message, fix, first):
    with pytest.raises(InputError, match=message):
        read(content, kind=kind, **options)
    assert read(content, **{"kind": kind, **options, **fix}).values[0, 0] == pytest.approx(first)


def test_a_column_without_values_is_refused(read):
    with pytest.raises(InputError, match="holds no values"):
        read(half_hourly("wind", -999, -999), None, "wind")


@pytest.mark.parametrize(
    ("content", "kind", "note", "fix"),
    [
        (half_hourly("wind", 25, 30), "wind", "is it in km/h", {"unit": "km/h"}),
        (half_hourly("wind", *[5] * 9, 70), "wind", "hurricane", {"unit": "km/h"}),
        (
            half_hourly("wind", 0.2, 0.9),
            "wind",
            "kind: plant",
            {"kind": "plant", "unit": "pu", "keys": {"rated_mw": 9}},
        ),
        (half_hourly("wind (solmua)", 5, 6), "wind", "Set series.unit if not", {"unit": "kn"}),
        (half_hourly("wind_10m", 5, 6), "wind", "set hub_height", {"keys": HUB}),
        (half_hourly("ghi", 0.5, 0.9), "solar", "is it in kW/m2", {"unit": "kW/m2"}),
        (half_hourly("ghi", *[20] * 400), "solar", "use kind: plant", {"kind": "plant"}),
        (half_hourly("ghi", -2, 500), "solar", "took 1 value a little below 0 as 0", None),
        (half_hourly("load", -0.2, 1), "load", "the load becomes generation", None),
    ],
)
def test_implausible_values_are_noted_until_mended(read, content, kind, note, fix):
    assert note in read(content, None, kind).notes[0]
    assert fix is None or not read(content, **{"kind": kind, **fix}).notes


@pytest.mark.parametrize("mark", ["", "N/A", "nan", "#N/A", "-", "inf", "-999", "-9999.0", "999", "99.9", "-1", "250"])
def test_a_mark_for_missing_is_filled_and_counted(read, mark):
    history = read(half_hourly("wind (m/s)", 4, mark, 8), None, "wind")
    assert history.values[:, 0].tolist() == [4, 6, 8]
    assert (history.readings[0].rows, history.readings[0].mean) == (2, 6)
    assert history.notes[-1].startswith("x: interpolated 1 missing step")


def test_a_scale_that_repeats_the_conversion_is_noted(read):
    assert "a second time" in read(half_hourly("wind (km/h)", 36, 72), None, "wind", scale=0.278).notes[0]


def test_999_among_its_like_is_a_value(read):
    assert read(half_hourly("ghi", 900, 999, 950), None, "solar").values[:, 0].tolist() == [900, 999, 950]
