"""Newton-Raphson on a batch of scenarios, with switching between a voltage set-point and a limit on Q."""

import math
from typing import NamedTuple

from asse_cli.arrays import Floats, Ints
from asse_cli.compiled import kernel, step
from asse_cli.simd.lanes import Lanes, Mask, in_all_lanes, where, width_of
from asse_cli.simd.slots import Slots, load, store
from asse_cli.solvers.flow.equations import greatest, linearise
from asse_cli.solvers.flow.linear import factorise, find_step
from asse_cli.solvers.flow.rows import FlowWorkspace

RUNNING, CONVERGED, DIVERGED, DIVERGED_AT_LIMITS, CYCLING = 0.0, 1.0, 2.0, 3.0, 4.0
ASTRAY = 0.9  # p.u.: an iterate with a voltage further than this from 1 is given up
DEADBAND = 1e-9  # p.u. of Q, by which a control may be past a limit or a set-point without switching
Q_PER_VOLTAGE = 10.0  # puts the two on one scale


class NewtonSettings(NamedTuple):
    max_iterations: float
    patience: float  # iterations in a row that may pass before the error is below `switch_below`
    switch_below: float  # controls switch only after a step from an error below this
    selectivity: float = 0.0  # and only if their violation is at least this share of the largest
    largest_move: float = math.inf  # of a relative voltage, in one step


class FlowBatch(NamedTuple):
    """Scenario k has `configurations[configuration[k]]` and `starts[start[k]]`."""

    mw: Floats
    configurations: Floats
    configuration: Ints
    starts: Floats
    start: Ints
    first_out: Ints  # its branches that are out are `out[first_out[k] : first_out[k + 1]]`
    out: Ints


@kernel
def solve_batch(
    work: FlowWorkspace, settings: NewtonSettings, batch: FlowBatch, scenarios: Ints, wanted: Slots, found: Floats
) -> None:
    """Solve these scenarios, and store the `wanted` fields in their rows of `found`."""
    width = width_of(work.buses)
    for first in range(0, len(scenarios), width):
        _load(work, batch, scenarios, first)
        _iterate(work, settings)
        slack = in_all_lanes(0.0, work.sources)
        for source in work.sources:
            rest = source.takes_rest * source.bus.p_mismatch
            source.p_result, source.q_result = work.base_mva * (source.p + rest), work.base_mva * source.q
            slack += abs(rest)
        work.progress[0].slack = work.base_mva * slack
        for lane in range(min(width, len(scenarios) - first)):
            store(wanted, lane, found, scenarios[first + lane])


@kernel
def differentiate_batch(
    work: FlowWorkspace,
    batch: FlowBatch,
    scenarios: Ints,
    mismatches: Slots,
    directions: Floats,
    wanted: Slots,
    found: Floats,
) -> None:
    """At starts that are solutions: the change in the `wanted` fields for each row of changes in the mismatches.

    `found` has a row for each scenario and direction.
    """
    width = width_of(work.buses)
    for first in range(0, len(scenarios), width):
        _load(work, batch, scenarios, first)
        linearise(work)
        factorise(work)
        for source in work.sources:
            source.p = source.takes_rest * where(source.bus.p_mismatch < 0.0, -1.0, 1.0)  # the sign of its rest
        for direction in range(len(directions)):
            for lane in range(width):
                load(mismatches, lane, directions, direction)
            find_step(work)
            _linear_results(work)
            for lane in range(min(width, len(scenarios) - first)):
                store(wanted, lane, found, (first + lane) * len(directions) + direction)


@step
def _linear_results(work: FlowWorkspace) -> None:
    slack = in_all_lanes(0.0, work.sources)
    for source in work.sources:
        bus = source.bus
        change = source.participation * bus.generation_step + source.takes_rest * bus.angle_step
        source.p_result, source.q_result = work.base_mva * change, 0.0
        slack += source.p * bus.angle_step
    work.progress[0].slack = work.base_mva * slack
    for regulator in work.regulators:
        bus = regulator.control.bus
        regulator.source.q_result += work.base_mva * regulator.weight * (1.0 - bus.voltage_is_free) * bus.voltage_step
    for bus in work.buses:
        bus.angle_step *= bus.angle_is_free
        bus.voltage_step *= bus.voltage_is_free * bus.voltage


@step
def _load(work: FlowWorkspace, batch: FlowBatch, scenarios: Ints, first: int) -> None:
    """A lane with no scenario left repeats the last."""
    width = width_of(work.buses)
    for branch in work.branches:
        branch.is_on = 1.0
    for lane in range(width):
        scenario = scenarios[min(first + lane, len(scenarios) - 1)]
        if first == 0 or batch.configuration[scenario] != batch.configuration[scenarios[first + lane - width]]:
            load(work.configuration, lane, batch.configurations, batch.configuration[scenario])
        load(work.state, lane, batch.starts, batch.start[scenario])
        load(work.inputs, lane, batch.mw, scenario)
        for entry in range(batch.first_out[scenario], batch.first_out[scenario + 1]):
            work.branch_states[batch.out[entry]].lanes[lane].value = 0.0
    _prepare(work)


@step
def _prepare(work: FlowWorkspace) -> None:
    for bus in work.buses:
        bus.p_demand, bus.q_demand, bus.g, bus.b = bus.p_case, bus.q_case, bus.g_shunt, bus.b_shunt
        bus.voltage_is_free = where(bus.island < 0.0, 0.0, in_all_lanes(1.0, bus))
    for feed in work.feeds:
        feed.bus.p_demand -= feed.p * feed.input.value
        feed.bus.q_demand -= feed.q * feed.input.value
    for branch in work.branches:
        branch.near.g += branch.is_on * branch.g_near
        branch.near.b += branch.is_on * branch.b_near
        branch.far.g += branch.is_on * branch.g_far
        branch.far.b += branch.is_on * branch.b_far
    for source in work.sources:
        source.p = source.participation = source.takes_rest = 0.0
    for control in work.controls:
        control.side = where((control.q_max > control.q_min) & (control.is_cut_off < 0.5), control.side, 0.0)
    _follow_sides(work)


@step
def _follow_sides(work: FlowWorkspace) -> None:
    for control in work.controls:
        bus, has_room = control.bus, control.q_max > control.q_min
        holds = has_room & (abs(control.side) < 0.5)
        control.q = where(holds, control.q, where(control.side > 0.0, control.q_max, control.q_min))
        bus.voltage = where(holds, control.set_point, bus.voltage)
        bus.voltage_is_free = where(holds | (bus.island < 0.0), 0.0, in_all_lanes(1.0, bus))


@step
def _iterate(work: FlowWorkspace, settings: NewtonSettings) -> None:
    """A lane that has finished stands still, so its answer does not depend on how long the others take."""
    progress, zero = work.progress[0], in_all_lanes(0.0, work.progress)
    progress.outcome, progress.iterations = RUNNING, 0.0
    waited, has_switched, deviation = zero + 1.0, zero, zero  # `waited` is 0 after a step that could switch
    while True:
        error = linearise(work)
        has_hope = (error < math.inf) & (deviation < ASTRAY) & (waited <= settings.patience)
        outcome = where(progress.iterations < settings.max_iterations, RUNNING, zero + CYCLING)
        outcome = where(has_hope, outcome, DIVERGED + has_switched)
        outcome = where(has_hope & (error < 1.0) & (waited < 0.5), CONVERGED, outcome)
        progress.outcome = where(progress.outcome > RUNNING, progress.outcome, outcome)
        is_running = progress.outcome <= RUNNING
        if greatest(where(is_running, 1.0, zero)) == 0.0:
            return
        factorise(work)
        find_step(work)
        deviation = _take_step(work, is_running, settings.largest_move)
        may_switch = is_running & (error < settings.switch_below)
        has_switched = where(_switch(work, may_switch, settings.selectivity) > DEADBAND, 1.0, has_switched)
        waited = where(may_switch, 0.0, waited + 1.0)
        progress.iterations += where(is_running, 1.0, zero)


@step
def _take_step(work: FlowWorkspace, is_running: Mask, largest_move: float) -> Lanes:
    """Returns how far a voltage then is from 1, at most."""
    length, deviation = in_all_lanes(1.0, work.buses), in_all_lanes(0.0, work.buses)
    if largest_move < math.inf:
        for bus in work.buses:
            length = min(length, largest_move / abs(bus.voltage_is_free * bus.voltage_step))
    for bus in work.buses:
        bus.angle += where(is_running & (bus.angle_is_free > 0.0), length * bus.angle_step, 0.0)
        bus.voltage += where(is_running & (bus.voltage_is_free > 0.0), length * bus.voltage_step * bus.voltage, 0.0)
        deviation = max(deviation, abs(bus.voltage - 1.0))
    for control in work.controls:
        control.q += where(is_running & (control.bus.voltage_is_free < 0.5), length * control.bus.voltage_step, 0.0)
    return deviation


@step
def _switch(work: FlowWorkspace, may_switch: Mask, selectivity: float) -> Lanes:
    """A control goes to a limit that its Q has passed, and leaves it when the voltage passes the set-point.

    Returns the largest violation.
    """
    largest = in_all_lanes(0.0, work.controls)
    for control in work.controls:
        past_limit = max(control.q - control.q_max, control.q_min - control.q)
        past_set_point = Q_PER_VOLTAGE * control.side * (control.bus.voltage - control.set_point)
        control.violation = where(may_switch & (control.q_max > control.q_min), max(past_limit, past_set_point), 0.0)
        largest = max(largest, control.violation)
    for control in work.controls:
        other = where(abs(control.side) > 0.5, 0.0, where(control.q > control.q_max, 1.0, -in_all_lanes(1.0, control)))
        switches = (control.violation > DEADBAND) & (control.violation >= selectivity * largest)
        control.side = where(switches, other, control.side)
    _follow_sides(work)
    return largest
