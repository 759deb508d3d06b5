"""Gather the risks that a reader should know of, and their descriptions.

That a voltage or a generator is at a limit is normal in an OPF, so it is among them only if the config asks about it.
"""

from collections.abc import Collection, Iterator, Mapping
from itertools import chain, compress
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from asse_cli.grid.labels import buses_of, labelled, with_names
from asse_cli.outputs.elements import BRANCH
from asse_cli.outputs.events import NO_SOLUTION, CompoundEvent, Event
from asse_cli.outputs.kinds import KINDS
from asse_cli.report.summary import ConcernSummary, RiskSummary, Role
from asse_cli.report.wording import risk_label
from asse_cli.study.results import Evaluation
from asse_cli.study.study import Study
from asse_cli.surrogate.methods import MC

LIMITS_NAMED = 20  # violations, and as many congested branches
LIMITS_A_STEP = 8  # in a study of steps, where the summary has each at every step
CONGESTION = "branch_at_limit"


def summarise_concerns(study: Study, evaluation: Evaluation) -> dict[str, ConcernSummary]:
    rows = {row["event"]: row for row in evaluation.rows("risks")}
    limits, gates = study.limits, study.config.checks.max_risk or {}
    groups = {
        name: {event.name for event in compress(limits.events, limits.among(name))}
        for name in (*limits.any_violations, CONGESTION)
        if name in limits.any_names
    }
    roles: dict[str, Role] = {}
    for name, role in _candidates(study, _greatest(evaluation, rows), groups):
        if name in rows:
            roles.setdefault(name, role)
    outputs = {event.name: event.output.name for event in limits.events}
    every = evaluation.tables["risks"].read()
    of_solves = every.filter((pc.field("method") == MC) & pc.field("event").isin(pa.array(list(roles), pa.string())))
    counted = dict(zip(of_solves["event"].to_pylist(), of_solves["probability"].to_pylist(), strict=True))
    return {
        name: ConcernSummary(
            **dict(RiskSummary.of_row(rows[name] | {"label": study.labels.risks.get(name)})),
            role=role,
            max_risk=gates.get(name),
            output=outputs.get(name),
            counted=counted.get(name) or 0,
            parts=[part for part in roles if part != name and groups.get(part, {part}) <= groups.get(name, set())],
        )
        for name, role in roles.items()
    }


def _greatest(evaluation: Evaluation, rows: Mapping[str, dict[str, Any]]) -> dict[str, float]:
    """Each risk's probability or, in a study of steps, that at its worst step."""
    if not evaluation.details.steps:
        return {name: row["probability"] for name, row in rows.items()}
    found: dict[str, float] = {}
    for row in chain.from_iterable(evaluation.rows_by_step("risks", "probability")):
        found[row["event"]] = max(found.get(row["event"], 0), row["probability"])
    return found


def _candidates(study: Study, risks: Mapping[str, float], groups: Collection[str]) -> Iterator[tuple[str, Role]]:
    """The most pressing first."""
    limits, config = study.limits, study.config

    def likeliest(events: list[Event]) -> list[str]:
        seen = [event.name for event in events if risks.get(event.name, 0) > 0]
        return sorted(seen, key=lambda name: -risks[name])[: LIMITS_A_STEP if config.is_by_step else LIMITS_NAMED]

    violations = list(compress(limits.events, limits.is_violation))
    ratings = [event for event in compress(limits.events, ~limits.is_violation) if event.output.element is BRANCH]
    harms = [NO_SOLUTION, *(str(KINDS[kind].when_positive) for kind in ("shed", "curtailed"))]
    harms += [event.name for event in violations if not event.output.element]
    asked = [*(config.checks.max_risk or ()), *config.events, *(name for name in study.targets if name not in harms)]
    overall = sorted((name for name in groups if name != CONGESTION), key=lambda name: -limits.among(name).sum())
    if analysis := study.contingencies:
        asked += map(analysis.n1, config.events)
        harms += map(analysis.n1, [*harms, *overall[:1]])
    by_role: list[tuple[Role, list[str]]] = [
        ("asked", asked),
        ("harm", [*harms, *overall[:1]]),
        ("violation", [*likeliest(violations), *overall[1:]]),
        ("congestion", [CONGESTION, *likeliest(ratings)]),
    ]
    return ((name, role) for role, names in by_role for name in names)


def describe_risks(study: Study, names: Collection[str]) -> dict[str, str]:
    """Those of the config's events, and of the single limits among `names`. An `n1_` risk has the intact grid's."""
    analysis, own = study.contingencies, list[Event | CompoundEvent]([*study.events, *study.compound_events])
    extended = {name: analysis.risks[name].risk for name in names if name in analysis.risks} if analysis else {}
    wanted = {*names, *extended.values()}
    limits = [*study.limits.events, *(analysis.limits.events if analysis else ())]
    found = {event.name: _of_limit(study, event) for event in limits if event.name in wanted}
    found |= {event.name: labelled(event.label, study.labels.risks[event.name]) for event in own if event.label}
    return found | {name: risk_label(intact, found) for name, intact in extended.items()}


def _of_limit(study: Study, event: Event) -> str:
    """A branch with no name is known by its ends."""
    network, output = study.problem.network, event.output
    if (named := with_names(event.label, network)) != event.label or output.element is not BRANCH:
        return named
    start, end = network.buses.number[buses_of(network, "branch", output.index)]
    return named.replace(f" {output.number} ", f" {output.number} (bus {start} to {end}) ", 1)
