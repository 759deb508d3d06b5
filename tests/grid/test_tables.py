import pyarrow.parquet as pq
import pytest

from asse_cli.grid.costs import Polynomial
from asse_cli.grid.network import with_cost_curve
from asse_cli.grid.read import read_as_written
from asse_cli.grid.tables import from_tables, to_tables
from asse_cli.store.directory import NETWORK_FILES
from tests.grid.small import CASE, DC_LINE, assert_same

EVERY_COST = DC_LINE + "mpc.dclinecost = [2 0 0 2 1/3 0]; mpc.gencost = [mpc.gencost; mpc.gencost];"


@pytest.mark.parametrize("change", ["", "mpc.gencost = []; mpc.branch = [];", "mpc.branch_g = 1:4", EVERY_COST])
def test_a_network_survives_parquet_exactly(read, tmp_path, change):
    network = read(CASE + change)
    for name, table in to_tables(network).items():
        pq.write_table(table, tmp_path / name)
    restored = from_tables({name: pq.read_table(tmp_path / name) for name in NETWORK_FILES})
    assert_same(restored, network)
    assert repr(restored) == repr(network)  # the types too


def test_tables_name_buses_by_their_numbers(read):
    assert to_tables(read(CASE))["branches"]["to_bus"].to_pylist() == [20, 7, 40, 10]


def test_the_faults_of_a_case_survive_parquet(tmp_path):
    (tmp_path / "small.m").write_text(CASE + "mpc.bus(2, 3) = NaN; mpc.bus(3, 12) = 0; mpc.gencost = {1};")
    network = read_as_written(tmp_path / "small.m")
    tables = to_tables(network)
    pq.write_table(tables["network"], tmp_path / "network")
    assert len(network.defects) == 4
    assert from_tables(tables | {"network": pq.read_table(tmp_path / "network")}).defects == network.defects


def test_an_ordinary_case_has_the_columns_of_the_first_release(read):
    tables = to_tables(read(CASE))
    assert tables["network"].column_names == ["name", "base_mva"]
    assert "g" not in tables["branches"].column_names


def test_tables_of_the_first_release_get_defaults(read):
    later = {"is_pv", "regulated_bus", "rate_b_mva", "rate_c_mva", "element", "pf_mw", "qf_mvar", "qt_mvar", "vf", "vt"}
    tables = to_tables(read(CASE + DC_LINE))
    network = from_tables({name: table.drop_columns(later & {*table.column_names}) for name, table in tables.items()})
    assert network.generators.regulated_bus.tolist() == network.generators.bus.tolist()
    assert network.branches.element.tolist() == [0, 1, 2, 3]
    assert network.branches.rate_c_mva.tolist() == [float("inf")] * 4
    assert (network.dc_lines.pf_mw.tolist(), network.dc_lines.vt.tolist()) == ([0], [1])


def test_one_cost_curve_replaces_every_cost(read):
    network = with_cost_curve(read(CASE + EVERY_COST), [1, 2, 3])
    assert network.generators.p_costs == (Polynomial((1, 2, 3)),) * 2
    assert network.generators.q_costs is None
    assert network.dc_lines.costs is None
