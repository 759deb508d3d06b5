"""Files as people save them: each gives the clean file's values, or a message that names the cause."""

import gzip
import io
from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from asse_cli.errors import InputError
from asse_cli.series.tables import files

TIMES = [datetime(2024, 1, 12, 22) + timedelta(hours=hour) for hour in range(4)]
VALUES = [1234.5, -8.25, 0, 17]
CLEAN = "time,other,flow\n" + "".join(f"{t:%Y-%m-%d %H:%M},1.5,{v}\n" for t, v in zip(TIMES, VALUES, strict=True))
HEADER, *ROWS = CLEAN.splitlines()
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
WITH_FIXTURES = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def lines(*rows):
    return "\n".join(rows) + "\n"


def assert_clean(history):
    assert history.values[:, 0].tolist() == VALUES
    assert history.time.tolist() == TIMES


FORMS = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(" ", "T").replace(",", "   "),
    "padding": CLEAN.replace(",", " ,  "),
    "decimal commas": GERMAN,
    "thousands dots": GERMAN.replace("1234", "1.234"),
    "thousands spaces": GERMAN.replace("1234", "1\u202f234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands apostrophes": CLEAN.replace("1234", "1'234"),
    "exponent": GERMAN.replace("1234,5", "1,2345E+03"),
    "minus sign": CLEAN.replace("-8", "−8"),
    "accounting": CLEAN.replace("-8.25", "(8.25)"),
    "all quoted": lines(*('"' + row.replace(";", '","') + '"' for row in GERMAN.splitlines())),
    "sep line": "sep=;\n" + GERMAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without bom": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.replace("other", "Böe").encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "titles": lines("Tie line, 2024", "Exported,2024-02-01,3", "", HEADER, *ROWS),
    "comments": lines("# a, b, c", HEADER, "# a, b, c", *ROWS[:2], "# d", *ROWS[2:]),
    "commented header": "# " + CLEAN,
    "units row": lines(HEADER, "-,m/s,MW", *ROWS),
    "empty rows": lines("", HEADER, ",,", *ROWS[:2], "", *ROWS[2:], ",,", ""),
    "empty columns": lines(*(f",{row},," for row in [HEADER, *ROWS])),
    "trailing delimiter": lines(HEADER, *(f"{row}," for row in ROWS)),
    "index": lines(f",{HEADER}", *(f"{i},{row}" for i, row in enumerate(ROWS))),
    "notes": lines(HEADER, *ROWS, "", "Source: the operator, 2024", "Total,6,1243.25"),
    "repeated header": lines(HEADER, *ROWS[:2], HEADER, *ROWS[2:]),
    "second table": lines(HEADER, *ROWS, "", "day,peak", "2024-01-12,5"),
    "letter case": CLEAN.replace("flow", " FLOW ").replace("time", "Time"),
    "wrapped header": CLEAN.replace("flow", '"flow\n(MW)"'),
    "descending": lines(HEADER, *ROWS[::-1]),
    "repeated row": lines(HEADER, *ROWS, ROWS[1]),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_reads_as_the_clean_file(read, form):
    assert_clean(read(FORMS[form], "flow"))


@pytest.mark.parametrize(
    ("names", "spelling"),
    [
        *(
            ("time", spelling)
            for spelling in [
                *("%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S.000+00:00", "%Y/%m/%d %H:%M", "%d.%m.%Y %H:%M", "%Y%m%d%H"),
                *("%d.%m.%y %H.%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%m/%d/%y %H:%M", "%d-%b-%y %H:%M"),
                *("%b %d, %Y %I:%M %p", "%a, %d %B %Y %H:%M GMT", "%Y%m%d:%H%M", "%Y%m%dT%H%M%S", "%Y%m%d%H%M"),
                *("%d.%m.%Y %H:%M - %d.%m.%Y %H:59", "%y-%m-%d %H:%M"),
            ]
        ),
        ("Date;Time", "%d/%m/%Y;%H:%M"),
        ("Ende;Datum;Anfang", "%H:59;%d.%m.%Y;%H:%M"),
        ("date;hour", "%Y-%m-%d;%H"),
        ("YEAR;MO;DY;HR", "%Y;%m;%d;%H"),
        ("Year;Month;Day;Hour;Minute", "%Y;%m;%d;%H;%M"),
    ],
)
def test_dates_in_any_spelling(read, names, spelling):
    rows = (f"{t.strftime(spelling)};{v}" for t, v in zip(TIMES, VALUES, strict=True))
    assert_clean(read(lines(f"{names};flow", *rows), "flow"))


@pytest.mark.parametrize(
    ("names", "stamp"),
    [
        ("time", lambda t: (t - datetime(1970, 1, 1)) // timedelta(seconds=1)),
        ("timestamp", lambda t: (t - datetime(1970, 1, 1)) // timedelta(milliseconds=1)),
        ("date", lambda t: round((t - datetime(1899, 12, 30)) / timedelta(days=1), 5)),
        ("Year,Month,Day,Period", lambda t: f"{t:%Y,%m,%d},{t.hour + 1}"),
        ("Year,Month,Day,Hour", lambda t: f"{t:%Y,%m,%d},{t.hour + 1}"),
        ("date,time", lambda t: f"{t:%Y-%m-%d},{t.hour + 1}:00"),
        ("period_end", lambda t: t + timedelta(hours=1)),
    ],
)
def test_times_as_counts_and_as_the_ends_of_steps(read, names, stamp):
    assert_clean(read(lines(f"{names},flow", *(f"{stamp(t)},{v}" for t, v in zip(TIMES, VALUES, strict=True))), "flow"))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("flow\n8,1\n7\n6,25\n", [8.1, 7, 6.25]),
        ("Title\nflow\n8.1\n\n7\n", [8.1, 7]),
        ("other,flow\n8,1\n7,2\n", [1, 2]),
        ("flow,other\n1.234,1\n2.345,2\n", [1.234, 2.345]),
        ("flow;other\n1.234;1,5\n985;2\n", [1234, 985]),
        ("flow;other\n1,234;1\n0,985;2\n", [1.234, 0.985]),
        ("case,flow\na,1\nb,2\nTotal,3\n", [1, 2]),
        ("lat,lon\n55,8\n\nflow,other\n1,2\n3,4\n5,6\n", [1, 3, 5]),
        ("real_time_load,flow\n45000,1\n47000,2\n", [1, 2]),
    ],
)
def test_files_without_times(read, content, expected):
    history = read(content, "flow")
    assert (history.values[:, 0].tolist(), history.time) == (expected, None)


@WITH_FIXTURES
@given(
    st.lists(st.integers(-(10**8), 10**8).map(lambda cents: cents / 100 + 0.125), min_size=1, max_size=8),
    st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", " "), (".", "'")]),
    st.sampled_from(";\t|"),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_numbers_survive_any_locale(read, values, marks, delimiter, encoding):
    spelt = [f"{value:,.4f}".translate({ord("."): marks[0], ord(","): marks[1]}) for value in values]
    content = lines(f"n{delimiter}Flöw", *(f"{i}{delimiter}{text}" for i, text in enumerate(spelt)))
    np.testing.assert_allclose(read(content.encode(encoding), "flöw").values[:, 0], values)


@settings(WITH_FIXTURES, max_examples=80)
@given(
    st.sampled_from(sorted(FORMS)),
    st.integers(0, 200),
    st.integers(0, 9),
    st.text(',;"\n .-:#T0123456789e/', max_size=4),
)
def test_a_damaged_file_never_ends_in_a_traceback(read, form, place, removed, added):
    content = FORMS[form] if isinstance(FORMS[form], bytes) else FORMS[form].encode()
    try:
        history = read(content[:place] + added.encode() + content[place + removed :], "flow")
    except InputError:
        return
    assert np.isfinite(history.values).all()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("flow", "flaw"), r"no column flow \(did you mean flaw\?\); its columns are time, other, flaw"),
        (CLEAN.replace("other", "flow"), "2 columns named flow; choose one by its number"),
        (CLEAN.replace("-8.25", "about 8"), "line 3: 'about 8' in the column flow is not a number"),
        (CLEAN.replace("-8.25", "-8,25"), "line 3: 4 fields under 3 names"),
        (GERMAN.replace("17", "17.5"), "line 5: '17.5' .* with the decimal mark ','"),
        (CLEAN.replace("-8.25", '"-8.25'), "line 3: .*mend the quotes"),
        (CLEAN.replace("01-13 00", "13-01 00"), "line 4: '2024-13-01' is not a date"),
        (CLEAN.replace("23:00", "25:00"), "line 3: '25:00' is not a time of day"),
        (CLEAN.replace("2024-01-12 23:00", "later"), "line 3: 'later' is not a date"),
        (CLEAN.replace("23:00", "22:00"), "line 3: the time 2024-01-12 22:00 repeats line 2 with other values"),
        (CLEAN.replace("23:00", "23:00Z"), "line 2: this time has no offset"),
        ("time;flow\n01/02/2024;1\n02/02/2024;2\n", "line 2: 01/02/2024 may put the day or the month first"),
        ("n;flow\n1;1.234\n2;985\n", "line 2: 1.234 may be 1.234 or 1234"),
        (HEADER, "no table of numbers"),
        (b"", "no table of numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0", "is not text"),
        (b"PAR1 and no more", "cannot read"),
        (b"PK\x03\x04 and no more", "is damaged"),
        ('{"hourly": {"flow": [1, 2]}}', "JSON"),
    ],
)
def test_a_fault_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, "flow")


@pytest.mark.parametrize(
    ("content", "advice", "before", "after"),
    [
        (CLEAN.replace("1234.5", "1,234.5"), "put them in quotes", "1,234.5", '"1,234.5"'),
        (CLEAN.replace("-8.25", '"-8.25'), "mend the quotes", '"', ""),
        (GERMAN.replace("17", "17.0"), "write all its numbers in one way", "17.0", "17,0"),
        (CLEAN + "2024-01-13 02:00,1.5,none yet\n", "or remove the row", "2024-01-13 02:00,1.5,none yet\n", ""),
    ],
)
def test_a_file_that_is_mended_as_advised(read, content, advice, before, after):
    with pytest.raises(InputError, match=advice):
        read(content, "flow")
    assert_clean(read(content.replace(before, after), "flow"))


def test_options_settle_what_is_ambiguous(read):
    content = "time;flow\n01/02/2024;1.234\n02/02/2024;985\n"
    history = read(content, day_first=True, decimal=",")
    assert (history.values[0, 0], history.time[0]) == (1234, np.datetime64("2024-02-01"))
    history = read(content, day_first=False, decimal=".")
    assert (history.values[0, 0], history.time[0]) == (1.234, np.datetime64("2024-01-02"))


def test_a_number_means_a_name_before_a_position(read):
    content = "Year,Month,Day,Period,2,1\n2020,1,1,1,10,20\n2020,1,1,2,11,21\n"
    assert read(content, 1).values[:, 0].tolist() == [20, 21]
    with pytest.raises(InputError, match="no column 5"):
        read(content, 5)
    bare = read("1.5,2.5\n3.5,4.5\n", 2)
    assert bare.values[:, 0].tolist() == [2.5, 4.5]
    assert "no header" in bare.notes[0]


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def test_a_workbook(read):
    early = timedelta(milliseconds=5)
    data = [["Title"], [], [None, "time", "flow"], *([None, t - early, v] for t, v in zip(TIMES, VALUES, strict=True))]
    apart = [["day", "at", "flow"], *([t.date(), time(t.hour), v] for t, v in zip(TIMES, VALUES, strict=True))]
    assert_clean(read(workbook(about=[["version", 2]], data=data), "flow"))
    assert_clean(read(workbook(a=data, b=apart), "flow", sheet="B"))
    with pytest.raises(InputError, match=r"set series\.sheet"):
        read(workbook(a=data, b=apart), "flow")


@pytest.mark.parametrize("times", [pa.array(TIMES, pa.timestamp("ns")), pa.array(map(str, TIMES), pa.large_string())])
def test_parquet_with_units_in_its_metadata(read, tmp_path, times):
    schema = pa.schema([pa.field("flow", pa.int32(), metadata={"unit": "kW"}), ("time", times.type)])
    pq.write_table(pa.table([[round(1000 * value) for value in VALUES], times], schema=schema), tmp_path / "data")
    assert_clean(read(tmp_path / "data"))
    with pytest.raises(InputError, match=r"remove series\.lines"):
        read(tmp_path / "data", lines="1-2")


def with_periods(path, frequency, counts):
    """As pandas saves a PeriodIndex."""
    about = {"ARROW:extension:name": "pandas.period", "ARROW:extension:metadata": f'{{"freq": "{frequency}"}}'}
    schema = pa.schema([("mw", pa.float64()), pa.field("__index_level_0__", pa.int64(), metadata=about)])
    pq.write_table(pa.table([[1.0, 2.0], counts], schema=schema), path)
    return path


@pytest.mark.parametrize(
    ("frequency", "counts", "second"),
    [
        ("15min", [28401120, 28401135], "2024-01-01T00:15"),
        ("h", [473352, 473353], "2024-01-01T01:00"),
        ("H", [473352, 473353], "2024-01-01T01:00"),
        ("D", [19723, 19724], "2024-01-02"),
        ("M", [648, 649], "2024-02-01"),
        ("Q-DEC", [216, 217], "2024-04-01"),
        ("Y-DEC", [54, 55], "2025-01-01"),
    ],
)
def test_pandas_periods_are_read_as_their_starts(read, tmp_path, frequency, counts, second):
    history = read(with_periods(tmp_path / "data", frequency, counts))
    np.testing.assert_array_equal(history.time, np.array(["2024-01-01", second], "datetime64[s]"))


def test_other_pandas_periods_are_noted(read, tmp_path):
    history = read(with_periods(tmp_path / "data", "W-SUN", [2819, 2820]))
    assert history.time is None
    assert "periods of frequency W-SUN are not read as times" in history.notes[0]


def test_a_missing_file_suggests_its_neighbour(read, write):
    with pytest.raises(InputError, match=r"inputs.x.series.file: no file .*did you mean file1.csv"):
        read(write(CLEAN).with_name("fiel1.csv"))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: workbook(a=[[data.decode()]])])
def test_a_file_past_the_limit_is_refused(read, monkeypatch, pack):
    monkeypatch.setattr(files, "MAX_BYTES", 20_000)
    with pytest.raises(InputError, match="MiB"):
        read(pack(CLEAN.encode() * 200), "flow")
