"""Ipopt, through CasADi, set up as well as it can be for a batch: the peer that the native solver is timed against.

The model is built once, with the demand as a parameter and exact derivatives. Every sample starts from the base case's
primal and dual solution, and is retried from cold if that fails.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np
from scipy.sparse import csc_matrix

from asse_cli.grid.costs import Polynomial
from asse_cli.grid.islands import islands
from asse_cli.problems.solutions import SolveStatus

OPTIONS = {"tol": 1e-8, "print_level": 0, "sb": "yes", "max_iter": 500}
# The fastest of the settings tried on case118 and case1354_pegase with wind.
WARM_OPTIONS = {
    "warm_start_init_point": "yes",
    "mu_init": 1e-9,
    "warm_start_bound_push": 1e-6,
    "warm_start_slack_bound_push": 1e-6,
    "warm_start_mult_bound_push": 1e-6,
    "mumps_scaling": 0,
    "mumps_permuting_scaling": 0,
    "min_refinement_steps": 0,
}


@dataclass(frozen=True)
class IpoptResults:
    status: np.ndarray  # (samples,) of SolveStatus
    objective: np.ndarray  # $/h, NaN unless solved
    iterations: np.ndarray


class IpoptPeer:
    def __init__(self, problem):
        _check(problem)
        self._problem = problem
        model, self._bounds, self._flat = _model(problem.network)
        self._cold = ca.nlpsol("cold", "ipopt", model, {"print_time": False, "ipopt": OPTIONS})
        warm = {"print_time": False, "calc_lam_p": False, "ipopt": OPTIONS | WARM_OPTIONS}
        self._warm = ca.nlpsol("warm", "ipopt", model, warm)
        base = self._cold(x0=self._flat, p=self._demand(problem.injections.typical_mw), **self._bounds)
        self._start = {"x0": base["x"], "lam_x0": base["lam_x"], "lam_g0": base["lam_g"]}

    def solve(self, mw):
        """Solve each row of `mw` (samples, inputs)."""
        return IpoptResults(*map(np.array, zip(*map(self._solve_one, mw), strict=True)))

    def _solve_one(self, mw):
        iterations = 0
        for solver, start in ((self._warm, self._start), (self._cold, {"x0": self._flat})):
            result = solver(p=self._demand(mw), **start, **self._bounds)
            stats = solver.stats()
            iterations += stats["iter_count"]
            if stats["success"]:
                return SolveStatus.SOLVED, float(result["f"]), iterations
        infeasible = stats["return_status"] == "Infeasible_Problem_Detected"
        return SolveStatus.INFEASIBLE if infeasible else SolveStatus.NOT_CONVERGED, np.nan, iterations

    def _demand(self, mw):
        network, inputs = self._problem.network, self._problem.injections
        return np.r_[network.buses.pd_mw - inputs.p @ mw, network.buses.qd_mvar - inputs.q @ mw] / network.base_mva


def _check(problem):
    network, gen = problem.network, problem.network.generators
    if (
        problem.objective != "cost"
        or problem.shedding_price is not None
        or problem.injections.curtailable.any()
        or gen.q_costs
        or not all(isinstance(curve, Polynomial) for curve in gen.p_costs or [None])
        or (
            gen.in_service
            & ((gen.pc1_mw != gen.pc2_mw) | (gen.is_dispatchable_load & (gen.qmin_mvar != gen.qmax_mvar)))
        ).any()
        or network.dc_lines.in_service.any()
        or not network.buses.in_service.all()
    ):
        raise ValueError("the Ipopt peer models the standard OPF with polynomial costs, and nothing beyond it")


def _model(network):
    """The problem in polar form and p.u., its bounds, and a flat start."""
    buses, gen, base = network.buses, network.generators, network.base_mva
    count, on = len(buses), np.flatnonzero(gen.in_service)
    va, vm, pd, qd = (ca.SX.sym(name, count) for name in ("va", "vm", "pd", "qd"))
    pg, qg = ca.SX.sym("pg", len(on)), ca.SX.sym("qg", len(on))
    p_out, q_out, limits = _branches(network, va, vm)
    at_bus = _incidence(gen.bus[on], count)
    constraints = [
        (at_bus @ pg - pd - vm**2 * (buses.gs_mw / base) - p_out, 0.0, 0.0),
        (at_bus @ qg - qd + vm**2 * (buses.bs_mvar / base) - q_out, 0.0, 0.0),
        *limits,
    ]
    angle_range, angle = np.full(count, np.inf), np.zeros(count)
    for island in islands(network):
        reference = island[buses.is_reference[island].argmax()]
        angle_range[reference], angle[island] = 0.0, np.radians(buses.va_deg[reference])
    lower = np.r_[angle - angle_range, buses.vmin, gen.pmin_mw[on] / base, gen.qmin_mvar[on] / base]
    upper = np.r_[angle + angle_range, buses.vmax, gen.pmax_mw[on] / base, gen.qmax_mvar[on] / base]
    bounds = {
        "lbx": lower,
        "ubx": upper,
        "lbg": np.concatenate([np.broadcast_to(low, g.numel()) for g, low, _ in constraints]),
        "ubg": np.concatenate([np.broadcast_to(high, g.numel()) for g, _, high in constraints]),
    }
    model = {
        "x": ca.vertcat(va, vm, pg, qg),
        "p": ca.vertcat(pd, qd),
        "f": sum(ca.polyval(ca.DM(gen.p_costs[row].coefficients), pg[k] * base) for k, row in enumerate(on)),
        "g": ca.vertcat(*(g for g, _, _ in constraints)),
    }
    flat = np.clip(np.r_[angle, np.ones(count), np.zeros(2 * len(on))], lower, upper)
    return model, {name: ca.DM(values) for name, values in bounds.items()}, flat


def _branches(network, va, vm):
    """The P and Q that leave each bus by its branches, and the branches' limits as (expression, lower, upper)."""
    branches, count = network.branches, len(network.buses)
    on = branches.in_service
    start, end = branches.from_bus[on].tolist(), branches.to_bus[on].tolist()
    y = 1 / (branches.r[on] + 1j * branches.x[on])
    g, b, b_own = y.real, y.imag, y.imag + branches.b[on] / 2
    v_from, v_to, across = vm[start] / branches.tap[on], vm[end], va[start] - va[end]
    angle = across - np.radians(branches.shift_deg[on])
    cos, sin = v_from * v_to * ca.cos(angle), v_from * v_to * ca.sin(angle)
    p_from, q_from = v_from**2 * g - cos * g - sin * b, -(v_from**2) * b_own + cos * b - sin * g
    p_to, q_to = v_to**2 * g - cos * g + sin * b, -(v_to**2) * b_own + cos * b + sin * g
    rating = branches.rate_mva[on] / network.base_mva
    low, high = np.radians(branches.angmin_deg[on]), np.radians(branches.angmax_deg[on])
    rated = np.flatnonzero(np.isfinite(rating)).tolist()
    limited = np.flatnonzero(np.isfinite(low) | np.isfinite(high)).tolist()
    limits = [
        ((p_from**2 + q_from**2)[rated], -np.inf, rating[rated] ** 2),
        ((p_to**2 + q_to**2)[rated], -np.inf, rating[rated] ** 2),
        (across[limited], low[limited], high[limited]),
    ]
    at_from, at_to = _incidence(start, count), _incidence(end, count)
    return at_from @ p_from + at_to @ p_to, at_from @ q_from + at_to @ q_to, limits


def _incidence(bus, count):
    return ca.DM(csc_matrix((np.ones(len(bus)), (bus, np.arange(len(bus)))), (count, len(bus))))
