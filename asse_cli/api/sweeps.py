"""Run a study for each combination of some keys' values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from asse_cli.api.batches import BatchMember, holding
from asse_cli.api.opening import AnyPath, folder_for, is_saved_in, load_checked, said
from asse_cli.api.verdict import Verdict
from asse_cli.config.layers import ConfigSource, texts
from asse_cli.config.load import LoadedConfig, dump_config, load_config
from asse_cli.config.schema import Config
from asse_cli.config.variations import as_text, combinations
from asse_cli.digests import digest
from asse_cli.errors import InputError
from asse_cli.logs import logger
from asse_cli.pipeline.archives import sweep_notes
from asse_cli.pipeline.environment import require_extras
from asse_cli.pipeline.fingerprints import study_fingerprint
from asse_cli.pipeline.sources import gone, named_files
from asse_cli.store.atomic import write_text
from asse_cli.store.cleaning import named_by_digest
from asse_cli.store.directory import SWEEP_PAGE, SWEEP_RUNS, RunDirectory
from asse_cli.workers import Progress, no_progress

if TYPE_CHECKING:
    from asse_cli.pipeline.originals import Originals

Plan: TypeAlias = list[tuple[dict[str, Any], LoadedConfig]]  # each run's point and config

NAME_LENGTH = 12  # of a run's folder

log = logger(__name__)


@dataclass(frozen=True)
class SweepOutcome(Verdict):
    run_dir: Path
    points: list[dict[str, Any]]  # the varied keys and the seed of each run
    headlines: list[dict[str, float]] = field(default_factory=list)  # a few of each run's results, by label


def sweep(
    config: ConfigSource,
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
    from asse_cli.pipeline.originals import Originals
    from asse_cli.report.gathering.sweep_row import sweep_row
    from asse_cli.store.results import load_evaluation

    planned, originals = _plan(config, texts(vary, "vary"), repeats, texts(overrides, "overrides")), Originals()
    points, folder, headlines = [point for point, _ in planned], folder_for(config, run_dir), []
    members = [
        BatchMember(_label(point), Path(SWEEP_RUNS, digest(point)[:NAME_LENGTH]), each) for point, each in planned
    ]
    if is_saved_in(folder, config) and (lost := gone(named_files(members[0].loaded.config))):
        raise InputError(f"{lost[0]} is gone, and a sweep cannot use the run's copy. Put it back, or --set its path.")
    unvaried = _unvaried(config, overrides, originals)
    _check_points(members[::repeats], originals)
    with holding("sweep", folder, "evaluate", originals, progress) as batch:
        batch.make_room(members)
        if force:
            batch.discard(named_by_digest(folder / SWEEP_RUNS, "*/", NAME_LENGTH))
        for number, member in enumerate(members, 1):
            log.info("sweep %d of %d: %s", number, len(members), member.label)
            run = batch.run(member)
            headlines.append(sweep_row(load_evaluation(run.directory), [*run.config.events, *run.config.targets]))
        outcome = SweepOutcome(batch.verdict.problems, batch.verdict.risks_above_limits, folder, points, headlines)
        runs, first = list(map(batch.directory_of, members)), members[0].loaded.config
        batch.publish(unvaried, lambda ready: _write_tables(ready, runs, outcome, first))
        said(sweep_notes(batch.directory))
        outcome.log()
    return outcome


def _plan(config: ConfigSource, vary: Sequence[str], repeats: int, overrides: Sequence[str]) -> Plan:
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


def _check_points(members: Sequence[BatchMember], originals: "Originals") -> None:
    """Read the case and the series, and set every combination up, so that what they show is known before any work."""
    for member in members:
        try:
            with member.loaded.locating_mistakes():
                originals.checked_study(member.loaded.config)
        except InputError as error:
            raise InputError(f"{error}\nThis is in the sweep's run with {member.label}.") from None


def _write_tables(ready: RunDirectory, runs: Sequence[RunDirectory], outcome: SweepOutcome, first: Config) -> list[str]:
    """And the page. Returns the tables' names."""
    from asse_cli.pipeline.sweep_tables import load_sweep, stacked
    from asse_cli.report.gathering.sweep import gather_sweep
    from asse_cli.report.page import render_sweep
    from asse_cli.store.results import save

    files = save(ready, stacked(outcome.points, runs))
    if curves := gather_sweep(load_sweep(ready)):
        write_text(
            ready / SWEEP_PAGE, render_sweep(curves, dump_config(first), outcome.problems, outcome.risks_above_limits)
        )
    return files


def _unvaried(config: ConfigSource, overrides: Sequence[str], originals: "Originals") -> str | None:
    """The study's fingerprint without the varied keys, if it is a study without them."""
    try:
        base = load_config(config, overrides).config
        return study_fingerprint(base, originals.sources(base))
    except InputError:
        return None


def _label(point: Mapping[str, Any]) -> str:
    return " ".join(f"{key}={as_text(value)}" for key, value in point.items())
