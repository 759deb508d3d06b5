import re

import numpy as np
import pytest

from asse_cli.errors import InputError
from asse_cli.grid.matpower import builtin_fields
from asse_cli.solvers.backends import BACKENDS
from asse_cli.study.base_case import solve_case
from tests.grid.small import CASE, DC_LINE, assert_same, mat

CASE9 = builtin_fields("case9")
SOURCES = "{'a' 1; 'b' 2; 'c' 3; 'd' 4}"


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("mpc.A = [1 0]", "A: the OPF here does not model user constraints"),
        ("mpc.reserves.req = 150", "reserves: the OPF here does not model reserves"),
        ("mpc.if.lims = [1 -10 10]", "if: the OPF here does not model interface limits"),
        ("mpc.branch_r_asym = [0 0 1 0]", "branch_r_asym: the OPF here does not model branches whose ends differ"),
        ("mpc.svc(1, :) = [7 0.1 1]", "svc: the OPF here does not model FACTS devices"),
        ("mpc.tap_steps = [3 9]", "tap_steps: the OPF here does not model this data"),
        ("mpc.cost = [3 9]", "cost: the OPF here does not model this data"),
        ("mpc.load_type = [0 1 2 0]", "load_type: the OPF here does not model this data"),
        ("mpc.wind = {'west' 7 50}", "wind: the OPF here does not model this data"),
        ("%column_names% c_rating_a\nmpc.branch_currents = [1; 2; 3; 4]", "branch_currents: column c_rating_a: the"),
        (f"%column_names% name g_fr\nmpc.branch_data = {SOURCES}", "branch_data: column g_fr: the OPF"),
        ("%column_names% lat droop\nmpc.gen_data = [55 1; 56 1]", "gen_data: column droop: the OPF"),
    ],
)
def test_a_field_that_is_not_modelled_is_refused_by_name_until_it_is_emptied(read, statement, message):
    with pytest.raises(InputError, match=rf"small\.m, line 2[67]: {re.escape(message)}.*set it to \[\]"):
        read(CASE + statement)
    name = message.split(":")[0]
    for fix in (f"mpc.{name} = []", f"mpc = rmfield(mpc, '{name}')"):
        assert_same(read(f"{CASE}{statement}\n{fix}"), read(CASE))


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("mpc.branch(3, [26 37]) = 1", "line 18: branch row 3: column 26 is 1"),
        ("mpc = rmfield(mpc, 'version'); mpc.branch(3, 22) = 1", "line 18: branch row 3: column 22 is 1"),
        ("mpc.branch(3, 14:15) = [1.1 0.9]", "line 18: branch row 3: column 14 is 1.1"),
        ("mpc.branch(3, 14:17) = [50 0 1 0.02]", "line 18: branch row 3: column 14 is 50"),
        ("mpc.branch(3, 21) = 1", "line 18: branch row 3: column 21 is 1"),
        ("mpc.gen(2, 26) = 4", "line 13: gen row 2: column 26 is 4"),
        ("mpc.bus(1, 19) = 4", "line 6: bus row 1: column 19 is 4"),
        ("mpc.dcline(1, 24) = 4", "line 26: dcline row 1: column 24 is 4"),
        (
            "mpc.bus(2, 14:18) = [0 0.3 0 0 0]",
            "line 7: bus row 2: column 15 is 0.3, and the OPF here does not model pa",
        ),
    ],
)
def test_extra_columns_are_refused_by_row_until_they_are_cut_off(read, statement, message):
    with pytest.raises(InputError, match=re.escape(message)) as raised:
        read(CASE + DC_LINE + statement)
    fix = re.search(r"mpc\.\w+ = .*\d\)", str(raised.value))[0]
    assert_same(read(f"{CASE}{DC_LINE}{statement}\n{fix}"), read(CASE + DC_LINE))


@pytest.mark.parametrize(
    "statement",
    [
        "mpc.gentype = {'ST'; 'WT'}; mpc.genfuel = {'coal'; 'wind'}; mpc.bus_coords = ones(4, 2); mpc.source = 'me'",
        "mpc.success = 1; mpc.f = 9; mpc.x = 1:9; mpc.order.state = 'e'; mpc.bus(:, 14:17) = 20; mpc.gen(:, 25) = 1",
        "mpc.year = 2020; mpc.nb = 4; mpc.gis = ones(4, 2); mpc.bus_i = 1:4",
        "mpc.branch_x_asym = zeros(1, 4); mpc.branch(:, 22:23) = 0; mpc.svc = zeros(0, 11)",
        "mpc.internal.gen_is = [1 1]; mpc.bus(1, 16:18) = [1 0 0]; mpc.gen(1, 26) = 1",
        f"%column_names% name source_id\nmpc.branch_data = {SOURCES}",
        "%column_names% c_rating_a length\nmpc.branch_data = [0 5; 0 6; 0 7; 0 8]",
    ],
)
def test_what_only_describes_passes_without_a_word(read, caplog, statement):
    assert_same(read(CASE + statement), read(CASE))
    assert not caplog.records


@pytest.mark.parametrize(
    ("statement", "places"),
    [
        ("mpc.branch(3, 14:17) = [50 3 -49 -2]; mpc.bus(1, 17) = 2", "bus from column 14, branch from column 14"),
        ("mpc.branch(:, 14) = 3.2", "branch from column 14"),
        ("mpc.gen(2, 22) = 4", "gen from column 22"),
        ("mpc.version = '1'; mpc.gen = mpc.gen(:, 1:10); mpc.branch(:, 12:15) = 1", "branch from column 12"),
    ],
)
def test_values_that_are_taken_as_results_are_said(read, caplog, statement, places):
    read(CASE + statement)
    (message,) = caplog.messages
    assert f"{places}: not used" in message


def test_unknown_text_and_working_variables_are_left_out_with_a_warning(read, caplog):
    read(CASE + "mpc.operator = 'North'; mpc.crews = {'a', 'b'}")
    read(mat({"mpc": CASE9 | {"crews": np.array(["north", "south"], object)}}), ".mat")
    read(CASE.replace("function mpc = small", "define_constants").replace("mpc.", "") + "gen_scale = 2")
    assert [message.partition("small")[2] for message in caplog.messages] == [
        ".m, line 26: operator, crews: not used",
        ".mat: crews: not used",
        ".m, line 26: gen_scale: not used",
    ]


@pytest.mark.parametrize("name", ["tcsc", "branch_b_asym", "branch_taps"])
def test_a_mat_file_is_judged_alike_as_a_struct_and_as_variables(read, name):
    for variables in ({"mpc": CASE9 | {name: np.ones(9)}}, CASE9 | {name: np.ones(9)}):
        with pytest.raises(InputError, match=rf"small\.mat: {name}: the OPF here does not model"):
            read(mat(variables), ".mat")


@pytest.mark.parametrize("objective", ["cost", "loss"])
def test_a_branchs_conductance_draws_what_shunts_at_its_ends_would_and_counts_as_loss(tmp_path, objective):
    def solve(statement, backend="native"):
        (tmp_path / "grid.m").write_text(CASE + "mpc.bus(:, 12:13) = 1; mpc.bus(3:4, 12) = 1.2; " + statement)
        return solve_case(str(tmp_path / "grid.m"), objective, BACKENDS[backend])

    loose = "mpc.bus(3:4, 13) = 0.8; mpc.branch(:, [6 12 13]) = 0; mpc.branch(1, 9) = 0.98; "
    branch = solve(loose + "mpc.branch_g = [0.04 0 0 0];")
    shunts = solve(loose + "mpc.bus(1:2, 5) = [2 / 0.98^2; 2];")
    assert branch.cost == pytest.approx(shunts.cost, rel=1e-4)
    assert branch.loss_mw == pytest.approx(shunts.loss_mw + 2 / 0.98**2 + 2, rel=1e-5)
    iron = loose + "mpc.branch_g = [0.04 0 0 0]; mpc.bus(:, 5) = 0; mpc.gencost = repmat([2 0 0 2 20 0], 2, 1); "
    assert solve(iron, "pypower").loss_mw == pytest.approx(solve(iron).loss_mw, rel=1e-4)
    assert "against its rating" in solve(iron + "mpc.branch(1, 6) = 500", "pypower").reason


def test_a_case_with_no_costs_is_solved_for_least_loss():
    assert "--objective loss" in solve_case("case4gs", "cost", BACKENDS["native"]).reason
    assert solve_case("case4gs", "loss", BACKENDS["native"]).status != "error"
