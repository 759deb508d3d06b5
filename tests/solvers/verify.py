"""Check solutions against the equations of the AC network. Shares no code with either solver, or with `measures`."""

import numpy as np


def violation(problem, mw, solutions):
    """The largest violation of balance or of a limit among the solved samples, in p.u. (radians for an angle)."""
    return max(violations(problem, mw, solutions).values())


def violations(problem, mw, solutions):
    """The largest violation of each kind. A NaN where a number belongs counts as infinite."""
    solved = np.flatnonzero(solutions.status == 0)
    if not len(solved):
        raise ValueError("no sample is solved, so there is nothing to verify")
    worst = {}
    for k in solved:
        row = {name: values[k] for name, values in vars(solutions).items() if name != "state" and values is not None}
        for kind, excess in _excesses(problem, mw[k], row):
            largest = np.max(np.where(np.isnan(excess), np.inf, excess), initial=0.0)
            worst[kind] = max(worst.get(kind, 0.0), float(largest))
    return worst


def _outside(value, low, high):
    return np.maximum(low - value, value - high)


def _excesses(problem, mw, row):
    network = problem.network
    buses, branches, base = network.buses, network.branches, network.base_mva
    live, on = buses.in_service, branches.in_service
    voltage = row["vm"] * np.exp(1j * np.radians(row["va_deg"]))
    yield "voltage", _outside(row["vm"], buses.vmin, buses.vmax)[live]

    start, end = branches.from_bus[on], branches.to_bus[on]
    behind_tap = voltage[start] / (branches.tap[on] * np.exp(1j * np.radians(branches.shift_deg[on])))
    through = (behind_tap - voltage[end]) / (branches.r[on] + 1j * branches.x[on])
    shunt = (branches.g[on] + 1j * branches.b[on]) / 2
    sent = behind_tap * np.conj(through + shunt * behind_tap)
    received = voltage[end] * np.conj(through - shunt * voltage[end])
    sent += abs(voltage[start]) ** 2 * (branches.g_from[on] - 1j * branches.b_from[on])
    received -= abs(voltage[end]) ** 2 * (branches.g_to[on] - 1j * branches.b_to[on])
    yield "rating", np.maximum(abs(sent), abs(received)) - branches.rate_mva[on] / base
    across = row["va_deg"][start] - row["va_deg"][end]
    yield "angle", np.radians(_outside(across, branches.angmin_deg[on], branches.angmax_deg[on]))

    surplus = -(buses.gs_mw - 1j * buses.bs_mvar) * row["vm"] ** 2
    np.add.at(surplus, start, -sent * base)
    np.add.at(surplus, end, received * base)
    for excesses in (_generators, _dc_lines, _demand):  # each adds its own injections to the surplus
        for kind, excess_mva in excesses(problem, mw, row, surplus):
            yield kind, excess_mva / base
    yield "P balance", abs(surplus.real[live]) / base
    yield "Q balance", abs(surplus.imag[live]) / base


def _generators(problem, mw, row, surplus):
    gen, p, q = problem.network.generators, row["pg_mw"], row["qg_mvar"]
    on = gen.in_service
    np.add.at(surplus, gen.bus[on], (p + 1j * q)[on])
    yield "generator off", abs(p + 1j * q)[~on]
    yield "generator P", _outside(p, gen.pmin_mw, gen.pmax_mw)[on]
    yield "generator Q", _outside(q, gen.qmin_mvar, gen.qmax_mvar)[on]
    k = on & (gen.pc1_mw != gen.pc2_mw)
    along = (p[k] - gen.pc1_mw[k]) / (gen.pc2_mw[k] - gen.pc1_mw[k])
    low = (1 - along) * gen.qc1min_mvar[k] + along * gen.qc2min_mvar[k]
    high = (1 - along) * gen.qc1max_mvar[k] + along * gen.qc2max_mvar[k]
    yield "capability curve", _outside(q[k], low, high)
    k = on & (gen.pmin_mw < 0) & (gen.pmax_mw == 0) & ((gen.qmin_mvar == 0) | (gen.qmax_mvar == 0))
    yield "power factor", abs(q[k] - p[k] * (gen.qmin_mvar[k] + gen.qmax_mvar[k]) / gen.pmin_mw[k])


def _dc_lines(problem, mw, row, surplus):
    lines, p, q_from, q_to = problem.network.dc_lines, row["dc_mw"], row["dc_from_mvar"], row["dc_to_mvar"]
    on, delivered = lines.in_service, p - lines.loss0_mw - lines.loss1 * p
    np.add.at(surplus, lines.from_bus[on], (-p + 1j * q_from)[on])
    np.add.at(surplus, lines.to_bus[on], (delivered + 1j * q_to)[on])
    yield "DC line off", (abs(p) + abs(q_from) + abs(q_to))[~on]
    yield "DC line P", (lines.pmin_mw - np.where(lines.pmin_mw < 0, delivered, p))[on]
    yield "DC line P", (np.where(lines.pmax_mw < 0, delivered, p) - lines.pmax_mw)[on]
    yield "DC line Q", _outside(q_from, lines.qmin_from_mvar, lines.qmax_from_mvar)[on]
    yield "DC line Q", _outside(q_to, lines.qmin_to_mvar, lines.qmax_to_mvar)[on]


def _demand(problem, mw, row, surplus):
    buses, inputs = problem.network.buses, problem.injections
    per_mw, shed = inputs.p + 1j * inputs.q, row["shed_mw"]
    yield "curtailment", _outside(row["curtailed_mw"], 0, np.maximum(mw, 0) * inputs.curtailable)
    demand = buses.pd_mw + 1j * buses.qd_mvar - per_mw @ (mw * inputs.is_load)
    sheddable = np.maximum(demand.real, 0) * (problem.shedding_price is not None)
    yield "shedding", _outside(shed, 0, sheddable)[buses.in_service]
    share = np.divide(shed, sheddable, out=np.zeros(len(buses)), where=sheddable > 0)
    surplus += per_mw @ (mw * ~inputs.is_load - row["curtailed_mw"]) - (1 - share) * demand
