"""The events whose probability is estimated from an output's values."""

from collections import defaultdict

from asse_cli.opf.outputs import Output
from asse_cli.stages.selection import Event
from asse_cli.stages.study import Study

WHEN_POSITIVE = {"curtailed": "curtailment", "shed": "shedding"}


def events_by_output(study: Study) -> dict[Output, list[Event]]:
    built_in = [
        Event(WHEN_POSITIVE[output.name], output, above=True, threshold=output.resolution)
        for output in study.outputs
        if output.name in WHEN_POSITIVE
    ]
    by_output = defaultdict(list)
    for event in (*study.events, *built_in):
        by_output[event.output].append(event)
    return dict(by_output)
