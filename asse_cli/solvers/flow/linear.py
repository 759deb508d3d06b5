"""The Newton step: a sparse LU factorisation in 2×2 blocks and in a fixed order, so all lanes run the same code."""

from asse_cli.compiled import step
from asse_cli.simd.lanes import in_all_lanes, where
from asse_cli.simd.matrices import above, beside, entries
from asse_cli.solvers.flow.equations import greatest, is_in
from asse_cli.solvers.flow.rows import FlowWorkspace


@step
def factorise(work: FlowWorkspace) -> None:
    """Crout's method, left-looking. U has a unit diagonal, and each bus's `diagonal` becomes the inverse of L's."""
    for bus in work.buses:
        for link in bus.links:
            link.bus.target = link
        pivot = bus.diagonal
        for update in bus.updates:
            lower, upper = update.link.lower, update.link.upper
            pivot -= lower @ upper
            for link in update.later:
                target = link.bus.target
                target.lower -= link.lower @ upper
                target.upper -= lower @ link.upper
        a, b, c, d = entries(pivot)
        scale = 1.0 / (a * d - b * c)
        bus.diagonal = inverse = beside(above(scale * d, -scale * c), above(-scale * b, scale * a))
        for link in bus.links:
            link.upper = inverse @ link.upper


@step
def find_step(work: FlowWorkspace) -> None:
    """Set each bus's steps, so that the mismatches vanish to first order.

    The second right-hand side is one more unit of generation in each island, shared out. As much of its solution is
    added as leaves nothing over for the island's reference. That amount is each bus's `generation_step`.
    """
    for bus in work.buses:
        bus.angle_step = 0.0
    for source in work.sources:
        source.bus.angle_step += source.participation
    for bus in work.buses:
        steps = beside(above(-bus.p_mismatch, -bus.q_mismatch), above(bus.angle_step, in_all_lanes(0.0, bus)))
        for update in bus.updates:
            steps -= update.link.lower @ update.origin.steps
        bus.steps, bus.generation_step = bus.diagonal @ steps, 0.0
    for place in work.backwards:
        steps = place.bus.steps
        for link in place.bus.links:
            steps -= link.upper @ link.bus.steps
        place.bus.steps = steps

    for island in range(int(greatest(work.progress[0].islands))):
        more = in_all_lanes(0.0, work.buses)
        for source in work.sources:
            rest, by_more, _, _ = entries(source.bus.steps)
            balances = is_in(source.bus, island) & (source.is_reference > source.takes_rest)
            more = where(balances, -rest / by_more, more)
        for bus in work.buses:
            bus.generation_step = where(is_in(bus, island), more, bus.generation_step)
    for bus in work.buses:
        angle, angle_by_more, voltage, voltage_by_more = entries(bus.steps)
        bus.angle_step = angle + bus.generation_step * angle_by_more
        bus.voltage_step = voltage + bus.generation_step * voltage_by_more
