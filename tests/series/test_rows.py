"""Which rows are data, and which table is meant. What is left out is said, and the advice brings it back."""

import re

import pytest

from asse_cli.config.inputs import Uncertainty
from asse_cli.errors import InputError
from asse_cli.series.tables import text
from asse_cli.uncertainty.history import read_history

HOURS = "name,p\nh1,10\nh2,12\nh3,14\nh4,12\n"
DAYS = [f"2024-01-{day}" for day in (13, 14, 15)]


def timed(head, row, first="", last=""):
    return (
        f"{head}\n{first}"
        + "".join(row.format(day=day, p=p) + "\n" for day, p in zip(DAYS, (10, 12, 20), strict=True))
        + last
    )


def values(history):
    return history.values[:, 0].tolist()


def advised_lines(history):
    return re.search(r"set series\.lines to (\S+)", " ".join(history.notes))[1]


@pytest.mark.parametrize(
    "label",
    ["Total MWh", "Avg", "Sum:", "Monthly total", "AVERAGE (MW)", "Std. dev.", "Gesamtsumme", "Ø", "max", "合计"],
)
@pytest.mark.parametrize("line", [2, 4, 6])
def test_a_labelled_summary_is_left_out_aloud(read, label, line):
    rows = HOURS.splitlines()
    content = "\n".join([*rows[: line - 1], f"{label},48", *rows[line - 1 :]])
    history = read(content, "p")
    assert values(history) == [10, 12, 14, 12]
    assert f"left out line {line} ({label!r})" in history.notes[0]
    kept = read(content, "p", lines=advised_lines(history))
    assert (values(kept)[line - 2], len(kept), kept.notes) == (48, 5, ())


@pytest.mark.parametrize(
    ("content", "line"),
    [
        (timed("time,p", "{day},{p}", last="Total MWh,42\nAvg,14\n"), 5),
        (timed("time,p", "{day},{p}", first="Total,42\n"), 2),
        (timed("time,p", "{day},{p}", last="\nAll days,42\n"), 6),
        (timed("unit,time,p", "a,{day},{p}", last="Total,,42\n"), 5),
        (timed("date,at,p", "{day},00:00,{p}", last="2024-01-15,Total,42\n"), 5),
        (timed(",name,p", "{p},h,{p}", last="3,Total,42\n"), 5),
        (timed("p,name", "{p},h", last="42,Total\n"), 5),
        (timed("time,p", "{day},{p}", first="#2024-01-12,5\n"), 2),
        (timed("name,p", "h,{p}", last="# spare,5\n"), 5),
        (timed("p", "{p}", last="13 MW\n"), 5),
    ],
)
def test_any_row_of_values_that_is_left_out_is_named(read, content, line):
    history = read(content, "p")
    assert values(history) == [10, 12, 20]
    assert f"left out line {line} " in history.notes[0]


def test_a_comment_without_its_hash_and_a_corrected_note_are_data(read):
    content = timed("time,p", "{day},{p}", first="#2024-01-12,5\n", last="next day,7\n")
    assert ["remove the #" in note or "correct any" in note for note in read(content).notes] == [True, True]
    assert values(read(content.replace("#", "").replace("next day", "2024-01-16"))) == [5, 10, 12, 20, 7]


@pytest.mark.parametrize(
    "content",
    [
        timed("unit,time,p", "#1,{day},{p}"),
        timed("unit,time,p", "#north,{day},{p}"),
        timed("region,time,p", "Total,{day},{p}"),
        timed("statistic,p", "mean,{p}"),
        "p,remark\n10,\n12,max gust\n20,\n",
        "name,p\nspare,10\n#2,12\n#3,20\n",
        "name,p\nMinden,10\nSummer,12\n10 min,20\n",
    ],
)
def test_labels_that_only_look_like_marks_stay_and_are_read_quickly(read, monkeypatch, content):
    monkeypatch.delattr(text, "tables_from")
    history = read(content, "p")
    assert (values(history), history.notes) == ([10, 12, 20], ())


@pytest.mark.parametrize("tail", ["", "\nSource: us\n"])
def test_lines_choose_the_rows(read, tail):
    assert values(read(HOURS + tail, lines="3-4")) == [12, 14]
    assert values(read(HOURS + tail, lines="4-")) == [14, 12]
    assert values(read(HOURS + tail, lines=5)) == [12]
    for lines, message in (("9-", "no rows of data on lines 9-"), ("4-3", "first and last line"), ("A2", "as in 5-28")):
        with pytest.raises(InputError, match=message):
            read(HOURS + tail, lines=lines)


@pytest.mark.parametrize(
    "content",
    [
        "p\tq\n1\t0\n2\t0\n3\t0\n\np (MW)\tq\n7\t0\n8\t0\n",
        "p,q\n1,0\n2,0\n3,0\n\nSecond site\np,q\n7,0\n8,0\n",
        "name,p\na,1\nb,2\nc,3\n\nSecond site\nname,p\na,7\nb,8\n",
        "p,q\n7,0\n8,0\n\np (MW),q\n1,0\n2,0\n3,0\n",
        "p,q\n1,0\n2,0\n3,0\n\nname,p\na,7\nb,8\n",
    ],
)
def test_a_second_table_is_named_and_can_be_chosen(read, content):
    history = read(content, "p")
    assert values(history) == [1, 2, 3]
    assert values(read(content, "p", lines=advised_lines(history))) == [7, 8]


def test_a_table_far_down_is_found_by_its_column(read):
    content = "a,b\n" + "1,2\n" * 4000 + "\nc,p\n1,7\n2,8\n"
    assert values(read(content, "p")) == [7, 8]


@pytest.mark.parametrize("sites", [3, 40])
@pytest.mark.parametrize("column", ["wind_speed_100m", None])
def test_a_block_of_many_sites_is_not_the_table(read, sites, column):
    above = "".join(f"{site},50.5,13.4,38.0,{3600 * site},GMT\n" for site in range(sites))
    rows = "".join(f"{site},{1688169600 + 3600 * hour},{36 * site}\n" for site in range(sites) for hour in range(4))
    content = f"location_id,latitude,longitude,elevation,utc_offset_seconds,timezone\n{above}\n"
    history = read(f"{content}location_id,time,wind_speed_100m (km/h)\n{rows}", column, "wind", location=1)
    assert (values(history), str(history.time[0]), history.notes) == ([10] * 4, "2023-07-01T01:00:00", ())


@pytest.mark.parametrize(
    ("head", "low", "high"),
    [
        ("quantity,wind,temperature,wind\nheight,10,2,80", "wind 10m", "wind_80m"),
        ("quantity,wind,temperature,wind\nheight,10,2,80\ntime,,,", "wind 10", "80"),
        (",wind,temperature,wind\nheight,10,2,80\n", "wind 10m", "wind 80m"),
        ("height,10,2,80\nquantity,wind,temperature,wind", "wind 10m", "wind 80m"),
        ("time,wind,temperature,wind\n,10 m,2 m,80 m\n,m/s,K,m/s", "wind 10m", "wind 80m"),
        ("time,wind,temperature,wind\n,m/s,K,m/s\nheight (m),10,2,80", "wind 10m", "wind 80m"),
        (",wind,temperature,wind\n,10,2,80", "wind 10", "wind 80"),
        ("time,wind,temperature,wind\nbus,4,4,2", "4 wind", "2"),
        (",North,,South\ntime,wind,temperature,wind", "North wind", "wind south"),
        ("quantity,wind,temperature,wind\nsite,North,North,South", "wind North", "South"),
    ],
)
def test_a_header_of_several_rows(read, head, low, high):
    content = timed(head, "{day},5,280,8")
    assert [values(read(content, column, "wind")) for column in (low, high)] == [[5] * 3, [8] * 3]
    with pytest.raises(InputError, match="2 columns named wind") as refusal:
        read(content, "wind", "wind")
    choices = re.search(r"choose one (?:as|by its number:) (.*)", str(refusal.value))[1].split(" or ")
    for choice, speed in zip(choices, (5, 8), strict=True):
        for column in choice.removesuffix(")").split(" ("):
            assert values(read(content, column, "wind")) == [speed] * 3


def test_a_row_of_heights_scales_to_the_hub_and_names_inputs(read, write, series):
    content = timed("quantity,wind,wind\nheight,10,80", "{day},5,8")
    assert values(read(content, 2, "wind", keys={"hub_height": 80, "shear": 1 / 3})) == pytest.approx([10] * 3)
    inputs = {"x": series(write(content), kind="wind", series={"columns": "wind"})}
    assert read_history(Uncertainty(inputs=inputs)).names == ("wind 10m", "wind 80m")
    inputs = {"x": series(write(content.replace("height", "bus")), kind="wind", series={"columns": "*"})}
    assert read_history(Uncertainty(inputs=inputs)).names == ("10", "80")


def test_twins_that_numbers_name_are_chosen_by_position(read):
    content = timed("time,1,1", "{day},5,8")
    with pytest.raises(InputError, match="choose one as number 2 or number 3"):
        read(content, 1)
    assert values(read(content, "number 3")) == [8] * 3


@pytest.mark.parametrize("first", ["10 MW,1", "1O,1", "10 MW,1\n"])
def test_a_faulty_first_row_is_not_the_header(read, first):
    with pytest.raises(InputError, match=r"line 2: '1.*' in the column p is not a number"):
        read(f"p,q\n{first}\n8,1\n9,1\n", "p")


def test_a_row_taken_into_the_header_is_named(read):
    history = read("p,q\noff,1\n8,2\n9,3\n", "q")
    assert (values(history), "line 2 was taken as part of the header" in history.notes[0]) == ([2, 3], True)
    assert values(read("p,q\noff,1\n8,2\n9,3\n", "q", lines=advised_lines(history))) == [1, 2, 3]


@pytest.mark.parametrize(
    ("head", "index"),
    [(",p", (0, 1, 2)), (",p", (7, 2, 30)), (",0", (0, 1, 2)), ("Unnamed: 0,p", (0, 2, 5)), ("No.,p", (1, 2, 3))],
)
def test_an_index_is_not_a_series(read, head, index):
    history = read(f"{head}\n" + "".join(f"{row},{p}\n" for row, p in zip(index, (8, 9, 10), strict=True)))
    assert (values(history), history.notes) == ([8, 9, 10], ())


def test_a_column_that_merely_counts_up_is_not_an_index(read):
    with pytest.raises(InputError, match="say which `column`"):
        read("p,q\n1,8.5\n2,8\n3,7\n")


def test_a_column_named_x(read):
    assert values(read("x\n1\n2\n", "x")) == [1, 2]


@pytest.mark.parametrize(
    "content",
    [
        "name,v\na,1\nb,2\nc,3\nAll,6\n",
        "day,v\n2024-01-13,1\n2024-01-14,2\n2024-01-15,3\n2024-01-15 Total,6\n",
        "date,hour,v\n2024-01-13,0,1\n2024-01-13,1,2\n2024-01-13,2,3\n2024-01-13,Total,6\n",
    ],
)
def test_the_totals_of_pivot_tables(read, content):
    history = read(content, "v")
    assert history.values[:, 0].tolist() == [1, 2, 3]
    assert "left out line 5" in history.notes[0]


def test_a_dated_subtotal_among_the_rows(read):
    history = read("day,v\n2024-01-13,1\n2024-01-14,2\n2024-01-14 Total,3\n2024-01-15,4\n2024-01-16,5\n")
    assert history.values[:, 0].tolist() == [1, 2, 4, 5]
    assert "left out line 4" in history.notes[0]


def test_a_last_row_without_its_label_is_said(read):
    content = "name,v\na,1\nb,2\nc,3\n,6\n"
    history = read(content)
    assert len(history) == 4
    assert "if it is a total, set series.lines to 2-4" in history.notes[0]
    assert read(content, lines="2-4").values[:, 0].tolist() == [1, 2, 3]
