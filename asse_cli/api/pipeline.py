"""Run one stage, or every stage that is out of date."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from asse_cli.api.opening import AnyPath, as_flags, folder_for, is_saved_in, needs, opened, said
from asse_cli.api.verdict import Verdict
from asse_cli.config.layers import ConfigSource
from asse_cli.errors import InputError
from asse_cli.pipeline.archives import config_changes, first_broken, gone_notes, run_notes
from asse_cli.pipeline.environment import require_extras
from asse_cli.pipeline.run import Run
from asse_cli.pipeline.stages import STAGES, up_to
from asse_cli.report.summary import Summary
from asse_cli.store.directory import SUMMARY
from asse_cli.workers import Progress, no_progress


@dataclass(frozen=True)
class Outcome(Verdict):
    run_dir: Path
    ran: list[str]  # the other stages were up to date, or not asked for
    summary: Summary | None  # once there is a report


def run(
    config: ConfigSource | None = None,
    *,
    run_dir: AnyPath | None = None,
    overrides: Sequence[str] = (),
    force: bool = False,
    progress: Progress = no_progress,
) -> Outcome:
    """Run every stage that is out of date, or all of them with `force`.

    `config` is a path or a dict, by default the one saved in `run_dir`. That defaults to `runs/<the config's stem>`, or
    `runs/python` for a dict. Each override is `KEY=VALUE`, as for `--set`. `progress` is called with what is being
    done, how many are done, and of how many.
    """
    with opened(config, folder_for(config, run_dir), overrides, progress, list(STAGES)) as current:
        require_extras(current.config)
        current.bring_up_to_date("report", force)
        return _outcome(current, "report")


def run_stage(
    stage: str,
    config: ConfigSource | None = None,
    *,
    run_dir: AnyPath | None = None,
    overrides: Sequence[str] = (),
    force: bool = False,
    progress: Progress = no_progress,
) -> Outcome:
    """Run one stage, unless it is up to date. The arguments are those of `run`.

    The stages before it must be current. For `report` with the directory's own config, they need only be intact.
    """
    if stage not in STAGES:
        raise InputError(f"There is no stage {stage}. The stages are {', '.join(STAGES)}.")
    with opened(config, folder := folder_for(config, run_dir), overrides, progress, [stage]) as current:
        for earlier in up_to(stage)[:-1]:
            if (state := current.state(earlier)).state != "done":
                if stage == "report" and is_saved_in(folder, config) and _take_as_computed(current):
                    break
                named = [] if config is None or isinstance(config, Mapping) else [str(config)]
                raise needs(stage, earlier, state.reason, current.directory, [*named, *as_flags(overrides)])
        if STAGES[stage].needs_extras:
            require_extras(current.config)
        current.refresh(stage, force)
        return _outcome(current, stage)


def _take_as_computed(current: Run) -> bool:
    """Go on from results that are not current, if they are intact and those of this config."""
    directory = current.directory
    if not first_broken(directory, "evaluate") and not config_changes(directory.manifest, current.config, "evaluate"):
        current.stale, current.sources = run_notes(directory, "evaluate"), directory.manifest.sources
    return bool(current.stale)


def _outcome(current: Run, last: str) -> Outcome:
    summary = Summary.model_validate_json((current.directory / SUMMARY).read_bytes()) if last == "report" else None
    outcome = Outcome(*current.verdict(last), current.directory.path, current.stages_run, summary)
    if "sample" not in current.ran:  # which says so itself
        said(current.stale or gone_notes(current.sources))
    current.save()
    outcome.log()
    return outcome
