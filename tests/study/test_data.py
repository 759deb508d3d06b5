"""The tables of `network.data`, and names in a study's inputs."""

import re

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from asse_cli.config.load import load_config
from asse_cli.errors import InputError
from asse_cli.grid.data import numbers
from asse_cli.grid.labels import label
from asse_cli.study.study import read_study
from tests.grid.small import CASE

LOAD = {"kind": "load", "bus": "all", "distribution": {"type": "normal", "mean": 1, "std": 0.01}}
PLANT = {"kind": "plant", "distribution": {"type": "uniform", "low": 0, "high": 9}}
UNITS = "gen,name,fuel,pmax\n1,A,NG,1200.5\n2,B,Oil,\n"


@pytest.fixture
def study(tmp_path):
    (tmp_path / "small.m").write_text(CASE)

    def build(content=None, matrix="gen", inputs=None, network=None, **keys):
        if content is not None:
            (tmp_path / "data").write_bytes(content.encode() if isinstance(content, str) else content)
        data = {matrix: {"file": tmp_path / "data", **keys}}
        network = {"case": tmp_path / "small.m", "data": data, **(network or {})}
        return read_study(load_config({"network": network, "inputs": inputs or {"load": LOAD}}).config)

    return build


def assert_units(study):
    network = study.problem.network
    assert network.generators.pmax_mw.tolist() == [1200.5, 90]
    assert network.attributes["gen"] == {"name": ("A", "B"), "fuel": ("NG", "Oil")}


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (UNITS, {}),
        (UNITS.replace("\n", "\r\n").encode("utf-16"), {}),
        ("Our units\n\nGen;Gen Name;GENFUEL;Pmax\n2;B;Oil;n/a\n\n1,0; A ;NG;1.200,5\nTotal;;;1.200,5\nAs of May\n", {}),
        ("name\tfuel\tgen\tPMAX [kW]\nA\tNG\t1\t1200500\n# C\tNG\t3\t5\nB\tOil\t2\n", {}),
        ("gen name fuel pmax\n- - - kW\n1 A NG 1200500\n2 B Oil -\n", {}),
        (UNITS + "\nspare units\n9,C,NG,1\n", {"lines": "2-3"}),
        (
            "ID,P,F,pmin\nA,1200.5,NG,x\nB,,Oil,y\n",
            {"key": "none", "columns": {"name": "id", "fuel": "F", "Pmax": "P"}},
        ),
    ],
)
def test_a_table_as_people_write_it(study, content, keys):
    assert_units(study(content, **keys))


def test_parquet_and_a_workbook(study, tmp_path):
    columns = {"gen": [1.0, 2.0], "name": ["A", "B"], "fuel": ["NG", "Oil"], "pmax": [1200.5, None]}
    pq.write_table(pa.table(columns), tmp_path / "data")
    assert_units(study())
    book = openpyxl.Workbook()
    book.active.append(["bus", "name"])
    book.active.append([10, "N"])
    for row in (list(columns), *zip(*columns.values(), strict=True)):
        (book["Generators"] if "Generators" in book else book.create_sheet("Generators")).append(row)
    book.save(tmp_path / "data")
    assert_units(study())


def test_a_table_of_words_alone_is_joined_by_name(study):
    network = study("bus,owner\nwest,X\nNorth,Total\n", "bus").problem.network
    assert network.attributes["bus"]["owner"] == ("Total", None, None, "X")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("gen,outage_probability\n2,4%\n", [np.nan, 0.04]),
        ("gen,mttf_h,MTTR_h (days)\n1,456,1\n2,0,0\n", [0.05, 0]),
        ("gen,outages_per_year,duration_h\n1,2,219\n2,0,\n", [1 / 21, 0]),
        ("gen,outage_probability (%),mttf_h,mttr_h\n1,3.3,290,10\n2,,90,10\n", [0.033, 0.1]),
    ],
)
def test_outage_data_becomes_one_probability(study, content, expected):
    np.testing.assert_allclose(numbers(study(content).problem.network, "gen", "outage_probability"), expected)


def test_the_order_is_cost_curve_then_data_then_edits(study):
    edits = [{"gen": {"pmin": 5}, "pmax": 70}, {"gen": {"pmax": 70}, "pmin": 6}]
    content = "gen,c1,pmin,qmax,status\n2,30,5,7,yes\n1,,,Inf,\n"
    generators = study(content, network={"cost_curve": [1, 2, 3], "edit": edits}).problem.network.generators
    assert [curve.coefficients for curve in generators.p_costs] == [(1, 2, 3), (1, 30, 3)]
    assert np.c_[generators.pmin_mw, generators.pmax_mw, generators.qmax_mvar].tolist() == [
        [10, 150, np.inf],
        [6, 70, 7],
    ]


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("gen,pmax\n1,20\n3,20\n", {}, "line 3: small has no generator 3 (its rows are 1 to 2)"),
        ("gen,pmax\n1,20\n1,30\n", {}, "line 3: generator 1 [North (10)] is already on line 2"),
        ("gen,pmax\n1,20\n,30\n", {}, "line 3: it names no generator"),
        ("1,20\n2,30\n", {}, "line 1: this is data, with no header"),
        ("bus,pmax\n2,20\n", {}, "starts with the column bus"),
        ("pmax\n20,5\n", {"key": "none"}, "has 1 row, and small has 2 generators"),
        ("bus,pmax\n20,50\n10,50\n", {"key": "none"}, "line 2: this row says bus 20"),
        ("gen,pmax\n1,lots\n", {}, "line 2: 'lots' in the column pmax is not a number"),
        ("gen;pmax\n1;1,200\n", {}, "set network.data.gen.decimal"),
        ("gen,pmax\n2,50\n1,5\n", {}, "line 3: after all edits, gen 1 [North (10)]: no value lies between PMIN 10"),
        ("gen,pmax\n1,#DIV/0!\n", {}, "line 2: #DIV/0! in the column pmax is no number"),
        ("gen,status\n1,2\n", {}, "line 2: status is 2"),
        ("gen,c1\n2,20\n", {}, "give all of c2, c1 and c0"),
        ("gen,outage_probability\n1,4\n", {}, "outage_probability is 4; give a share"),
        ("gen,mttr_h\n1,4\n", {}, "mttr_h needs mttf_h"),
        ("gen,outage_probability,mttf_h,mttr_h\n1,0.2,90,10\n", {}, "0.2, but mttf_h with mttr_h gives 0.1"),
        (UNITS, {"columns": {"fuel": "Feul"}}, "no column Feul (did you mean fuel?)"),
        ("branch,x (ohm)\n1,4\n", {"matrix": "branch"}, "is in ohm; give x in p.u."),
        ("bus,lat,lon\n10,113,33\n", {"matrix": "bus"}, "lat is 113"),
        ("bus,x,y\n10,1,\n", {"matrix": "bus"}, "give both x and y"),
    ],
)
def test_a_bad_table(study, content, keys, message):
    with pytest.raises(InputError, match=rf"^network\.data\.\w+: .*data.*{re.escape(message)}"):
        study(content, **keys)


def test_what_is_left_out_or_not_applied_gets_a_note(study):
    notes = " ".join(study("gen,PMax MW\n1,20\n# 2,30\nSum,20\n").notes)
    assert all(text in notes for text in ("line 3 ('# 2')", "line 4 was left out", "`columns: {pmax: PMax MW}`"))


def test_inputs_by_name_and_filter(study):
    inputs = {
        "B": PLANT | {"gen": "from_name"},
        "pv": PLANT | {"bus": {"area": 2}, "each": True},
        "North": PLANT | {"bus": "from_name"},
        "load": LOAD | {"bus": ["south", {"area": 1}]},
    }
    found = study(UNITS, inputs=inputs).inputs
    assert (found.names, found.replaced_generators.tolist()) == (("B", "pv_7", "pv_40", "North", "load"), [1])
    assert [np.flatnonzero(column).tolist() for column in found.p_map.toarray().T] == [[1], [2], [3], [0], [1, 2]]
    with pytest.raises(InputError, match=r"matches generator 1 \[A at North \(10\)\], generator 2 .* `each: true`"):
        study(inputs={"one": PLANT | {"gen": {"fuel": ["NG", "Oil"]}}})


def test_a_path_is_relative_to_its_own_config_and_a_filter_is_not_merged(tmp_path):
    (tmp_path / "base").mkdir()
    inputs = "inputs: {x: {kind: plant, gen: {fuel: NG}, distribution: {type: uniform, low: 0, high: 1}}}"
    (tmp_path / "base/a.yaml").write_text(f"network: {{case: case9, data: {{gen: {{file: g.csv}}}}}}\n{inputs}")
    top = "network: {data: {gen: {key: none}, bus: b.csv}}\ninputs: {x: {gen: {area: 1}}}"
    (tmp_path / "b.yaml").write_text(f"extends: base/a.yaml\n{top}")
    config = load_config(tmp_path / "b.yaml").config
    assert [spec.file for spec in config.network.tables.values()] == [tmp_path / "b.csv", tmp_path / "base/g.csv"]
    assert config.inputs["x"].gen == {"area": 1}


def test_the_tables_of_rts_gmlc_as_the_manual_reads_them(shared, tmp_path, request):
    for file in (*(shared / "grids/rts-gmlc").glob("*.csv"), shared / "grids/matpower/case_RTS_GMLC.m"):
        (tmp_path / file.name).symlink_to(file)
    (tmp_path / "a.yaml").write_text((request.config.rootpath / "docs/equipment.md").read_text().split("```")[1][4:])
    network = read_study(load_config(tmp_path / "a.yaml").config).problem.network
    assert (label(network, "branch", 0), network.branches.rate_mva[0]) == ("A1: Abel–Adams (101–102)", 150)
    assert (label(network, "gen", 0), network.generators.pmin_mw[[0, 2]].tolist()) == (
        "101_CT_1 at Abel (101)",
        [0, 30],
    )
    firsts = [numbers(network, matrix, "outage_probability")[0] for matrix in ("gen", "branch")]
    assert [*firsts, numbers(network, "bus", "lon")[0]] == pytest.approx([0.1, 3.84 / 8763.84, -113.835641977])
