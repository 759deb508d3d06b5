"""Branches of tiny impedance, against the same grids with their buses merged."""

from dataclasses import replace

import numpy as np
import pytest

from asse_cli.grid.read import read_case
from asse_cli.outputs.measuring import measure
from asse_cli.outputs.output import Output, all_outputs
from asse_cli.problems.breakers import series_impedances
from asse_cli.problems.quantities import objective_value
from asse_cli.problems.scale import on_own_base
from asse_cli.problems.solutions import SolveStatus
from asse_cli.solvers.native.backend import NativeSolver
from asse_cli.solvers.pypower.backend import PypowerSolver
from tests.solvers.feeder import two_buses
from tests.solvers.samples import BASE_CASE, NO_INPUTS, differentiated, edited, plain, study
from tests.solvers.verify import violation

CASE9 = read_case("case9")


def with_copies(network, part, rows, **values):
    """The network with more buses or branches: copies of these rows, with new values."""
    equipment = getattr(network, part)
    every = np.r_[np.arange(len(equipment)), rows]
    longer = replace(equipment, **{name: column[every] for name, column in vars(equipment).items()})
    return edited(replace(network, **{part: longer}), part, slice(len(equipment), None), **values)


def with_breakers(network, ends, impedance, **values):
    (start, finish), z = np.transpose(ends), np.asarray(impedance, complex)
    values = {"b": 0, "tap": 1, "rate_mva": np.inf, "r": z.real, "x": z.imag} | values
    return with_copies(network, "branches", [0] * len(ends), from_bus=start, to_bus=finish, **values)


def with_sections(network, buses):
    """A new, empty bus like each of these."""
    numbers = 1000 + np.arange(len(buses))
    return with_copies(network, "buses", buses, number=numbers, is_reference=False, pd_mw=0, qd_mvar=0, bs_mvar=0)


def generator_2_behind(ends, impedance, **values):
    """case9, with generator 2 moved from bus 1 (by index) to a new bus 9. Breakers may also use a new bus 10."""
    network = edited(with_sections(CASE9, [1] * (np.max(ends) - 8)), "generators", [1], bus=9)
    return with_breakers(network, ends, impedance, **values)


def solved(network, group="cost", backend=NativeSolver, objective="cost"):
    problem = plain(network, objective)
    rebased = on_own_base(problem)
    solutions = backend(rebased).solve(BASE_CASE)
    assert solutions.status[0] == SolveStatus.SOLVED, solutions.failures
    assert solutions.iterations[0] < 40
    network, impedance = rebased.network, series_impedances(rebased.network)
    assert (
        violation(plain(edited(network, "branches", r=impedance.real, x=impedance.imag)), NO_INPUTS, solutions) < 1e-6
    )
    return measure(problem, solutions, [output for output in all_outputs(problem) if output.group == group])[0]


@pytest.mark.parametrize(
    ("backend", "impedance"),
    [(PypowerSolver, 1e-10j), *((NativeSolver, z) for z in (1e-10j, 1e-300j, 1e-12, 1e-6, -1e-9j, 1e-9 + 1e-8j))],
)
def test_a_load_behind_a_breaker_costs_what_it_does_without_one(backend, impedance):
    network = edited(with_sections(two_buses(), [1]), "buses", [1, 2], pd_mw=[0, 50], qd_mvar=[0, 20])
    network = with_breakers(network, [(1, 2)], [impedance])
    assert solved(network, "pf", backend) == pytest.approx([1009.957 / 20, 50], abs=1e-4)


@pytest.mark.parametrize("rating", [np.inf, 2000])
def test_every_branch_may_have_a_breaker_of_any_size(rating):
    merged = read_case("case118")
    starts, sections = merged.branches.from_bus, 118 + np.arange(186)
    network = edited(with_sections(merged, starts), "branches", from_bus=sections)
    impedance = 10 ** np.linspace(-16, -7, 186) * np.resize([1j, 1, -1j, 1 + 3j], 186)
    network = with_breakers(network, np.c_[starts, sections], impedance, rate_mva=rating)
    assert solved(network) == pytest.approx(solved(merged), rel=1e-6)


@pytest.mark.parametrize("objective", ["cost", "loss"])
@pytest.mark.parametrize("x", [1e-5, 1e-7, 1e-12])
def test_a_breakers_rating_binds(x, objective):
    """The breaker carries the generator's output, whose Q is 0 here."""
    merged = edited(CASE9, "generators", [1], pmax_mw=60, qmin_mvar=0, qmax_mvar=0)
    network = edited(generator_2_behind([(9, 1)], [1j * x], rate_mva=60), "generators", [1], qmin_mvar=0, qmax_mvar=0)
    assert solved(network, "pg", objective=objective) == pytest.approx(
        solved(merged, "pg", objective=objective), abs=1e-3
    )
    assert solved(network, "loading", objective=objective)[-1] == pytest.approx(1, abs=1e-7)


def test_breakers_in_a_loop_share_a_flow_by_their_impedances_whatever_hangs_on_it():
    network = generator_2_behind([(9, 10), (9, 10), (10, 1)], [1e-12j, 3e-12j, 5e-6j], rate_mva=[60, 60, np.inf])
    flows = solved(network, "pf")[-3:]
    assert flows / flows[2] == pytest.approx([0.75, 0.25, 1], abs=1e-6)
    assert solved(network, "loading")[-3] == pytest.approx(1, abs=1e-6)
    flows = solved(generator_2_behind([(9, 10), (10, 1), (9, 1)], [1e-11j, 2e-11j, 1e-11j]), "pf")[-3:]
    assert flows / flows[0] == pytest.approx([1, 1, 3], abs=1e-6)


@pytest.mark.parametrize("r", [1e-4, 1e-6])
def test_small_pure_resistances_are_solved_as_they_are(r):
    network = generator_2_behind([(9, 10), (10, 1), (9, 1)], [r, 1j * r, 2 * r], rate_mva=80)
    problem = plain(network)
    assert violation(problem, NO_INPUTS, NativeSolver(problem).solve(BASE_CASE)) < 1e-7


def test_an_ideal_transformer_sets_the_ratio_of_its_voltages():
    network = generator_2_behind([(9, 1)], [1e-11j], tap=0.97, shift_deg=30, rate_mva=100)
    vm, va = solved(network, "vm"), solved(network, "va")
    assert (vm[9] / vm[1], va[9] - va[1]) == pytest.approx((0.97, 30), abs=1e-5)


@pytest.mark.parametrize("backend", [NativeSolver, PypowerSolver])
def test_reactive_power_passes_between_sections_of_one_fixed_voltage(backend):
    merged = edited(two_buses(), "buses", [0], vmin=1, vmax=1)
    network = with_breakers(edited(with_sections(merged, [0]), "branches", from_bus=2), [(0, 2)], [1e-10j])
    solutions = backend(plain(network)).solve(BASE_CASE)
    assert objective_value(plain(network), solutions) == pytest.approx(solved(merged), rel=1e-6)


def test_an_overloaded_breaker_is_named():
    solutions = NativeSolver(plain(generator_2_behind([(9, 1)], [1e-10j], rate_mva=8))).solve(BASE_CASE)
    assert solutions.failures[0].cause == "branch 10 above its rating"
    assert "carries 10 MVA" in solutions.failures[0].reason


def test_sensitivities_through_a_breaker_at_its_rating():
    problem, mw = study(generator_2_behind([(9, 1)], [1e-10j], rate_mva=100), "cost", {9: 20}, {}, (4,), count=1)
    outputs = [Output("cost", "cost"), *(o for o in all_outputs(problem) if o.name in ("pg_2", "pf_10", "loading_10"))]
    backend = NativeSolver(problem)
    _, at = differentiated(problem, backend, mw, outputs)
    ahead, behind = (differentiated(problem, backend, mw + step * np.eye(2), outputs)[1] for step in (0.05, -0.05))
    assert at.unclipped[0, -1] > 1.0001
    assert at.gradients[0] == pytest.approx((ahead.unclipped - behind.unclipped).T / 0.1, rel=1e-4, abs=1e-5)
