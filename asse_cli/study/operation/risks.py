"""What sets a power flow's risks apart."""

from collections.abc import Iterator, Mapping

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
    limit_violated = unclaimed(LIMIT_VIOLATED, taken)
    for name, risk in _verified(study, outcome, taken) if outcome else ():
        if name in found and risk.with_failures.width < found[name].with_failures.width:
            found[name] = risk
    if limit_violated in found:
        found[limit_violated] = Risk.of(found[limit_violated].with_failures)
    return found


def _verified(study: Study, outcome: Scheduled, taken: set[str]) -> Iterator[tuple[str, Risk]]:
    if not (safety := outcome.details.safety):
        return
    events, failed, total = events_by_place(study), outcome.limits["no_solution"][0], safety.samples
    of_kinds = [violation.any_names[0] for kind in ("vm", "loading") if (violation := KINDS[kind].violation)]
    names = [event.name for event in events.values()] + [unclaimed(each, taken) for each in (*of_kinds, LIMIT_VIOLATED)]
    is_any = np.arange(len(names)) == len(names) - 1  # an intact grid with no solution is a case of that risk
    n1_names = list(map(study.contingencies.n1, names)) if study.contingencies else []
    for own_names, counts in ((names, outcome.limits["intact"]), (n1_names, outcome.limits["anywhere"])):
        hits, with_failures = counts[:, [*events, -3, -2, -1]]
        risks = Risk(proportion(hits + failed * is_any, total - failed * ~is_any), proportion(with_failures, total))
        yield from zip(own_names, risks.by_event(), strict=False)
