"""The risks of single limits that are worth a colour. That a voltage or a generator is at a limit is normal."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from asse_cli.grid.labels import label, name_of
from asse_cli.grid.network import Network
from asse_cli.outputs.events import BindingLimits, Event
from asse_cli.report import wording as say
from asse_cli.study.results import StudyResults
from asse_cli.study.study import Study

TITLES = {  # by the kind of output, and whether the limit is violated or only reached
    ("loading", True): "Risk of overload",
    ("vm", True): "Risk of a voltage violation",
    ("loading", False): "Risk of congestion",
}


@dataclass(frozen=True)
class Family:
    """The same risk at each bus, or at each branch."""

    title: str
    group: str
    is_n1: bool
    is_violation: bool
    events: dict[str, Event]  # by the name of the risk


@dataclass(frozen=True)
class LimitRisks:
    results: StudyResults

    @cached_property
    def families(self) -> list[Family]:
        """Violations first, and those under contingencies before the intact grid's. For an OPF, congestion under
        contingencies comes last, since redispatch copes with it."""
        study, found = self.results.study, list[Family]()
        for (group, is_violation), title in TITLES.items():
            intact = {event.name: event for event in _events(study.limits, group, is_violation)}
            own = [Family(title, group, False, is_violation, intact)]
            if analysis := study.contingencies:
                after = {analysis.n1(event.name): event for event in _events(analysis.limits, group, is_violation)}
                own.append(Family(f"{title}, contingencies counted", group, True, is_violation, after))
            found += reversed(own) if is_violation else own
        return [family for family in found if family.events]

    @cached_property
    def by_step(self) -> list[list[dict[str, Any]]]:
        """Each step's rows of `step_risks` that are above 0. Empty for a study without steps."""
        if not self.results.evaluation.details.steps:
            return []
        names = [name for family in self.families for name in family.events]
        return self.results.evaluation.rows_by_step("risks", "probability", event=names)

    @cached_property
    def rows(self) -> dict[str, dict[str, Any]]:
        """By name, from `risks`. In a study of steps: from the step that is worst for it, which `when` names."""
        evaluation = self.results.evaluation
        if not evaluation.details.steps:
            return {row["event"]: row for row in evaluation.rows("risks")}
        never = {"probability": 0.0, "low": None, "high": None}
        worst: dict[str, dict[str, Any]] = {name: never for family in self.families for name in family.events}
        for step, rows in zip(evaluation.details.steps, self.by_step, strict=True):
            worse = (row for row in rows if row["probability"] > worst[row["event"]]["probability"])
            worst |= {row["event"]: row | {"when": step.when} for row in worse}
        return worst


def equipment_label(network: Network, matrix: str, row: int) -> str:
    """Such as `Bus 4`, `Abel (101)`, `Branch 7 (bus 4 to 6)` or `Branch 7 [Abel–Adams (101–102)]`."""
    own = label(network, matrix, row)
    if matrix == "bus":
        return own if name_of(network, matrix, row) else say.capitalised(own)
    return say.capitalised(say.equipment(f"{matrix}_{row + 1}", own))


def limit_label(study: Study, limit: Event) -> str:
    """Such as `Overload: Branch 7 (bus 4 to 6)`."""
    output = limit.output
    assert output.equipment
    if output.group == "loading":
        what = "Overload" if limit.threshold > 1 else "At its rating"
    else:
        what = f"{'High' if limit.above else 'Low'} {'voltage' if output.group == 'vm' else output.group}"
    return f"{what}: {equipment_label(study.problem.network, *output.equipment)}"


def _events(limits: BindingLimits, group: str, is_violation: bool) -> Iterator[Event]:
    for event, violates in zip(limits.events, limits.is_violation.tolist(), strict=True):
        if event.output.group == group and violates == is_violation:
            yield event
