"""The `report` stage: `summary.json` for scripts, and `report.html` for people."""

import numpy as np

from asse_cli.config.load import dump_config
from asse_cli.report.content import Content
from asse_cli.report.page import render_report
from asse_cli.report.summary import Summary
from asse_cli.stages.reporting.page_inputs import gather_inputs
from asse_cli.stages.reporting.page_results import gather_results
from asse_cli.stages.reporting.page_sweep import gather_sweep
from asse_cli.stages.reporting.summary import summarise
from asse_cli.stages.state.details import ReportDetails
from asse_cli.stages.state.run import Run, Written
from asse_cli.store.atomic import write_text
from asse_cli.store.directory import REPORT, SUMMARY, SWEEP


def report(run: Run) -> Written:
    summary = summarise(run)
    write_text(run.directory / SUMMARY, summary.model_dump_json(indent=1) + "\n")
    write_text(run.directory / REPORT, render_report(gather_content(run, summary)))
    left_out = run.directory.manifest.sweep and not run.sweep_files()
    notes = [f"{SWEEP} is damaged or of another study, so the report leaves it out. Run `asse sweep` again."]
    return Written([SUMMARY, REPORT], ReportDetails(sources=run.report_sources(), notes=notes if left_out else []))


def gather_content(run: Run, summary: Summary) -> Content:
    network = run.study.problem.network
    buses, generators, branches = network.buses, network.generators, network.branches
    in_service = {"bus": buses.in_service, "generator": generators.in_service, "branch": branches.in_service}
    results = gather_results(run, summary) if summary.method else None
    important = results.drivers.inputs[results.outputs.headline].tolist() if results else []
    return Content(
        summary=summary,
        config=dump_config(run.config),
        events=run.config.events,
        equipment={noun: int(each.sum()) for noun, each in in_service.items()},
        has_ratings=bool(np.isfinite(branches.rate_mva).any()),
        inputs=gather_inputs(run, important),
        results=results,
        sweep=gather_sweep(run.directory) if run.sweep_files() else None,
    )
