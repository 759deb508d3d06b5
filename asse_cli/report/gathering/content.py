"""Gather all that the page shows."""

from collections.abc import Mapping

from asse_cli.config.load import dump_config
from asse_cli.report.content import Content
from asse_cli.report.gathering.assumptions import outages
from asse_cli.report.gathering.colourings import gather_colourings
from asse_cli.report.gathering.diagram import gather_diagram
from asse_cli.report.gathering.hours import gather_hourly
from asse_cli.report.gathering.inputs import gather_inputs
from asse_cli.report.gathering.limits import LimitRisks
from asse_cli.report.gathering.matrix import gather_matrix
from asse_cli.report.gathering.results import gather_results
from asse_cli.report.gathering.schedule import gather_set_points
from asse_cli.report.gathering.steps import gather_limits_by_step
from asse_cli.report.gathering.sweep import gather_sweep
from asse_cli.report.summary import Summary
from asse_cli.study.blocks import LazyTable
from asse_cli.study.results import StudyResults


def gather_content(results: StudyResults, summary: Summary, sweep: Mapping[str, LazyTable] | None = None) -> Content:
    study = results.study
    shown = gather_results(results, summary) if summary.headline else None
    labels, limits = summary.risk_labels, LimitRisks(results)
    return Content(
        summary=summary,
        config=dump_config(study.config),
        risk_labels=labels,
        outages=outages(study),
        set_points=gather_set_points(results, summary),
        inputs=gather_inputs(results, shown.drivers.inputs[shown.outputs.headline].tolist() if shown else []),
        results=shown,
        sweep=gather_sweep(sweep) if sweep else None,
        diagram=gather_diagram(study, gather_colourings(results, summary, shown.outputs, limits)) if shown else None,
        hourly=gather_hourly(results, summary, labels),
        limits_by_step=gather_limits_by_step(limits),
        matrix=gather_matrix(results, summary),
    )
