"""Series of different years. Each value spells its row's start in UTC, as 2015022823, so that pairs can be read off."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from asse_cli.errors import InputError

YEAR = 10**6


def rows(first, days, zone="UTC", hours=1):
    start = datetime.fromisoformat(first).replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
    instants = (start + timedelta(hours=hour) for hour in range(0, 24 * days, hours))
    return "".join(f"{at.astimezone(ZoneInfo(zone)):%F %R},{at:%Y%m%d%H}\n" for at in instants)


def file(*parts, **options):
    return "time,v\n" + "".join(parts), options


def years(history):
    """The years that share a row, once it is seen that they share the month, day and hour."""
    assert not np.ptp(history.values % YEAR, axis=1).any()
    return np.unique(history.values // YEAR, axis=0).astype(int).tolist()


TYPICAL = file(rows("2012-01-01", 31), rows("2008-02-01", 28), rows("2015-03-01", 31))


def test_a_typical_year_alone_has_no_gaps(join):
    history = join(TYPICAL)
    assert (np.diff(history.time) == np.timedelta64(1, "h")).all()
    assert (np.diff(history.values[:, 0] % YEAR) > 0).all()
    (note,) = history.notes
    assert "line 746: the year changes at 2008-02-01 00:00" in note
    assert "Set history.align: time if not" in note
    assert join(TYPICAL, align="time").time[0] == np.datetime64("2008-02-01")


@pytest.mark.parametrize("order", [1, -1])
def test_a_typical_year_takes_the_dates_of_the_others(join, order):
    files = [TYPICAL, file(rows("2015-01-01", 90))][::order]
    history = join(*files)
    assert sorted(pair[::order] for pair in years(history)) == [[2008, 2015], [2012, 2015], [2015, 2015]]
    assert (len(history), history.time[0]) == (2160, np.datetime64("2015-01-01"))
    assert len(join(*files, align="time")) == 744


def test_a_typical_year_of_two_months(join):
    history = join(file(rows("2010-01-01", 31), rows("2015-02-01", 28)), file(rows("2015-01-01", 59)))
    assert (len(history), years(history)) == (1416, [[2010, 2015], [2015, 2015]])


def test_a_file_that_calls_itself_typical(join):
    history = join(("TMY for a town\n" + file(rows("1999-06-01", 2))[0], {}), file(rows("2021-06-01", 2)))
    assert years(history) == [[1999, 2021]]


@pytest.mark.parametrize(
    "parts",
    [
        [("2020-07-01", 62), ("2020-11-01", 242)],
        [("2020-01-01", 31), ("2021-01-01", 59)],
        [("2020-01-01", 9), ("2022-07-01", 9)],
    ],
)
def test_real_years_with_gaps_keep_their_dates(join, parts):
    history = join(file(*(rows(*part, hours=12) for part in parts)))
    assert np.array_equal(history.time.astype("datetime64[Y]").astype(int) + 1970, history.values[:, 0] // YEAR)


def test_the_error_for_no_overlap_names_the_calendar(join):
    files = file(rows("2012-06-01", 3)), file(rows("2019-06-02", 3))
    with pytest.raises(InputError, match=r"no time in common.* set history\.align: calendar"):
        join(*files)
    history = join(*files, align="calendar")
    assert (len(history), years(history), history.time[0]) == (48, [[2012, 2019]], np.datetime64("2012-06-02"))
    with pytest.raises(InputError, match="no day and hour of the year in common"):
        join(files[0], file(rows("2019-07-01", 3)), align="calendar")


def test_so_does_the_note_for_a_slight_overlap(join):
    files = file(rows("2021-01-01", 366, hours=12)), file(rows("2022-01-01", 365, hours=12))
    assert "To keep more, set history.align: calendar" in join(*files).notes[-1]
    assert len(join(*files, align="calendar")) == 732


@pytest.mark.parametrize("order", [1, -1])
def test_a_leap_day_without_a_partner_is_dropped_aloud(join, order):
    files = [file(rows(f"{year}-02-27", days, "Etc/GMT+6"), timezone="-6") for year, days in ((2020, 5), (2019, 4))]
    history = join(*files[::order], align="calendar")
    assert sorted({str(day)[5:10] for day in history.time}) == ["02-27", "02-28", "03-01", "03-02"]
    assert len(history) == 96
    assert not np.ptp(history.values % 100, axis=1).any()
    assert ("no 29 February" if order == 1 else "24 of its 120 steps found no partner") in " ".join(history.notes)


def test_zones_and_changes_of_the_clock_on_other_days(join):
    berlin = file(rows("2021-03-24", 9, "Europe/Berlin"), timezone="Europe/Berlin")
    tokyo = file(rows("2019-03-23", 11, "Asia/Tokyo"), timezone="Asia/Tokyo")
    later = file(rows("2023-03-24", 9, "Europe/Berlin"), timezone="Europe/Berlin")
    history = join(berlin, tokyo, later, align="calendar")
    assert (len(history), years(history)) == (216, [[2021, 2019, 2023]])


def test_shorter_series_are_repeated_and_those_of_one_year_stay_together(join):
    spans = [("2013", 730), ("2021", 1095), ("2009", 365), ("2014", 365), ("2013", 730)]
    history = join(*(file(rows(f"{year}-01-01", days, hours=24)) for year, days in spans), align="calendar")
    assert len(history) == 1095
    assert years(history) == [
        [2013, 2021, 2009, 2014, 2013],
        [2013, 2023, 2009, 2014, 2013],
        [2014, 2022, 2009, 2014, 2014],
    ]
    assert "repeated to fill the years" in history.notes[0]


def test_a_year_from_july_fills_a_year_from_january(join):
    history = join(file(rows("2021-01-01", 365, hours=24)), file(rows("2017-07-01", 365, hours=24)), align="calendar")
    assert (len(history), years(history)) == (365, [[2021, 2017], [2021, 2018]])


def test_weeks_have_no_calendar(join):
    files = [file(rows("2021-01-01", 70, hours=168))] * 2
    with pytest.raises(InputError, match=r"with history\.align: time"):
        join(*files, align="calendar")
    assert len(join(*files, align="time")) == 10
