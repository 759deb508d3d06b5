"""Files that look plausible when they are read wrongly."""

import numpy as np
import openpyxl
import pytest

from asse_cli.config.inputs import Uncertainty
from asse_cli.errors import InputError
from asse_cli.uncertainty.history import read_history

PLANT = {"kind": "plant", "keys": {"rated_mw": 50}}


def timed(name, values, minutes=None, time="time"):
    times = np.datetime64("2024-06-01T00:00") + np.array(minutes or range(0, 60 * len(values), 60))
    return f"{time};{name}\n" + "".join(f"{at};{value}\n" for at, value in zip(times, values, strict=True))


def values(history):
    return pytest.approx(history.values[:, 0].tolist())


@pytest.mark.parametrize(
    ("name", "style", "stored", "unit"),
    [
        ("out (%)", "0%", 0.3, None),
        ("out", "0.0%", 0.3, None),
        ("out", "0.00%", 0.3, "pu"),
        ("out (%)", '0"%"', 30, None),
    ],
)
def test_cells_formatted_as_percent(read, tmp_path, name, style, stored, unit):
    book = openpyxl.Workbook()
    for row in ([name], [stored], [2 * stored], [0]):
        book.active.append(row)
    for cell in book.active["A"]:
        cell.number_format = style
    book.save(tmp_path / "book.xlsx")
    assert values(read(tmp_path / "book.xlsx", unit=unit, **PLANT)) == [15, 30, 0]


@pytest.mark.parametrize("cells", [["26.4%", "0", "100%"], ["26,4 %", "0 %", "100 %"]])
def test_cells_written_as_percent(read, cells):
    assert values(read(timed("out", cells), **PLANT)) == [13.2, 0, 50]


@pytest.mark.parametrize(
    ("name", "cells", "message"),
    [
        ("out", ["26%", 0.3], "line 3.*no percentage"),
        ("out (MW)", ["26%", "3%"], "its cells are percentages"),
        ("cf", [0.2, 0.98], "`unit: pu`.*`unit: MW`"),
        ("p_kva", [20, 30], "kva, an unknown unit"),
        ("p (kWth)", [20, 30], "kWth, an unknown unit"),
    ],
)
def test_doubtful_output_is_refused(read, name, cells, message):
    with pytest.raises(InputError, match=message):
        read(timed(name, cells), **PLANT)


@pytest.mark.parametrize(("options", "peak"), [({"unit": "pu"}, 40), ({"unit": "MW"}, 0.8), ({"scale": 50}, 40)])
def test_a_capacity_factor_once_it_is_settled(read, options, peak):
    assert values(read(timed("cf", [0, 0.8]), **PLANT, **options)) == [0, peak]


@pytest.mark.parametrize(
    ("name", "kind", "factor"),
    [
        ("Wind (Knoten)", "wind", 1852 / 3600),
        ("vent (noeuds)", "wind", 1852 / 3600),
        ("Wind (km per hour)", "wind", 1 / 3.6),
        ("wind_km_per_h", "wind", 1 / 3.6),
        ("p (kWac)", "injection", 0.001),
        ("p (kWp)", "injection", 0.001),
        ("p (万kW)", "injection", 10),
    ],
)
def test_spellings_of_units(read, name, kind, factor):
    assert values(read(timed(name, [9, 18]), None, kind)) == [9 * factor, 18 * factor]


def test_only_unexplained_brackets_are_noted(read):
    assert "'solmua' is no known unit" in read(timed("wind (solmua)", [5, 6]), None, "wind").notes[0]
    assert not read(timed("wind (100 m)", [5, 6]), None, "wind").notes


@pytest.mark.parametrize(("hourly", "quarters"), [(20, 400), (400, 8)])
@pytest.mark.parametrize("time", ["time", "end time"])
def test_energy_over_steps_that_change(read, hourly, quarters, time):
    lengths = np.array([60] * hourly + [15] * quarters)
    minutes = np.cumsum(lengths) - lengths * (time == "time")
    history = read(timed("p (MWh)", lengths / 6, minutes.tolist(), time))
    np.testing.assert_allclose(history.values, 10)
    assert history.readings[0].mean == pytest.approx(lengths.mean() / 6)


def test_a_missing_row_does_not_lengthen_a_step(read):
    minutes = [15 * row for row in range(40) if row != 7]
    assert values(read(timed("p (MWh)", [2.5] * 39, minutes))) == [10] * 40


@pytest.mark.parametrize("days", [("01", "01", "01", "01"), (31, 29, 31, 30)])
def test_energy_by_the_month(read, days):
    rows = [f"2020-0{n + 1}-{days[n]},{240 * length}" for n, length in enumerate((31, 29, 31, 30))]
    assert values(read("\n".join(["date,p (MWh)", *rows]))) == [10] * 4


@pytest.fixture
def beside_utc(write, series):
    def read_both(content, **options):
        utc = write(timed("p", range(24), time="time (UTC)"))
        inputs = {"a": series(utc, "p"), "b": series(write(content), "p", series=options)}
        return read_history(Uncertainty(inputs=inputs)).values[0].tolist()

    return read_both


@pytest.mark.parametrize("time", ["time (CET)", "Time (EST)", "Time (AEST)", "Time [IST]", "time_pst", "local_time"])
def test_a_vague_zone_is_asked_for(beside_utc, read, time):
    content = timed("p", range(24), time=time)
    with pytest.raises(InputError, match="may mean several clocks"):
        beside_utc(content)
    assert beside_utc(content, timezone="UTC+2") == [0, 2]
    assert len(read(content)) == 24


@pytest.mark.parametrize(
    "content",
    [
        timed("timezone;p", [f"Asia/Shanghai;{hour}" for hour in range(24)]),
        timed("p", range(24), time="time (Asia/Shanghai)"),
        "local_time,utc_time,p\n2024-06-01 08:00,2024-06-01 00:00,8\n2024-06-01 09:00,2024-06-01 01:00,9\n",
    ],
)
def test_a_zone_that_the_table_gives(beside_utc, content):
    assert beside_utc(content) == [0, 8]


def test_other_times_in_utc_are_not_preferred(read):
    assert len(read(timed("issued_utc;p", [f"2024-06-01 00:00;{hour}" for hour in range(6)]), "p")) == 6


@pytest.mark.parametrize(("peak", "hours", "is_noted"), [(25, 200, True), (190, 3000, True), (190, 200, False)])
def test_a_long_series_without_sun_is_noted(read, peak, hours, is_noted):
    notes = read(timed("x", np.linspace(0, peak, hours)), None, "solar").notes
    assert any("full sun" in note for note in notes) == is_noted


def test_a_last_value_that_is_the_sum_of_the_others_is_kept(read):
    assert values(read("p\n5\n6\n7\n8\n26\n")) == [5, 6, 7, 8, 26]


def test_99_as_a_level_of_power(read):
    assert values(read(timed("p", [0, 99, 99, 0]))) == [0, 99, 99, 0]
    assert values(read(timed("p", [0, 99, 30]), kind="plant", keys={"rated_mw": 99})) == [0, 99, 30]
    assert values(read(timed("p", [4, 99, 8]))) == [4, 6, 8]


def test_the_day_of_the_year(read):
    history = read("YEAR,DOY,HR,p\n2024,80,23,6\n2024,81,0,8\n")
    assert history.time.astype(str).tolist() == ["2024-03-20T23:00:00", "2024-03-21T00:00:00"]
    with pytest.raises(InputError, match="2023 has no day 366"):
        read("YEAR,DOY,p\n2023,365,6\n2023,366,8\n")


def test_the_marks_for_missing_can_be_given(read):
    content = timed("p", [4, 999, 8, -1, 2])
    assert "line 3, column p: took 1 value of 999 as missing" in read(content).notes[0]
    assert values(read(content, missing=[])) == [4, 999, 8, -1, 2]
    assert values(read(content, missing=-1)) == [4, 999, 8, 5, 2]
    assert "set series.missing: 99" in read(timed("p", [0, 99, 0])).notes[0]
    assert values(read(timed("p", [0, 99, 0]), missing=99)) == [0, 0, 0]
