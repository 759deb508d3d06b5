"""Run one stage, or every stage that is out of date."""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from asse_cli.api.opening import (
    AnyPath,
    announcing_compilation,
    as_flags,
    folder_for,
    opened,
    require_done,
    require_extras,
    said,
)
from asse_cli.api.verdict import Verdict
from asse_cli.errors import InputError
from asse_cli.report.summary import Summary
from asse_cli.stages.state.checks import problems, risks_above_limits
from asse_cli.stages.state.details import FitDetails
from asse_cli.stages.state.fingerprints import STAGES, Stage, up_to
from asse_cli.stages.state.reading import gone_notes
from asse_cli.stages.state.run import Progress, Run, no_progress
from asse_cli.store.cleaning import discard
from asse_cli.store.directory import SUMMARY
from asse_cli.store.logs import logger

log = logger(__name__)


@dataclass(frozen=True)
class Outcome(Verdict):
    run_dir: Path
    ran: list[Stage]  # the other stages were up to date, or not asked for
    summary: Summary | None  # once there is a report


def run(
    config: AnyPath | None = None,
    *,
    run_dir: AnyPath | None = None,
    overrides: Sequence[str] = (),
    force: bool = False,
    progress: Progress = no_progress,
) -> Outcome:
    """Run every stage that is out of date, or all of them with `force`.

    `run_dir` defaults to `runs/<the config's stem>`, and `config` to the one saved in `run_dir`. Each override is
    `KEY=VALUE`, as for `--set`. `progress` is called with what is being done, how many are done, and of how many.
    """
    with opened(config, folder_for(config, run_dir), overrides, progress) as current:
        require_extras(current.config)
        ran = bring_up_to_date(current, "report", force)
        return _outcome(current, "report", ran)


def run_stage(
    stage: Stage,
    config: AnyPath | None = None,
    *,
    run_dir: AnyPath | None = None,
    overrides: Sequence[str] = (),
    force: bool = False,
    progress: Progress = no_progress,
) -> Outcome:
    """Run one stage, unless it is up to date. The stages before it must be. The arguments are those of `run`."""
    if stage not in STAGES:
        raise InputError(f"There is no stage {stage}. The stages are {', '.join(STAGES)}.")
    with opened(config, folder_for(config, run_dir), overrides, progress, [stage]) as current:
        if stage != STAGES[0]:
            arguments = [*([str(config)] if config else []), *as_flags(overrides)]
            require_done(current, STAGES[STAGES.index(stage) - 1], stage, arguments)
        if stage in ("solve-opf", "fit"):
            require_extras(current.config)
        ran = [stage] if _refresh(current, stage, force) else []
        if stage == "fit":
            current.forget_fits()
        return _outcome(current, stage, ran)


def bring_up_to_date(current: Run, last: Stage, force: bool) -> list[Stage]:
    """Run the stages up to `last` that need it, and enrich the samples for as long as the fit asks for more."""
    ran = []
    for stage in up_to(last):
        if _refresh(current, stage, force):
            ran.append(stage)
        while stage == "fit" and (rounds := _wanted_rounds(current)):
            log.info("enrichment round %d: %d more training samples", len(rounds), rounds[-1])
            current.rounds = rounds
            ran += [again for again in STAGES[:3] if _refresh(current, again, force=False)]
    current.forget_fits()
    return [stage for stage in STAGES if stage in ran]


def _wanted_rounds(current: Run) -> list[int]:
    enrichment = current.details("fit", FitDetails).enrichment
    return enrichment.rounds if enrichment and enrichment.outcome == "unfinished" else []


def _refresh(current: Run, stage: Stage, force: bool) -> bool:
    """Run the stage if it needs it, and say whether it did."""
    state = current.state(stage)
    if state.state == "done" and not force:
        log.info("%s: up to date", stage)
        return False
    if state.reason and state.state != "missing":
        log.log(logging.WARNING if state.state == "damaged" else logging.DEBUG, "%s is redone: %s", stage, state.reason)

    if force and stage == "solve-opf":
        from asse_cli.stages.solving.solves import problem_folder

        discard(problem_folder(current))
    if force and stage == "fit":
        current.forget_fits()

    current.begin(stage)
    started, name = time.perf_counter(), stage.replace("-", "_")
    with announcing_compilation(f"kernels for {stage}"):
        written = getattr(import_module(f"asse_cli.stages.{name}"), name)(current)
    seconds = time.perf_counter() - started
    current.record(stage, written, seconds)
    log.info("%s: %s (%.1f s)", stage, written.details.headline, seconds)
    for note in written.details.notes:
        log.warning("%s", note)
    return True


def _outcome(current: Run, last: Stage, ran: list[Stage]) -> Outcome:
    summary = Summary.model_validate_json((current.directory / SUMMARY).read_bytes()) if last == "report" else None
    risks = risks_above_limits(current) if last in ("evaluate", "report") else []
    outcome = Outcome(problems(current, last), risks, current.directory.path, ran, summary)
    if "sample" not in ran:  # which says so itself
        said(gone_notes(current.sources))
    current.save()
    outcome.log()
    return outcome
