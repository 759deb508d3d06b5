"""Gather all that the page shows."""

from collections.abc import Mapping

import numpy as np

from asse_cli.config.load import dump_config
from asse_cli.errors import counted
from asse_cli.grid.labels import NOUNS, labelled, with_names
from asse_cli.outputs.events import CompoundEvent, Event
from asse_cli.percentages import percent
from asse_cli.report.content import Content
from asse_cli.report.gathering.colourings import gather_colourings
from asse_cli.report.gathering.diagram import gather_diagram
from asse_cli.report.gathering.hours import gather_hourly
from asse_cli.report.gathering.inputs import gather_inputs
from asse_cli.report.gathering.limits import LimitRisks
from asse_cli.report.gathering.matrix import gather_matrix
from asse_cli.report.gathering.results import gather_results
from asse_cli.report.gathering.steps import gather_limits_by_step
from asse_cli.report.gathering.sweep import gather_sweep
from asse_cli.report.summary import Summary
from asse_cli.report.wording import risk_label
from asse_cli.study.blocks import LazyTable
from asse_cli.study.results import StudyResults
from asse_cli.study.study import Study


def gather_content(results: StudyResults, summary: Summary, sweep: Mapping[str, LazyTable] | None = None) -> Content:
    study, network = results.study, results.study.problem.network
    running = {
        "bus": network.buses.in_service,
        "generator": network.generators.in_service,
        "branch": network.branches.in_service,
    }
    shown = gather_results(results, summary) if summary.method else None
    labels, limits = _risk_labels(study, summary), LimitRisks(results)
    return Content(
        summary=summary,
        config=dump_config(study.config),
        events=study.config.events,
        risk_labels=labels,
        equipment={noun: int(each.sum()) for noun, each in running.items()},
        has_ratings=bool(np.isfinite(network.branches.rate_mva).any()),
        outages=_outages(study),
        inputs=gather_inputs(results, shown.drivers.inputs[shown.outputs.headline].tolist() if shown else []),
        results=shown,
        sweep=gather_sweep(sweep) if sweep else None,
        diagram=gather_diagram(study, gather_colourings(results, summary, shown.outputs, limits)) if shown else None,
        hourly=gather_hourly(results, summary, labels),
        limits_by_step=gather_limits_by_step(limits),
        matrix=gather_matrix(results, labels),
    )


def _outages(study: Study) -> dict[str, str]:
    found: dict[str, str] = {}
    for name, spec in study.config.outages.items():
        assert study.inputs.outages is not None
        own = [each for each in study.inputs.outages.components if each.owner == name]
        count = counted(sum(len(each.elements) for each in own), NOUNS[spec.connection.key])
        ends = [percent(pick((each.probability for each in own), default=0)) for pick in (min, max)]
        how = "together" if spec.together else "each on its own"
        found[name] = f"{count}, out {how} for {' to '.join(dict.fromkeys(ends))} of the time"
    return found


def _risk_labels(study: Study, summary: Summary) -> dict[str, str]:
    own: list[Event | CompoundEvent] = [*study.events, *study.compound_events]
    limits = (event for event in study.limits.events if event.name in summary.risks)
    labels = {event.name: with_names(event.label, study.problem.network) for event in limits}
    labels |= {event.name: labelled(event.label, study.labels.risks[event.name]) for event in own if event.label}
    if study.contingencies and summary.contingencies:
        labels = {
            event.name: event.label for event in study.contingencies.limits.events if not event.output.element
        } | labels
        labels |= {name: risk_label(own, labels) for name, own in summary.contingencies.risks.items()}
    return labels
