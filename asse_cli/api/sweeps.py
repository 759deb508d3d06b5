"""Run a study for each combination of some keys' values."""

import logging
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from asse_cli.api.opening import AnyPath, folder_for, load_checked, require_extras
from asse_cli.api.pipeline import bring_up_to_date
from asse_cli.api.verdict import Verdict
from asse_cli.config.load import LoadedConfig, load_config
from asse_cli.config.variations import as_text, combinations
from asse_cli.errors import InputError
from asse_cli.stages.state.checks import problems, risks_above_limits
from asse_cli.stages.state.fingerprints import REVISIONS, study_fingerprint
from asse_cli.stages.state.run import Progress, Run, no_progress
from asse_cli.stages.state.sources import source_digests
from asse_cli.stages.workers.executors import Executors
from asse_cli.store.digests import digest, file_digest
from asse_cli.store.directory import CHECKPOINTS, SWEEP_PAGE, SWEEP_RUNS, SWEEP_TABLES, RunDirectory, writing
from asse_cli.store.manifest import SweepRecord

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SweepOutcome(Verdict):
    run_dir: Path
    points: list[dict[str, Any]]  # the varied keys and the seed of each run
    headlines: list[dict[str, float]] = field(default_factory=list)  # a few of each run's results, by label


def sweep(
    config: AnyPath,
    vary: Sequence[str],
    *,
    repeats: int = 1,
    run_dir: AnyPath | None = None,
    overrides: Sequence[str] = (),
    force: bool = False,
    progress: Progress = no_progress,
) -> SweepOutcome:
    """Write `sweep.parquet`, `sweep_statistics.parquet`, `sweep_risks.parquet`, and their curves in `sweep.html`.

    Each of `vary` is `KEY=V1,V2,...`. Each combination is run with `repeats` seeds, counting up from the config's.
    The runs share their solves, and a run that is up to date is not repeated.
    """
    from asse_cli.stages.reporting.page_sweep import write_sweep_page
    from asse_cli.stages.reporting.sweep_tables import headline, write_sweep

    planned = _plan(Path(config), vary, repeats, overrides)
    outcome, runs = SweepOutcome([], [], folder_for(config, run_dir), [point for point, _ in planned]), []
    with writing(outcome.run_dir) as directory, Executors() as executors:
        directory.remove([*SWEEP_TABLES, SWEEP_PAGE])
        for folder in (CHECKPOINTS, SWEEP_RUNS) if force else ():
            shutil.rmtree(directory / folder, ignore_errors=True)
        for number, (point, loaded) in enumerate(planned, 1):
            log.info("sweep %d of %d: %s", number, len(planned), _label(point))
            with loaded.locating_mistakes():
                own = RunDirectory(directory / SWEEP_RUNS / digest(point)[:12])
                sources = source_digests(loaded.config, {})
                current = Run(loaded.config, own, sources, executors, progress, directory / CHECKPOINTS / "solves")
                bring_up_to_date(current, "evaluate", force=False)
                outcome.problems.extend(f"{_label(point)}: {line}" for line in problems(current, "evaluate"))
                outcome.risks_above_limits.extend(f"{_label(point)}: {line}" for line in risks_above_limits(current))
            outcome.headlines.append(headline(current))
            runs.append(own)
        write_sweep(directory, outcome.points, runs)
        write_sweep_page(directory, planned[0][1].config, outcome.problems, outcome.risks_above_limits)
        files = {name: file_digest(directory / name) for name in SWEEP_TABLES}
        directory.manifest.sweep = SweepRecord(
            study=_unvaried(Path(config), overrides), files=files, revisions=dict(REVISIONS.items())
        )
        directory.save_manifest()
        outcome.log()
    return outcome


def _plan(
    config: Path, vary: Sequence[str], repeats: int, overrides: Sequence[str]
) -> list[tuple[dict[str, Any], LoadedConfig]]:
    """Load every run's config, so that a mistake in the last one shows before any work is done."""

    def load(point: Mapping[str, Any]) -> LoadedConfig:
        loaded = load_checked(config, [*overrides, *(f"{key}={as_text(value)}" for key, value in point.items())])
        with loaded.locating_mistakes():
            require_extras(loaded.config)
        return loaded

    planned = []
    for point in combinations(vary, repeats):
        first_seed = load(point).config.seed
        seeded = [point | {"seed": first_seed + repeat} for repeat in range(repeats)]
        planned += [(each, load(each)) for each in seeded]
    return planned


def _unvaried(config: Path, overrides: Sequence[str]) -> str | None:
    """The study's fingerprint without the varied keys, if it is a study without them."""
    try:
        base = load_config(config, overrides).config
        return study_fingerprint(base, source_digests(base, {}))
    except InputError:
        return None


def _label(point: Mapping[str, Any]) -> str:
    return " ".join(f"{key}={as_text(value)}" for key, value in point.items())
