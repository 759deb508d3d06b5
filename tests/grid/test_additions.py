"""Edits that scale values or add rows, against the same change to the case file."""

import re

import numpy as np
import pytest
from pydantic import ValidationError

from asse_cli.config.edits import EditSpec
from asse_cli.config.load import dump_config, load_config
from asse_cli.errors import ConfigError, InputError
from asse_cli.grid.data import numbers
from asse_cli.grid.labels import label
from asse_cli.grid.ratings import RATINGS, emergency_ratings
from asse_cli.grid.read import read_as_written
from asse_cli.study.study import read_study
from tests.grid.small import CASE, assert_same
from tests.grid.test_edits import edit

LINE = {"add": "branch", "from": "North", "to": 7, "r": 0.01, "x": 0.05, "b": 0.06, "rateA": 150}
UNIT = {"add": "gen", "bus": 40, "pmax": 200, "qmin": -80, "qmax": 80, "cost": [0, 45, 0]}
TWIN = {"add": "branch", "like": 1}
NEW_UNIT = "mpc.gen = [mpc.gen; 40 0 0 80 -80 {} 100 1 200 0]; mpc.gencost = [mpc.gencost; 2 0 0 3 0 45 0 0 0 0];"


@pytest.mark.parametrize(
    ("entries", "statements"),
    [
        ([{"bus": [7, 40], "scale": {"PD": 2, "qd": 0}}], "mpc.bus(3:4, [3 4]) = [121 0; 60 0];"),
        ([{"branch": "all", "scale": {"RATE_A": 2}}], "mpc.branch([1 3], 6) = [240; 160];"),
        ([{"branch": 3, "tap": 0}, {"branch": 3, "scale": {"tap": 1.05}}], "mpc.branch(3, 9) = 1.05;"),
        ([{"gen": "all", "scale": {"qmax": 0}}], "mpc.gen(:, 4) = 0;"),
        ([{"gen": 2, "scale": {"cost": 2}}], "mpc.gencost(2, [8 10]) = [1600 4600];"),
        ([{"gen": 1, "cost": [1, 2, 3]}], "mpc.gencost(1, 5:7) = [1 2 3];"),
        ([LINE], "mpc.branch = [mpc.branch; 10 7 0.01 0.05 0.06 150 0 0 0 0 1 -360 360];"),
        ([TWIN | {"like": [3, 1]}], "mpc.branch = [mpc.branch; mpc.branch([3 1], :)];"),
        (
            [{"branch": 1, "status": 0}, TWIN | {"to": 7, "scale": {"x": 0.5}}, {"branch": "twin of 1", "r": 0}],
            "mpc.branch = [mpc.branch; 10 7 0 0.03 0.02 120 0 0 0 0 1 -360 360]; mpc.branch(1, 11) = 0;",
        ),
        ([UNIT], NEW_UNIT.format(1)),
        ([UNIT | {"vg": 1.02}], NEW_UNIT.format(1.02) + "mpc.bus(4, 2) = 2;"),
        (
            [{"add": "gen", "like": 2, "bus": 7}],
            "mpc.gen = mpc.gen([1 2 2], :); mpc.gen(3, 1) = 7; mpc.gencost = mpc.gencost([1 2 2], :);",
        ),
    ],
)
def test_it_equals_the_same_change_to_the_file(read, entries, statements):
    assert_same(edit(read(CASE), *entries), read(CASE + statements))


def test_costs_on_q_stay_with_their_generators(read):
    both = "mpc.gencost = mpc.gencost([1 2 1 1], :); mpc.gencost(4, 6) = 7;"
    twinned = "mpc.gen = mpc.gen([1 2 2], :); mpc.gencost = mpc.gencost([1 2 2 3 4 4], :);"
    assert_same(edit(read(CASE + both), {"add": "gen", "like": 2}), read(CASE + both + twinned))


@pytest.mark.parametrize(
    ("scale", "expected"),
    [({"rateA": 2}, [240, 300, 240]), ({"rateA": 2, "rateB": 3}, [240, 450, 240]), ({"rateC": 1.5}, [120, 150, 180])],
)
def test_scaling_ratings(read, scale, expected):
    branches = edit(read(CASE), {"branch": 1, "rateB": 150}, {"branch": 1, "scale": scale}).branches
    assert [emergency_ratings(branches, name)[0] for name in RATINGS] == expected


def test_a_twin_has_its_originals_data_and_its_own_name(read):
    original = {"branch": 1, "name": "A1", "mttf_h": 990, "mttr_h": 10}
    network = edit(read(CASE), original, TWIN, TWIN, TWIN | {"name": "A4", "outage_probability": 0.5}, LINE)
    assert network.attributes["branch"]["name"][4:] == ("twin of A1", "twin of A1 (2)", "A4", None)
    assert label(network, "branch", 6).startswith("A4: North–")
    np.testing.assert_equal(numbers(network, "branch", "outage_probability")[4:], [0.01, 0.01, 0.5, np.nan])
    np.testing.assert_equal(numbers(network, "branch", "mttr_h")[4:], [10, 10, np.nan, np.nan])


def test_a_twin_has_its_originals_bad_cells(tmp_path):
    (path := tmp_path / "grid.m").write_text(CASE + "mpc.branch(1, [4 11]) = [NaN 0];")
    assert edit(read_as_written(path), TWIN | {"x": 0.1}).branches.in_service[4]
    with pytest.raises(InputError, match="BR_X"):
        edit(read_as_written(path), TWIN)


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ([TWIN | {"like": 5}], "[0].like: small has no branch 5"),
        ([LINE | {"to": 8}], "[0].to: small has no bus 8"),
        ([LINE | {"to": {"area": 2}}], "[0].to: this is bus 7 (South)"),
        ([LINE | {"to": 10}], "are the same bus"),
        ([{"bus": 7, "type": 4}, LINE], "[1].add: branch 5 [North–South (10–7)] is at an isolated bus"),
        ([UNIT | {"cost": None}], "[0].add: a new generator needs a cost"),
        ([UNIT | {"pmin": 300}], "[0].pmin: after all edits, gen 3"),
        ([{"gen": 1, "scale": {"pmax": 0.01}}], "[0].scale.pmax: after all edits, gen 1"),
        ([{"branch": 2, "scale": {"rateA": 2}}], "[0].scale.rateA: rateA is no limit on branch 2"),
        ([LINE | {"name": "A"}, TWIN | {"name": "A"}], "[1].name: branch 5 [A: North–South (10–7)] already has"),
        ([TWIN | {"like": [1, 2], "name": "A"}], "would name 2 rows alike"),
    ],
)
def test_mistakes_on_the_grid(read, entries, message):
    with pytest.raises(ConfigError, match=re.escape(message)):
        edit(read(CASE), *entries)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"add": "branch", "from": 1}, "needs to and x"),
        ({"add": "branch", "branch": 1}, "write `like`"),
        ({"branch": 1, "like": 2}, "is for a new row"),
        (TWIN | {"bus": 1}, "a branch has no bus"),
        (TWIN | {"name": "12"}, "a name cannot be"),
        (TWIN | {"mttr_h": 12}, "needs mttf_h"),
        (LINE | {"scale": {"x": 2}}, "nothing to scale"),
        ({"branch": 1, "scale": 2}, "such as {rateA: 2}"),
        ({"branch": 1, "scale": {}}, "changes nothing"),
        ({"branch": 1, "scale": {"rateA": 0}}, "must be above 0"),
        ({"branch": 1, "scale": {"x": -1}}, "greater than or equal to 0"),
        ({"branch": 1, "scale": {"status": 2}}, "no status to scale"),
        ({"branch": 1, "x": 1, "scale": {"x": 2}}, "both set and scaled"),
    ],
)
def test_mistakes_in_form(entry, message):
    with pytest.raises(ValidationError, match=re.escape(message)):
        EditSpec.model_validate(entry)


def test_new_rows_are_saved_can_fail_and_have_outputs(tmp_path):
    (path := tmp_path / "study.yaml").write_text("""
network:
  case: case9
  edit:
    - {branch: all, outage_probability: 0.01}
    - {add: branch, like: 7}
    - {add: branch, from: 5, to: 7, x: 0.1, rateA: 90, outage_probability: 0.02}
    - {add: gen, bus: 5, pmax: 50, cost: [0, 5, 0], fuel: NG}
inputs: {lines: {kind: outage, branch: all}, gas: {kind: outage, gen: {fuel: NG}, probability: 0.1}}
outputs: [pg_4, loading_11]
""")
    config = load_config(path).config
    assert np.flatnonzero(read_study(config).problem.may_fail).tolist() == list(range(3, 15))
    path.write_text(dump_config(config))
    assert load_config(path).config.network == config.network
