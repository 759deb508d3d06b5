"""What a case may hold, each against a closed form or an equivalent plainer case."""

from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asse_cli.errors import InputError
from asse_cli.grid.costs import PiecewiseLinear, Polynomial
from asse_cli.grid.network import with_cost_curve
from asse_cli.grid.read import read_case
from asse_cli.problems.quantities import objective_value
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import SolveStatus
from asse_cli.solvers.native.backend import NativeSolver
from tests.solvers.samples import BASE_CASE, NO_INPUTS, edited, plain, study, with_dc_line
from tests.solvers.verify import violation

CASE9 = read_case("case9")
LOSSLESS = edited(CASE9, "branches", r=0, rate_mva=np.inf)  # where the OPF is an economic dispatch of 315 MW


def solve(problem, mw=NO_INPUTS):
    solutions = NativeSolver(problem).solve(Scenarios.of(mw))
    assert (solutions.status == SolveStatus.SOLVED).all(), solutions.failures
    assert violation(problem, mw, solutions) < 1e-7
    return solutions


def least(network, objective="cost"):
    problem = plain(network, objective)
    return objective_value(problem, solve(problem))[0]


def with_costs(network, *curves, q_costs=None):
    return replace(network, generators=replace(network.generators, p_costs=curves, q_costs=q_costs))


def side_by_side(first, second):
    """Two networks as the islands of one."""
    count = len(first.buses)
    shifted = {"buses": ["number"], "generators": ["bus", "regulated_bus"], "branches": ["from_bus", "to_bus"]}

    def join(part, name):
        ours, theirs = (getattr(getattr(network, part), name) for network in (first, second))
        if name in shifted[part]:
            theirs = theirs + count
        return np.concatenate([ours, theirs]) if isinstance(ours, np.ndarray) else ours and ours + theirs

    return replace(
        first,
        **{
            part: type(getattr(first, part))(**{f.name: join(part, f.name) for f in fields(getattr(first, part))})
            for part in shifted
        },
    )


def test_polynomials_of_any_degree_meet_at_one_marginal_cost():
    curves = Polynomial((1e-6, 0, 0, 5, 9)), Polynomial((0, 0, 3e-4, 0.01, 2, 0)), Polynomial((0.06, 1, 0))
    solutions = solve(plain(with_costs(LOSSLESS, *curves)))
    marginal = [np.polyval(np.polyder(c.coefficients), p) for c, p in zip(curves, solutions.pg_mw[0], strict=True)]
    np.testing.assert_allclose(np.r_[marginal, solutions.lmp[0]], marginal[0], rtol=1e-7)


@given(st.lists(st.integers(1, 500), min_size=9, max_size=9, unique=True))
def test_piecewise_linear_costs_fill_in_merit_order(slopes):
    slopes = np.sort(np.reshape(slopes, (3, 3)))
    points = (20.0, 50.0, 100.0, 120.0)  # the first and last segments carry on to the limits, 10 and 150 MW
    curves = [PiecewiseLinear(points, tuple(np.cumsum([0, *(row * np.diff(points))]))) for row in slopes]
    order, widths = np.argsort(slopes, axis=None), np.tile([40.0, 50.0, 50.0], 3)
    filled = np.zeros(9)
    filled[order] = np.diff(np.minimum(np.cumsum(widths[order]), 315 - 30), prepend=0)
    solutions = solve(plain(with_costs(edited(LOSSLESS, "generators", pmax_mw=150), *curves)))
    np.testing.assert_allclose(solutions.pg_mw[0], 10 + filled.reshape(3, 3).sum(axis=1), atol=1e-5)


def test_a_concave_polynomial_is_not_left_at_its_saddle():
    solutions = solve(plain(with_cost_curve(edited(LOSSLESS, "generators", pmax_mw=200), (-0.01, 20, 0))))
    np.testing.assert_allclose(np.sort(solutions.pg_mw[0]), [10, 105, 200], atol=1e-5)


def test_a_piecewise_linear_cost_on_q_holds_it_at_the_corner():
    either_way = PiecewiseLinear((-10.0, 5.0, 10.0), (150.0, 0.0, 50.0))
    free = Polynomial((0.0,))
    solutions = solve(plain(with_costs(CASE9, *CASE9.generators.p_costs, q_costs=(free, either_way, free))))
    assert solutions.qg_mvar[0, 1] == pytest.approx(5, abs=1e-6)


def test_a_dispatchable_load_buys_up_to_its_value_at_a_constant_power_factor():
    network = edited(LOSSLESS, "generators", [2], pmin_mw=-100, pmax_mw=0, qmin_mvar=-40, qmax_mvar=0)
    solutions = solve(plain(with_costs(network, *[Polynomial((0.05, 0, 0))] * 2, Polynomial((18, 0)))))
    np.testing.assert_allclose(solutions.pg_mw[0], [180, 180, -45], atol=1e-5)
    assert solutions.qg_mvar[0, 2] == pytest.approx(-18)


def test_generators_on_one_bus_share_q_in_proportion_to_their_ranges():
    network = edited(CASE9, "generators", [1], bus=0, qmin_mvar=0, qmax_mvar=60)
    q = solve(plain(network)).qg_mvar[0]
    assert (q[0] + 300) / 600 == pytest.approx(q[1] / 60)


def test_generators_on_one_bus_with_one_linear_cost_share_p_likewise():
    network = edited(LOSSLESS, "generators", [1], bus=0, pmin_mw=50, pmax_mw=110)
    solutions = solve(plain(with_costs(network, Polynomial((20, 0)), Polynomial((0, 20, 7)), Polynomial((0.1, 0, 0)))))
    point = (215 - 10 - 50) / (240 + 60)
    np.testing.assert_allclose(solutions.pg_mw[0], [10 + 240 * point, 50 + 60 * point, 100], atol=1e-5)


def test_limits_that_do_not_bind_may_be_infinite():
    network = edited(CASE9, "generators", pmin_mw=-np.inf, pmax_mw=np.inf, qmin_mvar=-np.inf, qmax_mvar=np.inf)
    assert least(edited(network, "buses", vmin=0)) == pytest.approx(least(CASE9), rel=1e-8)


def test_a_case_with_everything_fixed_is_a_power_flow():
    """The published power flow of the nine-bus system."""
    network = edited(CASE9, "generators", pmin_mw=[-np.inf, 163, 85], pmax_mw=[np.inf, 163, 85])
    network = edited(network, "generators", qmin_mvar=-np.inf, qmax_mvar=np.inf)
    held = [1.04, 1.025, 1.025]
    network = edited(network, "buses", vmin=held + [-np.inf] * 6, vmax=held + [np.inf] * 6)
    solutions = solve(plain(edited(network, "branches", rate_mva=np.inf)))
    np.testing.assert_allclose([solutions.pg_mw[0, 0], solutions.qg_mvar[0, 0]], [71.64, 27.05], atol=0.01)


def test_equal_angle_limits_fix_the_angle():
    angles = solve(plain(edited(CASE9, "branches", [0], angmin_deg=2, angmax_deg=2))).va_deg[0]
    assert angles[0] - angles[3] == pytest.approx(2, abs=1e-5)


def test_two_parallel_branches_are_one_of_half_the_impedance():
    network = edited(CASE9, "branches", [6], rate_mva=100)
    twice = replace(network.branches, **{name: np.tile(rows, 2) for name, rows in vars(network.branches).items()})
    halves = replace(twice, r=2 * twice.r, x=2 * twice.x, b=twice.b / 2, rate_mva=twice.rate_mva / 2)
    assert least(replace(network, branches=halves)) == pytest.approx(least(network), rel=1e-8)


def test_a_branch_may_have_no_reactance():
    network = edited(CASE9, "branches", [3], r=0.02, x=0)
    assert least(network) == pytest.approx(least(edited(network, "branches", [3], x=1e-7)), rel=1e-6)


def test_islands_are_solved_side_by_side_with_or_without_a_reference_bus():
    other = read_case("case14")
    assert least(side_by_side(CASE9, edited(other, "buses", is_reference=False))) == pytest.approx(
        least(CASE9) + least(other), rel=1e-8
    )


def test_every_reference_bus_keeps_its_angle():
    network = edited(CASE9, "buses", [0, 1], is_reference=True, va_deg=[10, 12])
    np.testing.assert_allclose(solve(plain(network)).va_deg[0, :2], [10, 12])


def test_a_dc_line_feeds_an_island():
    lone_load = edited(edited(CASE9, "branches", [3], in_service=False), "generators", [2], in_service=False)
    network = with_dc_line(edited(lone_load, "buses", [2], pd_mw=48.5, qd_mvar=3), 4, 2, 0, 100)
    solutions = solve(plain(network))
    np.testing.assert_allclose([solutions.dc_mw[0, 0], solutions.dc_to_mvar[0, 0]], [50, 3])  # it loses 1 MW and 1%


def test_an_island_with_no_generator_is_shed_whole():
    lone_load = edited(edited(CASE9, "branches", [3], in_service=False), "generators", [2], in_service=False)
    problem = replace(plain(edited(lone_load, "buses", [2], pd_mw=20, qd_mvar=5)), shedding_price=1000.0)
    np.testing.assert_allclose(solve(problem).shed_mw[0], 20 * np.eye(9)[2], atol=1e-5)


@pytest.mark.parametrize("is_isolated", [True, False])
def test_a_bus_with_nothing_on_it_changes_nothing(is_isolated):
    without = edited(CASE9, "generators", [2], in_service=False)
    network = edited(edited(without, "branches", [3], in_service=False), "buses", [2], in_service=not is_isolated)
    assert least(network) == pytest.approx(least(without), rel=1e-6)
    solutions = solve(plain(network))
    assert solutions.pg_mw[0, 2] == solutions.qg_mvar[0, 2] == 0
    assert np.isnan(solutions.vm[0, 2]) == is_isolated


def test_a_single_bus():
    network = edited(edited(CASE9, "branches", in_service=False), "generators", bus=4)
    solutions = solve(plain(edited(network, "buses", in_service=np.arange(9) == 4)))
    assert solutions.pg_mw.sum() == pytest.approx(90)


def test_the_power_in_a_shunt_is_not_loss():
    """Least generation would lower the voltage at the shunt, at the price of more loss in the branches."""
    network = edited(CASE9, "buses", [4], gs_mw=50)
    problem = plain(network, "loss")
    least_generation = solve(plain(with_cost_curve(network, (1, 0))))
    assert least(network, "loss") < 0.95 * objective_value(problem, least_generation)[0]


@pytest.mark.parametrize("objective", ["cost", "loss"])
def test_a_price_is_the_objectives_derivative_by_the_demand(objective):
    network = edited(CASE9, "branches", [6], rate_mva=100)
    more, less = (least(edited(network, "buses", [6], pd_mw=100 + step), objective) for step in (0.01, -0.01))
    assert solve(plain(network, objective)).lmp[0, 6] == pytest.approx((more - less) / 0.02, rel=1e-5)


@pytest.mark.parametrize("objective", ["cost", "loss"])
def test_only_what_cannot_be_used_is_spilled(objective):
    problem, _ = study(CASE9, objective, {1: 400}, {}, curtailment=True)
    solutions = solve(problem, np.array([[0.0], [150.0], [400.0]]))
    np.testing.assert_allclose(solutions.curtailed_mw[:, 0], [0, 0, 160], atol=1)  # its branch carries 250 MVA
    assert solutions.curtailed_mw[:2].max() < 1e-5


def test_a_load_input_is_shed_with_its_bus_and_a_negative_demand_is_not():
    problem, _ = study(edited(LOSSLESS, "generators", pmax_mw=50), "cost", {}, {}, (4,), shedding_price=900.0)
    solutions = solve(problem, np.array([[200.0], [-130.0]]))
    np.testing.assert_allclose(solutions.shed_mw.sum(axis=1), [365, 35], atol=1e-5)
    assert solutions.shed_mw[1, 4] == 0


NOT_CONVEX = PiecewiseLinear((0.0, 100.0, 300.0), (0.0, 3000.0, 5000.0))


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (plain(with_costs(CASE9, *[NOT_CONVEX] * 3)), "generator 1's P .* not convex: its slope falls at 100"),
        (plain(replace(CASE9, generators=replace(CASE9.generators, p_costs=None))), "no generator costs"),
        (replace(plain(CASE9, "loss"), shedding_price=1.0), "cannot be shed"),
        (plain(edited(CASE9, "generators", [1], pmin_mw=400)), "generator 2's P has no room"),
        (plain(edited(CASE9, "generators", [1], qmin_mvar=400)), "generator 2's Q has no room"),
        (plain(edited(CASE9, "generators", [1], pmin_mw=-9, pmax_mw=0, qmin_mvar=-np.inf, qmax_mvar=0)), "finite"),
        (plain(edited(CASE9, "buses", [3], vmin=1.2)), "bus 4 has no positive voltage"),
        (plain(edited(CASE9, "buses", in_service=False)), "every bus is isolated"),
        (plain(edited(CASE9, "branches", [2], angmin_deg=5, angmax_deg=4)), "branch 3 has no room"),
        (plain(edited(CASE9, "branches", [2], r=0, x=0)), "branch 3 has no impedance"),
        (plain(edited(CASE9, "branches", [2], to_bus=4)), "branch 3 joins a bus to itself"),
    ],
)
def test_a_problem_that_cannot_be_posed_is_refused(problem, message):
    with pytest.raises(InputError, match=message):
        NativeSolver(problem)


NO_COSTS = replace(CASE9, generators=replace(CASE9.generators, p_costs=None))


@pytest.mark.parametrize(
    "problem",
    [
        plain(with_costs(CASE9, *[replace(NOT_CONVEX, cost=(0.0, 3000.0, 9500.0))] * 3)),
        plain(NO_COSTS, "loss"),
        plain(with_cost_curve(NO_COSTS, (1, 0))),
        replace(plain(CASE9, "cost"), shedding_price=1000.0),
        plain(edited(CASE9, "generators", [1], pmin_mw=-9, pmax_mw=0, qmin_mvar=-3, qmax_mvar=0)),
        plain(edited(CASE9, "buses", [3], vmin=1.05)),
        plain(edited(CASE9, "branches", [2], angmin_deg=-5, angmax_deg=4)),
        plain(edited(CASE9, "branches", [2], r=0, x=1e-12)),
        plain(edited(CASE9, "branches", [2], r=0, x=0, in_service=False)),
        plain(edited(CASE9, "branches", [2], to_bus=4, in_service=False)),
    ],
)
def test_those_problems_solve_once_the_advice_is_taken(problem):
    assert NativeSolver(problem).solve(BASE_CASE).status[0] == SolveStatus.SOLVED


def test_a_cost_need_be_convex_only_between_its_generators_limits():
    assert least(with_costs(edited(LOSSLESS, "generators", pmin_mw=100), *[NOT_CONVEX] * 3)) == pytest.approx(9150)
