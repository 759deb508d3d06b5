"""Small problems for the tests of the backends, and seeded samples of their inputs."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from scipy.sparse import csc_array

from asse_cli.grid.network import DcLines, with_cost_curve
from asse_cli.grid.read import read_case
from asse_cli.outputs.measuring import measure
from asse_cli.problems.opf import Injections, Problem
from asse_cli.problems.scenarios import Scenarios

WIND_MVAR_PER_MW = np.tan(np.arccos(0.95))
NO_INPUTS = np.zeros((1, 0))
BASE_CASE = Scenarios.of(NO_INPUTS)


def plain(network, objective="cost"):
    return Problem(network, objective, Injections.none(network))


def differentiated(problem, solver, mw, outputs):
    """The solutions, and these outputs continued past their limits (`unclipped`) with their `gradients`."""
    scenarios = Scenarios.of(mw)
    solutions = solver.solve(scenarios)
    found = solver.differentiate(scenarios, solutions, [(output.group, output.index) for output in outputs])
    unclipped = measure(problem, solutions, outputs) + found.overshoot
    return solutions, SimpleNamespace(unclipped=unclipped, gradients=found.gradients)


def edited(network, part, rows=slice(None), **values):
    """The network with new values in some rows of its buses, generators or branches."""
    equipment = getattr(network, part)
    columns = {name: getattr(equipment, name).copy() for name in values}
    for name, value in values.items():
        columns[name][rows] = value
    return replace(network, **{part: replace(equipment, **columns)})


def with_dc_line(network, start, end, pmin_mw, pmax_mw, costs=None):
    """The network with one lossy DC line between two buses, given by index."""
    figures = (np.array([value], float) for value in (pmin_mw, pmax_mw, -10, 10, -5, 15, 1, 0.01))
    return replace(network, dc_lines=DcLines(np.array([start]), np.array([end]), np.array([True]), *figures, costs))


def study(network, objective, wind, solar, loads=(), count=2, curtailment=False, shedding_price=None):
    """A problem and `count` samples. Plants are {bus index: rated MW}; each load's bus varies by up to 10%."""
    buses, loads = network.buses, list(loads)
    at = [*wind, *solar, *loads]
    is_load = np.arange(len(at)) >= len(wind) + len(solar)
    q_per_mw = np.r_[[WIND_MVAR_PER_MW] * len(wind), [0] * len(solar), -buses.qd_mvar[loads] / buses.pd_mw[loads]]
    p, q = (
        csc_array((values, (at, np.arange(len(at)))), (len(buses), len(at)))
        for values in (np.where(is_load, -1.0, 1.0), q_per_mw)
    )
    high = np.r_[[*wind.values(), *solar.values()], 0.1 * buses.pd_mw[loads]]
    low = np.where(is_load, -high, 0)
    injections = Injections(p, q, is_load, ~is_load & curtailment, (low + high) / 2)
    mw = np.random.default_rng(1).uniform(low, high, (count, len(at)))
    return Problem(network, objective, injections, shedding_price), mw


def paper_case_1(objective="cost", **options):
    network = with_cost_curve(read_case("case9"), (0.1225, 1, 335))
    return study(network, objective, {1: 100}, {2: 100}, (4, 6, 8), **options)


def paper_case_2(objective="cost", **options):
    network = with_cost_curve(read_case("case118"), (0.01, 40, 0))
    wind = {bus - 1: 60 for bus in (10, 25, 26, 49, 65, 66)}
    solar = {bus - 1: 40 for bus in (12, 59, 61, 80, 89, 100)}
    return study(network, objective, wind, solar, **options)
