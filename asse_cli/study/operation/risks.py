"""What sets a power flow's risks apart."""

from collections.abc import Mapping

import numpy as np

from asse_cli.estimation.risks import Risk, proportion
from asse_cli.outputs.kinds import KINDS, LIMIT_VIOLATED
from asse_cli.outputs.names import unclaimed
from asse_cli.study.operation.limits import events_by_place
from asse_cli.study.operation.scheduled import Scheduled
from asse_cli.study.study import Study


def of_power_flow(study: Study, risks: Mapping[str, Risk], outcome: Scheduled | None = None) -> dict[str, Risk]:
    """A flow that does not converge is a violation. The samples that verified the schedule give the risks of violation,
    wherever their interval is the narrower."""
    found, taken = dict(risks), {name.lower() for name in study.config.events}
    if outcome and (safety := outcome.details.safety):
        hits, events = outcome.limits["intact"], events_by_place(study)
        of_kinds = [violation.any_names[0] for kind in ("vm", "loading") if (violation := KINDS[kind].violation)]
        names = [
            *(event.name for event in events.values()),
            *(unclaimed(each, taken) for each in (*of_kinds, LIMIT_VIOLATED)),
        ]
        counted = Risk.counted(
            np.r_[hits[list(events)], hits[-3:]], safety.samples - outcome.limits["no_solution"][0], safety.samples
        )
        for name, risk in zip(names, counted.by_event(), strict=True):
            if name in found and risk.with_failures.width < found[name].with_failures.width:
                found[name] = risk
        if study.contingencies and (name := study.contingencies.n1(unclaimed(LIMIT_VIOLATED, taken))) in found:
            joint = proportion(round(safety.risk.value * safety.samples), safety.samples)
            if joint.width < found[name].with_failures.width:
                found[name] = Risk(found[name].among_solved if outcome.limits["lost"].any() else joint, joint)
    if (name := unclaimed(LIMIT_VIOLATED, taken)) in found:
        found[name] = Risk.of(found[name].with_failures)
    return found
