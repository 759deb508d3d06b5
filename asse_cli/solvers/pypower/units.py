"""One sample of a `Problem` as units: all that the OPF can dispatch, in a form that PYPOWER takes as generators.

The units are the generators in service, each end of a DC line, the spill of a curtailable input, and the sheddable
demand of a bus.
"""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.grid.costs import CostCurve, Polynomial
from asse_cli.grid.network import Generators, Network
from asse_cli.problems.dc_lines import sending_range_mw
from asse_cli.problems.opf import SPILL_PRICE, Problem

NEGLIGIBLE_MW = 1e-6  # a range this narrow has no interior for the solver to work in
FREE = (-np.inf, np.inf)


class Tie(NamedTuple):
    """`low ≤ weight·P + other ≤ high`, where the other is the unit's own Q, or the P of the unit after it."""

    weight: float
    low: float
    high: float
    to_next_unit: bool = False


@dataclass(frozen=True)
class PypowerUnit:
    kind: Literal["generator", "dc_from", "dc_to", "spill", "demand"]
    row: int  # of its generator, DC line, input or bus
    bus: int
    p_mw: tuple[float, float]
    q_mvar: tuple[float, float]
    cost: tuple[float, ...] = (0.0,)
    ties: tuple[Tie, ...] = ()


@dataclass(frozen=True)
class Sample:
    units: list[PypowerUnit]
    pd_mw: Floats  # (buses,): the net demand that no unit stands for
    qd_mvar: Floats


def sample_of(problem: Problem, mw: Floats, loss_price: float) -> Sample:
    """All units' power adds up to the fixed demand and the loss, so `loss_price` is added to the price of each."""
    network, injections, price = problem.network, problem.injections, problem.shedding_price
    buses, generators, lines = network.buses, network.generators, network.dc_lines
    units = [_generator(generators, row) for row in np.flatnonzero(generators.in_service).tolist()]
    units += [end for row in np.flatnonzero(lines.in_service).tolist() for end in _dc_ends(network, row)]
    for row in np.flatnonzero(injections.curtailable).tolist():
        p, q = (matrix[:, [row]].toarray()[:, 0] * mw[row] for matrix in (injections.p, injections.q))
        units += [_load("spill", row, bus, p[bus], q[bus], 0.0) for bus in np.flatnonzero(p > NEGLIGIBLE_MW).tolist()]
    pd, qd = buses.pd_mw - injections.p @ mw, buses.qd_mvar - injections.q @ mw
    if price is not None:
        loads = np.where(injections.is_load, mw, 0.0)
        p, q = buses.pd_mw - injections.p @ loads, buses.qd_mvar - injections.q @ loads
        sheddable = p > NEGLIGIBLE_MW
        units += [_load("demand", bus, bus, p[bus], q[bus], price) for bus in np.flatnonzero(sheddable).tolist()]
        pd, qd = pd - p * sheddable, qd - q * sheddable
    if problem.objective == "loss":
        units = [replace(unit, cost=(-SPILL_PRICE * (unit.kind == "spill"), 0.0)) for unit in units]
    units = [replace(unit, cost=tuple(np.polyadd(unit.cost, (loss_price, 0.0)))) for unit in units]
    return Sample([unit for unit in units if buses.in_service[unit.bus]], pd, qd)


def _generator(gen: Generators, row: int) -> PypowerUnit:
    p, q, ties = (gen.pmin_mw[row], gen.pmax_mw[row]), (gen.qmin_mvar[row], gen.qmax_mvar[row]), []
    if gen.is_dispatchable_load[row]:  # limits on Q would repeat those on P, which stalls PYPOWER
        ties.append(Tie(-sum(q) / p[0], 0.0, 0.0))
        q = FREE
    if span := gen.pc2_mw[row] - gen.pc1_mw[row]:
        rise = (gen.qc2min_mvar[row] - gen.qc1min_mvar[row]) / span
        fall = (gen.qc1max_mvar[row] - gen.qc2max_mvar[row]) / span
        ties.append(Tie(-rise, gen.qc1min_mvar[row] - rise * gen.pc1_mw[row], np.inf))
        ties.append(Tie(fall, -np.inf, gen.qc1max_mvar[row] + fall * gen.pc1_mw[row]))
    return PypowerUnit("generator", row, gen.bus[row], p, q, _coefficients(gen.p_costs, row), tuple(ties))


def _dc_ends(network: Network, row: int) -> tuple[PypowerUnit, PypowerUnit]:
    """The from end injects −P, so its limits and the odd powers of its cost change sign."""
    lines, (least, most) = network.dc_lines, sending_range_mw(network, row)
    cost = tuple(c * (-1) ** power for power, c in enumerate(_coefficients(lines.costs, row)[::-1]))[::-1]
    loss = Tie(1 - lines.loss1[row], -lines.loss0_mw[row], -lines.loss0_mw[row], to_next_unit=True)
    p, q = (-most, -least), (lines.qmin_from_mvar[row], lines.qmax_from_mvar[row])
    return (
        PypowerUnit("dc_from", row, lines.from_bus[row], p, q, cost, (loss,)),
        PypowerUnit("dc_to", row, lines.to_bus[row], FREE, (lines.qmin_to_mvar[row], lines.qmax_to_mvar[row])),
    )


def _load(kind: Literal["spill", "demand"], row: int, bus: int, p: float, q: float, price: float) -> PypowerUnit:
    """A load that takes a share of P and Q alike, and pays the price for what it leaves."""
    return PypowerUnit(kind, row, bus, (-p, 0.0), FREE, (price, price * p), (Tie(-q / p, 0.0, 0.0),))


def _coefficients(curves: tuple[CostCurve, ...] | None, row: int) -> tuple[float, ...]:
    """Other curves reach here only under least loss, which ignores them."""
    curve = curves[row] if curves else None
    return curve.coefficients if isinstance(curve, Polynomial) else (0.0,)
