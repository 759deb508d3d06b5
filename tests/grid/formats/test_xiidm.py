import math
import sys

import numpy as np
import pytest

from asse_cli.errors import InputError
from asse_cli.grid.selection import select
from tests.grid.formats.flows import phasors, solve, voltages
from tests.grid.formats.samples import XIIDM
from tests.grid.small import assert_same

IN_A, IN_C = '<generator id="G1"', '<load id="TOWN"'


def with_more(at_a="", at_c="", lines=""):
    return XIIDM.replace(IN_A, at_a + IN_A).replace(IN_C, at_c + IN_C).replace("</network>", f"{lines}</network>")


def test_the_flow_is_that_of_open_load_flow(read):
    """The figures are pypowsybl 1.17.1's."""
    kv = phasors([408.0, 400.4277, 229.5, 229.5, 20.3277], [0.0, -2.45778, -3.57853, -3.57853, -2.22713])
    np.testing.assert_allclose(voltages(read(XIIDM, ".xiidm")), kv / [400, 380, 225, 225, 20], atol=5e-6)


def test_names_places_and_limits_are_kept(read):
    network = read(XIIDM, ".xiidm")
    assert select(network, "bus", ["Süd", "A1", {"lat": 50.5, "baseKV": 20}], ()).tolist() == [0, 4]
    assert select(network, "gen", {"fuel": "hydro", "country": "FR"}, ()).tolist() == [0]
    assert (network.buses.vmin[0], network.buses.vmax[0], network.buses.area[:2].tolist()) == (0.95, 1.05, [1, 2])
    assert (network.generators.qmin_mvar[1], network.generators.qmax_mvar[1]) == (-80, 160)
    branches, (row,) = network.branches, select(network, "branch", "L1", ())
    ratings = branches.rate_mva[row], branches.rate_b_mva[row], branches.rate_c_mva[row]
    assert ratings == pytest.approx(math.sqrt(3) * 400 * np.array([1, 1.2, 1.5]))


def test_the_words_of_later_versions_mean_the_same(read):
    later = XIIDM.replace("1_12", "1_18").replace("danglingLine", "boundaryLine").replace("GroupId1", "GroupIds1")
    later = later.replace("<shunt ", "<shuntCompensator ").replace("</shunt>", "</shuntCompensator>")
    later = later.replace('voltageRegulatorOn="true"', "").replace(" targetV=", " localTargetV=")
    later = later.replace("<minMax", '<voltageRegulation mode="VOLTAGE" regulating="true"/><minMax')
    regulation = '<voltageRegulation targetValue="229.5" mode="VOLTAGE" regulating="true"><terminalRef id="TOWN"/>'
    later = later.replace('<regulatingTerminal id="TOWN"/>', f"{regulation}</voltageRegulation>")
    assert_same(read(later, ".xiidm"), read(XIIDM, ".xiidm"))


def test_a_tie_line_is_its_two_halves_in_series(read):
    halves = [
        f'<danglingLine id="H{bus}" p0="99" q0="9" r="1" x="40" g="0" b="1e-5" bus="{bus}"/>' for bus in ("A1", "C1")
    ]
    tied = read(with_more(*halves, '<tieLine id="TIE" danglingLineId1="HA1" danglingLineId2="HC1"/>'), ".xiidm")
    ends = 'bus1="A1" voltageLevelId1="A" bus2="C1" voltageLevelId2="C"'
    whole = read(with_more(lines=f'<line id="TIE" r="2" x="80" b1="1e-5" b2="1e-5" {ends}/>'), ".xiidm")
    np.testing.assert_allclose(voltages(tied), voltages(whole), atol=1e-9)
    figures = " ".join(f'r_{k}="1" x_{k}="40" b1_{k}="5e-6" b2_{k}="5e-6"' for k in "12")
    older = read(with_more(lines=f'<tieLine id="TIE" {figures} {ends}/>'), ".xiidm")
    np.testing.assert_allclose(voltages(older), voltages(whole), atol=1e-9)
    assert len(set(tied.branches.element[select(tied, "branch", "TIE", ())])) == 1


def test_a_dc_line_loses_a_share_in_each_station_and_a_compensator_draws_its_q(read):
    stations = [
        f'<lccConverterStation id="S{bus}" lossFactor="1" powerFactor="0.8" bus="{bus}"/>' for bus in ("A1", "C1")
    ]
    mode = 'convertersMode="SIDE_1_INVERTER_SIDE_2_RECTIFIER" converterStation1="SC1" converterStation2="SA1"'
    line = f'<hvdcLine id="DC" r="4" nominalV="200" activePowerSetpoint="100" maxP="300" {mode}/>'
    control = 'regulationMode="REACTIVE_POWER" reactivePowerSetpoint="8"'
    svc = f'<staticVarCompensator id="SVC" bMin="-1" bMax="1" {control} bus="C1"/>'
    network = read(with_more(stations[0], stations[1] + svc, line), ".xiidm")
    _, flow = solve(network)
    received = (99 - 4 * (99 / 200) ** 2) * 0.99
    assert (flow.dc_from_mvar[0, 0], flow.dc_to_mvar[0, 0]) == pytest.approx((-75, -0.75 * received))
    assert flow.qg_mvar[0, select(network, "gen", "SVC", ())[0]] == pytest.approx(-8)


@pytest.mark.parametrize(
    ("made", "drawn", "schedule"),
    [
        ((290, 45), 250, [290, 45]),
        ((290, 55), 250, [300, 50]),
        ((300, 45), 250, [300, 50]),
        ((290, 45), 235, [300, 50]),
    ],
    ids=["distributed", "redispatched since", "one target changed", "loads changed since"],
)
def test_a_distributed_slack_is_part_of_the_schedule(read, made, drawn, schedule):
    text = XIIDM.replace('"G1"', f'"G1" p="-{made[0]}"').replace('"G2"', f'"G2" p="-{made[1]}"')
    network = read(text.replace(IN_C, f'{IN_C} p="{drawn}"'), ".xiidm")
    assert network.generators.pg_mw[:2].tolist() == schedule
    assert ("2 generators scheduled at the solved P" in network.notes[0]) == (schedule != [300, 50])


def test_the_files_own_slack_is_kept(read):
    slack = '<extension id="D"><slackTerminal xmlns="ext" id="G2"/></extension>'
    assert read(with_more(lines=slack), ".xiidm").buses.is_reference.nonzero()[0].tolist() == [4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            with_more(at_c='<voltageSourceConverter id="V" bus1="C1"/>'),
            "line 26: voltageSourceConverter V: .* DC grids",
        ),
        (XIIDM.replace('q0="60" bus="C2"', 'q0="60" bus="C9"'), "line 26: load TOWN: bus is C9, but C has no such bus"),
        (XIIDM.replace('tapPosition="0"', 'tapPosition="1"'), "tapPosition is 1, and it has no step there"),
        (XIIDM.replace("<network ", '<!DOCTYPE network [<!ENTITY a "b">]><network '), "DOCTYPE"),
    ],
    ids=["DC grid", "bus", "tap", "DOCTYPE"],
)
def test_what_cannot_be_read_is_refused_by_name(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, ".xiidm")


def test_without_the_extra_the_error_gives_the_command(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "lxml", None)
    with pytest.raises(InputError, match=r"reading XIIDM needs the `formats` extra.* pip install '\.\[formats\]'"):
        read(XIIDM, ".xiidm")
