"""Advice on an event that the problem's limits rule out."""

from asse_cli.grid.labels import label, labelled
from asse_cli.grid.network import Network
from asse_cli.outputs.elements import BRANCH, BUS, GENERATOR
from asse_cli.outputs.events import Event
from asse_cli.outputs.output import EXTREMES, TOTALS

AT_RATING = 0.9999


def ruled_out(event: Event, network: Network) -> str:
    """Why the event cannot happen, and the change that would let it be seen."""
    output = event.output
    limit = output.upper if event.above else output.lower
    name = labelled(output.name, label(network, output.element.key, output.index) if output.element else None)
    problem = f"this can never happen, because the OPF holds {name} to its limit of {limit:g}"
    part = output.parts[0] if output.group == EXTREMES else output
    binding = None if part.parts else part.kind.binding
    if binding and not binding.edit and event.above:  # with no rating there would be no loading
        return f"{problem}. To see how often it is at that limit, ask `{output.name} > {AT_RATING}` instead"
    if part.element is GENERATOR and not network.generators.in_service[part.index]:
        return f"{problem}: the generator is not running. Ask about another"
    if part.element is BRANCH and not binding:
        edit = f"branch: {part.index + 1}, rateA: 0"
    elif part.element and binding and binding.edit and (part.element is not BUS or event.threshold > 0):
        lower, upper = binding.edit
        room = min(0.1, event.threshold) if part.element is BUS else max(abs(event.threshold), abs(limit), 1)
        change = f"{upper}: {event.threshold + room:g}" if event.above else f"{lower}: {event.threshold - room:g}"
        edit = f"{part.element.key}: {_limiting(event)}, {change}"
    else:
        widen = ", or widen the limits of its parts with network.edit" if output.group == TOTALS else ""
        return f"{problem}. Choose another threshold{widen}"
    return f"{problem}. To see it, widen the limit with `network: {{edit: [{{{edit}}}]}}`, after any other edits"


def _limiting(event: Event) -> str:
    """The generator or buses to edit. A bus whose voltage is fixed, such as a substation, stays so if it can."""
    parts = event.output.parts
    if not parts:
        return str(event.output.number)
    needs_all = event.above != (event.output.side > 0)  # as when the lowest voltage is to be high
    free = [part.number for part in parts if part.lower < part.upper]
    return "all" if needs_all or len(free) in (0, len(parts)) or len(free) > 100 else str(free)
