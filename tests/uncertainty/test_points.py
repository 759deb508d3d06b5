"""Tables for `predict --inputs`: a row out for every row in, or an error that names the line."""

import re
import shlex

import openpyxl
import pytest

from asse_cli.errors import InputError
from asse_cli.uncertainty.points import read_points


@pytest.fixture(scope="module")
def inputs(build):
    wind = {"kind": "wind", "bus": 5, "rated_mw": 20, "distribution": {"type": "weibull", "scale": 8, "shape": 2}}
    load = {"kind": "load", "bus": "all", "distribution": {"type": "normal", "mean": 1, "std": 0.05}}
    return build({"w": wind, "l": load})


@pytest.fixture
def points(write, inputs):
    def read(content, **options):
        values, labels, _ = read_points(write(content) if isinstance(content, str) else content, inputs, **options)
        return values[:, 0].tolist(), {name: column.to_pylist() for name, column in labels.items()}

    return read


@pytest.mark.parametrize("tail", ["", "\nMade by hand\n"])
@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("scenario", ["low", "min", "mean"]),
        ("scenario", ["Total", "a", "Sum of all"]),
        ("id", ["#1", "#2", "#3"]),
        ("id", ["#a", "b", "# c"]),
        ("id", ["007", "008", "010"]),
        ("id", [7, 8, 10]),
        ("time", ["base", "2024-01-13", "2024-01-14"]),
        ("time", ["2024-01-13", "2024-01-14", "max"]),
    ],
)
def test_every_row_is_kept_with_its_label(points, caplog, name, labels, tail):
    rows = "".join(f"{label},{speed},1\n" for label, speed in zip(labels, (5, 6, 7), strict=True))
    assert points(f"{name},w,l\n{rows}{tail}") == ([5, 6, 7], {name: labels})
    assert ["line 2: 'Total' was read as a point" in said for said in caplog.messages] == [True] * ("Total" in labels)


@pytest.mark.parametrize("units", [",-,-", "-,-,-", "unit,-,-", ",m/s,1", ",[m/s],[-]", ",m/s,pu"])
@pytest.mark.parametrize("label", ["2024-01-13 00:00", "a"])
def test_a_row_of_units(points, units, label):
    assert points(f"time,w,l\n{units}\n{label},7,1\n{label},8,1\n")[0] == [7, 8]


@pytest.mark.parametrize("line", [2, 3, 5])
@pytest.mark.parametrize("row", ["7 m/s,1", "calm,1", "Total,3", "7 m/s,1 pu", "7,high", ",1", "-999,1"])
def test_a_faulty_row_is_named_wherever_it_is(points, row, line):
    rows = ["w,l", "8,1", "9,1", "10,1"]
    rows.insert(line - 1, row)
    with pytest.raises(InputError, match=f"line {line}: "):
        points("\n".join(rows))


def test_a_row_of_words_loses_no_others_in_silence(points, caplog):
    for content, line in (("w,l\n7,1\ncalm,high\n8,1\n9,1\n", 3), ("w,l\n7,1\n8,1\ncalm,high\n", 4)):
        with pytest.raises(InputError, match=f"line {line}: '(calm|high)'"):
            points(content)
        assert points(content, lines="2-2")[0] == [7]
    assert points("w,l\n7,1\n#8,1\n9,1\n")[0] == [7, 9]
    assert "left out line 3 ('#8') as a comment" in caplog.text


def each_choice(points, content):
    """Follow each piece of advice in the refusal."""
    with pytest.raises(InputError, match="choose one") as refusal:
        points(content)
    for flags in map(shlex.split, re.findall("`(.*?)`", str(refusal.value))):
        yield points(content, **{flag[2:]: value for flag, value in zip(flags[::2], flags[1::2], strict=True)})[0]


@pytest.mark.parametrize("first", [[7], [7, 8], [6, 7, 8]])
@pytest.mark.parametrize(
    "second",
    [
        "\nw (m/s),l\n9,1\n10,1",
        "\nStorm\nw,l\n9,1\n10,1",
        "\nl,w\n1,9\n1,10",
        "\nday,w,l\n2024-01-13,9,1\n2024-01-14,10,1",
    ],
)
def test_the_user_chooses_among_blocks(points, first, second):
    assert list(each_choice(points, "w,l\n" + "".join(f"{speed},1\n" for speed in first) + second)) == [first, [9, 10]]


def test_a_block_that_lacks_inputs_is_named(points, caplog):
    assert points("w,l\n7,1\n8,1\n9,1\n\nwind,load\n9,1\n")[0] == [7, 8, 9]
    assert "the table on lines 7-7 was not read" in caplog.text


def test_the_user_chooses_among_sheets(points, tmp_path):
    book = openpyxl.Workbook()
    sheets = {
        "about": [["a", "b"], *[[1, 2]] * 9],
        "Day one": [["w", "l"], [7, 1]],
        "two": [["w", "l"], [8, 1], [9, 1]],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        book.save(tmp_path / f"{name}.xlsx")
    assert points(tmp_path / "Day one.xlsx")[0] == [7]
    assert list(each_choice(points, tmp_path / "two.xlsx")) == [[7], [8, 9]]


def test_impossible_values_are_flagged(write, inputs, caplog):
    *_, impossible = read_points(write("w,l\n7,1\n-7,1\n200,1\n99.9,1\n7,-1\n"), inputs)
    assert impossible.tolist() == [False, True, True, False, True]
    assert "line 3: w of -7 m/s is not possible. Flagged 2 such rows" in caplog.text
    assert "line 5, column w: a wind speed of 99.9 m/s" in caplog.text


@pytest.mark.parametrize(
    ("content", "message", "mended", "options"),
    [
        ("Speeds in km/h\nw,l\n36,1\n", "put a known unit in its name", "Speeds in km/h\nw (km/h),l\n36,1\n", {}),
        ("w,l\nyd/s,pu\n11,1\n", "yd/s, an unknown unit", "w (m/s),l\n10,1\n", {}),
        ("w,l,,w\n10,1,,8\n", "rename all but one", "w,l,,old\n10,1,,8\n", {}),
        ("w,l\n10,1\n", "remove --sheet", "w,l\n10,1\n", {"sheet": "a"}),
        ("w,l\n10,1\n", "correct --lines, or remove it", "w,l\n10,1\n", {"lines": "3-"}),
        ("w,l\n10.0,1.5\n", "remove --decimal", "w,l\n10.0,1.5\n", {"decimal": ","}),
    ],
)
def test_a_refusal_and_its_fix(points, content, message, mended, options):
    with pytest.raises(InputError, match=message):
        points(content, **options)
    assert points(mended)[0] == [10]


def test_the_decimal_mark_can_be_given(build, write):
    sun = {"kind": "solar", "bus": 5, "rated_mw": 9, "distribution": {"type": "uniform", "low": 0, "high": 900}}
    inputs, file = build({"s": sun}), write("n;s\n1;1.050\n2;985\n")
    with pytest.raises(InputError, match="set --decimal"):
        read_points(file, inputs)
    assert read_points(file, inputs, decimal=",")[0].tolist() == [[1050], [985]]
