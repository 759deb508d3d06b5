"""Names in case files, labels, and choosing equipment."""

import re
from dataclasses import replace

import numpy as np
import pytest

from asse_cli.digests import digest
from asse_cli.errors import ConfigError
from asse_cli.grid.labels import label, with_names
from asse_cli.grid.matpower import builtin_fields
from asse_cli.grid.selection import select
from tests.grid.small import CASE, mat

NAMED = (
    CASE
    + """mpc.bus_name = {'North'; 'East  Gate'; 'South'; 'SOUTH'}; mpc.bus(4, 10) = 110;
mpc.gen_name = {'G1', 'G2'}; mpc.genfuel = {'NG'; 'Oil'}; mpc.branch(5, :) = mpc.branch(2, :); mpc.branch(5, 11) = 0;"""
)


@pytest.fixture(scope="module")
def network(read):
    return read(NAMED)


@pytest.mark.parametrize(
    ("statement", "columns"),
    [
        ("mpc.gen_name = {'it''s'; \"Malmö \"}", {"name": ("it's", "Malmö")}),
        ("mpc.gentype = {'ST', 'WT'}'; mpc.genfuel = ['coal'; 'ng  ']", {"type": ("ST", "WT"), "fuel": ("coal", "ng")}),
        ("mpc.gen_name = {'a' 'ST'; 'b' 'WT'}", {"name": ("a", "b")}),
        ("%column_names% name fuel\nmpc.gen_name = {'a' 'ng'; 7 ''}", {"name": ("a", "7"), "fuel": ("ng", None)}),
        ("mpc.gen_name = {'a'}; mpc.gen_name{end+1} = 'b'; mpc.gen_name{1} = 'c\x1b'", {"name": ("c", "b")}),
        ("mpc.gen_name = {'a'}; mpc.gen_name = [mpc.gen_name; {'b'}]", {"name": ("a", "b")}),
        ("mpc.gen_name = {'a'; 'b'; 'c'}", None),
        ("mpc.gen_name = {'a'; 'b'}; mpc.gen_name([1 2]) = {'b'; 'a'}", None),
    ],
)
def test_the_texts_of_an_m_file(read, statement, columns):
    assert read(CASE + statement).attributes.get("gen") == columns


def test_names_in_windows_1252_and_in_a_mat_file(read):
    assert read((CASE + "mpc.gen_name = {'Malmö'; 'b'}").encode("cp1252")).attributes["gen"]["name"][0] == "Malmö"
    texts = {"gen_name": np.array([["Malmö"], ["b"], [""]], object), "genfuel": np.array(["coal", "ng  ", "oil "])}
    found = read(mat({"mpc": builtin_fields("case9") | texts}), ".mat").attributes["gen"]
    assert found == {"name": ("Malmö", "b", None), "fuel": ("coal", "ng", "oil")}


def test_labels_and_messages(network):
    plain = replace(network, attributes={})
    assert [[label(each, matrix, 0) for matrix in ("bus", "gen", "branch")] for each in (network, plain)] == [
        ["North (10)", "G1 at North (10)", "North–East Gate (10–20)"],
        ["bus 10", "bus 10", "bus 10 to 20"],
    ]
    text = "branch 1 (bus 10 to 20) near bus 7"
    assert with_names(text, network) == "branch 1 [North–East Gate (10–20)] near bus 7 (South)"
    assert with_names(text, plain) == text
    assert digest(network) == digest(plain)  # so solves are kept


@pytest.mark.parametrize(
    ("matrix", "selection", "rows"),
    [
        ("bus", [7, "east_gate", "SOUTH", "South"], [2, 1, 3]),
        ("bus", {"area": 2, "base kV": 230}, [2]),
        ("bus", [{"name": "south"}, "North (10)"], [2, 3, 0]),
        ("gen", {"Fuel": ["ng", "OIL"]}, [0, 1]),
        ("gen", {"bus": "East Gate", "pmax": 90, "status": True}, [1]),
        ("gen", "g1", [0]),
        ("branch", ["East Gate-North", "7-40", "SOUTH–North (40–10)"], [0, 2, 3]),
        ("branch", {"area": 2}, [1, 2, 3, 4]),
        ("branch", {"to": 7, "rateA": 0}, [1, 4]),
        ("branch", "all", [0, 1, 2, 3, 4]),
    ],
)
def test_choosing(network, matrix, selection, rows):
    assert select(network, matrix, selection, ()).tolist() == rows


def test_only_what_is_named_singly_is_chosen_out_of_service(network):
    assert select(network, "branch", {"to": 7}, (), live=True).tolist() == [1]
    assert select(network, "branch", ["all", 5], (), live=True).tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("matrix", "selection", "message"),
    [
        ("bus", "south", "south could be any of bus 7 (South), bus 40 (SOUTH)"),
        ("bus", "Nort", "no bus named Nort. The nearest: bus 10 (North)"),
        ("gen", "North", "The nearest: generator 1 [G1 at North (10)]"),
        ("branch", "20-7", "any of branch 2 [East Gate–South (20–7)], branch 5"),
        ("gen", {"fuel": ["NG", "Oill"]}, "has the fuel Oill (did you mean Oil?). Its values are NG, Oil"),
        ("gen", {"feul": "NG"}, "no column feul (did you mean fuel?)"),
        ("gen", {"fuel": "NG", "bus": 20}, "has all of fuel, bus"),
        ("gen", {"status": 0}, "Its values are 1"),
    ],
)
def test_what_matches_nothing_or_too_much_says_what_there_is(network, matrix, selection, message):
    with pytest.raises(ConfigError, match=f"^key: .*{re.escape(message)}"):
        select(network, matrix, selection, ("key",))
