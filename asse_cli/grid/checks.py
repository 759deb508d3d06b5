"""What must hold of a network's data, however it was made: read from a file, or edited afterwards.

Equipment that is out of service is not checked, since no solver looks at it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from asse_cli.arrays import Bools
from asse_cli.errors import InputError
from asse_cli.grid.case import located
from asse_cli.grid.columns import FIELDS, RANGES
from asse_cli.grid.costs import CostCurve, PiecewiseLinear
from asse_cli.grid.network import COSTS_OF, PARTS, Defect, Generators, Network

# How far a piecewise-linear cost may bulge above a chord, as a share of its largest value. Points printed to six digits
# stay within this, and so does the error of taking the curve as convex.
CONVEXITY_TOLERANCE = 1e-5


def refuse_file_defects(network: Network, source: str) -> None:
    """Raise for the first of `network.defects` that is in service."""
    if live := [defect for defect in network.defects if _in_service(network, defect)]:
        first = live[0]
        others = sum((defect.matrix, defect.column) == (first.matrix, first.column) for defect in live[1:])
        problem = f"{first.problem} (and {others} more like it)" if others and first.column else first.problem
        raise InputError(located(source, first.line, first.matrix, first.row, problem))


def _in_service(network: Network, defect: Defect) -> bool:
    on = getattr(network, PARTS[COSTS_OF.get(defect.matrix, defect.matrix)]).in_service
    return defect.row is None or bool(on[defect.row % len(on)])  # costs on Q follow those on P


def defects(network: Network) -> Iterator[Defect]:
    buses, gen, branches, lines = network.buses, network.generators, network.branches, network.dc_lines
    if not buses.in_service.any():
        yield Defect("bus", None, "every bus is isolated (BUS_TYPE 4); give some another type")
    yield from _empty_ranges(network, "bus")
    yield from _rows("bus", buses.in_service & (buses.vmax <= 0), "VMAX must be above 0; it is in p.u., such as 1.1")
    yield from _rows("bus", buses.in_service & (buses.vmin < 0), "VMIN cannot be negative; it is in p.u., such as 0.9")

    yield from _empty_ranges(network, "gen")
    has_q = (gen.qmin_mvar != 0) | (gen.qmax_mvar != 0)
    unbounded = np.isinf([gen.pmin_mw, gen.qmin_mvar, gen.qmax_mvar]).sum(axis=0) > 0
    problem = "a dispatchable load (PMIN < 0 = PMAX) takes its power factor from its limits; make them finite"
    yield from _rows("gen", gen.in_service & gen.is_dispatchable_load & has_q & unbounded, problem)
    yield from _capability_curves(gen)

    on = branches.in_service
    problem = "BR_R and BR_X are both 0; give it a small reactance, or merge its two buses"
    yield from _rows("branch", on & (branches.r == 0) & (branches.x == 0), problem)
    yield from _rows("branch", on & (branches.tap <= 0), "TAP must be positive; use SHIFT to turn the phase")
    yield from _rows("branch", on & (branches.rate_mva < 0), "RATE_A cannot be negative; use 0 for no limit")
    yield from _empty_ranges(network, "branch")
    for matrix, links in (("branch", branches), ("dcline", lines)):
        looped = links.in_service & (links.from_bus == links.to_bus)
        yield from _rows(matrix, looped, "F_BUS and T_BUS are the same bus; correct one of them")

    yield from _empty_ranges(network, "dcline")
    yield from _rows("dcline", lines.in_service & (lines.loss1 >= 1), "LOSS1 is a share, not per cent; keep it below 1")

    yield from _costs("gencost", (*(gen.p_costs or ()), *(gen.q_costs or ())), gen.in_service)
    yield from _costs("dclinecost", lines.costs or (), lines.in_service)


def _rows(matrix: str, wrong: Bools, problem: str) -> Iterator[Defect]:
    return (Defect(matrix, row, problem) for row in np.flatnonzero(wrong).tolist())


def _empty_ranges(network: Network, matrix: str) -> Iterator[Defect]:
    part = getattr(network, PARTS[matrix])
    for low_name, high_name in RANGES[matrix].items():
        low, high = getattr(part, FIELDS[low_name]), getattr(part, FIELDS[high_name])
        for row in np.flatnonzero(part.in_service & ((low > high) | (low == np.inf) | (high == -np.inf))).tolist():
            problem = f"no value lies between {low_name} {low[row]:.10g} and {high_name} {high[row]:.10g}"
            yield Defect(matrix, row, f"{problem}; correct one of them")


def _capability_curves(gen: Generators) -> Iterator[Defect]:
    """The checks of MATPOWER's hasPQcap."""
    corners = np.array([gen.qmax_mvar, gen.qc1min_mvar, gen.qc1max_mvar, gen.qc2min_mvar, gen.qc2max_mvar])
    given = gen.in_service & ((gen.pc1_mw != 0) | (gen.pc2_mw != 0)) & (corners != gen.qmin_mvar).any(axis=0)
    fix = "or set PC1 and PC2 to 0 for no curve"
    yield from _rows("gen", given & (gen.pc1_mw >= gen.pc2_mw), f"its capability curve needs PC1 below PC2, {fix}")
    empty = (gen.qc1max_mvar <= gen.qc1min_mvar) & (gen.qc2max_mvar <= gen.qc2min_mvar)
    problem = f"its capability curve is empty; put QC1MAX above QC1MIN or QC2MAX above QC2MIN, {fix}"
    yield from _rows("gen", given & empty, problem)


def _costs(matrix: str, curves: Sequence[CostCurve], on: Bools) -> Iterator[Defect]:
    for row, curve in enumerate(curves):
        if on[row % len(on)] and isinstance(curve, PiecewiseLinear) and (problem := _shape_defect(curve)):
            yield Defect(matrix, row, problem)


def _shape_defect(curve: PiecewiseLinear) -> str | None:
    with np.errstate(all="ignore"):
        widths, slopes = np.diff(curve.power), curve.slopes
        if not ((widths > 0) & np.isfinite(slopes)).all():
            return "the points of a piecewise-linear cost must be in order of rising power, with one cost at each"
        bulge = -np.diff(slopes) * widths[:-1] * widths[1:] / (widths[:-1] + widths[1:])
    for k in np.flatnonzero(bulge > CONVEXITY_TOLERANCE * np.abs(curve.cost).max()):
        fall = f"its slope falls from {slopes[k]:.6g} to {slopes[k + 1]:.6g} at {curve.power[k + 1]:.6g}"
        return f"the piecewise-linear cost is not convex: {fall}; an OPF needs slopes that never fall"
    return None
