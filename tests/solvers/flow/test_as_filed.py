"""Cases as they are filed, against PYPOWER's own `runpf` on their own matrices."""

import json
import warnings

import numpy as np
import pytest
from pypower import api as pypower
from typer.testing import CliRunner

from asse_cli import api
from asse_cli.cli import app
from asse_cli.errors import InputError
from asse_cli.grid.matpower import read_script
from asse_cli.grid.read import read_case
from asse_cli.problems.power_flow import PowerFlow
from asse_cli.solvers.flow.backend import FlowSolver
from asse_cli.solvers.pypower.flow import PypowerFlow
from tests.conftest import SHARED
from tests.solvers.flow.flows import assert_balanced, assert_same_flows
from tests.solvers.samples import BASE_CASE, edited

GRIDS = SHARED / "grids"
FILES = sorted([*GRIDS.glob("matpower/*.m"), *GRIDS.glob("pglib/**/*.m")])


def flow_of(network, q_limits=False):
    return FlowSolver(PowerFlow.as_filed(network, q_limits)).solve(BASE_CASE)


def runpf(case):
    case = case | {name: np.array(case[name], float) for name in ("bus", "gen", "branch")}
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        result, solved = pypower.runpf(case, pypower.ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-9))
    return result if solved else None


def assert_as_in(result, ours):
    live = result["bus"][:, 1] != 4
    voltages = [vm * np.exp(1j * np.radians(va)) for vm, va in (result["bus"][:, 7:9].T, (ours.vm[0], ours.va_deg[0]))]
    assert abs(voltages[0] - voltages[1])[live].max() < 1e-7


@pytest.mark.parametrize("name", ["case9", "case14", "case24_ieee_rts", "case118", "case300"])
def test_built_in_cases(name):
    result, ours = runpf(getattr(pypower, name)()), flow_of(read_case(name))
    assert_as_in(result, ours)
    np.testing.assert_allclose(ours.qg_mvar[0], result["gen"][:, 2], atol=1e-5)
    assert ours.pg_mw.sum() == pytest.approx(result["gen"][:, 1].sum(), abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_every_shared_case_that_pypower_solves(path):
    network, fields = read_case(path), read_script(path, path.read_bytes()).fields
    if not network.dc_lines.pf_mw.any():  # `runpf` leaves DC lines out
        gen = np.pad(fields["gen"], ((0, 0), (0, 21)))[:, :21]
        branch = np.pad(fields["branch"], ((0, 0), (0, 2)))[:, :13]
        case = {"version": "2", "baseMVA": network.base_mva, "bus": fields["bus"][:, :13], "gen": gen, "branch": branch}
        if result := runpf(case):
            assert_as_in(result, flow_of(network))
    theirs = PypowerFlow(PowerFlow.as_filed(network)).solve(BASE_CASE)
    if not theirs.failures[0]:
        assert_same_flows(flow_of(network, q_limits=True), theirs)


def test_limits_on_q_hold_where_the_voltage_gives_way():
    network = read_case("case118")
    generators, free, held = network.generators, flow_of(network), flow_of(network, q_limits=True)
    assert ((free.qg_mvar > generators.qmax_mvar) | (free.qg_mvar < generators.qmin_mvar)).sum() == 6
    above, q = held.vm[0, generators.bus] - generators.vg, held.qg_mvar[0]
    assert ((q < generators.qmax_mvar + 1e-6) & (q > generators.qmin_mvar - 1e-6)).all()
    np.testing.assert_allclose(q[above > 0], generators.qmin_mvar[above > 0], atol=1e-9)
    np.testing.assert_allclose(q[above < 0], generators.qmax_mvar[above < 0], atol=1e-9)


def test_a_phase_shift_that_the_filed_angles_lack():
    network = read_case("case9")
    shifted = flow_of(edited(network, "branches", 0, shift_deg=150.0))
    np.testing.assert_allclose(shifted.vm, flow_of(network).vm, atol=1e-8)


def test_two_reference_buses_both_keep_their_angles():
    case = pypower.case9()
    case["bus"][1, [1, 8]] = 3, 5.0
    assert_as_in(runpf(case), flow_of(edited(read_case("case9"), "buses", 1, is_reference=True, va_deg=5.0)))


@pytest.mark.parametrize(("regulated", "q_limits"), [([0, 7, 5], False), ([0, 6, 6], False), ([0, 6, 6], True)])
def test_generators_regulate_other_buses(regulated, q_limits):
    network = edited(read_case("case9"), "generators", regulated_bus=regulated, vg=1.03)
    network = edited(network, "generators", [1, 2], qmin_mvar=[-20, -10], qmax_mvar=[4, 2])
    problem = PowerFlow.as_filed(network, q_limits)
    found = FlowSolver(problem).solve(BASE_CASE)
    assert_balanced(problem, BASE_CASE, found)
    assert found.iterations[0] < 12
    if q_limits:
        assert found.qg_mvar[0, 1:] == pytest.approx([4, 2])
        assert found.vm[0, 6] < 1.03
    else:
        assert found.vm[0, regulated] == pytest.approx(1.03, abs=1e-12)
    assert (found.qg_mvar[0, 1] == pytest.approx(2 * found.qg_mvar[0, 2])) == (regulated[1] == regulated[2])


def test_a_set_point_that_is_no_voltage_is_refused():
    with pytest.raises(InputError, match="generator 2 has VG = 0"):
        PowerFlow.as_filed(edited(read_case("case9"), "generators", 1, vg=0.0))


def test_the_command():
    ran = CliRunner().invoke(app, ["pf", "case14", "case4gs", "--json"])
    solved, failed = map(json.loads, ran.stdout.splitlines())
    assert (ran.exit_code, solved["status"], failed["status"], failed["vm_min"]) == (3, "solved", "not_converged", None)
    assert "limits on Q" in failed["reason"]
    (free,) = api.power_flows(["case14"], q_limits=False)
    assert (free.vm_min, free.vm_max, free.loss_mw) == pytest.approx((1.01, 1.09, 13.393), abs=1e-3)


def test_a_case_that_only_its_limits_on_q_keep_from_a_solution_says_so():
    """Without them, the generator at bus 4 makes 181.43 MVAr."""
    (limited,) = api.power_flows(["case4gs"])
    assert limited.status == "not_converged"
    assert "--no-q-limits solves it" in limited.reason
    assert "makes 181.4 MVAr, and its limit is 100" in limited.reason
