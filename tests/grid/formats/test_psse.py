import math
from itertools import product

import numpy as np
import pytest
from scipy.optimize import fsolve

from asse_cli.errors import InputError
from asse_cli.grid.edits import Edit, apply_edits
from asse_cli.grid.labels import label
from asse_cli.grid.selection import select
from tests.grid.formats.flows import loss, phasors, solve, voltages
from tests.grid.formats.samples import RAW, raw, rawx
from tests.grid.small import assert_same

TWO_WINDINGS, THREE_WINDINGS = RAW["transformer"]


def test_the_flow_meets_kirchhoffs_laws_in_psses_own_model(read):
    """Written from the circuit, with an ideal transformer at each winding."""
    v1, v2, v3, v4 = voltages(read(raw(), ".raw"))
    line = (v1 - v4) / (0.01 + 0.08j)
    ratio = phasors(1.02, 3)
    inside = (v4 / ratio - v2 / 0.98) / (0.002 + 0.1j)
    legs = np.array([0.0015 + 0.075j, 0.0005 + 0.025j, 0.0025 + 0.125j])
    star = np.sum([v1, v2, v3] / legs) / np.sum(1 / legs)
    leaving_4 = -line + v4 * (0.02j + 0.002 + 0.03j) + inside / ratio.conj() + v4 * (0.001 - 0.004j + 0.01 + 0.1j)
    assert v4 * np.conj(leaving_4) == pytest.approx(-0.8 - 0.2j, abs=1e-8)
    assert v3 * np.conj((v3 - star) / legs[2] + 0.045j * v3) == pytest.approx(-0.3 - 0.1j, abs=1e-8)
    assert (v2 * np.conj((v2 - star) / legs[1] - inside / 0.98)).real == pytest.approx(0.4)
    assert (v1, abs(v2)) == pytest.approx((1.02, 1.01))


@pytest.mark.parametrize("revision", [32, 34, 35])
def test_every_revision_gives_the_same_network(read, revision):
    assert_same(read(raw(revision), ".raw"), read(raw(), ".raw"))


def test_rawx_and_fields_parted_by_blanks_give_the_same_network(read):
    network = read(raw(), ".raw")
    assert_same(read(rawx(), ".rawx"), network)
    assert_same(read(raw().replace(",", " \t"), ".raw"), network)
    assert_same(read(raw().replace("3,'1',1,1,1,30", "@! a comment\n3,,,,,30"), ".raw"), network)


def test_names_identifiers_and_ratings_are_kept(read):
    network = read(raw(35), ".raw")
    assert label(network, "branch", 0) == "Ridge line: Süd, 1/2–EAST (1–4)"
    assert label(network, "gen", 1) == "2-G2 at O'Hare (2)"
    for name in ("1-4-A", "4-1-A", "ridge line", {"ckt": "A"}):
        assert select(network, "branch", name, ()).tolist() == [0]
    assert select(network, "bus", {"area_name": "VALLEY", "baseKV": 20}, ()).tolist() == [2]
    branches = network.branches
    assert np.c_[branches.rate_mva, branches.rate_b_mva, branches.rate_c_mva][:2].tolist() == [
        [150, 170, 190],
        [100, 110, 120],
    ]


def test_a_three_winding_transformer_is_one_element_whose_star_point_no_selection_means(read):
    network = read(raw(), ".raw")
    assert network.branches.element.tolist() == [0, 1, 2, 2, 2]
    assert select(network, "branch", "1-2-3-T", ()).tolist() == [2, 3, 4]
    edited = apply_edits(network, [Edit("bus", "all", {"vmax": 1.05})])
    assert edited.buses.vmax.tolist() == [1.05] * 4 + [1.5]


def in_codes(cw, cz, cm):
    """One transformer, whose windings' nominal voltages are not their buses'."""
    bus_kv, nominal_kv, tapped_kv, sizes = (
        np.array([230, 110, 20]),
        np.array([225, 115, 21]),
        [234, 112, 20.5],
        [200, 80, 50],
    )
    ratios = {1: tapped_kv / bus_kv, 2: tapped_kv, 3: tapped_kv / nominal_kv}[cw]
    own = [0.004 + 0.12j, 0.003 + 0.09j, 0.005 + 0.11j]
    pairs = [
        {1: (z.real * 100 / mva, z.imag * 100 / mva), 2: (z.real, z.imag), 3: (z.real * mva * 1e6, abs(z))}[cz] + (mva,)
        for z, mva in zip(own, sizes, strict=True)
    ]
    at_nominal_mva = 0.15 - 0.8j
    on_system_base = at_nominal_mva / 100 * (230 / 225) ** 2
    magnetising = (on_system_base.real, on_system_base.imag) if cm == 1 else (0.15e6, abs(at_nominal_mva) / 200)
    lines = [
        (1, 2, 3, "T", cw, cz, cm, *magnetising),
        sum(pairs, ()),
        *zip(ratios, nominal_kv, (0, 0, 30), strict=True),
    ]
    return raw(transformer=[TWO_WINDINGS, "\n".join(",".join(map(str, line)) for line in lines)])


@pytest.mark.parametrize("codes", list(product((1, 2, 3), (1, 2, 3), (1, 2)))[1:], ids=str)
def test_a_three_winding_transformer_gives_the_same_flow_in_every_code(read, codes):
    network, plain = read(in_codes(*codes), ".raw"), read(in_codes(1, 1, 1), ".raw")
    np.testing.assert_allclose(voltages(network), voltages(plain), atol=1e-11)
    assert loss(network) == pytest.approx(loss(plain), abs=1e-9)


@pytest.mark.parametrize(("status", "on"), [(0, "000"), (2, "101"), (3, "110"), (4, "011")])
def test_a_status_takes_out_one_winding(read, status, on):
    changed = THREE_WINDINGS.replace("'',1", f"'',{status}")
    assert read(raw(transformer=[TWO_WINDINGS, changed]), ".raw").branches.in_service[2:].tolist() == [
        k == "1" for k in on
    ]


@pytest.mark.parametrize(
    ("revision", "table", "factor"),
    [
        (33, "7, 1.0,1.0, 1.1,1.5", 1.1),
        (33, "7, -30,2, 0,1, 30,2, 0,0", 1.1),
        (35, "7, .6,1,0, .7,1,0, .8,1,0, .85,1,0, .9,1,0, 1,1,0\n1.1,1.5,0.5, 0,0,0", 1.1 + 0.1j),
    ],
)
def test_impedance_correction_by_ratio_or_angle(read, revision, table, factor):
    changed = TWO_WINDINGS.replace("{rates}0", "{rates}0,0,{nreg}1.1,0.9,1.1,0.9,33,7")
    branches = read(raw(revision, transformer=[changed, THREE_WINDINGS], impcor=[table]), ".raw").branches
    assert complex(branches.r[1], branches.x[1]) == pytest.approx((0.002 + 0.1j) * 0.98**2 * factor)


def test_a_generator_regulates_another_bus_and_one_of_fixed_q_none(read):
    slack, plant = RAW["generator"]
    remote = read(raw(generator=[slack, plant.replace("1.01,0", "1.01,3"), "2,'Q',5,0,7,7,1.05"]), ".raw")
    assert abs(voltages(remote)[2]) == pytest.approx(1.01)
    assert solve(remote)[1].qg_mvar[0, 2] == pytest.approx(7)


def test_approximations_are_counted(read):
    buses = [*RAW["bus"][:3], "4,'EAST',230,1,1,1,1,0.9,-3", "5,'FAR',230,1,1,1,1,1,0,1.1,0.9"]
    loads = ["4,'1',1,1,1,10,1,20,2,30,-3,1,1,0,4,1,1", "5,'1',1,1,1,7,0"]
    network = read(raw(34, bus=buses, load=loads, generator=[*RAW["generator"], "3,'1',9"]), ".raw")
    assert (network.buses.pd_mw[3], network.buses.qd_mvar[3]) == pytest.approx((10 + 18 + 24.3 - 4, 1 + 1.8 + 2.43 - 1))
    assert not network.generators.in_service[2]
    for part in (
        *(
            "1 voltage-dependent load",
            "1 load with distributed generation",
            "1 switched shunt",
            "1 machine at a bus of type 1",
        ),
        *("1 bus with no voltage limits", "1 bus cut off from every slack, left out with 7 MW"),
    ):
        assert part in network.notes[0]


@pytest.mark.parametrize(("mode", "order"), [(1, 100), (1, -100), (2, 400)])
def test_a_line_commutated_dc_line_draws_the_fundamental_of_its_bridge_current(read, mode, order):
    bridges = "\n".join(f"{bus},2,30,5,0,8,230,0.45,1" for bus in (1, 4))
    lines = read(raw(twotermdc=[f"'LINK',{mode},10,{order},250,0,0\n{bridges}"]), ".raw").dc_lines
    sent, received = lines.pf_mw[0], lines.pf_mw[0] * (1 - lines.loss1[0])
    current = received / 250
    assert sent - received == pytest.approx(10 * current**2)
    assert {(1, 100): sent, (1, -100): -received, (2, 400): 1e3 * current}[mode, order] == pytest.approx(order)

    ac_kv, angle = 1.02 * 230 * 0.45, np.linspace(0, np.pi, 100_001)[:-1]

    def power(firing):
        """From the current in one phase, which takes a while to pass from valve to valve."""

        def valve(start):
            rise = ac_kv / (math.sqrt(2) * 8) * (np.cos(firing) - np.cos(np.clip(angle - start, firing, np.pi)))
            return np.minimum(rise, current)

        in_phase = valve(np.pi / 6) - valve(5 * np.pi / 6) - (current - valve(-np.pi / 6))
        return 2 * math.sqrt(3) * ac_kv * math.sqrt(2) * np.mean(in_phase * (np.sin(angle) - 1j * np.cos(angle)))

    (firing,) = fsolve(lambda x: power(x[0]).real - sent, 0.3)
    assert -lines.qf_mvar[0] == pytest.approx(power(firing).imag, rel=1e-3)
    assert np.isnan(lines.vf[0])


def test_a_vsc_dc_line_delivers_its_order_and_pays_its_losses(read):
    converters = "1,1,1,150,1.02,1000,2,0,200,0,1,80,-80\n4,2,2,30,0.95,500,1,0,120"
    network = read(raw(vscdc=[f"'VSC',1,5\n{converters}"]), ".raw")
    lines = network.dc_lines
    current = min(np.roots([5, -(150 - 1), 30 + 0.5]))
    assert lines.pf_mw[0] == pytest.approx(150 * current + 1 + 2 * current)
    assert lines.pf_mw[0] * (1 - lines.loss1[0]) - lines.loss0_mw[0] == pytest.approx(30)
    assert (lines.pmax_mw[0], lines.vf[0]) == (120, 1.02)
    assert solve(network)[1].dc_to_mvar[0, 0] == pytest.approx(30 * math.tan(math.acos(0.95)))


def substation(coupler, line_breaker=1):
    nodes = "\n".join(f"{k},'N{k}',4,1" for k in (1, 2, 3))
    switches = f"1,2,'1','COUPLER',2,{coupler}\n1,3,'1','LINE',2,{line_breaker}"
    terminals = "4,3,'B',1,'A'\n4,1,'F','1'\n4,1,'L','2'\n4,2,'L','1'\n4,2,'2',2,'1'"
    return [f"1,'YARD',45.5,-90.25,0.1\n / nodes\n{nodes}\n0\n{switches}\n0\n{terminals}\n0"]


def test_open_switches_in_a_substation_part_its_bus(read):
    closed = read(raw(35, sub=substation(1)), ".raw")
    assert_same(closed, read(raw(35), ".raw"))
    assert [closed.attributes["bus"][name][3] for name in ("substation", "lat", "lon")] == ["YARD", 45.5, -90.25]

    parted = read(raw(35, sub=substation(0)), ".raw")
    assert (parted.buses.pd_mw[3:5].tolist(), parted.buses.bs_mvar[3:5].tolist()) == ([0, 80], [10, 0])
    assert (parted.branches.to_bus[0], parted.branches.from_bus[1]) == (3, 4)

    charging = read(raw(35, sub=substation(1, line_breaker=0)), ".raw")
    assert charging.buses.is_auxiliary[charging.branches.to_bus[0]]
    assert charging.branches.in_service[0]


def test_a_switching_device_a_statcom_and_a_line_of_two_sections(read):
    changed = {
        "bus": [*RAW["bus"], "5,'MID',230", "6,'SPUR',230"],
        "acline": ["1,5,'1',0.005,0.04", "5,4,'1',0.005,0.04"],
        "msline": ["1,4,'&1',1,5"],
        "sysswd": ["4,6,'@1',0"],
        "facts": ["'STAT',6,0,1,0,0,1.025,150"],
    }
    network = read(raw(35, **changed), ".raw")
    assert network.branches.element[:3].tolist() == [0, 0, 2]
    assert abs(voltages(network)[3]) == pytest.approx(1.025, abs=1e-5)
    assert select(network, "gen", "all", ()).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"ntermdc": ["'M',1,1,0,1\n1\n1"]}, r"line \d+: .* does not model multi-terminal DC lines"),
        ({"facts": ["'UPFC',1,4,1"]}, "FACTS devices with a series element"),
        ({"gne": ["'G','model',1,4"]}, "GNE device"),
        ({"indmach": ["3,'1',1"]}, "induction machines"),
        ({"load": ["9,'1',1,1,1,5"]}, "line 9: load: ibus is 9, but there is no such bus"),
        ({"load": ["3,'1',1,1,1,NaN"]}, "line 9: load: pl is NaN"),
        ({"bus": [*RAW["bus"], "4"]}, "line 8: bus: bus 4 is listed twice"),
        ({"acline": ["1,4,'1',0.01"]}, "xpu is missing"),
        ({"transformer": [TWO_WINDINGS.replace("'1',1", "'1',4")]}, "cw is 4; use one of 1, 2, 3"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(read, changed, message):
    with pytest.raises(InputError, match=message):
        read(raw(**changed), ".raw")


def test_what_is_not_modelled_passes_if_it_is_out_of_service(read):
    off = raw(ntermdc=["'M',1,1,0,0\n1\n1"], facts=["'UPFC',1,4,0"], indmach=["3,'1',0"])
    assert_same(read(off, ".raw"), read(raw(), ".raw"))


@pytest.mark.parametrize(("stored", "reactance"), [("1.02,0", 1e-6), ("1.02,-0.004", 1e-4)])
def test_a_jumper_has_no_impedance_unless_the_stored_voltages_show_one(read, stored, reactance):
    network = read(raw(bus=[*RAW["bus"], f"5,'',230,1,1,1,1,{stored}"], acline=["1,5,'1',0,0.0001"]), ".raw")
    assert network.branches.x[0] == pytest.approx(reactance)


def test_a_stored_voltage_in_kv_is_not_used(read):
    network = read(raw().replace("'EAST',230,1,1,1,1,1,0", "'EAST',230,1,1,1,1,231,-2"), ".raw")
    np.testing.assert_allclose(voltages(network), voltages(read(raw(), ".raw")), atol=1e-7)
    assert "1 stored voltage above 2 p.u." in network.notes[0]


def test_all_that_is_not_modelled_is_named_at_once(read):
    text = raw(facts=["'UPFC',1,4,1"], indmach=["3,'A',1", "3,'B',0", "4,'1',1"])
    with pytest.raises(InputError, match=r"series element \(UPFC\), nor induction machines \(3-A, 4-1\)"):
        read(text, ".raw")
