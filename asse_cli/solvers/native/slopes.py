"""Each output's derivatives by the solver's variables and duals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import eye_array

from asse_cli.arrays import Floats, Ints
from asse_cli.problems.conditions import Conditions
from asse_cli.problems.opf import Problem
from asse_cli.problems.quantities import cost_curves, cost_factors, marginal_cost
from asse_cli.problems.solutions import Solutions
from asse_cli.solvers.native.overrides import amounts
from asse_cli.solvers.native.program import Program
from asse_cli.solvers.native.shadow_prices import ratings_of
from asse_cli.solvers.native.solver import Iterates


class Terms(NamedTuple):
    """Output `owner[k]` changes by `slope[:, k]` for a unit change in column `column[k]` of the iterates."""

    owner: Ints
    column: Ints
    slope: Floats  # (samples, terms), or anything that broadcasts to it


class Slopes:
    """For one batch of solved samples."""

    def __init__(self, iterates: Iterates, solutions: Solutions, conditions: Conditions) -> None:
        problem = conditions.problem
        self._problem, self._program, self._iterates, self._solutions = problem, iterates.program, iterates, solutions
        self._base, self._conditions = problem.network.base_mva, conditions

    def of(self, group: str, index: Ints) -> Terms:
        """For the outputs of a group at these buses, generators or branches. Owners are places in `index`."""
        match group:
            case "pg" | "qg":
                return self._of_power("pg_mw" if group == "pg" else "qg_mvar", index)
            case "va" | "vm" | "lmp":
                return self._at_buses(group, index)
            case "pf" | "pt" | "qf" | "loading":
                return self._at_branches(group, index)
            case "shadow_price":
                return self._of_ratings(index)
            case "angle":
                branches = self._problem.network.branches
                start, end = (self._at_buses("va", buses[index]) for buses in (branches.from_bus, branches.to_bus))
                slopes = np.repeat([start.slope, -end.slope], [len(start.owner), len(end.owner)])
                return Terms(np.r_[start.owner, end.owner], np.r_[start.column, end.column], slopes)
            case "unserved" | "spilled":
                owner, share = share_weights(self._problem, self._program, group, index).nonzero()
                sizes = self._base * amounts(self._program, self._conditions)[:, share]
                return Terms(owner, self._program.shares[share], sizes)
        by_variable = self._total(group)
        owner, column = np.indices((len(index), by_variable.shape[1])).reshape(2, -1)
        return Terms(owner, column, np.tile(by_variable, len(index)))

    def _of_power(self, name: str, index: Ints) -> Terms:
        program = self._program
        if not self._problem.equipment_varies:
            sums = program.sums[name][index].tocoo()
            return Terms(sums.row, sums.col, self._base * sums.data)
        row, unit, (_, scale) = program.parts.of_power(name, self._conditions)
        owner, part = eye_array(len(program.quantities[name])).tocsr()[index][:, row].nonzero()
        return Terms(owner, program.first_unit + unit[part], self._base * scale[:, part])

    def _at_buses(self, group: str, index: Ints) -> Terms:
        circuit = self._program.circuit
        first = {"va": 0, "vm": len(circuit), "lmp": len(self._program.movable)}[group]
        slope = {"va": np.degrees(1.0), "vm": 1.0, "lmp": self._program.price_scale}[group]
        owner = np.flatnonzero(self._problem.network.buses.in_service[index])
        return Terms(owner, first + circuit.position[index[owner]], np.array(slope))

    def _at_branches(self, group: str, index: Ints) -> Terms:
        branches = self._problem.network.branches
        owner = np.flatnonzero(branches.in_service[index])
        from_ends, to_ends = (self._program.circuit.ends.of(index[owner], is_from) for is_from in (True, False))
        if group != "loading":
            _, columns, slopes = self._flows(to_ends if group == "pt" else from_ends)
            return Terms(np.tile(owner, 4), columns, self._base * (slopes.imag if group == "qf" else slopes.real))

        flows, columns, slopes = self._flows(np.concatenate([from_ends, to_ends]))
        at_from, at_to = np.hsplit(abs(flows), 2)
        is_worse = np.hstack([at_from >= at_to, at_from < at_to])
        ratings = branches.rate_mva[index[owner]] * self._conditions.rating_factor[:, index[owner]]
        per_rating = np.tile(self._base / ratings, 2)
        along_flow = is_worse * per_rating * np.exp(-1j * np.angle(flows))
        return Terms(np.tile(owner, 8), columns, (slopes * np.tile(along_flow, 4)).real)

    def _of_ratings(self, index: Ints) -> Terms:
        program, (limits, branch) = self._program, ratings_of(self._program)
        owner, rating = eye_array(len(program.network.branches)).tocsr()[index][:, branch].nonzero()
        slopes = program.price_scale * self._conditions.rating_factor[:, branch[rating]]
        return Terms(owner, Iterates.columns(program).limit_duals[0, limits[rating]], slopes)

    def _flows(self, which: Ints) -> tuple[NDArray[np.complex128], Ints, NDArray[np.complex128]]:
        """S at these ends (samples, ends), the variables that it depends on (4·ends,), and its slopes by them."""
        ends, count = self._program.circuit.ends, len(self._program.circuit)
        columns = np.array([ends.near[which], ends.far[which], count + ends.near[which], count + ends.far[which]])
        angle_near, angle_far, v_near, v_far = (self._iterates.variables[:, column] for column in columns)
        own = ends.y_near[which].conj() * v_near**2
        mutual = ends.y_far[which].conj() * v_near * v_far * np.exp(1j * (angle_near - angle_far))
        slopes = np.hstack([1j * mutual, -1j * mutual, (2 * own + mutual) / v_near, mutual / v_far])
        if not self._problem.equipment_varies:
            return own + mutual, columns.ravel(), slopes
        closed = self._conditions.branches_on[:, ends.branch[which]]
        return closed * (own + mutual), columns.ravel(), np.tile(closed, 4) * slopes

    def _total(self, group: str) -> Floats:
        """(samples, variables)"""
        program, solutions, network = self._program, self._solutions, self._problem.network
        if group == "loss":
            _, columns, of_flows = self._flows(np.arange(len(program.circuit.ends.near)))
            return self._base * of_flows.real @ eye_array(len(program.movable), format="csr")[columns]

        slopes = np.zeros(self._iterates.variables.shape)
        weights = share_weights(self._problem, program, group, np.zeros(1, np.int64))
        slopes[:, program.shares] = self._base * amounts(program, self._conditions) * weights
        if group in ("cost", "total_cost"):
            for name, curves, _ in cost_curves(network):
                marginal = np.column_stack(list(map(marginal_cost, curves, getattr(solutions, name).T)))
                row, column, slope = self._of_power(name, np.arange(len(curves)))
                of_rows = marginal * cost_factors(self._problem, solutions, name)
                slopes += of_rows[:, row] * slope @ eye_array(len(program.movable), format="csr")[column]
        return slopes


def share_weights(problem: Problem, program: Program, group: str, index: Ints) -> Floats:
    """(outputs, shares): what a MW of each share adds to the outputs of a group at these rows, or inputs."""
    parameters = program.parameters
    of_shed = {"shed": 1.0, "total_cost": problem.shedding_price or 0.0}.get(group, 0.0)
    shed = np.where((group == "unserved") & (index[:, None] == parameters.shed_buses), 1.0, of_shed)
    is_own = (group == "spilled") & (index[:, None] == parameters.spilled_inputs)
    return np.hstack([np.where(is_own, 1.0, float(group == "curtailed")), shed])
