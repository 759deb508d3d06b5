"""Run each of a config's `alternatives` on the same draws, and compare them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from asse_cli.api.batches import BatchMember, RunBatch, holding
from asse_cli.api.opening import AnyPath, folder_for
from asse_cli.api.verdict import Verdict
from asse_cli.config.alternatives import read_alternatives
from asse_cli.config.layers import ConfigSource, texts
from asse_cli.digests import digest
from asse_cli.logs import logger
from asse_cli.pipeline.run import Run
from asse_cli.store.atomic import write_text
from asse_cli.store.directory import ALTERNATIVES, COMPARISON_PAGE, COMPARISON_SUMMARY, MANIFEST, RunDirectory
from asse_cli.study.comparison.results import ComparisonSummary
from asse_cli.workers import Progress, no_progress

if TYPE_CHECKING:
    from asse_cli.pipeline.comparison_plan import ComparisonPlan

REVISION = 3  # raise it with any change that alters a comparison's files

log = logger(__name__)


@dataclass(frozen=True)
class CompareOutcome(Verdict):
    run_dir: Path
    ran: dict[str, list[str]]  # each alternative's stages that were out of date
    summary: ComparisonSummary


def compare(
    config: ConfigSource,
    *,
    run_dir: AnyPath | None = None,
    overrides: Sequence[str] = (),
    force: bool = False,
    progress: Progress = no_progress,
) -> CompareOutcome:
    """Write `comparison.parquet`, `ranking.parquet`, `comparison.json` and `compare.html`.

    Each alternative is a run directory in `alternatives/`, and one that is up to date is not repeated.
    """
    from asse_cli.pipeline.comparison_plan import plan_comparison
    from asse_cli.pipeline.originals import Originals

    folder, originals, runs = folder_for(config, run_dir), Originals(), {}
    plan = plan_comparison(read_alternatives(config, texts(overrides, "overrides")), originals)
    members = [BatchMember(s.alternative.name, Path(ALTERNATIVES, s.alternative.folder), s.loaded) for s in plan.sides]
    with holding("comparison", folder, "report", originals, progress) as batch:
        batch.make_room(members)
        if force:
            batch.discard(manifest.parent for manifest in (folder / ALTERNATIVES).glob(f"*/{MANIFEST}"))
        for number, (member, side) in enumerate(zip(members, plan.sides, strict=True), 1):
            run = runs[member.label] = batch.run(member, side.study, is_quiet=True)
            log.info("%s (%d of %d): %s", member.label, number, len(members), run.headline)
        fingerprint, directory = _fingerprint(plan, list(runs.values())), batch.directory
        record = directory.manifest.comparison
        if force or not (record and record.study == fingerprint and directory.comparison_files()):
            batch.publish(fingerprint, lambda ready: _write(ready, plan, list(runs.values()), batch))
        summary = ComparisonSummary.model_validate_json((directory / COMPARISON_SUMMARY).read_bytes())
        ran = {name: run.stages_run for name, run in runs.items()}
        outcome = CompareOutcome(summary.problems, summary.risks_above_limits, folder, ran, summary)
        outcome.log()
    return outcome


def _fingerprint(plan: "ComparisonPlan", runs: Sequence[Run]) -> str:
    alternatives = [(s.alternative.name, s.alternative.annual_cost, s.alternative.changes) for s in plan.sides]
    results = [run.directory.manifest.stages["report"].fingerprint for run in runs]
    targets = {name: repr(tolerance) for name, tolerance in plan.targets.items()}
    return digest(REVISION, alternatives, results, targets, plan.max_solves)


def _write(ready: RunDirectory, plan: "ComparisonPlan", runs: Sequence[Run], batch: RunBatch) -> list[str]:
    from asse_cli.pipeline.comparison import compare_runs
    from asse_cli.report.page import render_comparison
    from asse_cli.store.results import save

    tables, summary = compare_runs(plan, runs)
    summary.problems = batch.verdict.problems + summary.problems
    summary.risks_above_limits = batch.verdict.risks_above_limits
    summary.trusted = not summary.problems
    write_text(ready / COMPARISON_SUMMARY, summary.model_dump_json(indent=1) + "\n")
    write_text(ready / COMPARISON_PAGE, render_comparison(summary))
    return [*save(ready, tables), COMPARISON_SUMMARY, COMPARISON_PAGE]
