"""Providers' layouts: small files written in their style, and public files with known means."""

import numpy as np
import pytest

from asse_cli.config.inputs import Uncertainty
from asse_cli.errors import InputError
from asse_cli.uncertainty.history import read_history

OPEN_METEO = """\
location_id,latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation
0,10.0,20.0,5.0,3600,Europe/Paris,GMT+1
1,11.0,21.0,6.0,19800,Asia/Kolkata,GMT+5:30

location_id,time,wind_speed_100m (km/h)
0,1704067200,36.0
0,1704070800,18.0
1,1704067200,7.2
1,1704070800,3.6
"""
NSRDB = """\
Source,Location ID,Time Zone,Local Time Zone,GHI Units,Wind Speed Units
NSRDB,1,-6,-6,w/m2,mph
Year,Month,Day,Hour,Minute,Clearsky GHI,GHI,Wind Speed
2012,6,1,11,30,900,800,10
2012,6,1,12,30,950,700,20
"""
PVGIS = """\
Latitude (decimal degrees):\t45.000
Nominal power of the PV system (c-Si) (kWp):\t1.0

time,P,G(i),WS10m
20200601:1010,500.0,600.0,3.0
20200601:1110,700.0,800.0,4.0

P: PV system power (W)
G(i): Global irradiance on the inclined plane (plane of the array) (W/m2)

PVGIS (c) European Union
"""
SAM = """\
1,City,TX,USA,2012,35.0,-101.0,1000,1,8760
A note
Temperature,Speed,Direction,Speed,Direction
C,m/s,Degrees,m/s,Degrees
80,80,80,100,100
10,7,180,8,180
11,5,190,6,190
"""
GROUND = "GROUND TEMPERATURES,3" + ",10.5" * 48
EPW = f"LOCATION,Town,,XX,src,1,10.0,20.0,-5.0,3\n{GROUND}\nDATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31\n" + "".join(
    f"1999,6,1,{hour},60,?9?9,20,10,50,99000,0,0,0,{ghi},0,0,0,0,0,0,180,4.5,0,0\n"
    for hour, ghi in [(12, 800), (13, 700)]
)
OLD_SMARD = "Datum;Anfang;Ende;Netzlast[MWh]\n01.01.2019;00:00;01:00;10.773\n01.01.2019;01:00;02:00;9.500\n"
TMY3 = "1,A PLACE,XX,-5.0\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2)\n01/02/1988,23:00,10\n01/02/1988,24:00,20\n"
SMARD = """\
Start date;End date;grid load [MWh] Original resolutions
Jan 1, 2025 12:00 AM;Jan 1, 2025 12:15 AM;1,000.25
Jan 1, 2025 12:15 AM;Jan 1, 2025 12:30 AM;900.00
"""


@pytest.mark.parametrize(
    ("content", "column", "kind", "options", "values", "first"),
    [
        (OPEN_METEO, None, "wind", {"location": 0}, [10, 5], "2024-01-01T01:00"),
        (OPEN_METEO, "wind_speed_100m", "wind", {"location": 1}, [2, 1], "2024-01-01T05:30"),
        (NSRDB, "GHI", "solar", {}, [800, 700], "2012-06-01T11:30"),
        (NSRDB, "wind_speed", "wind", {}, [4.4704, 8.9408], "2012-06-01T11:30"),
        (PVGIS, "P", "plant", {}, [0.0005, 0.0007], "2020-06-01T10:10"),
        (PVGIS, "G(i)", "solar", {}, [600, 800], "2020-06-01T10:10"),
        (SAM, "Speed 100m", "wind", {"start": "2012-01-01T00:00", "step_minutes": 60}, [8, 6], "2012-01-01T00:00"),
        (EPW, "ghi", "solar", {}, [800, 700], "1999-06-01T11:00"),
        (OLD_SMARD, None, "load", {}, [10773, 9500], "2019-01-01T00:00"),
        (TMY3, "GHI", "solar", {}, [10, 20], "1988-01-02T22:00"),
        (SAM.replace("80,80,80,100,100", "2,80,78,100,98"), 4, "wind", {}, [8, 6], None),
        (SAM.replace("\n", ",,\n"), 2, "wind", {}, [7, 5], None),
        ("Speed,Direction\nm/s,deg\n7,180\n5,190\n", "speed", "wind", {}, [7, 5], None),
        (SMARD, "grid load", "load", {}, [4001, 3600], "2025-01-01T00:00"),
    ],
)
def test_a_layout(read, content, column, kind, options, values, first):
    history = read(content, column, kind, **options)
    np.testing.assert_allclose(history.values[:, 0], values)
    assert history.time[0] == np.datetime64(first) if first else history.time is None


@pytest.mark.parametrize("content", [NSRDB, PVGIS, EPW, SMARD])
def test_a_layout_states_its_zone(read, content):
    column = {NSRDB: "Wind Speed", PVGIS: "WS10m", EPW: 22, SMARD: None}[content]
    with pytest.raises(InputError, match="says that its times are in"):
        read(content, column, "wind" if column else "load", timezone="UTC+9")


def test_several_locations_are_pooled_aloud_and_never_aligned(read, series, write):
    history = read(OPEN_METEO, kind="wind")
    assert history.values[:, 0].tolist() == [10, 5, 2, 1]
    assert "holds 2 locations (0, 1); set series.location" in history.notes[0]
    file = write(OPEN_METEO)
    inputs = {f"w{place}": series(file, kind="wind", series={"location": place}) for place in (0, 1)}
    assert read_history(Uncertainty(inputs=inputs)).values.tolist() == [[10, 2], [5, 1]]
    with pytest.raises(InputError, match="cannot be aligned"):
        read_history(Uncertainty(inputs=inputs | {"all": series(file, kind="wind")}))


@pytest.mark.parametrize(
    ("file", "column", "kind", "rows", "mean"),
    [
        ("open-meteo/BE-open-meteo-50.72N4.48E94m.csv", "wind_speed_100m (km/h)", "wind", 17544, 6.3491),
        ("open-meteo/DE-open-meteo-51.49N10.43E309m.csv", "wind_speed_100m (km/h)", "wind", 17544, 5.5773),
        ("open-meteo/DK-open-meteo-55.99N9.96E56m.csv", "wind_speed_100m", "wind", 17544, 7.0414),
        ("open-meteo/open-meteo-44.04N95.20W438m.csv", "wind_speed_100m (m/s)", "wind", 8808, 7.8777),
        ("open-meteo/open-meteo-rome-unixtime.csv", "shortwave_radiation (W/m²)", "solar", 43848, 184.5933),
        ("layouts/open-meteo_multi_location.csv", "wind_speed_10m (km/h)", "wind", 72, 1.0054),
        ("layouts/nsrdb_psm4_hourly.csv", "GHI", "solar", 384, 143.2370),
        ("layouts/pvgis_tmy.csv", "G(h)", "solar", 384, 48.8307),
        ("layouts/pvgis_tmy.epw", 14, "solar", 384, 48.8307),
        ("layouts/wind_toolkit.csv", "wind speed at 100m (m/s)", "wind", 384, 8.5852),
        ("layouts/sam_wind.srw", 7, "wind", 384, 8.5942),
        ("layouts/smard_load_semicolon.csv", "Netzlast [MWh] Originalauflösungen", "load", 384, 13327.6797),
    ],
)
def test_a_public_file_has_its_known_mean(shared, read, file, column, kind, rows, mean):
    history = read(shared / "weather" / file, column, kind)
    assert (history.readings[0].rows, len(history)) == (rows, rows)
    assert history.readings[0].mean == pytest.approx(mean, abs=5e-5)


def test_pvgis_gives_the_same_hours_as_csv_and_as_epw(shared, series):
    folder = shared / "weather" / "layouts"
    inputs = {
        "a": series(folder / "pvgis_tmy.csv", "G(h)", "solar"),
        "b": series(folder / "pvgis_tmy.epw", "ghi", "solar"),
    }
    values = read_history(Uncertainty(inputs=inputs)).values
    assert len(values) == 384
    assert np.array_equal(*values.T)


def test_the_year_of_rts_gmlc(shared, series):
    folder = shared / "weather" / "rts-gmlc"
    inputs = {
        name: series(folder / f"DAY_AHEAD_{name}.csv", kind="plant", series={"columns": "*_*"})
        for name in ("wind", "pv")
    }
    inputs["load"] = series(folder / "DAY_AHEAD_regional_Load.csv", 2, "load", {"unit": "MW"})
    history = read_history(Uncertainty(inputs=inputs))
    assert (history.values.shape, history.step_hours) == ((8784, 30), 1)
    assert history.time[[0, -1]].astype(str).tolist() == ["2020-01-01T00:00:00", "2020-12-31T23:00:00"]


@pytest.mark.parametrize(
    ("content", "column", "height"),
    [(NSRDB, "Wind Speed", 2), (EPW, "wind_speed", 10), (TMY3.replace("GHI (W/m^2)", "Wspd (m/s)"), "Wspd", 10)],
)
def test_wind_near_the_ground_is_noted_and_scaled(read, content, column, height):
    plain = read(content, column, "wind")
    assert f"is wind at {height} m, which is weaker than at a turbine's hub; set hub_height" in " ".join(plain.notes)
    scaled = read(content, column, "wind", keys={"hub_height": 100})
    np.testing.assert_allclose(scaled.values, plain.values * (100 / height) ** (1 / 7))
    assert "Set measured_height if not" in " ".join(scaled.notes)
    given = read(content, column, "wind", keys={"hub_height": 100, "measured_height": 100})
    assert np.array_equal(given.values, plain.values)


NOON = "Year,Month,Day,Hour,v\n2023,7,1,12,800\n2023,7,1,13,700\n"
HOURS_IN_UTC = "time (UTC),v\n" + "".join(f"2023-07-01 {hour:02}:00,{hour}\n" for hour in range(24))
DATES = "Dates (month/day/year): 07/01/2023 through 07/01/2023"


@pytest.mark.parametrize(
    ("remarks", "hour"),
    [
        (f"{DATES} in LST\nLocation: latitude  35.0   longitude -105.0", 19),
        (f"{DATES} in LST\nLocation: Latitude 13.1 Longitude 80.3", 7),
        (f"{DATES} in UTC\nLocation: Latitude 13.1 Longitude 80.3", 12),
        ("# Longitude (positive East, ISO 19115): 29.0\n# Time reference: True solar time (TST)", 10),
        ("# Time reference: Universal time (UT)", 12),
        ("# All times are in UTC+3", 9),
        ("# Time zone: Asia/Tokyo", 3),
    ],
)
def test_a_remark_on_the_clock_holds_until_the_key_overrules_it(join, remarks, hour):
    history = join((f"{remarks}\n{NOON}", {}), (HOURS_IN_UTC, {}))
    assert history.values[0].tolist() == [800, hour]
    assert not any("no time zone" in note for note in history.notes)
    assert ("took its solar time as" in history.notes[0]) == ("LST" in remarks or "TST" in remarks)
    assert join((f"{remarks}\n{NOON}", {"timezone": "UTC+1"}), (HOURS_IN_UTC, {})).values[0, 1] == 11


def test_solar_time_without_a_longitude_asks_for_the_zone(join):
    content = f"{DATES} in LST\n{NOON}"
    with pytest.raises(InputError, match=r"'solar time'.* set its series\.timezone"):
        join((content, {}), (HOURS_IN_UTC, {}))
    assert join((content, {"timezone": "UTC-7"}), (HOURS_IN_UTC, {})).values[0, 1] == 19


def test_tmy3_keeps_its_stations_standard_time(join):
    content = TMY3.replace("01/02/1988,23", "07/01/2023,01").replace("01/02/1988,24", "07/01/2023,02")
    history = join((content.replace("GHI (W/m^2)", "v"), {"marks": "end"}), (HOURS_IN_UTC, {}))
    assert history.values.tolist() == [[10, 5], [20, 6]]


def test_irradiance_of_the_hour_before_is_noted(read):
    content = OPEN_METEO.replace("wind_speed_100m (km/h)", "shortwave_radiation (W/m²)")
    assert (
        "mean of the step before each time; set series.marks: end" in read(content, None, "solar", location=0).notes[0]
    )
    history = read(content, None, "solar", location=0, marks="end")
    assert (history.time[0], history.notes) == (np.datetime64("2024-01-01T00:00"), ())
