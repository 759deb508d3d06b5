"""Advice on an event that the problem's limits rule out."""

from asse_cli.grid.labels import label, labelled
from asse_cli.grid.network import Network
from asse_cli.outputs.elements import BRANCH, BUS, GENERATOR
from asse_cli.outputs.events import Event
from asse_cli.outputs.output import EXTREMES, TOTALS

AT_RATING = 0.9999


def ruled_out(event: Event, network: Network, solver: str = "OPF") -> str:
    """Why the event cannot happen, and the change that would let it be seen."""
    output = event.output
    limit = output.range[event.above]
    name = labelled(output.name, label(network, *output.equipment) if output.equipment else None)
    problem = f"this can never happen, because the {solver} holds {name} to its limit of {limit:g}"
    part = output.parts[0] if output.group == EXTREMES else output
    binding = None if part.parts else part.kind.binding
    if (
        part.element in (BUS, BRANCH)
        and part.group not in ("unserved", "shadow_price")
        and (event.above or event.threshold > 0 or not binding)
    ):
        soft = "To see how often nothing can keep it there, set `network.soft_limits: true`"
        if binding and not binding.edit and event.above:
            return f"{problem}. {soft}. To see how often it is at that limit, ask `{output.name} > {AT_RATING}` instead"
        return f"{problem}. {soft}"
    if part.element is GENERATOR and not network.generators.in_service[part.index]:
        return f"{problem}: the generator is not running. Ask about another"
    if part.element is GENERATOR and binding and binding.edit:
        (lower, upper), room = binding.edit, max(abs(event.threshold), abs(limit), 1)
        change = f"{upper}: {event.threshold + room:g}" if event.above else f"{lower}: {event.threshold - room:g}"
        edit = f"`network: {{edit: [{{gen: {part.number}, {change}}}]}}`"
        return f"{problem}. To see it, widen the limit with {edit}, after any other edits"
    widen = ", or widen the limits of its parts with network.edit" if output.group == TOTALS else ""
    return f"{problem}. Choose another threshold{widen}"
