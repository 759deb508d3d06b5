"""How closely the power flow of a case reproduces the solved state that its file holds.

This checks a reader end to end, against the program that wrote the file.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from asse_cli.arrays import Bools
from asse_cli.errors import InputError, counted
from asse_cli.grid.labels import mention
from asse_cli.grid.network import MATPOWER, Network
from asse_cli.problems.power_flow import PowerFlow
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import Solutions
from asse_cli.solvers.backends import FLOW_BACKENDS
from asse_cli.study.case_result import StoredState

CLEAR_VM, CLEAR_DEGREES = 1e-3, 0.1  # well above what a file's rounding and its solver's tolerance leave
ROUNDING_VM = 1e-5
AT_LIMIT_MVAR, AT_LIMIT_SHARE = 0.1, 1e-3  # 0.1 MVAr is PSS/E's usual tolerance


def flow_as_filed(network: Network, q_limits: bool) -> tuple[PowerFlow, list[str]]:
    """With notes. Only MATPOWER limits the Q of a slack.

    A plant that is at a limit on Q in the solved state is off its set-point there. With no limits to bring it back to
    that state, it holds its stored voltage instead.
    """
    buses, generators = network.buses, network.generators
    if network.format == MATPOWER:
        return PowerFlow.as_filed(network, q_limits), []
    at, qg, least, most = generators.bus, generators.qg_mvar, generators.qmin_mvar, generators.qmax_mvar
    regulates = generators.in_service & buses.is_pv[at] & (generators.vg > 0)
    has_room = regulates & (np.minimum(qg - least, most - qg) > AT_LIMIT_MVAR + AT_LIMIT_SHARE * abs(qg))
    is_off = abs(buses.vm[generators.regulated_bus] - generators.vg) > ROUNDING_VM
    is_held = regulates & buses.is_solved[at] & is_off & ~np.isin(at, at[has_room]) & (not q_limits)
    generators = replace(
        generators,
        vg=np.where(is_held, buses.vm[at], generators.vg),
        regulated_bus=np.where(is_held, at, generators.regulated_bus),
        qmin_mvar=np.where(buses.is_reference[at], -np.inf, least),
        qmax_mvar=np.where(buses.is_reference[at], np.inf, most),
    )
    note = f"Held at the stored voltage, and not at the set-point: {counted(is_held.sum(), 'generator')} that the "
    note += "file's solved state has at a limit on Q."
    return PowerFlow.as_filed(replace(network, generators=generators), q_limits), [note] * bool(is_held.any())


def compare(network: Network, solutions: Solutions, q_limits: bool) -> StoredState | None:
    """Angles are compared across the branches that shift no phase, so that no program's conventions count."""
    buses, branches = network.buses, network.branches
    compared = buses.is_solved & ~np.isnan(solutions.vm[0])
    if solutions.failures[0] or not compared.any():
        return None
    vm, va = np.where(compared, abs(solutions.vm[0] - buses.vm), 0), solutions.va_deg[0] - buses.va_deg
    rows = branches.in_service & (branches.shift_deg == 0) & compared[branches.from_bus] & compared[branches.to_bus]
    across = float(abs((va[branches.from_bus[rows]] - va[branches.to_bus[rows]] + 180) % 360 - 180).max(initial=0))
    is_close = bool(vm.max() <= CLEAR_VM and across <= CLEAR_DEGREES)
    return StoredState(float(vm.max()), mention(network, "bus", int(vm.argmax())), across, q_limits, is_close)


def closest(network: Network) -> StoredState | None:
    """Of the flows with and without limits on Q, since a file does not say which it holds."""
    found = []
    for q_limits in (True, False) if network.buses.is_solved.any() else ():
        with suppress(InputError):
            solver = FLOW_BACKENDS["native"].prepare(flow_as_filed(network, q_limits)[0])
            if state := compare(network, solver.solve(Scenarios.of(np.zeros((1, 0)))), q_limits):
                if state.is_close:
                    return state
                found.append(state)
    return min(found, key=lambda state: state.vm_gap, default=None)


def reading_notes(network: Network, state: StoredState | None) -> list[str]:
    """What its reader approximated, and a warning if even the `closest` flow is clearly not the stored one."""
    if not network.buses.is_solved.any() or (state and state.is_close):
        return list(network.notes)
    gap = f"differs from it by {state.gaps}" if state else "has no solution"
    warning = (
        f"The solved state stored in {network.name} is not reproduced: the power flow of its set-points {gap}. "
        "Either the file was changed after it was solved, or its program modelled something that asse does not. "
        "Solve and save it again there, and compare with `asse pf`."
    )
    return [*network.notes, warning]


def _has_placeholder_limits(network: Network) -> Bools:
    """For each generator: whether it is a slack whose limits on Q leave no room, or exclude the Q in its own file."""
    generators = network.generators
    qg, least, most = generators.qg_mvar, generators.qmin_mvar, generators.qmax_mvar
    is_slack = generators.in_service & network.buses.is_reference[generators.bus] & (network.format != MATPOWER)
    is_slack &= ~np.isnan(generators.vg)
    return is_slack & ((np.maximum(least - qg, qg - most) > AT_LIMIT_MVAR) | (least == most))


def _placeholders(network: Network, row: int) -> str:
    generators = network.generators
    return (
        f"The slack, {mention(network, 'gen', row)}, has limits of {generators.qmin_mvar[row]:z,.6g} to "
        f"{generators.qmax_mvar[row]:z,.6g} MVAr, and makes {generators.qg_mvar[row]:z,.6g} in the file."
    )


def with_free_slacks(network: Network, filed: Network) -> tuple[Network, list[str]]:
    """For a power flow of a given schedule, with notes. The file's program ignored these limits; edited ones hold."""
    generators, own = network.generators, filed.generators
    least, most = generators.qmin_mvar.copy(), generators.qmax_mvar.copy()
    rows = np.flatnonzero(_has_placeholder_limits(network)[: len(own)])
    rows = rows[(least[rows] == own.qmin_mvar[rows]) & (most[rows] == own.qmax_mvar[rows])]
    least[rows], most[rows] = -np.inf, np.inf
    fate = "As in `asse pf`, they are not enforced. Other limits from `network.edit` would be."
    notes = [f"{_placeholders(network, row)} {fate}" for row in rows.tolist()]
    return replace(network, generators=replace(generators, qmin_mvar=least, qmax_mvar=most)), notes


def slack_notes(network: Network) -> list[str]:
    """Files often hold mere placeholders for a slack's limits on Q, which an OPF enforces."""
    return [
        f"{_placeholders(network, row)} `asse pf` ignores those limits, and this does not. If they are not meant, add "
        f"the edit {{gen: {row + 1}, qmin: -9999, qmax: 9999}}."
        for row in np.flatnonzero(_has_placeholder_limits(network)).tolist()
    ]
