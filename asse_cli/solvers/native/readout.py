"""Turn the solver's iterates into `Solutions`, in the case's own rows and units."""

from dataclasses import replace

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.problems.conditions import Conditions
from asse_cli.problems.markets import LEAST_SHADOW_PRICE
from asse_cli.problems.solutions import Solutions, SolveStatus
from asse_cli.solvers.native.overrides import amounts
from asse_cli.solvers.native.program import Program
from asse_cli.solvers.native.shadow_prices import shadow_prices
from asse_cli.solvers.native.strategy import Batch

# A variable up to this far beyond a limit is put on it. Moving a voltage further could upset its bus's balance, and
# so could moving it at all at a stiff branch.
ROUNDING = 1e-11


def read_out(batch: Batch, base_case: Conditions) -> Solutions:
    """The base case stands in for an unsolved sample, so that no NaN enters the arithmetic."""
    iterates, solved = batch.iterates, (batch.status == SolveStatus.SOLVED)[:, None]
    program, parameters, ends = iterates.program, iterates.program.parameters, iterates.program.circuit.ends
    buses, bus_count, base = program.circuit.buses, len(program.network.buses), program.network.base_mva
    conditions = batch.conditions
    if not np.isfinite(conditions.mw).all():
        conditions = replace(conditions, mw=np.where(solved, conditions.mw, base_case.mw))
    nudge = np.clip(np.clip(iterates.variables, *program.ranges) - iterates.variables, -ROUNDING, ROUNDING)
    nudge[:, len(buses) + ends.near[ends.is_stiff]] = 0.0
    variables = np.where(solved, iterates.variables + nudge, np.nan)
    prices = np.where(solved, iterates.duals[:, : len(buses)], np.nan)
    of_ratings = shadow_prices(iterates, conditions)
    shares = variables[:, program.shares] * amounts(program, conditions)
    spilled, shed = np.hsplit(base * shares, [len(parameters.spilled_inputs)])

    def spread(values: Floats, columns: Ints, count: int, elsewhere: float) -> Floats:
        wide = np.full((len(values), count), np.where(solved, elsewhere, np.nan))
        wide[:, columns] = values
        return wide

    solutions = Solutions(
        status=batch.status,
        iterations=batch.iterations,
        failures=tuple(batch.failures),
        state=iterates.states,
        va_deg=spread(np.degrees(variables[:, : len(buses)]), buses, bus_count, np.nan),
        vm=spread(variables[:, len(buses) : 2 * len(buses)], buses, bus_count, np.nan),
        lmp=spread(program.price_scale * prices, buses, bus_count, np.nan),
        mw=batch.conditions.mw,
        shadow_price=np.where(solved, of_ratings * (of_ratings > LEAST_SHADOW_PRICE * program.price_scale), np.nan),
        curtailed_mw=spread(spilled, parameters.spilled_inputs, conditions.mw.shape[1], 0.0),
        shed_mw=spread(shed, parameters.shed_buses, bus_count, 0.0),
        **{
            name: np.where(solved, base * program.powers(name, variables, conditions), np.nan)
            for name in program.quantities
        },
    )
    if conditions.problem.ranges_vary:
        _mark_islands(solutions, program, conditions)
    return solutions


def _mark_islands(solutions: Solutions, program: Program, conditions: Conditions) -> None:
    """A dark bus has no voltage or price. An island with no reference bus has its first bus at the case's angle."""
    buses, rows = program.network.buses, conditions.split
    island, angles, samples = conditions.island[rows], solutions.va_deg[rows], np.arange(len(rows))[:, None]
    shift = buses.va_deg - angles
    shift[samples, island[:, program.circuit.buses[program.circuit.is_reference]]] = 0
    solutions.va_deg[rows] = angles + shift[samples, island]
    solutions.vm[~conditions.is_live] = solutions.va_deg[~conditions.is_live] = np.nan
    solutions.lmp[~conditions.is_live | conditions.is_idle] = np.nan
