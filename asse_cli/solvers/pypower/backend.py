"""The reference backend: PYPOWER's own `opf`, a sample at a time."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.errors import InputError
from asse_cli.grid.columns import COLUMNS
from asse_cli.grid.islands import islands
from asse_cli.grid.network import Network
from asse_cli.problems.conditions import Conditions
from asse_cli.problems.markets import LEAST_SHADOW_PRICE
from asse_cli.problems.opf import TIE_BREAKING_SHARE, Problem
from asse_cli.problems.scale import typical_price
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import Failure, Solutions, SolveStatus
from asse_cli.solvers.pypower.case import ratings_mva, to_pypower, unsupported
from asse_cli.solvers.pypower.units import Sample, sample_of

# The largest imbalance in p.u., complementarity and gradient. PYPOWER's default complementarity, 1e-6, leaves
# generators 0.1 MW off in case118. It cannot always get as close as TIGHT, as where many dispatches are equally good.
TIGHT, ACCEPTABLE = (1e-7, 1e-9, 1e-6), (5e-6, 1e-7, 1e-5)
SHORTFALL_PU = 1e-5  # a lack of capacity that no solver's tolerance can hide
COST_MULTIPLIER = 1e-4  # PYPOWER scales every objective by this
CRASHED, BROKE_DOWN = "PYPOWER crashed", "PYPOWER broke down numerically"  # the first is a programming error


class ConversionFault(Exception):
    """A fault in our own code that writes PYPOWER's case or reads its result. It says nothing of the sample."""


@contextmanager
def _converting() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise ConversionFault(f"the conversion to or from PYPOWER's case raised {error!r}") from error


class PypowerSolver:
    def __init__(self, problem: Problem, *, default_options: bool = False) -> None:
        """With `default_options`, PYPOWER runs as it ships: faster, and too loose to check another solver by."""
        if reason := unsupported(problem):
            raise InputError(f"{problem.network.name}: {reason}; use the native backend")
        from pypower.ppoption import ppoption

        self._problem, self._cost_scale, self._default_options = problem, 1.0, default_options
        tie_break = TIE_BREAKING_SHARE * typical_price(problem) if problem.injections.curtailable.any() else 0.0
        self._loss_price = 1.0 if problem.objective == "loss" else tie_break
        self._options = self._fallback = ppoption(VERBOSE=0, OUT_ALL=0)
        if not default_options:
            # Its tolerances mean the same on every grid once one p.u. of power costs about 1.
            self._cost_scale = 1 / (COST_MULTIPLIER * problem.network.base_mva * price_scale(problem))
            slack = 1 + _largest_slack(problem.network)
            self._options, self._fallback = (
                self._options | {"PDIPM_FEASTOL": imbalance / slack, "PDIPM_COMPTOL": gap, "PDIPM_GRADTOL": gradient}
                for imbalance, gap, gradient in (TIGHT, ACCEPTABLE)
            )

    def solve(self, scenarios: Scenarios) -> Solutions:
        mw, count = scenarios.mw, len(scenarios)
        values = {name: np.full((count, width), np.nan) for name, width in self._problem.solution_widths.items()}
        rows = [{name: table[k] for name, table in values.items()} for k in range(count)]
        if self._problem.equipment_varies:
            conditions = Conditions(self._problem, mw, scenarios.out)
            outcomes = [self._solve_edited(conditions[[k]], row) for k, row in enumerate(rows)]
        else:
            outcomes = list(map(self._solve_one, mw, rows))
        return Solutions(
            status=np.array([status for status, _, _ in outcomes], np.int64),
            iterations=np.array([iterations for _, iterations, _ in outcomes], np.int64),
            failures=tuple(failure for _, _, failure in outcomes),
            mw=mw,
            **values,
        )

    def _solve_edited(self, one: Conditions, row: dict[str, Floats]) -> tuple[SolveStatus, int, Failure | None]:
        """PYPOWER is given the case as its file would be with that equipment switched off."""
        with _converting():
            edited = one.edited(0)
        if reason := unsupported(edited):
            return SolveStatus.NOT_CONVERGED, 0, Failure("PYPOWER cannot solve what the outages leave", reason)
        outcome = PypowerSolver(edited, default_options=self._default_options)._solve_one(one.mw[0], row)
        row["lmp"][one.is_idle[0]] = np.nan
        return outcome

    def _solve_one(self, mw: Floats, row: dict[str, Floats]) -> tuple[SolveStatus, int, Failure | None]:
        """Fill `row` if the sample is solved, and return its status, iterations and failure."""
        with _converting():
            sample = sample_of(self._problem, mw, self._loss_price)
        if shortfall := _shortfall(self._problem.network, sample):
            return SolveStatus.INFEASIBLE, 0, shortfall
        try:
            result = self._run(sample, self._options)
            if not result["success"] and _came_within(result, self._fallback):
                result = self._run(sample, self._fallback)
        except (ArithmeticError, LookupError, RuntimeError, TypeError, ValueError) as error:
            cause = BROKE_DOWN if isinstance(error, ArithmeticError | RuntimeError | np.linalg.LinAlgError) else CRASHED
            return SolveStatus.NOT_CONVERGED, 0, Failure(cause, f"PYPOWER stopped with {error!r}")
        iterations = result["raw"]["output"]["iterations"]
        if not result["success"]:
            reason = f"PYPOWER found no solution in {iterations} iterations; the native backend can tell why"
            return SolveStatus.NOT_CONVERGED, iterations, Failure("PYPOWER did not converge", reason)
        with _converting():
            self._read(result, sample, row)
        return SolveStatus.SOLVED, iterations, None

    def _run(self, sample: Sample, options: dict[str, Any]) -> dict[str, Any]:
        from pypower.opf import opf

        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            with _converting():
                case = to_pypower(self._problem.network, sample, self._cost_scale)
                for callback in case["userfcn"]["formulation"]:
                    callback["fcn"] = _converting()(callback["fcn"])
            return opf(case, options)

    def _read(self, result: dict[str, Any], sample: Sample, row: dict[str, Floats]) -> None:
        bus, gen, branch = (dict(zip(COLUMNS[name], result[name].T, strict=True)) for name in ("bus", "gen", "branch"))
        live = self._problem.network.buses.in_service
        row["vm"][live], row["va_deg"][live] = bus["VM"], bus["VA"]
        row["lmp"][live] = bus["LAM_P"] / self._cost_scale - self._loss_price  # PYPOWER charges it on demand too
        for name in row.keys() - {"vm", "va_deg", "lmp"}:
            row[name][:] = 0.0
        of_ratings = (branch["MU_SF"] + branch["MU_ST"]) / self._cost_scale
        binds = of_ratings > LEAST_SHADOW_PRICE * typical_price(self._problem)
        row["shadow_price"][self._problem.network.branches.in_service] = np.where(binds, of_ratings, 0.0)
        for unit, p, q in zip(sample.units, gen["PG"], gen["QG"], strict=True):
            match unit.kind:
                case "generator":
                    row["pg_mw"][unit.row], row["qg_mvar"][unit.row] = p, q
                case "dc_from":
                    row["dc_mw"][unit.row], row["dc_from_mvar"][unit.row] = -p, q
                case "dc_to":
                    row["dc_to_mvar"][unit.row] = q
                case "spill":
                    row["curtailed_mw"][unit.row] = -p
                case "demand":
                    row["shed_mw"][unit.row] = p - unit.p_mw[0]


def price_scale(problem: Problem) -> float:
    """The price of a MW to which tolerances refer. With shedding, it lies midway in size between the two prices."""
    typical = typical_price(problem)
    return float(np.sqrt(typical * max(typical, problem.shedding_price or 0.0)))


def _came_within(result: dict[str, Any], options: dict[str, Any]) -> bool:
    """Whether some iteration of a failed solve met these options' tolerances."""
    return any(
        all(step[f"{test}cond"] < options[f"PDIPM_{test.upper()}TOL"] for test in ("feas", "grad", "comp", "cost"))
        for step in result["raw"]["output"]["hist"]
    )


def _largest_slack(network: Network) -> float:
    """PYPOWER divides its infeasibility by this, so that one generous rating would let a large imbalance pass."""
    generators = network.generators
    limits = np.r_[generators.pmin_mw, generators.pmax_mw, generators.qmin_mvar, generators.qmax_mvar]
    widest = np.abs(limits[np.isfinite(limits)]).max(initial=0)
    return max((ratings_mva(network).max() / network.base_mva) ** 2, widest / network.base_mva)


def _shortfall(network: Network, sample: Sample) -> Failure | None:
    """An island whose demand exceeds its capacity has no solution, provided that nothing else can supply power."""
    branches = network.branches
    if (branches.r[branches.in_service] < 0).any() or (network.buses.gs_mw < 0).any():
        return None
    buses, most_mw = [unit.bus for unit in sample.units], [unit.p_mw[1] for unit in sample.units]
    capacity = np.bincount(buses, most_mw, len(network.buses))
    parts = islands(network)
    for island in parts:
        demand_mw, capacity_mw = sample.pd_mw[island].sum(), capacity[island].sum()
        if demand_mw - capacity_mw > SHORTFALL_PU * network.base_mva:
            where = f" in the island of bus {network.buses.number[island[0]]}" if len(parts) > 1 else ""
            reason = f"net demand{where} is {demand_mw:.6g} MW, and generators can give {capacity_mw:.6g} MW"
            return Failure(f"demand above generating capacity{where}", reason)
    return None
