import numpy as np
import pytest

from asse_cli.errors import InputError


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


@pytest.mark.parametrize(
    ("content", "kind", "options", "message"),
    [
        (half_hourly("wind (km/h)", 9, 8), "wind", {"unit": "m/s"}, "is in km/h by the file's own word, not m/s"),
        (half_hourly("wind (MW)", 9, 8), "wind", {}, "use kind: plant"),
        (half_hourly("pv_kw", 9, 8), "solar", {}, "use kind: plant"),
        (half_hourly("wind (°)", 9, 8), "wind", {}, "choose another column"),
        (half_hourly("wind (yd/s)", 9, 8), "wind", {}, "an unknown unit"),
        (half_hourly("wind", 9, 8), "wind", {"unit": "fast"}, "one of m/s, km/h"),
        ("Speeds are in km/h\n" + half_hourly("wind", 9, 8), "wind", {}, "the file mentions km/h"),
        (half_hourly("feeder 1 kW", 9, 8), "plant", {}, "the file mentions kW"),
        (half_hourly("wind", 200, 300), "wind", {}, "2 values outside 0 to 113 m/s"),
        (half_hourly("load", 900, 800), "load", {}, "add `unit: MW`"),
        (half_hourly("cf (pu)", 1, 0), "plant", {}, "add rated_mw"),
        ("load (MWh)\n1\n2\n", "load", {}, "step_minutes"),
        (half_hourly("wind", 9, 8), "wind", {"keys": {"hub_height": 90}}, "add measured_height"),
        (half_hourly("wind", -999, -999), "wind", {}, "holds no values"),
    ],
)
def test_a_doubtful_unit_is_refused(read, content, kind, options, message):
    with pytest.raises(InputError, match=message):
        read(content, None, kind, **options)


@pytest.mark.parametrize(
    ("content", "kind", "note"),
    [
        (half_hourly("wind", 25, 30), "wind", "is it in km/h"),
        (half_hourly("wind", *[5] * 9, 70), "wind", "hurricane"),
        (half_hourly("wind_10m", 5, 6), "wind", "set hub_height"),
        (half_hourly("ghi", 0.5, 0.9), "solar", "is it in kW/m2"),
        (half_hourly("ghi", -2, 500), "solar", "took 1 value a little below 0 as 0"),
        (half_hourly("load", -0.2, 1), "load", "the load becomes generation"),
    ],
)
def test_implausible_values_are_noted(read, content, kind, note):
    assert note in read(content, None, kind).notes[0]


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
