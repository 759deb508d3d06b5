"""A study's monitored limits, by their places in the arrays of `exposure.py`."""

from asse_cli.outputs.events import Event
from asse_cli.study.study import Study


def events_by_place(study: Study) -> dict[int, Event]:
    """The violation of each voltage limit and rating."""
    buses = len(study.problem.network.buses)
    first = {("vm", True): 0, ("vm", False): buses, ("loading", True): 2 * buses}
    return {
        first[kind] + event.output.index: event
        for event, is_violation in zip(study.limits.events, study.limits.is_violation, strict=True)
        if is_violation and (kind := (event.output.group, event.above)) in first
    }
