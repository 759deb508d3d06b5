"""Power flows for the tests, and a check of a solution against the model's own equations."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, csr_array

from asse_cli.grid.outages import Elements
from asse_cli.problems.opf import Controls
from asse_cli.problems.power_flow import PowerFlow
from asse_cli.problems.quantities import flows_mva
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.schedule import Schedule
from asse_cli.solvers.backends import BACKENDS
from tests.solvers.samples import study


def scheduled(network, wind, loads=(), count=8, optimal=True, **fields):
    """A flow under the least-cost schedule or the case's, with shares by Pmax, and its scenarios."""
    opf, mw = study(network, "cost", wind, {}, loads, count)
    typical, share = opf.injections.typical_mw, network.generators.pmax_mw.clip(0)
    schedule = Schedule.as_filed(network, share, typical)
    if optimal:
        solutions = BACKENDS["native"].prepare(opf).solve(Scenarios.of(typical[None]))
        schedule = Schedule.of_solutions(network, solutions, share, typical[None])
    return PowerFlow(**vars(opf) | fields, schedule=schedule), Scenarios.of(mw)


def with_outages(problem, scenarios, each):
    """Every element is out with this probability."""
    may_fail = Elements(problem.network).in_service
    out = csr_array((np.random.default_rng(2).random((len(scenarios), len(may_fail))) < each) & may_fail)
    return replace(problem, may_fail=may_fail), replace(scenarios, out=out)


def with_controls(problem, scenarios, capped, priced, rated):
    """Three more inputs: the capacity of a generator, a factor on the cost of one, and one on a branch's rating."""
    network, injections, count = problem.network, problem.injections, scenarios.mw.shape[1]
    typical = np.r_[injections.typical_mw, problem.schedule.pg_mw[0, capped], 1, 1]
    p, q = (csc_array(np.pad(each.toarray(), ((0, 0), (0, 3)))) for each in (injections.p, injections.q))
    flags = (np.pad(each, (0, 3)) for each in (injections.is_load, injections.curtailable))
    parts = (capped, network.generators), (priced, network.generators), (rated, network.branches)
    controls = Controls(
        *(csc_array(([1.0], ([row], [count + k])), (len(part), count + 3)) for k, (row, part) in enumerate(parts))
    )
    added = typical[count:] * np.random.default_rng(3).uniform(0.8, 1.2, (len(scenarios), 3))
    schedule = replace(problem.schedule, mw=typical[None])
    problem = replace(problem, injections=type(injections)(p, q, *flags, typical), controls=controls, schedule=schedule)
    return problem, Scenarios.of(np.hstack([scenarios.mw, added]), scenarios.out)


def assert_balanced(problem, scenarios, solutions):
    network, injections = problem.network, problem.injections
    buses, branches, lines = network.buses, network.branches, network.dc_lines
    surplus = scenarios.mw @ (injections.p + 1j * injections.q).T - buses.pd_mw - 1j * buses.qd_mvar
    surplus -= (buses.gs_mw - 1j * buses.bs_mvar) * solutions.vm**2
    at_from, at_to = flows_mva(problem, solutions, np.arange(len(branches)))
    received = (solutions.dc_mw != 0) * ((1 - lines.loss1) * solutions.dc_mw - lines.loss0_mw)
    for bus, power in (
        (network.generators.bus, solutions.pg_mw + 1j * solutions.qg_mvar),
        (branches.from_bus, -at_from),
        (branches.to_bus, -at_to),
        (lines.from_bus, 1j * solutions.dc_from_mvar - solutions.dc_mw),
        (lines.to_bus, 1j * solutions.dc_to_mvar + received),
    ):
        np.add.at(surplus.T, bus, power.T)
    assert abs(surplus[~np.isnan(solutions.vm)]).max() < 1e-5


def assert_same_flows(ours, theirs, rows=slice(None)):
    np.testing.assert_allclose(ours.vm[rows], theirs.vm[rows], atol=1e-7, rtol=0)
    for name in ("va_deg", "pg_mw", "qg_mvar", "dc_mw", "dc_from_mvar", "dc_to_mvar", "shed_mw", "slack_mw"):
        np.testing.assert_allclose(getattr(ours, name)[rows], getattr(theirs, name)[rows], atol=2e-5, err_msg=name)
