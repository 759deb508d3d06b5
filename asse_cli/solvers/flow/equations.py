"""The mismatches and the Jacobian at the present voltages."""

from asse_cli.compiled import step
from asse_cli.simd.lanes import Lanes, Mask, in_all_lanes, in_lane, where, width_of
from asse_cli.simd.matrices import LaneMatrix, above, beside
from asse_cli.simd.trigonometry import cos_sin
from asse_cli.solvers.flow.rows import FlowBus, FlowWorkspace

DROOP = 1e-9  # in the Jacobian alone: it keeps a bus that is regulated from afar from a zero pivot


@step
def greatest(values: Lanes) -> float:
    found = 0.0
    for lane in range(width_of(values)):
        found = max(found, in_lane(values, lane))
    return found


@step
def is_in(bus: FlowBus, island: int) -> Mask:
    return abs(bus.island - island) < 0.5


@step
def linearise(work: FlowWorkspace) -> Lanes:
    """Returns the sum of the squared mismatches, each over its tolerance."""
    _add_flows(work)
    for island in range(int(greatest(work.progress[0].islands))):
        _share_out(work, island)
    for source in work.sources:
        source.q = source.q_offset
    for regulator in work.regulators:
        regulator.source.q += regulator.weight * regulator.control.q
        regulator.entry.value -= regulator.weight * (1.0 - regulator.control.bus.voltage_is_free)
    for source in work.sources:
        source.bus.p_mismatch -= source.p
        source.bus.q_mismatch -= source.q
    error = in_all_lanes(0.0, work.buses)
    for bus in work.buses:
        p, q = bus.angle_is_free * bus.p_mismatch, where(bus.island < 0.0, 0.0, bus.q_mismatch)
        error += (p * p + q * q) * (bus.per_tolerance * bus.per_tolerance)
    return error


@step
def _add_flows(work: FlowWorkspace) -> None:
    """The mutual power V_i·conj(Y_ij·V_j) = p + jq has the derivatives q − jp by θ_j, and p + jq by ln V_j."""
    for bus in work.buses:
        cos, sin = cos_sin(bus.angle)
        bus.real, bus.imaginary = bus.voltage * cos, bus.voltage * sin
        bus.p_mismatch = bus.q_mismatch = 0.0
    for bus in work.buses:
        p, q = bus.p_mismatch, bus.q_mismatch
        for link in bus.links:
            far = link.bus
            c = bus.real * far.real + bus.imaginary * far.imaginary
            s = bus.imaginary * far.real - bus.real * far.imaginary
            p_near = q_near = p_far = q_far = in_all_lanes(0.0, bus)
            for branch in link.branches:
                p_near += branch.is_on * (branch.g_near_far * c + branch.b_near_far * s)
                q_near += branch.is_on * (branch.g_near_far * s - branch.b_near_far * c)
                p_far += branch.is_on * (branch.g_far_near * c - branch.b_far_near * s)
                q_far -= branch.is_on * (branch.g_far_near * s + branch.b_far_near * c)
            link.upper, link.lower = _by_bus(far, p_near, q_near), _by_bus(bus, p_far, q_far)
            p, q = p + p_near, q + q_near
            far.p_mismatch += p_far
            far.q_mismatch += q_far
        p_own, q_own = bus.g * bus.voltage * bus.voltage, -bus.b * bus.voltage * bus.voltage
        bus.p_mismatch, bus.q_mismatch = p + p_own + bus.p_demand, q + q_own + bus.q_demand
        by_angle = above(where(bus.angle_is_free > 0.0, -q, -1.0), bus.angle_is_free * p)
        held = where(bus.island < 0.0, -1.0, in_all_lanes(-DROOP, bus))
        q_by_voltage = where(bus.voltage_is_free > 0.0, q + 2.0 * q_own, held)
        bus.diagonal = beside(by_angle, above(bus.voltage_is_free * (p + 2.0 * p_own), q_by_voltage))


@step
def _by_bus(bus: FlowBus, p: Lanes, q: Lanes) -> LaneMatrix:
    by_angle = above(bus.angle_is_free * q, -bus.angle_is_free * p)
    return beside(by_angle, above(bus.voltage_is_free * p, bus.voltage_is_free * q))


@step
def _share_out(work: FlowWorkspace, island: int) -> None:
    """Find the Δ at which Σ clip(p_set + share·Δ) is the island's demand and present loss.

    By variable fixing (Bitran and Hax, 1981): those past their limits on the side that is passed by more stay there.
    """
    needed = in_all_lanes(0.0, work.buses)
    for bus in work.buses:
        needed += where(is_in(bus, island), bus.p_mismatch, 0.0)
    for source in work.sources:
        is_member = is_in(source.bus, island)
        source.free_share = where(is_member, source.share, 0.0)
        source.p = where(is_member, min(max(source.p_set, source.p_min), source.p_max), source.p)
    while True:
        left, shares = needed, in_all_lanes(0.0, needed)
        for source in work.sources:
            left -= where(source.free_share > 0.0, source.p_set, where(is_in(source.bus, island), source.p, 0.0))
            shares += source.free_share
        delta, over, under = left / shares, in_all_lanes(0.0, left), in_all_lanes(0.0, left)
        for source in work.sources:
            wanted = where(source.free_share > 0.0, source.p_set + source.free_share * delta, source.p)
            source.p = where(source.free_share > 0.0, min(max(wanted, source.p_min), source.p_max), source.p)
            over += max(0.0, wanted - source.p)
            under += max(0.0, source.p - wanted)
        if not greatest(over + under) > 0.0:
            break
        for source in work.sources:
            wanted = source.p_set + source.free_share * delta
            stays = ((over >= under) & (wanted > source.p_max)) | ((under >= over) & (wanted < source.p_min))
            source.free_share = where(stays, 0.0, source.free_share)
    per_share = where(shares > 0.0, 1.0 / shares, 0.0)
    for source in work.sources:
        is_member = is_in(source.bus, island)
        source.participation = where(is_member, source.free_share * per_share, source.participation)
        source.takes_rest = where(is_member, where(shares > 0.0, 0.0, source.is_reference), source.takes_rest)
