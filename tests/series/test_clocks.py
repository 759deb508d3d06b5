"""Ways to write the time. Each file's value is its row's start in hours of UTC, so that right pairs are equal."""

import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from asse_cli.errors import InputError

NEW_YEAR = datetime(2023, 1, 1, tzinfo=UTC)
HOUR = timedelta(hours=1)
BERLIN, LONDON, CHICAGO = "Europe/Berlin", "Europe/London", "America/Chicago"
HALIFAX = "America/Halifax"
CHANGES = {BERLIN: [(3, 25), (10, 28)], LONDON: [(3, 25), (10, 28)], CHICAGO: [(3, 11), (11, 4)]}  # their eves
CHANGES[HALIFAX] = CHANGES[CHICAGO]


class Step:
    """One step, with every way of naming it that a file might use."""

    def __init__(self, instant, length, zone):
        self.start, self.end = (moment.astimezone(ZoneInfo(zone)) for moment in (instant, instant + length))
        self.wall_end = self.start.replace(tzinfo=None) + length
        midnight = self.start.replace(hour=0, minute=0, fold=0).astimezone(UTC)
        self.number = (instant - midnight) // length + 1
        self.ending = self.start.hour + 1
        self.again = self.start.fold
        self.value = (instant - NEW_YEAR) / HOUR


def steps(zone, minutes=60, eves=None, days=3):
    length, found = timedelta(minutes=minutes), []
    for month, day in eves or CHANGES[zone]:
        first = datetime(2023, month, day, tzinfo=ZoneInfo(zone))
        first, last = first.astimezone(UTC), (first + timedelta(days)).astimezone(UTC)
        found += [Step(first + row * length, length, zone) for row in range((last - first) // length)]
    return found


def file(names, spell, rows):
    return f"{names};v\n" + "".join(f"{spell(step)};{step.value}\n" for step in rows)


def utc(rows):
    return file("time (UTC)", lambda s: f"{s.start.astimezone(UTC):%F %R}", rows), {}


def assert_paired(history, rows):
    assert history.values.T.tolist() == [[step.value for step in rows]] * 2


def near_change(moment):
    return f" ({moment:%Z})" if moment.weekday() == 6 and moment.hour in (1, 2, 3) else ""


SELF_EVIDENT = {
    "pair": ("MTU", lambda s: f"{s.start:%d.%m.%Y %R} - {s.wall_end:%d.%m.%Y %R} (CET/CEST)"),
    "pair in the name": ("Time (CET/CEST)", lambda s: f"{s.start:%d.%m.%Y %R} - {s.wall_end:%d.%m.%Y %R}"),
    "pair without brackets": ("Zeit", lambda s: f"{s.start:%d.%m.%Y %R} MEZ/MESZ"),
    "named near a change": (
        "MTU (CET/CEST)",
        lambda s: f"{s.start:%d/%m/%Y %T}{near_change(s.start)} - {s.end:%d/%m/%Y %T}{near_change(s.end)}",
    ),
    "named only there": ("MTU", lambda s: f"{s.start:%d/%m/%Y %T}{near_change(s.start)}"),
    "named on each row": ("time", lambda s: f"{s.start:%F %R %Z}"),
    "winter's name all year": ("MTU", lambda s: f"{s.start:%d.%m.%Y %R} - {s.wall_end:%d.%m.%Y %R} (CET)"),
    "a column of zones": ("time;Time Zone", lambda s: f"{s.start:%F %R;%Z}"),
    "interval": ("period", lambda s: f"{s.start.isoformat()}/{s.end.isoformat()}"),
    "interval in UTC": ("period", lambda s: f"{s.start.astimezone(UTC):%FT%RZ}/{s.end.astimezone(UTC):%FT%RZ}"),
    "duration": ("period", lambda s: f"{s.start.isoformat()}/PT1H"),
    "end with an offset": ("periodEnd", lambda s: s.end.isoformat()),
    "pair in a variable's name": ("time_cet_cest", lambda s: f"{s.start:%F %R}"),
    "pandas' interval": ("period", lambda s: f"[{s.start}, {s.end})"),
    "interval with spaces": ("period", lambda s: f"{s.start.isoformat()} / {s.end.isoformat()}"),
    "hour and offset": ("period", lambda s: f"{s.start:%FT%H%z}"[:-2]),
    "a dash before the time": ("time (CET/CEST)", lambda s: f"{s.start:%F - %R}"),
    "end in one word": ("DELIVERYEND", lambda s: s.end.isoformat()),
    "end in German": ("Endzeitpunkt", lambda s: s.end.isoformat()),
    "end beside its copy": ("LocalTime;PeriodEnd", lambda s: f"{s.end.isoformat()};{s.end.astimezone(UTC)}"),
    "end beside a forecast's time": ("ForecastTime;PeriodEnd", lambda s: f"{s.end - 24 * HOUR};{s.end}"),
    "end beside an unnamed start": ("time;PeriodEnd", lambda s: f"{s.start};{s.end}"),
    "twin in UTC": ("HourDK;HourUTC", lambda s: f"{s.start:%F %R};{s.start.astimezone(UTC):%F %R}"),
}


@pytest.mark.parametrize("form", SELF_EVIDENT)
@pytest.mark.parametrize("options", [{}, {"timezone": "Europe/Paris"}])
def test_a_file_that_names_its_clock(join, form, options):
    rows = steps(BERLIN)
    assert_paired(join((file(*SELF_EVIDENT[form], rows), options), utc(rows)), rows)


@pytest.mark.parametrize(
    ("zone", "name"), [(LONDON, "GMT/BST"), (CHICAGO, "CST/CDT"), (CHICAGO, "CPT"), (HALIFAX, "AST/ADT")]
)
def test_other_pairs_of_zones(join, zone, name):
    rows = steps(zone)
    assert_paired(join((file(f"time ({name})", lambda s: f"{s.start:%F %R}", rows), {}), utc(rows)), rows)
    assert_paired(join((file("time", lambda s: f"{s.start:%F %R} {name}", rows), {}), utc(rows)), rows)


def test_a_year_with_an_empty_row_for_the_skipped_hour(join):
    rows = steps(BERLIN, eves=[(1, 1)], days=365)
    skipped = "26.03.2023 02:00 - 26.03.2023 03:00 (CET/CEST);\n"
    content = file(*SELF_EVIDENT["pair"], rows).replace("\n26.03.2023 03:00", f"\n{skipped}26.03.2023 03:00")
    history = join((content, {}), utc(rows))
    assert_paired(history, rows)
    assert (len(history), history.notes) == (8760, ())


def test_winters_name_in_summer_is_said_and_overruled(join):
    rows = steps(BERLIN, eves=[(7, 1)])
    content = file("time", lambda s: f"{s.start:%F %R} CET", rows)
    history = join((content, {}), utc(rows))
    assert "line 2: took CET as UTC+1 all year. Set series.timezone if not" in history.notes[0]
    assert np.diff(history.values[0]) == 1
    assert_paired(join((content, {"timezone": BERLIN}), utc(rows)), rows)


@pytest.mark.parametrize("zone", ["Asia/Shanghai", "Asia/Kolkata"])
def test_the_key_settles_an_abbreviation_of_several_places(join, zone):
    rows = steps(zone, eves=[(7, 1)])
    assert_paired(join((file("time", lambda s: f"{s.start:%F %R %Z}", rows), {"timezone": zone}), utc(rows)), rows)


def test_an_offset_to_the_west_is_no_span(join):
    rows = steps(CHICAGO)
    assert_paired(join((file("time", lambda s: s.start.isoformat(timespec="minutes"), rows), {}), utc(rows)), rows)


@pytest.mark.parametrize(("zone", "name"), [(BERLIN, "UTC+1/UTC+2"), (BERLIN, "GMT+1/+2"), (LONDON, "UTC/BST")])
def test_a_pair_of_offsets_is_not_its_first(join, zone, name):
    rows = steps(zone, eves=[(7, 1)])
    content = file(f"time ({name})", lambda s: f"{s.start:%F %R}", rows)
    with pytest.raises(InputError, match="may mean several clocks"):
        join((content, {}), utc(rows))
    assert_paired(join((content, {"timezone": zone}), utc(rows)), rows)


def test_the_key_names_periods_of_any_name(join):
    rows = steps(LONDON, 30)
    content = file("Date;Slot", lambda s: f"{s.start:%F};{s.number}", rows)
    with pytest.raises(InputError, match=r"set series\.time to another column"):
        join((content, {"timezone": LONDON, "column": "v"}), utc(rows))
    assert_paired(join((content, {"timezone": LONDON, "time": "Slot"}), utc(rows)), rows)


def twenty_fifth(step):
    return 25 if step.again else step.ending


LOCAL = {
    "ends by the start's clock": (60, "Hour Ending", lambda s: f"{s.wall_end:%F %T}"),
    "ends by their own clock": (60, "Hour Ending", lambda s: f"{s.end:%F %T}"),
    "ends of quarters": (15, "interval_end", lambda s: f"{s.end:%F %T}"),
    "unnamed ends": (60, "Datetime", lambda s: f"{s.wall_end:%F %T}"),
    "DST": (60, "Hour Ending", lambda s: f"{s.start:%m/%d/%Y} {s.ending:02}:00{' DST' * s.again}"),
    "a star": (60, "time", lambda s: f"{s.start:%F %R}{'*' * s.again}"),
    "a letter": (60, "Date;Time", lambda s: f"{s.start:%F;%H}{'B' * s.again}:00"),
    "a flag": (60, "Day;HourEnding;DSTFlag", lambda s: f"{s.start:%F};{s.ending}:00;{'NY'[s.again]}"),
    "02X": (60, "Date;HE", lambda s: f"{s.start:%F};{s.ending:02}{'X' * s.again}"),
    "25 at night": (60, "OPR_DT;OPR_HR", lambda s: f"{s.start:%F};{twenty_fifth(s)}"),
    "hours to 25": (60, "Date;Hour", lambda s: f"{s.start:%F};{s.number}"),
    "hours from 0": (60, "Date;Hour", lambda s: f"{s.start:%F};{s.start.hour}"),
    "spans of hours": (60, "Date;Hours", lambda s: f"{s.start:%F;%H} - {s.wall_end:%H}"),
    "midnight under the same date": (60, "Date;End time", lambda s: f"{s.start:%F};{s.wall_end:%R}"),
    "a second short": (60, "End", lambda s: s.wall_end - timedelta(seconds=1)),
    "hourly periods": (60, "Year;Month;Day;Period", lambda s: f"{s.start:%Y;%m;%d};{s.number}"),
    "half hours as HH": (30, "Date;HH", lambda s: f"{s.start:%F};{s.number}"),
    "a starred hour": (60, "Date (HE)", lambda s: f"{s.start:%m/%d/%Y} {s.ending:02}{'*' * s.again}"),
    "half hours": (30, "SETTLEMENT_DATE;SETTLEMENT_PERIOD", lambda s: f"{s.start:%d-%b-%Y};{s.number}"),
    "quarters": (15, "TradingDate;TradingPeriod", lambda s: f"{s.start:%F};{s.number}"),
    "quarters of hours": (
        15,
        "Delivery Date;Delivery Hour;Delivery Interval",
        lambda s: f"{s.start:%F};{s.ending};{s.start.minute // 15 + 1}",
    ),
}


@pytest.mark.parametrize("form", LOCAL)
@pytest.mark.parametrize("zone", [LONDON, CHICAGO])
def test_a_local_clock_through_both_changes(join, form, zone):
    minutes, *spelling = LOCAL[form]
    rows = steps(zone, minutes)
    assert_paired(join((file(*spelling, rows), {"timezone": zone}), utc(rows)), rows)


def advice(error, zone):
    """The keys that a message asks for, if it offers the zone."""
    assert re.search(rf"set series\.timezone, such as [\w/ ]*{zone}", str(error.value))
    return {"timezone": zone} | ({"marks": "end"} if "series.marks: end" in str(error.value) else {})


@pytest.mark.parametrize("form", ["unnamed ends", "DST", "02X", "hours to 25", "half hours"])
@pytest.mark.parametrize("wrong", [{}, {"timezone": BERLIN}, {"timezone": "UTC-6"}])
def test_the_error_for_a_wrong_clock_names_the_right_one(join, form, wrong):
    minutes, *spelling = LOCAL[form]
    rows = steps(CHICAGO, minutes)
    content = file(*spelling, rows)
    with pytest.raises(InputError, match=r"line \d+") as error:
        join((content, wrong), utc(rows))
    assert_paired(join((content, advice(error, CHICAGO)), utc(rows)), rows)


@pytest.mark.parametrize("form", ["DST", "hours to 25", "half hours"])
def test_a_long_day_is_kept_whole_without_a_zone(read, form):
    minutes, *spelling = LOCAL[form]
    rows = steps(CHICAGO, minutes, eves=[(11, 4)])
    assert sorted(read(file(*spelling, rows), day_first=False).values[:, 0]) == [step.value for step in rows]


def test_days_in_falling_order_with_rising_hours(read, join):
    rows = steps(CHICAGO, eves=[(11, 4)])
    content = file(*LOCAL["unnamed ends"][1:], sorted(rows, key=lambda step: -step.start.day))
    alone = read(content)
    assert alone.values[:, 0].tolist() == [step.value for step in rows]
    assert not any("lacks" in note for note in alone.notes)
    history = join((content, {"timezone": CHICAGO}), utc(rows))
    assert_paired(history, rows)
    assert "line 28: took 2023-11-05 02:00 and every other time as the end" in history.notes[0]
    with pytest.raises(InputError, match=r"series\.marks: end"):
        join((content, {"timezone": CHICAGO, "marks": "start"}), utc(rows))


SUMMER = steps("UTC", eves=[(7, 13)], days=1)


def assert_summer(history, shift=0):
    assert history.values[:, 0].tolist() == [step.value for step in SUMMER]
    assert history.time.tolist() == [step.start.replace(tzinfo=None) + shift * HOUR for step in SUMMER]


@pytest.mark.parametrize(
    "name",
    ["PeriodEnd", "period_end", "PERIODEND", "endtime", "IntervalEndingUTC", "valid_to", "Time (HE)", "Datum bis"],
)
def test_the_name_of_an_end_is_said_and_overruled(read, name):
    content = file(name, lambda s: f"{s.end:%F %R}", SUMMER)
    history = read(content)
    assert_summer(history)
    assert re.search(r"line 2: took 2023-07-13 01:00 .* Set series\.marks: start if not", history.notes[0])
    assert_summer(read(content, marks="start"), 1)
    assert read(content, marks="end").notes == ()


@pytest.mark.parametrize("name", ["weekend time", "calendar", "Trend Time", "from - to", "Toronto time"])
def test_other_names_are_starts_until_the_key_says_otherwise(read, name):
    content = file(name, lambda s: f"{s.start:%F %R}", SUMMER)
    assert_summer(read(content))
    assert_summer(read(content, marks="end"), -1)


@pytest.mark.parametrize(
    ("names", "spelling"),
    [
        ("PeriodEnd;PeriodStart;Period", "{1:%FT%TZ};{0:%FT%TZ};PT60M"),
        ("PeriodEnd;Period", "{1:%FT%TZ};PT60M"),
        ("PeriodEnd;issuedAt", "{1:%F %R};{0:%F %H:17}"),
        ("forecast;PeriodEnd", "2023-07-12 06:00;{1:%F %R}"),
        ("date;PeriodEnd", "{0:%F};{1:%F %R}"),
        ("EndDate;EndTime;StartDate;StartTime", "{1:%F;%R};{0:%F;%R}"),
        ("updated;Year;Month;Day;Hour", "{1:%F %H:17};{0:%Y;%m;%d;%H}"),
        ("time", "{0:%FT%T.0}/{1:%FT%T.0}"),
        ("time", "{0:%FT%H}/{1:%FT%H}"),
        ("time", "{0:%FT%R}/{1:%R}"),
        ("time", "{0:%Y%m%dT%H%M%SZ}/{1:%Y%m%dT%H%M%SZ}"),
        ("time", "{0:%F %R} to {1:%F %R}"),
        ("time", "{0:%d.%m.%Y %R}-{1:%d.%m.%Y %R}"),
        ("time", "{0:%m/%d/%Y %I:%M %p} – {1:%m/%d/%Y %I:%M %p}"),
        ("date;hour ending", "{0:%F;%R}-{1:%R}"),
        ("time", "{0:%Y %m %d %R}"),
        ("time", "{0:%d %m %Y %T}"),
        ("time", "{0:%Y %m %d %H}"),
        ("time", "{0.year} {0.month} {0.day} {0.hour} 0"),
        ("date;hour", "{0:%Y %m %d;%H}"),
    ],
)
@pytest.mark.parametrize("delimiter", ";,")
def test_columns_and_spellings(read, names, spelling, delimiter):
    assert_summer(read(file(names, lambda s: spelling.format(s.start, s.end), SUMMER).replace(";", delimiter)))


def test_spans_of_days(read):
    history = read("period,v (MWh)\n2023-07-01/2023-07-02,24\n2023-07-02/2023-07-03,48\n")
    assert (history.values[:, 0].tolist(), history.time[0]) == ([1, 2], np.datetime64("2023-07-01"))


def test_a_choice_between_columns_of_times_is_said(read):
    content = file("a;b", lambda s: f"{s.start:%F %R};{s.end:%F %R}", SUMMER)
    assert "took the times from a, not b. Set series.time" in read(content).notes[0]
    assert_summer(read(content, time="b"), 1)
    with pytest.raises(InputError, match=r"holds no dates; set series\.time to another"):
        read(content, time="v")


def test_marks_with_a_start_and_without_times(read):
    assert read("v\n1\n2\n", start="2023-01-01T01:00", step_minutes=60, marks="end").time[0] == np.datetime64("2023")
    with pytest.raises(InputError, match=r"remove series\.marks, or add series\.start"):
        read("v\n1\n2\n", marks="end")


def test_periods_that_stop_short_of_a_day(read):
    content = "date,period,v\n" + "".join(f"2023-07-13,{number},1\n" for number in range(1, 11))
    assert "line 11: the periods end at 10, and were taken to last 60 min each" in read(content).notes[0]
    history = read(content, step_minutes=30)
    assert (history.time[-1], history.notes) == (np.datetime64("2023-07-13T04:30"), ())


@pytest.mark.parametrize("options", [{}, {"timezone": LONDON}])
def test_a_period_that_the_day_lacks(read, options):
    content = "date,period,v\n" + "".join(f"2023-07-13,{number},1\n" for number in range(1, 50))
    with pytest.raises(InputError, match="line 50: its number is too high"):
        read(content, **options)
    assert len(read(content, step_minutes=15, **options)) == 49


def test_a_guess_at_the_order_of_a_date_is_said(read):
    content = "date,v\n01.02.2024,1\n02.02.2024,2\n"
    assert "line 2: took 01.02.2024 as 2024-02-01. Set series.day_first if not" in read(content).notes[0]
    assert read(content, day_first=False).time[0] == np.datetime64("2024-01-02")
    content = "date,v\n13-02-01,1\n13-02-02,2\n"
    assert "took 13-02-01 as 2013-02-01" in read(content).notes[0]
    assert read(content, day_first=True).time[0] == np.datetime64("2001-02-13")


@pytest.mark.parametrize(
    ("name", "hours", "zone"), [("GMT", 0, LONDON), ("EST", -5, CHICAGO), ("CEST", 2, "Europe/Athens")]
)
def test_the_key_shows_times_of_another_zone_on_its_clock(join, name, hours, zone):
    content = file("time", lambda s: f"{s.start + hours * HOUR:%F %R} {name}", SUMMER)
    assert_paired(join((content, {"timezone": zone}), utc(SUMMER)), SUMMER)


def test_standard_time_all_year_is_kept_when_the_rows_show_it(join):
    rows = steps(CHICAGO)
    content = file("time", lambda s: f"{s.start.astimezone(UTC) - 6 * HOUR:%F %R} CST", rows)
    for options in ({}, {"timezone": CHICAGO}, {"timezone": "UTC-6"}):
        assert_paired(join((content, options), utc(rows)), rows)


def test_half_past_in_columns_follows_the_clock(join):
    rows = steps(CHICAGO)
    content = file("Year;Month;Day;Hour;Minute", lambda s: f"{s.start:%Y;%m;%d;%H};30", rows)
    assert_paired(join((content, {"timezone": CHICAGO}), utc(rows)), rows)


def test_the_hour_names_the_end_whatever_the_date_is_called(read):
    history = read(file("Start date;Hour ending", lambda s: f"{s.start:%F};{s.ending}", SUMMER[:5]))
    assert history.time[0] == np.datetime64("2023-07-13T00:00")


@pytest.mark.parametrize("name", ["hours", "SP", "interval"])
def test_a_daily_value_is_no_time_of_day(read, name):
    history = read(f"date,{name}\n2023-07-13,4\n2023-07-14,9\n2023-07-15,2\n", name)
    assert (history.values[:, 0].tolist(), history.step_hours) == ([4, 9, 2], 24)
