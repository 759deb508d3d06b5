import json
import math

import numpy as np
import pytest

from asse_cli.errors import InputError
from asse_cli.grid.selection import select
from tests.grid.formats.flows import loss, phasors, voltages
from tests.grid.formats.samples import PANDAPOWER, pandapower
from tests.grid.small import assert_same

(TRAFO,), (GEN,) = PANDAPOWER["trafo"], PANDAPOWER["gen"]


def test_the_flow_is_that_of_runpp(read):
    """The figures are pandapower 3.5.6's."""
    network = read(pandapower(), ".json")
    vm, va_deg = [1.02, 1.0153412, 1.015, 0.9870779, 1.0524315], [10.0, 9.47088, 9.46014, -143.41998, -25.28834]
    np.testing.assert_allclose(voltages(network), phasors(vm, va_deg), atol=3e-7)
    assert loss(network) == pytest.approx(0.2472827, abs=1e-6)
    assert network.buses.pd_mw.sum() == pytest.approx(32 + 8 + 1)
    assert network.generators.pg_mw.sum() == pytest.approx(41 + network.buses.gs_mw.sum())


def test_buses_keep_their_indices_and_equipment_its_names_and_ratings(read):
    placed = [
        bus | {"geo": json.dumps({"coordinates": [k, 7.5], "type": "Point"})} for k, bus in enumerate(PANDAPOWER["bus"])
    ]
    network = read(pandapower(bus=placed), ".json")
    assert select(network, "bus", [0, "MV", {"x": 4}], ()).tolist() == [0, 3, 4]
    assert select(network, "gen", ["Roofs", "sgen 0", {"table": "gen"}], ()).tolist() == [3, 2, 1]
    assert network.branches.rate_mva[[0, 2]] == pytest.approx([math.sqrt(3) * 110 * 0.6 * 2 * 0.9, 40])


def test_a_closed_switch_joins_its_buses(read):
    joined = voltages(read(pandapower(switch=[{"bus": 1, "element": 2, "et": "b"}]), ".json"))
    assert joined[1] == pytest.approx(joined[2], abs=1e-6)


def test_what_no_slack_reaches_is_left_out_and_counted(read):
    lines = [line | {"in_service": False} for line in PANDAPOWER["line"]]
    network = read(pandapower(line=lines), ".json")
    assert network.buses.in_service[:5].tolist() == [True] + [False] * 4
    assert "4 buses cut off from every slack, left out with 41 MW" in network.notes[0]


def test_files_of_version_2_mean_the_same(read):
    def older(row):
        return {name: value for name, value in row.items() if name != "tap_changer_type"} | {"tap_phase_shifter": False}

    net = json.loads(pandapower(version="2.0.0", trafo=[older(TRAFO)], trafo3w=list(map(older, PANDAPOWER["trafo3w"]))))
    assert_same(read(json.dumps(net | {"_object": json.dumps(net["_object"])}), ".json"), read(pandapower(), ".json"))


def test_tables_and_characteristics_give_a_taps_values(read):
    expected = read(pandapower(trafo=[TRAFO | {"vk_percent": 13}]), ".json")
    steps = [{"id_characteristic": 4, "step": k, "voltage_ratio": 1 + 0.015 * k, "vk_percent": 11 + k} for k in (1, 2)]
    tabled = TRAFO | {"tap_dependency_table": True, "id_characteristic_table": 4, "tap_step_percent": 9}
    points = {"_class": "SplineCharacteristic", "_object": json.dumps({"x_vals": [0, 1, 3], "y_vals": [9, 10, 18]})}
    curved = TRAFO | {"tap_dependent_impedance": True, "vk_percent_characteristic": 0}
    for changed in (
        {"trafo": [tabled], "trafo_characteristic_table": steps},
        {"trafo": [curved], "characteristic": [{"object": points}]},
    ):
        np.testing.assert_allclose(voltages(read(pandapower(**changed), ".json")), voltages(expected), atol=1e-12)


def test_limits_and_costs_are_those_of_runopp(read):
    flexible = {"bus": 4, "p_mw": 2, "controllable": True, "min_p_mw": 1, "max_p_mw": 5}
    changed = {
        "gen": [GEN | {"controllable": False, "max_p_mw": 50}],
        "load": [flexible],
        "poly_cost": [{"element": 0, "et": "ext_grid", "cp0_eur": 7, "cp1_eur_per_mw": 30, "cp2_eur_per_mw2": 0.5}],
        "pwl_cost": [{"element": 0, "et": "load", "power_type": "p", "points": [[0, 2, -60], [2, 5, -40]]}],
    }
    network = read(pandapower(**changed), ".json")
    generators, row = network.generators, select(network, "gen", "load 0", ())[0]
    assert np.c_[generators.pmin_mw, generators.pmax_mw][[1, 2, row]].tolist() == [[10, 10], [3, 3], [-5, -1]]
    assert np.c_[network.buses.vmin, network.buses.vmax][[0, 2]].tolist() == [[1.02, 1.02], [1.015, 1.015]]
    assert (generators.p_costs[0](2.0), generators.p_costs[row](-3.0)) == (69, -160)


def test_a_dc_line_sends_a_negative_power_from_its_to_bus(read):
    link = {
        "from_bus": 0,
        "to_bus": 3,
        "p_mw": -10,
        "loss_percent": 2,
        "loss_mw": 0.1,
        "vm_from_pu": 1.02,
        "vm_to_pu": 1,
    }
    lines = read(pandapower(dcline=[link]), ".json").dc_lines
    assert [column[0] for column in (lines.from_bus, lines.pf_mw, lines.vf, lines.loss1, lines.loss0_mw)] == [
        3,
        10,
        1,
        0.02,
        0.1,
    ]


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"svc": [{"bus": 1, "in_service": True}]}, "svc 0: asse does not model static var compensators"),
        ({"novelty": [{"bus": 1, "in_service": True}]}, "novelty 0: asse does not model this kind of equipment"),
        (
            {"impedance": [{"from_bus": 0, "to_bus": 1, "rft_pu": 0, "xft_pu": 1, "xtf_pu": 2, "sn_mva": 1}]},
            "differs with",
        ),
        ({"gen": [GEN | {"bus": 9}]}, "gen 0: bus is 9, but there is no such bus"),
        ({"ext_grid": []}, "no external grid or slack generator"),
        ({"version": "1.6.1"}, r"pandapower 1.*pandapower\.to_json"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(read, changed, message):
    with pytest.raises(InputError, match=message):
        read(pandapower(**changed), ".json")


def test_nothing_that_a_file_names_is_imported_or_opened(read, tmp_path, monkeypatch):
    (tmp_path / "named_by_a_file.py").write_text("raise SystemExit")
    monkeypatch.syspath_prepend(tmp_path)
    named = {"_module": "named_by_a_file", "_class": "Controller", "_object": "{}"}
    network = read(pandapower(controller=[{"object": named}], name=named), ".json")
    assert "1 controller not run" in network.notes[0]

    (tmp_path / "loads.json").write_text(json.loads(pandapower())["_object"]["load"]["_object"])
    with pytest.raises(InputError, match="the table load is not valid JSON"):
        read(
            pandapower(load={"_class": "DataFrame", "_object": str(tmp_path / "loads.json"), "orient": "split"}),
            ".json",
        )


@pytest.mark.parametrize(("q_mvar", "is_solved"), [(0, True), (None, False)], ids=["runpp", "rundcpp"])
def test_only_an_ac_power_flow_leaves_a_solved_state(read, q_mvar, is_solved):
    results = [{"vm_pu": 1, "va_degree": -row, "p_mw": 0, "q_mvar": q_mvar} for row in range(5)]
    assert read(pandapower(converged=True, res_bus=results), ".json").buses.is_solved.any() == is_solved
