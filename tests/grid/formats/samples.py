"""A small grid in each format, written for these tests."""

import json

BEFORE_34 = (
    "bus load fixshunt generator acline transformer area twotermdc vscdc impcor ntermdc msline zone iatrans owner"
)
RAW = {
    "bus": [
        "1,'Süd, 1/2',230,3,1,1,1,1.02,0,1.06,0.94",
        "2,'O'Hare',110,2,2,1,1,1,0,1.06,0.94",
        "3,'MILL',20,1,2,1,1,1,0,1.06,0.94",
        "4,'EAST',230,1,1,1,1,1,0,1.06,0.94",
    ],
    "load": ["3,'1',1,1,1,30,10", "4,'1',1,1,1,80,20", "4,'2',0,1,1,500,0"],
    "fixshunt": ["4,'1',1,1.0,10.0"],
    "generator": [
        "1,'1',0,0,200,-200,1.02,0,{nreg}100,0,1,0,0,1,1,100,300,0",
        "2,'G2',40,0,90,-90,1.01,0,{nreg}100,0,1,0,0,1,1,100,90,0",
    ],
    "acline": ["1,-4,'A',0.01,0.08,0.04,{name}150,170,190,{rates}0.001,-0.05,0.002,0.03,1"],
    "transformer": [
        "4,2,0,'1',1,1,1,0.001,-0.004,2,'',1\n0.002,0.1,100\n1.02,0,3,100,110,120,{rates}0\n0.98,0",
        "1,2,3,'T',1,1,1,0,0,2,'',1\n0.002,0.1,100,0.003,0.15,100,0.004,0.2,100\n1,0,0,90\n1,0,0,80\n1,0,0,70",
    ],
    "area": ["2,0,0,10,'VALLEY'"],
    "swshunt": ["3,{shunt_id}1,0,1,1.05,0.95,0,{nreg}100,'',4.5,2,3"],
}


def raw(revision=33, **changed):
    """Its sections end with a bare 0, as the format allows."""
    names = [*BEFORE_34.split(), "facts", "swshunt", "gne", "indmach", "sub"]
    names[5:5] = ["sysswd"] * (revision >= 34)
    fillers = {"name": "'Ridge line',", "rates": "0," * 9} if revision >= 34 else {"name": "", "rates": ""}
    fillers |= {"nreg": "0,", "shunt_id": "'1',"} if revision >= 35 else {"nreg": "", "shunt_id": ""}
    lines = [
        f"0, 100.0, {revision}, 0, 0, 50.0 / a comment",
        "A title",
        "",
        *["GENERAL, THRSHZ=0.0001", "0"] * (revision >= 34),
    ]
    for name in names:
        lines += [*(RAW | changed).get(name, ()), "0"]
    return "\n".join([*lines, "Q", ""]).format(**fillers)


def rawx():
    def table(fields, *rows):
        return {"fields": fields.split(), "data": list(rows)}

    windings = "windv1 ang1 wdg1rate1 wdg1rate2 wdg1rate3 windv2 wdg2rate1 wdg3rate1"
    network = {
        "caseid": table("ic sbase rev", 0, 100.0, 35),
        "bus": table(
            "ibus name baskv ide area vm nvhi nvlo",
            [1, "Süd, 1/2", 230, 3, 1, 1.02, 1.06, 0.94],
            [2, "O'Hare", 110, 2, 2, None, 1.06, 0.94],
            [3, "MILL", 20, 1, 2, None, 1.06, 0.94],
            [4, "EAST", 230, 1, 1, None, 1.06, 0.94],
        ),
        "load": table("ibus pl ql stat", [3, 30, 10], [4, 80, 20], [4, 500, 0, 0]),
        "fixshunt": table("ibus gl bl", [4, 1, 10]),
        "generator": table(
            "ibus machid pg qt qb vs pt pb", [1, "1", 0, 200, -200, 1.02, 300, 0], [2, "G2", 40, 90, -90, 1.01, 90, 0]
        ),
        "acline": table(
            "ibus jbus ckt rpu xpu bpu rate1 rate2 rate3 gi bi gj bj",
            [1, 4, "A", 0.01, 0.08, 0.04, 150, 170, 190, 0.001, -0.05, 0.002, 0.03],
        ),
        "transformer": table(
            f"ibus jbus kbus ckt mag1 mag2 r1_2 x1_2 r2_3 x2_3 r3_1 x3_1 {windings}",
            [4, 2, 0, "1", 0.001, -0.004, 0.002, 0.1, None, None, None, None, 1.02, 3, 100, 110, 120, 0.98],
            [1, 2, 3, "T", 0, 0, 0.002, 0.1, 0.003, 0.15, 0.004, 0.2, 1, 0, 90, 0, 0, 1, 80, 70],
        ),
        "swshunt": table("ibus binit", [3, 4.5]),
    }
    return json.dumps({"general": {"version": "35.5"}, "network": network}, ensure_ascii=False, indent=1)


_LINE = {"length_km": 20, "r_ohm_per_km": 0.12, "x_ohm_per_km": 0.39, "c_nf_per_km": 150, "max_i_ka": 0.6}
_TAP = {"tap_neutral": 0, "tap_step_percent": 1.5, "tap_changer_type": "Ratio"}
PANDAPOWER = {  # each row is also the arguments of pandapower's function that creates it
    "bus": [
        {"vn_kv": kv, "name": name} for kv, name in ((110, "Süd"), (110, "B"), (110, "B2"), (20, "MV"), (10, "LV"))
    ],
    "ext_grid": [{"bus": 0, "vm_pu": 1.02, "va_degree": 10}],
    "gen": [{"bus": 2, "p_mw": 20, "vm_pu": 1.015, "scaling": 0.5}],
    "sgen": [{"bus": 2, "p_mw": 3, "q_mvar": 2}, {"bus": 3, "p_mw": 4, "q_mvar": -1, "name": "Roofs"}],
    "load": [{"bus": 3, "p_mw": 40, "q_mvar": 10, "scaling": 0.8}, {"bus": 4, "p_mw": 8, "q_mvar": 2}],
    "motor": [{"bus": 4, "pn_mech_mw": 0.9, "cos_phi": 0.8, "efficiency_percent": 90}],
    "storage": [{"bus": 4, "p_mw": 1, "max_e_mwh": 4}],
    "shunt": [{"bus": 3, "q_mvar": -2, "p_mw": 0.01, "vn_kv": 21, "step": 2, "max_step": 2}],
    "xward": [{"bus": 1, "ps_mw": 5, "qs_mvar": 1, "pz_mw": 1, "qz_mvar": 2, "r_ohm": 0, "x_ohm": 30, "vm_pu": 1.01}],
    "line": [{"from_bus": 0, "to_bus": 1, "parallel": 2, "df": 0.9, **_LINE}, {"from_bus": 0, "to_bus": 2, **_LINE}],
    "trafo": [
        {
            "hv_bus": 1,
            "lv_bus": 3,
            "sn_mva": 40,
            "vn_hv_kv": 115,
            "vn_lv_kv": 20.5,
            "vk_percent": 12,
            "vkr_percent": 0.3,
        }
        | {"pfe_kw": 30, "i0_percent": 0.8, "shift_degree": 150, "tap_side": "lv", "tap_pos": 2, **_TAP}
    ],
    "trafo3w": [
        {"hv_bus": 2, "mv_bus": 3, "lv_bus": 4, "vn_hv_kv": 110, "vn_mv_kv": 20, "vn_lv_kv": 10.5}
        | {
            "sn_hv_mva": 60,
            "sn_mv_mva": 40,
            "sn_lv_mva": 20,
            "vk_hv_percent": 10,
            "vk_mv_percent": 9,
            "vk_lv_percent": 12,
        }
        | {"vkr_hv_percent": 0.3, "vkr_mv_percent": 0.2, "vkr_lv_percent": 0.35, "pfe_kw": 35, "i0_percent": 0.9}
        | {"shift_mv_degree": 150, "shift_lv_degree": 30, "tap_side": "mv", "tap_pos": -2, "tap_step_degree": 0}
        | {"tap_at_star_point": True, **_TAP}
    ],
    "switch": [{"bus": 1, "element": 2, "et": "b", "z_ohm": 0.5}, {"bus": 2, "element": 1, "et": "l", "closed": False}],
}


def pandapower(**changed):
    """Lists become tables, and the rest is written as it is."""

    def frame(rows):
        columns = list(dict.fromkeys(name for row in rows for name in row))
        table = {
            "columns": columns,
            "index": list(range(len(rows))),
            "data": [list(map(row.get, columns)) for row in rows],
        }
        return {
            "_module": "pandas.core.frame",
            "_class": "DataFrame",
            "_object": json.dumps(table, ensure_ascii=False),
            "orient": "split",
        }

    items = {name: frame(item) if isinstance(item, list) else item for name, item in (PANDAPOWER | changed).items()}
    net = {
        "_module": "pandapower.auxiliary",
        "_class": "pandapowerNet",
        "_object": {"version": "3.1.2", "f_hz": 50} | items,
    }
    return json.dumps(net, ensure_ascii=False, indent=1)


XIIDM = """<?xml version="1.0" encoding="UTF-8"?>
<network xmlns="http://www.powsybl.org/schema/iidm/1_12" xmlns:sp="http://www.powsybl.org/schema/iidm/ext/substation_position/1_0"
  id="small" caseDate="2024-01-01T00:00:00Z" forecastDistance="0" sourceFormat="test" minimumValidationLevel="STEADY_STATE_HYPOTHESIS">
 <substation id="S1" country="FR">
  <voltageLevel id="A" nominalV="400" lowVoltageLimit="380" highVoltageLimit="420" topologyKind="BUS_BREAKER">
   <busBreakerTopology><bus id="A1" name="Süd"/></busBreakerTopology>
   <generator id="G1" energySource="HYDRO" minP="0" maxP="900" voltageRegulatorOn="true" targetP="300" targetV="408" bus="A1" connectableBus="A1">
    <minMaxReactiveLimits minQ="-400" maxQ="400"/>
   </generator>
  </voltageLevel>
 </substation>
 <substation id="S2" country="BE">
  <voltageLevel id="B" nominalV="380" lowVoltageLimit="361" highVoltageLimit="418" topologyKind="NODE_BREAKER">
   <nodeBreakerTopology>
    <busbarSection id="B1" node="0"/>
    <switch id="K1" kind="BREAKER" retained="false" open="false" node1="0" node2="1"/>
    <switch id="K2" kind="BREAKER" retained="false" open="true" node1="0" node2="2"/>
    <switch id="K3" kind="BREAKER" retained="false" open="true" node1="0" node2="5"/>
    <internalConnection node1="0" node2="3"/>
    <internalConnection node1="0" node2="4"/>
   </nodeBreakerTopology>
   <load id="OFF" loadType="UNDEFINED" p0="500" q0="0" node="5"/>
  </voltageLevel>
  <voltageLevel id="C" nominalV="225" lowVoltageLimit="200" highVoltageLimit="250" topologyKind="BUS_BREAKER">
   <busBreakerTopology><bus id="C1"/><bus id="C2"/><switch id="K4" kind="BREAKER" retained="true" open="false" bus1="C1" bus2="C2"/></busBreakerTopology>
   <load id="TOWN" loadType="UNDEFINED" p0="250" q0="60" bus="C2" connectableBus="C2"/>
   <shunt id="BANK" sectionCount="2" voltageRegulatorOn="false" bus="C1" connectableBus="C1">
    <shuntNonLinearModel><section b="2e-4" g="0"/><section b="5e-4" g="1e-6"/></shuntNonLinearModel>
   </shunt>
   <danglingLine id="EDGE" p0="40" q0="10" r="1" x="12" g="0" b="1e-4" bus="C1" connectableBus="C1"/>
  </voltageLevel>
  <voltageLevel id="D" nominalV="20" lowVoltageLimit="18" highVoltageLimit="23" topologyKind="BUS_BREAKER">
   <busBreakerTopology><bus id="D1"/></busBreakerTopology>
   <generator id="G2" energySource="THERMAL" minP="0" maxP="100" voltageRegulatorOn="true" targetP="50" targetV="229.5" bus="D1" connectableBus="D1">
    <regulatingTerminal id="TOWN"/>
    <reactiveCapabilityCurve><point p="0" minQ="-100" maxQ="200"/><point p="100" minQ="-60" maxQ="120"/></reactiveCapabilityCurve>
   </generator>
  </voltageLevel>
  <twoWindingsTransformer id="T2" r="0.2" x="15" g="2e-6" b="-2e-5" ratedU1="400" ratedU2="230" node1="3" voltageLevelId1="B" bus2="C1" connectableBus2="C1" voltageLevelId2="C">
   <phaseTapChanger lowTapPosition="-1" tapPosition="0" regulationMode="FIXED_TAP">
    <step r="0" x="0" g="0" b="0" rho="1" alpha="0"/><step r="5" x="10" g="1" b="2" rho="1.01" alpha="2"/>
   </phaseTapChanger>
  </twoWindingsTransformer>
  <threeWindingsTransformer id="T3" r1="0.5" x1="40" g1="1e-6" b1="-5e-6" ratedU1="400" r2="0.4" x2="5" g2="0" b2="0" ratedU2="228" r3="1" x3="60" g3="0" b3="0" ratedU3="21" ratedU0="400"
    node1="4" voltageLevelId1="B" bus2="C1" connectableBus2="C1" voltageLevelId2="C" bus3="D1" connectableBus3="D1" voltageLevelId3="D">
   <ratioTapChanger2 lowTapPosition="1" tapPosition="1" loadTapChangingCapabilities="false"><step r="0" x="0" g="0" b="0" rho="0.98"/></ratioTapChanger2>
  </threeWindingsTransformer>
 </substation>
 <line id="L1" r="3" x="30" g1="0" b1="1e-4" g2="1e-6" b2="2e-4" bus1="A1" connectableBus1="A1" voltageLevelId1="A" node2="1" voltageLevelId2="B" selectedOperationalLimitsGroupId1="summer">
  <operationalLimitsGroup1 id="summer">
   <currentLimits permanentLimit="1000">
    <temporaryLimit name="20" acceptableDuration="1200" value="1200"/><temporaryLimit name="1" acceptableDuration="60" value="1500"/>
   </currentLimits>
  </operationalLimitsGroup1>
  <operationalLimitsGroup1 id="repair"><currentLimits permanentLimit="10"/></operationalLimitsGroup1>
 </line>
 <line id="L2" r="3" x="30" g1="0" b1="2e-4" g2="0" b2="2e-4" bus1="A1" connectableBus1="A1" voltageLevelId1="A" node2="2" voltageLevelId2="B"/>
 <extension id="S2"><sp:substationPosition><sp:coordinate latitude="50.5" longitude="4.25"/></sp:substationPosition></extension>
</network>
"""  # noqa: E501

UCTE = """##C 2007.05.01
A comment
##N
##ZFR
FAAAAA11 Süd          0 3 400.00 0.00000 0.00000 -900.00 0.00000 0.00000 -2000.0 9000.00 -9000.0
FBBBBB11 B            0 0        400.000 100.000 0.00000 0.00000
FBBBBB12              0 0        100.000 10.0000 0.00000 0.00000
FBBBBB13              0 0        50.0000 10.0000 0.00000 0.00000
FBBBBB21              0 0        200.000 50.0000 0.00000 0.00000
##ZBE
BDDDDD21              0 2 228.00 200.000 50.0000 -50.000 0.00000 0.00000 -200.00 900.000 -900.00
BDDDDD22              0 0        10.0000 5.00000 0.00000 0.00000
##L
FAAAAA11 FBBBBB11 1 0 1.0000 12.000 200.0000   2000 Ridge
FAAAAA11 FBBBBB11 2 8 1.0000 12.000 200.0000   2000
FAAAAA11 FBBBBB12 1 0 1.0000 15.000 200.0000   2000
FAAAAA11 FBBBBB13 1 0 1.0000 15.000 200.0000   2000
FBBBBB21 BDDDDD21 1 0 2.0000 10.000 50.00000   2000
BDDDDD21 BDDDDD22 1 2 0.0000 0.0000 0.000000   2000
##T
FBBBBB21 FBBBBB11 1 0 225.0 400.0 600.0 0.2000 10.000 0.000000 0.0000   1500
FBBBBB11 FBBBBB12 1 0 400.0 400.0 600.0 0.2000 10.000 0.000000 0.0000   1500
FBBBBB11 FBBBBB13 1 0 400.0 400.0 600.0 0.2000 10.000 0.000000 0.0000   1500
##R
FBBBBB21 FBBBBB11 1 1.250 10  -3
FBBBBB11 FBBBBB12 1                    1.000 60.00 10   4       ASYM
FBBBBB11 FBBBBB13 1                    1.000 90.00 10  -5       SYMM
"""

FILES = {".raw": raw(), ".rawx": rawx(), ".json": pandapower(), ".xiidm": XIIDM, ".uct": UCTE}
