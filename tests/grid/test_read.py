import csv
import os
import re
import struct
import zlib
from contextlib import suppress
from random import Random

import numpy as np
import pytest
from scipy.sparse import eye

from asse_cli.errors import InputError
from asse_cli.grid.costs import PiecewiseLinear, Polynomial
from asse_cli.grid.matlab import binary
from asse_cli.grid.matpower import BUILTIN_CASES, builtin_fields
from asse_cli.grid.read import read_case
from asse_cli.grid.values import MAX_FILE_BYTES
from tests.grid.small import CASE, DC_LINE, assert_same, mat

INF = np.inf


def test_matpowers_conventions(read):
    network = read(CASE + DC_LINE + "mpc.dclinecost = [2 0 0 2 3 0];")
    buses, generators, branches, lines = network.buses, network.generators, network.branches, network.dc_lines
    assert (network.name, network.base_mva) == ("small", 100)
    assert buses.number.tolist() == [10, 20, 7, 40]
    assert buses.is_reference.tolist() == [True, False, False, False]
    assert (buses.pd_mw[2], buses.bs_mvar[2], buses.vmin[2], buses.vmax[2], buses.area[2]) == (60.5, 5, 0.95, 1.05, 2)
    assert generators.qmin_mvar.tolist() == [-80, -INF]
    assert generators.p_costs == (Polynomial((0.02, 20, 100)), PiecewiseLinear((0, 40, 90), (0, 800, 2300)))
    assert generators.q_costs is None
    assert (branches.from_bus.tolist(), branches.to_bus.tolist()) == ([0, 1, 2, 3], [1, 2, 3, 0])
    assert branches.tap.tolist() == [1, 1, 0.98, 1]
    assert branches.rate_mva.tolist() == [120, INF, 80, INF]
    assert branches.angmin_deg.tolist() == [-INF, -INF, 0, -30]
    assert branches.angmax_deg.tolist() == [INF, INF, 20, INF]
    assert (lines.to_bus, lines.pmin_mw, lines.qmax_from_mvar, lines.qmin_to_mvar, lines.loss1) == (2, -20, 2, -3, 0.01)
    assert lines.costs == (Polynomial((3, 0)),)


def test_an_isolated_bus_takes_its_equipment_out_of_service_and_out_of_the_checks(read):
    network = read(CASE + "mpc.bus(2, 2) = 4; mpc.gen(2, 10) = 999; mpc.branch(1, 3:4) = 0;")
    assert network.generators.in_service.tolist() == [True, False]
    assert network.branches.in_service.tolist() == [False, False, True, True]


def test_a_feeders_conversions_are_applied(read):
    network = read(
        CASE
        + """define_constants
        z = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);
        mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R, BR_X]) / z;
        pf = 0.8;
        mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf)) / 1e3;"""
    )
    assert network.branches.x == pytest.approx(np.array([0.06, 0.08, 0.05, 0.07]) / 529)
    assert network.buses.qd_mvar == pytest.approx([0, 0.024, 0.0363, 0.018])


@pytest.mark.parametrize(
    "content",
    [
        *(CASE.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "latin-1")),
        CASE.replace("\n", "\r\n"),
        CASE.replace("\n", "\r"),
        CASE.replace("\n\t", "\n").replace("\t", ","),
        CASE.replace("\t", "  ").replace(";\n", "\n"),
        CASE.replace("mpc", "grid"),
        CASE.replace("function mpc = small", "function [mpc] = small()") + "end",
        CASE.replace("function mpc = small", ""),
        CASE.replace("mpc.version = '2';", ""),
        CASE.replace("'2'", "2"),
        CASE.replace("function mpc = small", "clear all\nclose all; clc\naddpath C:\\grids"),
        CASE + "if nargout == 0\n  save('small.mat', 'mpc', '-v7');\n  runopf(mpc)\nend\nsave small.mat mpc",
        CASE + "mpc.bus(1:2, 12:13) = ones(2, 1) * [1.1 0.9];",
        CASE + "mpc.A = []; mpc.userfcn = {}; mpc.notes.by = ['a'; 'b']; mpc.areas = [1 10];",
    ],
    ids=lambda _: "",
)
def test_the_form_of_the_file_does_not_matter(read, content):
    assert_same(read(content), read(CASE))


def test_version_1_returns_matrices_by_position_and_has_results_where_limits_would_be(read):
    body = CASE.split("\n", 3)[3].replace("mpc.", "m_")
    solved = "m_branch = [m_branch 7 * ones(4, 2)]; m_gen = [m_gen [0 9 1 1; 0 9 1 1]]; m_areas = [];"
    network = read(f"function [m_baseMVA, m_bus, m_gen, m_branch, m_areas, m_gencost] = small\n{body}{solved}")
    assert_same(network, read(CASE + "mpc.branch(:, 12:13) = 0;"))


CURVE = "mpc.gen(2, 21) = 0; mpc.gen(2, 11:16) = "
# A change that spoils the case, the message, and the change that the message advises
SPOILT = [
    ("mpc.bus(3, 1) = 10", "line 8: bus row 3: bus 10 is listed twice", "mpc.bus(3, 1) = 7"),
    ("mpc.bus(3, 1) = 7.5", "line 8: bus row 3: BUS_I is 7.5", "mpc.bus(3, 1) = 7"),
    ("mpc.bus(3, 1) = -7", "line 8: bus row 3: bus number -7 is negative", "mpc.bus(3, 1) = 7"),
    ("mpc.bus(2, 2) = 5", "line 7: bus row 2: BUS_TYPE is 5", "mpc.bus(2, 2) = 1"),
    ("mpc.bus(2:4, 3) = NaN", "line 7: bus row 2: PD is NaN; give it a finite number (and 2", "mpc.bus(:, 3) = 1"),
    ("mpc.bus(2, 4) = Inf", "line 7: bus row 2: QD is infinite", "mpc.bus(2, 4) = 1"),
    ("mpc.bus(4, 13) = 1.2", "line 9: bus row 4: no value lies between VMIN 1.2 and VMAX 1.1", "mpc.bus(4, 12) = 2"),
    ("mpc.bus(4, 12:13) = 0", "line 9: bus row 4: VMAX must be above 0", "mpc.bus(4, 12) = 1.1"),
    ("mpc.bus(4, 13) = -1", "line 9: bus row 4: VMIN cannot be negative", "mpc.bus(4, 13) = 0.9"),
    ("mpc.bus(:, 2) = 4", "every bus is isolated", "mpc.bus(1, 2) = 3"),
    ("mpc.bus = mpc.bus(:, 1:12)", "line 26: bus: has 12 columns", "mpc.bus(:, 13) = 0.9"),
    ("mpc.gen(2, 1) = 3", "line 13: gen row 2: GEN_BUS is 3, but", "mpc.gen(2, 1) = 7"),
    ("mpc.gen(1, 10) = 200", "line 12: gen row 1: no value lies between PMIN 200 and PMAX 150", "mpc.gen(1, 10) = 0"),
    ("mpc.gen(2, 5) = Inf", "line 13: gen row 2: no value lies between QMIN inf", "mpc.gen(2, 5) = 0"),
    ("mpc.gen(2, [4 9 10]) = [0 0 -5]", "line 13: gen row 2: a dispatchable load", "mpc.gen(2, 5) = -1"),
    ("mpc.gen = [mpc.gen ones(2, 2)]", "gen: has PC2 but not QC1MIN", "mpc.gen = mpc.gen(:, 1:10)"),
    ("g = mpc.gen; mpc.gen = []", "line 26: gen: has no rows", "mpc.gen = g"),
    ("g = mpc.gen; mpc.gen = {1}", "line 26: gen: must be a matrix", "mpc.gen = g"),
    (CURVE + "[0 90 0 0 0 0]", "line 13: gen row 2: its capability curve is empty", "mpc.gen(2, 11:12) = 0"),
    (CURVE + "[0 90 9 -9 5 -5]", "line 13: gen row 2: its capability curve is empty", "mpc.gen(2, 14) = 10"),
    (CURVE + "[50 50 -9 9 -5 5]", "line 13: gen row 2: its capability curve needs PC1 below", "mpc.gen(2, 11) = 0"),
    (CURVE + "[90 0 -9 9 -5 5]", "line 13: gen row 2: its capability curve needs PC1 below", "mpc.gen(2, 11:12) = 0"),
    ("mpc.branch(2, 2) = 8", "line 17: branch row 2: T_BUS is 8, but", "mpc.branch(2, 2) = 7"),
    ("mpc.branch(2, 2) = 20", "line 17: branch row 2: F_BUS and T_BUS are the same", "mpc.branch(2, 1) = 7"),
    ("mpc.branch(3, 4) = 0", "line 18: branch row 3: BR_R and BR_X are both 0", "mpc.branch(3, 4) = 1e-5"),
    ("mpc.branch(3, 6) = -1", "line 18: branch row 3: RATE_A", "mpc.branch(3, 6) = 0"),
    ("mpc.branch(3, 9) = -1", "line 18: branch row 3: TAP", "mpc.branch(3, 9:10) = [1 180]"),
    ("mpc.branch(3, 11) = 2", "line 18: branch row 3: BR_STATUS is 2", "mpc.branch(3, 11) = 1"),
    ("mpc.branch(3, 12) = 25", "line 18: branch row 3: no value lies between ANGMIN", "mpc.branch(3, 13) = 30"),
    ("mpc.branch(1, :) = []; mpc.branch(2, 6) = -1", "line 18: branch row 2: RATE_A", "mpc.branch(2, 6) = 0"),
    ("mpc.branch(end + 1, 1:2) = [7 9]", "line 26: branch row 5: T_BUS is 9", "mpc.branch(5, 2) = 10"),
    ("mpc.gencost(2, :) = []", "gencost: has 1 rows for 2 generators", "mpc.gencost(2, :) = mpc.gencost"),
    ("mpc.gencost(1, 1) = 3", "line 22: gencost row 1: MODEL is 3", "mpc.gencost(1, 1) = 2"),
    ("mpc.gencost(1, 4) = -1", "line 22: gencost row 1: NCOST is -1", "mpc.gencost(1, 4) = 3"),
    ("mpc.gencost(2, 4) = 4", "line 23: gencost row 2: NCOST asks for 8 numbers", "mpc.gencost(2, 11:12) = [99 3e3]"),
    ("mpc.gencost(2, 4) = 1", "line 23: gencost row 2: NCOST is 1", "mpc.gencost(2, 4) = 2"),
    ("mpc.gencost(1, 6) = NaN", "line 22: gencost row 1: a cost is NaN", "mpc.gencost(1, 6) = 1"),
    ("mpc.gencost(2, 7) = 90", "line 23: gencost row 2: the points of a piecewise-linear", "mpc.gencost(2, 8) = 2300"),
    ("mpc.gencost(2, 10) = 1750", "not convex: its slope falls from 20 to 19 at 40", "mpc.gencost(2, 10) = 1800"),
    (DC_LINE + "mpc.dcline(1, 17) = 3", "line 26: dcline row 1: LOSS1", "mpc.dcline(1, 17) = 0.03"),
    ("mpc.dclinecost = [2 0 0 2 3 0]", "line 26: dclinecost: has 1 rows for 0 DC lines", "mpc.dclinecost = []"),
    ("mpc.baseMVA = 0", "line 26: baseMVA: must be one positive number", "mpc.baseMVA = 100"),
    ("mpc.version = '3'", "line 26: version: must be", "mpc.version = '2'"),
    ("mpc.version = '1'", "the branch matrix has the columns of version 2", "mpc.version = '2'"),
    ("mpc.branch_g = [1 1]", "line 26: branch_g: give it one real number for each of the 4", "mpc.branch_g(4) = 1"),
    ("mpc.branch_g = [0 -1 0 0]", "line 17: branch row 2: its branch_g is -1", "mpc.branch_g(2) = 0"),
    ("old = mpc; mpc = []; mpc.baseMVA = 1", "does not set bus, gen, branch", "mpc = old"),
    ("old = mpc; mpc = 1", "not a struct", "mpc = old"),
]


@pytest.mark.parametrize(("change", "message", "fix"), SPOILT, ids=[change for change, *_ in SPOILT])
def test_bad_data_is_refused_by_file_line_and_row_and_the_advice_works(read, change, message, fix):
    with pytest.raises(InputError, match=rf"small\.m.*{re.escape(message)}"):
        read(CASE + change)
    read(f"{CASE}{change}\n{fix}")


@pytest.mark.parametrize(
    ("statement", "message", "rewritten"),
    [
        ("mpc.bus(:, PD) = 1", "call define_constants", "define_constants; mpc.bus(:, PD) = 1"),
        ("x = mpc.bus(:, 3) * mpc.bus(:, 4)", r"write '\.\*'", "x = mpc.bus(:, 3) .* mpc.bus(:, 4)"),
        ("x = 1 / mpc.bus(:, 8)", r"write '\./'", "x = 1 ./ mpc.bus(:, 8)"),
        ("x = [1,5 2\n]", "write 1234.5", "x = [1.5 2\n]"),
        ("x = [1 2; 3]", "make them equal", "x = [1 2; 3 4]"),
        ("x = [1 2", "add its ']'", "x = [1 2]"),
        ("x = −1", "retype it", "x = -1"),
        ("x = \x1b1", "remove or retype it", "x = 1"),
        ("%{\nx", "add a line '%}'", "%{\nx\n%}"),
        ("if 1, x = 1", "add its 'end'", "if 1, x = 1\nend"),
        ("for k = 1, x = 1", "add its 'end'", "for k = 1, x = 1\nend"),
        ("x = 1:3; x(1, 2) = []", r"as in x\(2, :\)", "x = 1:3; x(:, 2) = []"),
        ("x = 1; x.a = 2", "another name", "x = 1; y.a = 2"),
    ],
)
def test_the_advice_on_statements_works(read, statement, message, rewritten):
    with pytest.raises(InputError, match=rf"small\.m, line 26: .*{message}"):
        read(CASE + statement)
    read(CASE + rewritten)


@pytest.mark.parametrize(
    "statement",
    ["mpc = toggle_reserves(mpc, 'on')", "mpc = case9", "while 0, end", "f = @sin", "mpc.('a') = 1", "x = 1 \\ 2"],
)
def test_matlab_that_is_not_supported_says_so_and_gives_a_way_round(read, statement):
    """`test_mat_files` reads what that command writes."""
    with pytest.raises(InputError, match=r"line 26: .*not supported in a case file.*`save -v7 grid\.mat mpc`"):
        read(CASE + statement)


def test_a_row_that_is_appended_counts_as_one_that_is_written(read):
    row = "\t40\t10\t0.01\t0.07\t0.03\t1e10\t0\t0\t0\t0\t1\t-30\t400;\n"
    assert_same(read(CASE + "mpc.branch(end+1, :) = mpc.branch(4, :);"), read(CASE.replace(row, 2 * row)))


@pytest.mark.parametrize(
    ("points", "curve"),
    [
        ("0 0 0 0 90 1800", PiecewiseLinear((0, 90), (0, 1800))),
        ("0 0 90 1800 90 1800", PiecewiseLinear((0, 90), (0, 1800))),
        ("0 0 90 1800 90+1e-13 1800-1e-12", PiecewiseLinear((0, 90), (0, 1800))),
        ("9 70 9 70 9 70", Polynomial((70,))),
    ],
)
def test_a_repeated_cost_point_counts_once(read, points, curve):
    assert read(CASE + f"mpc.gencost(2, 5:10) = [{points}]").generators.p_costs[1] == curve


def test_a_capability_curve_may_be_as_narrow_as_a_fixed_q(read):
    assert read(CASE + CURVE + "[0 90 3 3 3 3]; mpc.gen(2, 4:5) = 3").generators.pc2_mw[1] == 90


def test_a_consumer_keeps_its_power_factor_only_if_a_limit_on_q_is_zero(read):
    generators = read(CASE + "mpc.gen(:, [4 5 9 10]) = [0 -2 0 -9; 2 -2 0 -9];").generators
    assert generators.is_dispatchable_load.tolist() == [True, False]


def test_what_is_not_a_case_file_is_explained(tmp_path, read):
    (tmp_path / "feeder.m").write_text("")
    with pytest.raises(InputError, match="not a complete MATPOWER case"):
        read_case(tmp_path / "feeder.m")
    os.truncate(tmp_path / "feeder.m", MAX_FILE_BYTES + 1)
    for case, message in {
        tmp_path / "feeder.m": "over the limit of 100 MiB",
        tmp_path / "feder.m": r"did you mean feeder\.m",
        tmp_path: "is a folder",
        "Case118": "did you mean case118",
        "x" * 5000: "no such file",
    }.items():
        with pytest.raises(InputError, match=message):
            read_case(case)
    with pytest.raises(InputError, match="not a text file"):
        read(b"\x7fELF\x00\x00")


@pytest.mark.parametrize("name", BUILTIN_CASES)
def test_built_in_cases(name):
    network = read_case(name)
    assert len(network.buses) == int(re.search(r"\d+", name)[0])
    assert network.generators.pg_mw.dtype == float


CASE9 = builtin_fields("case9") | {"names": np.array(["a", "b"], object), "notes": {"z": 1j, "note": "text"}}


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("variables", [{"mpc": CASE9, "old": {"bus": 1}}, {"x": 1, "results": CASE9}, CASE9])
def test_mat_files(read, variables, compress):
    network = read(mat(variables, do_compression=compress), ".mat")
    assert_same(network, type(network)(**vars(read_case("case9")) | {"name": "small"}))


def test_one_of_several_cases_is_chosen_by_the_name_mpc(read):
    assert len(read(mat({"a": builtin_fields("case14"), "mpc": CASE9}), ".mat").buses) == 9


def test_mat_files_that_are_refused(read, monkeypatch):
    monkeypatch.setattr(binary, "MAX_FILE_BYTES", 2**20)
    whole = mat({"mpc": CASE9}, do_compression=True)
    bomb = zlib.compress(bytes(2**20 + 1))
    for content, message in [
        (mat({"mpc": CASE9 | {"A": eye(2).tocsc()}}), "user constraints"),
        (mat({"mpc": CASE9 | {"bus": CASE9["bus"] * 1j}}), "bus: must be a matrix of real numbers"),
        (mat({"a": CASE9, "b": CASE9}), r"several cases \(a, b\)"),
        (whole[:124] + b"\x00\x02IM" + whole[128:], "option -v7"),
        (whole[:-5], "damaged or cut short"),
        (whole[:128] + struct.pack("<II", 15, len(bomb)) + bomb, "unpacked, it is over the limit"),
    ]:
        with pytest.raises(InputError, match=rf"small\.mat: .*{message}"):
            read(content, ".mat")


@pytest.mark.parametrize(
    ("original", "suffix"), [((CASE + DC_LINE).encode(), ".m"), (mat({"mpc": CASE9}), ".mat")], ids=["m", "mat"]
)
def test_a_damaged_file_gives_a_case_or_an_input_error(read, original, suffix):
    random = Random(0)
    pieces = [b"", b"-", b"e308", b"NaN", b"Inf", b"\n", b"];", b"...", b"'", b"\0", b"\xff", b"\x01", b"\x0e"]
    for _ in range(500):
        content = bytearray(original)
        for _ in range(random.randint(1, 3)):
            start, piece = random.randrange(min(len(content), 900)), random.choice([*pieces, random.randbytes(1)])
            content[start : start + random.choice([len(piece), len(piece), 0, 9])] = piece
        with suppress(InputError):
            assert np.isfinite(read(bytes(content), suffix).buses.pd_mw).all()


def test_every_public_file_has_its_published_size_and_load(shared):
    rows = list(csv.DictReader((shared / "grids/reference.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        buses = read_case(shared / "grids" / row["file"]).buses
        assert len(buses) == int(row["buses"]), row["file"]
        if row["load_mw"]:
            assert buses.pd_mw.sum() == pytest.approx(float(row["load_mw"]), abs=1e-6), row["file"]


def test_a_mat_file_written_by_matpower_matches_its_m_file(shared):
    assert_same(*(read_case(shared / "grids/matpower" / name) for name in ("case30.m", "case30.mat")))
