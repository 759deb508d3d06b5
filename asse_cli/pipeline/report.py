"""The `report` stage: `summary.json` for scripts, and `report.html` for people."""

from asse_cli.pipeline.run import Run, Written
from asse_cli.pipeline.stages import up_to
from asse_cli.pipeline.sweep_tables import load_sweep
from asse_cli.report.gathering.content import gather_content
from asse_cli.report.gathering.summary import summarise
from asse_cli.report.page import render_report
from asse_cli.store.atomic import write_text
from asse_cli.store.directory import REPORT, SUMMARY
from asse_cli.store.results import load_results
from asse_cli.study.details import Details

LEFT_OUT = "sweep.parquet is damaged or of another study, so the report leaves it out. Run `asse sweep` again."


def execute(run: Run, force: bool) -> Written:
    manifest, results = run.directory.manifest, load_results(run.directory, run.study)
    sweep = load_sweep(run.directory) if run.sweep_files() else None
    seconds = {stage: manifest.stages[stage].seconds for stage in up_to("evaluate")}
    summary = summarise(results, seconds, manifest.versions)
    summary.notes[:0] = run.stale
    write_text(run.directory / SUMMARY, summary.model_dump_json(indent=1) + "\n")
    write_text(run.directory / REPORT, render_report(gather_content(results, summary, sweep)))
    return Written([SUMMARY, REPORT], Details(notes=[LEFT_OUT] if manifest.sweep and not sweep else []))
