"""Studies on grid files that are not MATPOWER's."""

import json
import re

import numpy as np
import pytest

from asse_cli.grid.read import read_case
from asse_cli.problems.scenarios import Scenarios
from asse_cli.solvers.flow.backend import FlowSolver
from asse_cli.study.stored_state import flow_as_filed
from tests.end_to_end.conftest import TINY
from tests.grid.formats.samples import FILES, RAW, raw

WIND = {"kind": "wind", "rated_mw": 10, "distribution": {"type": "weibull", "scale": 9, "shape": 2}}
PLACEHOLDERS = raw().replace("0,0,200,-200", "0,-12,0,0")  # for the limits on the slack's Q


def on(study, text, suffix, **network):
    (study.folder / f"grid{suffix}").write_text(text)
    inputs = {"farm": WIND | {"bus": 3}}
    sizes = TINY | {"outputs": ["loss"], "extends": None}
    return study.write(**sizes, network={"case": f"grid{suffix}", **network}, inputs=inputs)


def tables_in(message):
    """Each table that an error shows, by the file's name that it gives."""
    found = re.findall(r"(\w+\.csv)\}\}`:\n((?: {4}.*\n)+)", message)
    return {name: [line.strip() for line in lines.splitlines()] for name, lines in found}


def test_the_tables_that_the_error_shows_supply_what_a_file_lacks(study):
    tables = tables_in(on(study, FILES[".uct"], ".uct")(code=2).stderr)
    assert list(tables) == ["costs.csv", "limits.csv"]
    for name, cells in (("costs.csv", ",0.01,20,0"), ("limits.csv", ",0.9,1.1")):
        header, *rows = tables[name]
        filled = (row.removesuffix("," * cells.count(",")) + cells for row in rows)
        (study.folder / name).write_text("\n".join([header, *filled]))
    summary = on(study, FILES[".uct"], ".uct", data={"gen": "costs.csv", "bus": "limits.csv"}).json()
    assert "9 current ratings" in summary["notes"][0]
    assert (study.run_dir / "report.html").is_file()


@pytest.mark.parametrize("suffix", [".rawx", ".json", ".xiidm"])
def test_every_format_has_an_opf(study, suffix):
    edits = [{"bus": "all", "vmin": 0.9, "vmax": 1.1}, {"branch": "all", "rateA": 0}]
    preview = on(study, FILES[suffix], suffix, cost_curve=[0.01, 20, 0], edit=edits).json("check")
    assert (preview["base_case"]["status"], preview["trial"]["failed"]) == ("solved", 0)


@pytest.mark.parametrize("suffix", FILES)
def test_a_power_flow_of_the_cases_own_schedule_needs_no_costs_or_voltage_limits(study, suffix):
    assert (
        on(study, FILES[suffix], suffix).json("check", "operation={mode: schedule, schedule: case}")["trial"]["failed"]
        == 0
    )


def test_an_opf_warns_of_a_slack_whose_limits_exclude_its_own_q_until_they_are_edited(study):
    warning = on(study, PLACEHOLDERS, ".raw", objective="loss").json("check")["warnings"][1]
    assert "has limits of 0 to 0 MVAr, and makes -12 in the file" in warning
    edit = f"network.edit=[{warning[warning.index('{') : -1]}]"
    assert not any("slack" in each for each in study.json("check", edit)["warnings"])


def test_the_cases_own_schedule_ignores_those_limits_unless_they_are_edited(study):
    def base_case(text, *overrides):
        preview = on(study, text, ".raw").json("check", "operation={mode: schedule, schedule: case}", *overrides)
        return preview["base_case"]["loss_mw"], " ".join(preview["warnings"])

    (loss, warnings), (unlimited, _) = base_case(PLACEHOLDERS), base_case(raw())
    assert loss == pytest.approx(unlimited)
    assert "they are not enforced" in warnings
    assert base_case(PLACEHOLDERS, "network.edit=[{gen: 1, qmin: 20, qmax: 30}]")[0] != pytest.approx(unlimited)


@pytest.fixture
def solved(tmp_path):
    """A RAW file as its program would save it, with a plant at its limit on Q and a swing bus beyond its own."""
    slack, plant = RAW["generator"]
    generators = [slack.replace("200,-200", "1,-1"), plant.replace("0,90,-90,1.01", "5,5,-90,1.06")]
    (tmp_path / "flat.raw").write_text(raw(generator=generators))
    flow = FlowSolver(flow_as_filed(read_case(tmp_path / "flat.raw"), True)[0]).solve(Scenarios.of(np.zeros((1, 0))))
    assert (flow.vm[0, 0], flow.qg_mvar[0, 1]) == pytest.approx((1.02, 5))
    states = zip(RAW["bus"], flow.vm[0], flow.va_deg[0], strict=False)
    buses = [re.sub(r"[\d.]+,0(?=,1\.06)", f"{vm:.5f},{va:.4f}", bus) for bus, vm, va in states]
    return raw(bus=buses, generator=generators)


def test_a_solved_state_is_reproduced_with_or_without_limits_on_q(asse, study, solved):
    preview = on(study, solved, ".raw", objective="loss", edit=[{"gen": 1, "qmin": -200, "qmax": 200}])("check")
    assert "reproduces the file's solved state within" in " ".join(preview.stdout.split())
    assert "not reproduced" not in preview.stderr
    held, free = (
        json.loads(asse("pf", study.folder / "grid.raw", "--json", *flag).stdout) for flag in ([], ["--no-q-limits"])
    )
    assert max(held["stored_state"]["vm_gap"], free["stored_state"]["vm_gap"]) < 1e-5
    assert "Held at the stored voltage, and not at the set-point: 1 generator" in free["notes"][-1]


def test_a_clear_gap_to_the_solved_state_is_a_warning_in_every_run(asse, study, solved):
    on(
        study,
        solved.replace("1,1,1,80,20", "1,1,1,95,30"),
        ".raw",
        objective="loss",
        edit=[{"gen": 1, "qmin": -200, "qmax": 200}],
    )
    assert "is not reproduced" in asse("pf", study.folder / "grid.raw").stderr
    assert "is not reproduced" in study("check").stderr
    for _ in range(2):
        assert any("is not reproduced" in note for note in study.json()["notes"])


@pytest.mark.slow
def test_texas_goes_from_file_to_report(study, shared):
    case = shared / "grids/formats/Texas2000_June2016.raw"
    names, rng = read_case(case).attributes["gen"]["name"], np.random.default_rng(0)
    (study.folder / "costs.csv").write_text(
        "gen,c2,c1\n" + "".join(f"{name},0.005,{rng.uniform(10, 40)}\n" for name in names)
    )
    inputs = {name: WIND | {"bus": bus, "rated_mw": 200} for name, bus in (("west", 100), ("city", "Dallas 115"))}
    study.write(**TINY, extends=None, network={"case": str(case), "data": {"gen": "costs.csv"}}, inputs=inputs)()
    assert set(study.column("solutions", "status")) == {"solved"}
    assert (study.run_dir / "report.html").is_file()
