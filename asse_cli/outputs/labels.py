"""The labels of outputs and risks: those of the equipment that they are about."""

from collections.abc import Iterable
from functools import cache

from asse_cli.grid.labels import label
from asse_cli.grid.network import Network
from asse_cli.outputs.events import CompoundEvent, Event
from asse_cli.outputs.output import Output


class Labels:
    """By the name of an output, and of a risk. One of the whole grid, or of several pieces of equipment, has none."""

    def __init__(
        self, network: Network, outputs: Iterable[Output], events: Iterable[Event], compound: Iterable[CompoundEvent]
    ) -> None:
        of_row = cache(lambda matrix, row: label(network, matrix, row))

        def of(output: Output) -> str | None:
            return of_row(*equipment) if (equipment := output.equipment) else None

        self.outputs = {output.name: of(output) for output in outputs}
        self.risks = {event.name: of(event.output) for event in events}
        for event in compound:
            first, *others = set(map(of, event.outputs))
            self.risks[event.name] = None if others else first
