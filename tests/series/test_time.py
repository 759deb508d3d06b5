import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from asse_cli.errors import InputError
from asse_cli.uncertainty.history import History

NEW_YEAR = datetime(2024, 1, 1, tzinfo=UTC)
AUTUMN = datetime(2024, 10, 26, 22, tzinfo=UTC)


def log(start, count, minutes=60, zone="UTC", spelling="%Y-%m-%d %H:%M", name="time", skip=(), blank=()):
    """A file whose value is the hours since the new year, so that rows which belong together are equal."""
    instants = [start + timedelta(minutes=minutes * row) for row in range(count)]
    return f"{name},value\n" + "".join(
        f"{instant.astimezone(ZoneInfo(zone)).strftime(spelling)},"
        f"{'' if row in blank else (instant - NEW_YEAR) / timedelta(hours=1)}\n"
        for row, instant in enumerate(instants)
        if row not in skip
    )


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Chicago", "Australia/Sydney"])
@pytest.mark.parametrize("stated", [True, False])
def test_a_year_aligns_across_both_clock_changes(join, zone, stated):
    local = log(NEW_YEAR, 8784, zone=zone, spelling="%Y-%m-%d %H:%M" + "%z" * stated)
    history = join((local, {} if stated else {"timezone": zone}), (log(NEW_YEAR, 8784, name="time (UTC)"), {}))
    assert np.array_equal(history.values.T, [np.arange(8784)] * 2)
    assert history.notes == ()
    assert history.time[0] == np.datetime64(NEW_YEAR.astimezone(ZoneInfo(zone)).replace(tzinfo=None))


def test_a_file_that_runs_backwards_through_a_clock_change(read):
    header, *rows = log(AUTUMN, 24, 15, "Europe/Berlin").splitlines()
    history = read("\n".join([header, *rows[::-1]]), timezone="europe/berlin")
    assert np.diff(history.values[:, 0]).tolist() == [0.25] * 23


def test_a_clock_change_without_a_zone_is_explained(read, join):
    local = log(AUTUMN, 6, zone="Europe/Berlin")
    alone = read(local)
    assert len(alone) == 6
    assert "line 5: 2024-10-27 02:00 comes twice, as when clocks go back" in alone.notes[0]
    with pytest.raises(InputError, match=r"set series\.timezone"):
        join((local, {}), (log(AUTUMN, 6), {}))


def test_an_hour_that_the_clock_skipped(read):
    spring = datetime(2024, 3, 31, tzinfo=UTC)
    with pytest.raises(InputError, match="line 4: clocks in Europe/Berlin skipped 2024-03-31 02:00"):
        read(log(spring, 5), timezone="Europe/Berlin")
    assert len(read(log(spring, 5, blank=[2]), timezone="Europe/Berlin")) == 4


def test_finer_steps_are_averaged_where_they_fill_the_coarser(join):
    history = join((log(NEW_YEAR + timedelta(minutes=30), 12, 15), {}), (log(NEW_YEAR, 5), {}))
    assert history.values.tolist() == [[1.375, 1], [2.375, 2]]
    assert history.step_hours == 1
    notes = " ".join(history.notes)
    assert "from steps of 15 min to 1 h; 2 that it fills only in part" in notes
    assert "3 of 5 steps were dropped" in notes


@pytest.mark.parametrize("order", [1, -1])
def test_stamps_at_half_past_belong_to_their_hour(join, order):
    files = [(log(NEW_YEAR + timedelta(minutes=30), 3), {}), (log(NEW_YEAR, 3), {})]
    assert join(*files[::order]).values[:, ::order].tolist() == [[0.5, 0], [1.5, 1], [2.5, 2]]


def test_days_are_matched_by_date(join):
    hours = log(AUTUMN - timedelta(days=1), 73, zone="Europe/Berlin")
    history = join(
        ("day,value\n2024-10-26,1\n2024-10-27,2\n2024-10-28,3\n", {}), (hours, {"timezone": "Europe/Berlin"})
    )
    assert np.diff(history.values, axis=0).tolist() == [[1, 24.5], [1, 24.5]]


@pytest.mark.parametrize(
    ("other", "options", "message"),
    [
        (log(AUTUMN, 3), {}, "no time in common: .* runs from 2024-01-01 00:00 to 2024-01-01 02:00"),
        (log(NEW_YEAR, 3), {"timezone": "+1"}, "names no time zone"),
        (log(NEW_YEAR, 3), {"timezone": "CET"}, "unknown or ambiguous"),
        ("value\n1\n2\n3\n", {}, "has no times"),
    ],
)
def test_what_cannot_be_aligned_is_explained(join, other, options, message):
    with pytest.raises(InputError, match=message):
        join((log(NEW_YEAR, 3), {}), (other, options))


def test_files_without_times(join):
    assert join(("a\n1\n2\n", {}), ("b\n3\n4\n", {})).values.tolist() == [[1, 3], [2, 4]]
    counted = ("b\n3\n4\n", {"start": "2024-01-01T01:00", "step_minutes": 60})
    assert join((log(NEW_YEAR, 5), {}), counted).values.tolist() == [[1, 3], [2, 4]]
    with pytest.raises(InputError, match="as many rows each"):
        join(("a\n1\n2\n", {}), ("b\n3\n", {}))


@pytest.mark.parametrize("how", ["skip", "blank"])
@pytest.mark.parametrize(("max_gap", "lost"), [(0, [2, 5, 6, 7, 10, 11, 12, 13]), (3, [10, 11, 12, 13]), (4, [])])
def test_short_gaps_are_filled_and_long_ones_counted(read, how, max_gap, lost):
    history = read(log(NEW_YEAR, 20, **{how: [2, 5, 6, 7, 10, 11, 12, 13]}), history={"max_gap": max_gap})
    kept = np.delete(np.arange(20), lost)
    assert np.array_equal(history.values[:, 0], kept)
    assert np.array_equal(history.time, np.datetime64("2024-01-01T00") + kept)
    notes = " ".join(history.notes)
    assert (f"interpolated {8 - len(lost)} missing steps" in notes) == (max_gap > 0)
    assert (f"{'lacks' if how == 'skip' else 'dropped'} {len(lost)} " in notes) == bool(lost)


def test_the_ends_are_never_extrapolated(read):
    assert read(log(NEW_YEAR, 5, blank=[0, 4])).values[:, 0].tolist() == [1, 2, 3]


def test_months_and_hours_are_on_the_first_series_clock(join):
    tokyo = (log(NEW_YEAR, 24 * 70, zone="Asia/Tokyo"), {"timezone": "Asia/Tokyo"})
    history = join(tokyo, (log(NEW_YEAR, 24 * 70), {"timezone": "UTC"}), months=2, hours=[0])
    assert history.values[:, 1].tolist() == [24 * day - 9 for day in range(31, 60)]
    assert history.notes[-1] == "history.hours keeps 29 of 696 steps"
    with pytest.raises(InputError, match=r"history\.months: leaves no steps"):
        join(tokyo, months=[7])


def test_the_screen_drops_a_step_for_any_series(join):
    steady, spiked = np.tile([-1.0, 1.0], 50), np.tile([1.0, -1.0], 50)
    spiked[7] = 5
    files = [("v\n" + "\n".join(map(str, values)), {}) for values in (steady, spiked, np.full(100, 0.1))]
    history = join(*files, screen_sigma=3)
    assert np.array_equal(history.values[:, 0], np.delete(steady, 7))
    assert "dropped 1 of 100 steps" in history.notes[-1]


def test_a_history_survives_its_table(read):
    history = read(log(NEW_YEAR, 5, blank=[2]))
    again = History.from_table(history.to_table())
    assert (again.readings, again.notes, again.step_hours) == (history.readings, history.notes, 1)
    assert np.array_equal(again.values, history.values)
    assert np.array_equal(again.time, history.time)


PLAIN = log(NEW_YEAR, 3)
SPRING = log(datetime(2024, 3, 31, tzinfo=UTC), 5)
COUNTED = {"start": "2024-01-01T00:00", "step_minutes": 60}
IN_BERLIN = (log(NEW_YEAR, 3, zone="Europe/Berlin"), {"timezone": "Europe/Berlin"})


@pytest.mark.parametrize(
    ("content", "options", "others", "advice", "mended"),
    [
        (PLAIN, {}, [IN_BERLIN], "set its series.timezone, such as UTC", {"timezone": "UTC"}),
        (PLAIN, {"timezone": "CET"}, [], "give a place such as Europe/Berlin", {"timezone": "Europe/Berlin"}),
        (PLAIN, COUNTED, [], "or set series.time to none", COUNTED | {"time": "none", "column": "value"}),
        (PLAIN, COUNTED, [], "remove series.start", {"step_minutes": 60}),
        (PLAIN, {"location": "a"}, [], "remove series.location", {}),
        (PLAIN.replace("time", "time (UTC)"), {"timezone": "+1"}, [], "remove series.timezone", {}),
        (PLAIN.replace("01:00", "00:00"), {}, [], "or to none", {"time": "none"}),
        (SPRING, {"timezone": "Europe/Berlin"}, [], "an offset such as UTC+1", {"timezone": "UTC+1"}),
        ("value\n1\n2\n", {}, [(PLAIN, {})], "set series.start and series.step_minutes", COUNTED),
        ("value\n1\n2\n", {"timezone": "UTC"}, [], "or add series.start", COUNTED | {"timezone": "UTC"}),
        ("time,value\nweek 01,1\nweek 02,2\n", {}, [], "set series.time to none", {"time": "none"}),
        ("a,b\n1.5,2\n7,4\n", {}, [], "say which `column`", {"column": "b"}),
        ("date,value\n01/02/2024,1\n02/02/2024,2\n", {}, [], "set series.day_first", {"day_first": True}),
        (
            "site,time,value\na,2024-01-01 00:00,1\nb,2024-01-01 00:00,2\n",
            {},
            [(PLAIN, {})],
            "set series.location",
            {"location": "b"},
        ),
    ],
)
def test_a_key_that_an_error_asks_for_mends_it(join, content, options, others, advice, mended):
    with pytest.raises(InputError, match=re.escape(advice)):
        join((content, options), *others)
    assert len(join((content, mended), *others))


@pytest.mark.parametrize(
    ("content", "options", "advice", "wrong", "right"),
    [
        (SPRING, {"timezone": "Europe/Berlin"}, "remove the row", SPRING.splitlines()[3] + "\n", ""),
        (PLAIN.replace("01:00", "01:00Z"), {}, "no offset from UTC, but others do; add it", ":00,", ":00Z,"),
        (PLAIN.replace("01:00", "01:70"), {}, "write it as 13:30", "01:70", "01:00"),
        (PLAIN.replace("01-01 01", "21-01 01"), {}, "write it as 2024-01-31", "21-01", "01-01"),
        (PLAIN + "2024-01-01 01:00,7\n", {}, "keep one row for each time", "2024-01-01 01:00,7\n", ""),
        ("year,month,day,v\n2023,2,28,1\n2023,2,29,2\n", {}, "is no date; correct it", "2,29", "3,1"),
        (PLAIN.replace("2024", "0024", 1), {"timezone": "Europe/Berlin"}, "not from 1850 to 2199", "0024", "2024"),
        ("year,doy,v\n2023,0,1\n2023,2,2\n", {}, "count days from 1", ",0,", ",1,"),
        ("date,hour,v\n2023-01-13,1,1\n2023-01-13,32,2\n", {}, "not an hour of the day; correct it", "32", "2"),
    ],
)
def test_an_edit_that_an_error_asks_for_mends_it(read, content, options, advice, wrong, right):
    with pytest.raises(InputError, match=rf"line \d.*{advice}"):
        read(content, **options)
    assert len(read(content.replace(wrong, right), **options))


def test_the_advice_on_selections_works(read):
    with pytest.raises(InputError, match=r"set series\.start and series\.step_minutes"):
        read("v\n1\n2\n", history={"hours": 1})
    assert read("v\n1\n2\n", history={"hours": 1}, **COUNTED).values.tolist() == [[2]]
    with pytest.raises(InputError, match="raise it, to 3 or more"):
        read("v\n1\n2\n", history={"screen_sigma": 0.5})
    assert len(read("v\n1\n2\n", history={"screen_sigma": 3})) == 2
