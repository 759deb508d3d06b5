"""First guesses at a flow, for when no solution is at hand."""

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import spsolve

from asse_cli.arrays import Floats
from asse_cli.problems.breakers import series_impedances
from asse_cli.problems.set_points import DARK, SetPoints


def scheduled_voltages(points: SetPoints) -> Floats:
    """(steps, 2 · buses): the schedule's own guess at the magnitudes and the angles."""
    schedule = points.problem.schedule
    vm, va_deg = schedule.vm[points.step], schedule.va_deg[points.step]
    return np.hstack([np.where((vm > 0.5) & (vm < 2), vm, 1.0), np.radians(np.nan_to_num(va_deg, posinf=0, neginf=0))])


def dc_voltages(points: SetPoints, row: int) -> Floats:
    """Flat magnitudes, and the angles of a DC power flow in which demand takes up the surplus, as the loss would."""
    network, injections, island = points.problem.network, points.problem.injections, points.island[row]
    buses, branches, on = network.buses, network.branches, network.branches.in_service
    demand = buses.pd_mw - injections.p @ points.conditions.mw[row]
    surplus, weight = np.bincount(points.bus, points.p_mw[row], len(buses)) - demand, np.maximum(demand, 1e-9)
    label = island - DARK
    surplus -= weight * np.bincount(label, surplus)[label] / np.bincount(label, weight)[label]

    count, ends = int(on.sum()), np.r_[branches.from_bus[on], branches.to_bus[on]]
    incidence = coo_array((np.repeat([1.0, -1.0], count), (ends, np.tile(np.arange(count), 2))), (len(buses), count))
    weighted = incidence @ diags_array(1 / abs(series_impedances(network)[on]))
    power = surplus / network.base_mva + weighted @ np.radians(branches.shift_deg[on])
    is_free = island != DARK
    is_free[points.bus[points.is_reference[row]]] = False
    matrix = diags_array(1.0 * is_free) @ weighted @ incidence.T + diags_array(np.where(is_free, 1e-12, 1.0))
    angles = spsolve(matrix.tocsc(), np.where(is_free, power, np.radians(buses.va_deg)))
    return np.r_[np.ones(len(buses)), angles]
