import re

import pytest
from pydantic import ValidationError

from asse_cli.config.edits import EDITABLE, EditSpec
from asse_cli.config.load import dump_config, load_config
from asse_cli.errors import ConfigError, InputError
from asse_cli.grid.edits import Edit, apply_edits
from asse_cli.grid.network import with_cost_curve
from asse_cli.grid.ratings import RATINGS
from asse_cli.grid.read import read_as_written, read_case
from asse_cli.grid.tables import from_tables, to_tables
from asse_cli.study.study import read_study
from tests.grid.small import CASE, DC_LINE, assert_same

# Each column's number in MATPOWER's matrix, and a value that suits the first row
COLUMNS = {
    "bus": {
        **{"type": (2, 4), "pd": (3, 7), "qd": (4, 7), "gs": (5, 7), "bs": (6, 7), "area": (7, 7)},
        **{"vmax": (12, 1.2), "vmin": (13, 0.8)},
    },
    "gen": {"qmax": (4, 7), "qmin": (5, 7), "status": (8, 0), "pmax": (9, 17), "pmin": (10, 7)}
    | {"pg": (2, 7), "vg": (6, 1.02)},
    "branch": {
        **{"r": (3, 7), "x": (4, 7), "b": (5, 7), "rateA": (6, 7), "ratio": (9, 7), "angle": (10, 7)},
        **{"status": (11, 0), "angmin": (12, 7), "angmax": (13, 7), "rateB": (7, 7), "rateC": (8, 7)},
    },
    "dcline": {
        **{"status": (3, 0), "pmin": (10, 7), "pmax": (11, 7), "qminf": (12, -7), "qmaxf": (13, 7)},
        **{"qmint": (14, -7), "qmaxt": (15, 7), "loss0": (16, 7), "loss1": (17, 0.7)},
    },
}


def edit(network, *entries):
    specs = enumerate(map(EditSpec.model_validate, entries))
    edits = [spec.as_edit(("network", "edit", index)) for index, spec in specs]
    return apply_edits(network, edits, "grid.m")


@pytest.mark.parametrize(("matrix", "name"), [(matrix, name) for matrix, names in EDITABLE.items() for name in names])
def test_an_edit_equals_the_same_change_to_the_file(read, matrix, name):
    column, value = COLUMNS[matrix][name]
    network = read(CASE + DC_LINE)
    changed = edit(network, {matrix: 10 if matrix == "bus" else 1, name: value})
    assert_same(changed, read(CASE + DC_LINE + f"mpc.{matrix}(1, {column}) = {value}"))
    assert_same(network, read(CASE + DC_LINE))


def test_edits_apply_in_order_with_matpowers_spellings_and_meanings(read):
    changed = edit(
        read(CASE),
        {"Branch": "ALL", "RATE_A": 0, "TAP": 0, "br_status": False},
        {"branch": [2, 4], "ratea": 70, "angmin": 0, "angmax": 0, "status": 1},
        {"bus": [7, 40], "Vmin": 1.2},
        {"bus": [7, 40], "Vmax": 1.3, "BUS_TYPE": 3},
    )
    statements = """mpc.branch(:, [6 9 11]) = 0; mpc.branch([2 4], [6 11 12 13]) = [70 1 0 0; 70 1 0 0];
        mpc.bus(3:4, [2 12 13]) = [3 1.3 1.2; 3 1.3 1.2];"""
    assert_same(changed, read(CASE + statements))


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ([{"bus": [7, 8], "pd": 1}], "[0].bus: small has no bus 8 (its buses are 7, 10, 20, 40)"),
        ([{"gen": 0, "pmin": 1}, {"branch": 5, "x": 1}], "1 to 2)\nnetwork.edit[1].branch: small has no branch 5"),
        ([{"dcline": "all", "pmax": 1}], "[0].dcline: small has no dcline rows"),
        (
            [{"gen": "all", "pmin": 200, "qmax": 90}, {"gen": 1, "qmin": 0}],
            "[0].pmin: after all edits, gen 1 [North (10)]: no value lies between PMIN 200 and PMAX 150; correct "
            "one of them (and 1",
        ),
        ([{"bus": 7, "vmax": 0.9}, {"bus": 10, "vmax": 1}], "[0].vmax: after all edits, bus 7 (South): no value"),
        ([{"branch": 3, "x": 0}], "[0].x: after all edits, branch 3 [South–West (7–40)]: BR_R and BR_X are both 0"),
        ([{"bus": "all", "type": 4}], "every bus is isolated"),
        ([{"bus": 20, "type": 4}, {"branch": 2, "status": 1}], "–South (20–7)] is at an isolated bus"),
    ],
)
def test_edits_that_do_not_suit_the_case(read, entries, message):
    with pytest.raises(ConfigError, match=re.escape(message)):
        edit(read(CASE), *entries)


def test_an_edit_brings_back_an_isolated_bus_before_its_equipment(read):
    network = edit(read(CASE + "mpc.bus(2, 2) = 4"), {"bus": 20, "type": 1}, {"branch": 2, "status": 1})
    assert network.branches.in_service.tolist() == [False, True, True, True]


@pytest.fixture
def stored(tmp_path):
    """A case with its faults, as a run directory gives it back."""

    def store(change):
        (tmp_path / "small.m").write_text(CASE + DC_LINE + change)
        return from_tables(to_tables(read_as_written(tmp_path / "small.m")))

    return store


@pytest.mark.parametrize(
    ("matrix", "name"), [(m, name) for m in EDITABLE for name in EDITABLE[m] if name not in RATINGS[1:]]
)
def test_an_edit_mends_a_cell_that_is_no_number(read, stored, matrix, name):
    column, value = COLUMNS[matrix][name]
    spoilt = stored(f"mpc.{matrix}(1, {column}) = NaN")
    mended = edit(spoilt, {matrix: 10 if matrix == "bus" else 1, name: value})
    assert_same(mended, read(CASE + DC_LINE + f"mpc.{matrix}(1, {column}) = {value}"))
    with pytest.raises(InputError, match=rf"^grid\.m, line \d+: {matrix} row 1: \w+ is NaN"):
        edit(spoilt, {"bus": 7, "pd": 1}, {"gen": 2, "pmax": 50})


@pytest.mark.parametrize(
    ("change", "entry", "place"),
    [
        ("mpc.bus(3, 12:13) = 0", {"bus": "all", "vmin": 0.9, "vmax": 1.1}, "line 8: bus row 3"),
        ("mpc.bus(3, 2) = 0", {"bus": 7, "type": 1}, "line 8: bus row 3"),
        ("mpc.bus(:, 2) = 4", {"bus": "all", "type": 1}, "line 5: bus"),
        ("mpc.gen(2, 10) = 99", {"gen": 2, "pmin": 0}, "line 13: gen row 2"),
        ("mpc.gen(2, 2) = NaN", {"gen": 2, "status": 0}, "line 13: gen row 2"),
        ("mpc.gencost(2, 1) = 0", {"gen": 2, "status": 0}, "line 23: gencost row 2"),
        ("mpc.branch(3, 4) = 0", {"branch": 3, "x": 0.01}, "line 18: branch row 3"),
        ("mpc.branch(3, 22) = 1", {"branch": 3, "status": 0}, "line 18: branch row 3"),
    ],
)
def test_a_case_is_judged_after_its_edits(stored, change, entry, place):
    assert not edit(stored(change), entry).defects
    for entries in ([], [{"gen": "all", "qmax": 70}]):
        with pytest.raises(InputError, match=rf"^grid\.m, {place}: "):
            edit(stored(change), *entries)


@pytest.mark.parametrize(
    "change",
    [
        *("mpc.gencost(2, :) = []", "mpc.gencost = {1}", "mpc.gencost = [2 0; 2 0]", "mpc.gencost(2, 10) = 900"),
        *("mpc.gencost(1, 5) = NaN", "mpc.gencost(:, 1) = 0", "mpc.dclinecost = [2 0 0 9]"),
    ],
)
def test_a_cost_curve_mends_any_costs(read, stored, change):
    assert_same(edit(with_cost_curve(stored(change), [1, 0])), with_cost_curve(read(CASE + DC_LINE), [1, 0]))
    with pytest.raises(InputError, match=r"^grid\.m, line \d+: \w+cost"):
        edit(stored(change))


def test_a_study_mends_its_case(tmp_path):
    (tmp_path / "grid.m").write_text(CASE + "mpc.bus(:, 12:13) = 0; mpc.gencost(1, 1) = 0")
    path = tmp_path / "study.yaml"
    path.write_text("""network: {case: grid.m, cost_curve: [0, 20, 0], edit: [{bus: all, vmin: 0.9, vmax: 1.1}]}
inputs: {load: {kind: load, bus: 7, distribution: {type: normal, mean: 1, std: 0.05}}}""")
    assert read_study(load_config(path).config).problem.network.buses.vmax.tolist() == [1.1] * 4
    with pytest.raises(InputError, match=r"grid\.m, line 6: bus row 1: VMAX must be above 0"):
        read_study(load_config(path, ["network.edit=[]"]).config)


def test_switching_on_exposes_what_was_not_checked(read):
    network = read(CASE + "mpc.gen(2, 8) = 0; mpc.gencost(2, 10) = 900;")
    with pytest.raises(ConfigError, match=r"\[0\]\.status: after all edits, gen 2 .* not convex"):
        edit(network, {"gen": "all", "status": 1})


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"pmin": 0}, "exactly one of"),
        ({"gen": 1, "bus": 1, "pmin": 0}, "exactly one of"),
        ({"gen": 1}, "changes nothing"),
        ({"gen": 1, "vmax": 1}, "a gen has no vmax"),
        ({"gen": [], "pmin": 0}, "a list of those"),
        ({"gen": True, "pmin": 0}, "whole number"),
        ({"branch": 1, "tap": 1, "ratio": 1}, "same column"),
        ({"branch": 1, "status": 2}, "less than or equal to 1"),
    ],
)
def test_entries_that_suit_no_case(entry, message):
    with pytest.raises(ValidationError, match=message):
        EditSpec.model_validate(entry)


@pytest.mark.parametrize(
    "entry", [{"gen": "all", "pmin": 0}, {"gen": [1], "qmax": 9}, {"branch": 1, "tap": 1}, {"branch": 1, "ratio": 1}]
)
def test_entries_written_as_those_messages_advise(read, entry):
    assert not edit(read(CASE), entry).defects


def test_a_configs_edits_reach_the_problem_and_survive_saving(tmp_path):
    path = tmp_path / "study.yaml"
    text = """network:
  case: case9
  edit:
    - {gen: all, PMIN: 0}
    - {branch: 2, RATE_A: 75}
inputs:
  load: {kind: load, bus: 5, distribution: {type: normal, mean: 1, std: 0.05}}
"""
    path.write_text(text)
    config = load_config(path).config
    network = read_study(config).problem.network
    assert (network.generators.pmin_mw.max(), network.branches.rate_mva[1]) == (0, 75)
    path.write_text(dump_config(config))
    assert load_config(path).config == config

    path.write_text(text.replace("RATE_A: 75", "rateA: -1"))
    loaded = load_config(path)
    with pytest.raises(InputError, match=r"5: network\.edit\[1\]\.rateA: after all"), loaded.locating_mistakes():
        read_study(loaded.config)


def test_edits_set_the_schedule_and_the_kind_of_bus():
    edits = [Edit("gen", 2, {"pg": 90, "vg": 1.03}), Edit("bus", 1, {"type": 2}), Edit("bus", 2, {"type": 3})]
    network = apply_edits(read_case("case9"), [*edits, Edit("bus", 3, {"type": 1})])
    assert (network.generators.pg_mw[1], network.generators.vg[1]) == (90, 1.03)
    assert network.buses.is_pv.tolist() == [True] + [False] * 8
