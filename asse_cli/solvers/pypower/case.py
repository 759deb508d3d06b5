"""What PYPOWER can solve, and a sample written as its case, in only those terms that it gets right."""

from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from asse_cli.arrays import Floats
from asse_cli.grid.columns import COLUMNS, POLYNOMIAL, PQ, REF
from asse_cli.grid.costs import Polynomial
from asse_cli.grid.islands import islands
from asse_cli.grid.network import Network
from asse_cli.problems.breakers import series_impedances, voltage_limits
from asse_cli.problems.opf import Problem
from asse_cli.problems.quantities import cost_curves
from asse_cli.solvers.pypower.units import PypowerUnit, Sample

NEARLY_ZERO = 1e-9  # stands in for a limit of 0 where PYPOWER gives 0 another meaning


def unsupported(problem: Problem) -> str | None:
    """Why PYPOWER cannot solve this problem, or None if it can."""
    network, injections = problem.network, problem.injections
    buses, generators, branches, lines = network.buses, network.generators, network.branches, network.dc_lines
    if problem.soft_limits:
        return "PYPOWER cannot find a least violation, which network.soft_limits needs"
    if problem.objective == "loss":
        if buses.gs_mw[buses.in_service].any():
            return "PYPOWER cannot minimise branch loss where buses have shunt conductance"
    else:
        if generators.p_costs is None:
            return "the case has no costs to minimise"
        if generators.q_costs is not None:
            return "PYPOWER cannot solve a case with costs on reactive power"
        costs = [curves[row] for _, curves, on in cost_curves(network) for row in np.flatnonzero(on).tolist()]
        if not all(isinstance(curve, Polynomial) for curve in costs):
            return "PYPOWER cannot solve a case with piecewise-linear costs"
    if branches.g[branches.in_service & np.isfinite(branches.rate_mva)].any():
        return "PYPOWER cannot count a branch's shunt conductance (branch_g) against its rating"
    if branches.end_shunts[:, branches.in_service & np.isfinite(branches.rate_mva)].any():
        return "PYPOWER cannot count a line shunt or a magnetising branch against its branch's rating"
    if not branches.in_service.any():
        return "PYPOWER cannot solve a case with no branch in service"
    dc_ends = np.r_[lines.from_bus[lines.in_service], lines.to_bus[lines.in_service]]
    sources = np.r_[generators.bus[generators.in_service], dc_ends]
    for island in islands(network):
        if not np.isin(island, sources).any():
            return f"PYPOWER cannot solve an island with no generator, such as that of bus {buses.number[island[0]]}"
    buses_fed = ((injections.p != 0) + (injections.q != 0)).sum(axis=0)
    if (buses_fed[injections.curtailable] > 1).any():
        return "PYPOWER cannot curtail an input that is spread over several buses"
    return None


def to_pypower(network: Network, sample: Sample, cost_scale: float) -> dict[str, Any]:
    """PYPOWER's case. Its buses are those in service, in order, and its generators are the sample's units."""
    number = np.cumsum(network.buses.in_service)
    p, q = np.array([unit.p_mw for unit in sample.units]), np.array([unit.q_mvar for unit in sample.units])
    p[(p[:, 0] < 0) & (p[:, 1] == 0), 1] = NEARLY_ZERO  # or PYPOWER would tie Q to P a second time
    terms = max(3, *(len(unit.cost) for unit in sample.units))
    costs = np.array([np.pad(unit.cost, (terms - len(unit.cost), 0)) for unit in sample.units]) * cost_scale
    at = number[[unit.bus for unit in sample.units]]
    return {
        "version": "2",
        "baseMVA": network.base_mva,
        "bus": bus_matrix(network, sample),
        "gen": _matrix("gen", GEN_BUS=at, GEN_STATUS=1, VG=1, PMIN=p[:, 0], PMAX=p[:, 1], QMIN=q[:, 0], QMAX=q[:, 1]),
        "branch": branch_matrix(network),
        "gencost": np.c_[np.tile([POLYNOMIAL, 0, 0, terms], (len(costs), 1)), costs],
        "userfcn": {"formulation": [{"fcn": _add_ties, "args": sample.units}]},
    }


def _matrix(name: str, **columns: Any) -> Floats:
    """Always of floats: in PYPOWER's own integer matrices, results are truncated."""
    matrix = np.zeros((np.broadcast(*columns.values()).size, len(COLUMNS[name])))
    for column, values in columns.items():
        matrix[:, COLUMNS[name].index(column)] = values
    return matrix


def bus_matrix(network: Network, sample: Sample) -> Floats:
    """The conductance and the end shunts of branches become shunts of buses, which is exact unless they are rated."""
    buses, branches, (vmin, vmax) = network.buses, network.branches, voltage_limits(network)
    at_ends = (branches.end_shunts + np.array([branches.g / branches.tap**2, branches.g]) / 2) * branches.in_service
    shunt_mva = buses.gs_mw + 1j * buses.bs_mvar
    np.add.at(shunt_mva, np.array([branches.from_bus, branches.to_bus]), network.base_mva * at_ends)
    kind = np.where(buses.is_reference, REF, PQ)  # an island with no reference takes its first bus
    kind[[island[buses.is_reference[island].argmax()] for island in islands(network)]] = REF
    return _matrix(
        "bus",
        BUS_I=np.cumsum(buses.in_service),
        BUS_TYPE=kind,
        PD=sample.pd_mw,
        QD=sample.qd_mvar,
        GS=shunt_mva.real,
        BS=shunt_mva.imag,
        VM=1,
        VA=buses.va_deg,
        VMIN=vmin,
        VMAX=vmax,
    )[buses.in_service]


def branch_matrix(network: Network) -> Floats:
    branches, number = network.branches, np.cumsum(network.buses.in_service)
    impedance = series_impedances(network)
    angmin, angmax = (
        np.select([np.isinf(limit), limit == 0], [0.0, NEARLY_ZERO], limit)  # PYPOWER takes 0 as no limit
        for limit in (branches.angmin_deg, branches.angmax_deg)
    )
    return _matrix(
        "branch",
        F_BUS=number[branches.from_bus],
        T_BUS=number[branches.to_bus],
        BR_STATUS=1,
        BR_R=impedance.real,
        BR_X=impedance.imag,
        BR_B=branches.b,
        TAP=branches.tap,
        SHIFT=branches.shift_deg,
        RATE_A=ratings_mva(network),
        ANGMIN=angmin,
        ANGMAX=angmax,
    )[branches.in_service]


def ratings_mva(network: Network) -> Floats:
    """Ratings, with 0 for none. PYPOWER crashes if no branch has one, so the weakest then gets one out of reach."""
    branches = network.branches
    ratings = np.where(branches.in_service & np.isfinite(branches.rate_mva), branches.rate_mva, 0.0)
    if not ratings.any():
        impedance = abs(series_impedances(network))
        k = np.where(branches.in_service, impedance, 0.0).argmax()
        voltage = 2 / min(abs(branches.tap[k]), 1)  # twice nominal, on either side of the transformer
        ratings[k] = network.base_mva * voltage**2 * (2 / impedance[k] + abs(branches.b[k]))
    return ratings


def _add_ties(model: Any, units: list[PypowerUnit]) -> Any:
    """Called by PYPOWER as it builds its model.

    Its own ways to say this are faulty: it checks a capability curve at one end only, and sorts the generators without
    sorting the columns of a case's linear constraints.
    """
    case, count = model.get_ppc(), len(units)
    position = case["order"]["gen"]["i2e"]
    ties = [(k, tie) for k, unit in enumerate(units) for tie in unit.ties]
    if ties:
        matrix = np.zeros((len(ties), 2 * count))
        for row, (k, tie) in zip(matrix, ties, strict=True):
            row[position[k]] = tie.weight
            row[position[k + 1] if tie.to_next_unit else count + position[k]] = 1.0
        low, high = np.array([(tie.low, tie.high) for _, tie in ties]).T / case["baseMVA"]
        model.add_constraints("ties", csr_matrix(matrix), low, high, ["Pg", "Qg"])
    return model
