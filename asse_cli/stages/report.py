"""The `report` stage: `summary.json` for scripts, and `report.html` for people."""

from asse_cli.report.page import render_page
from asse_cli.stages.details import ReportDetails
from asse_cli.stages.run import Run, Written
from asse_cli.stages.summarising import summarise
from asse_cli.store.atomic import write_text
from asse_cli.store.directory import REPORT, SUMMARY


def report(run: Run) -> Written:
    summary = summarise(run)
    write_text(run.directory / SUMMARY, summary.model_dump_json(indent=1) + "\n")
    write_text(run.directory / REPORT, render_page(summary))
    return Written([SUMMARY, REPORT], ReportDetails(checks=run.checks_digest))
