"""Run a study for each combination of some keys' values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from asse_cli.api.opening import AnyPath, files_read, folder_for, is_saved_in, load_checked, require_room, said
from asse_cli.api.verdict import Verdict
from asse_cli.config.layers import ConfigSource, texts
from asse_cli.config.load import LoadedConfig, dump_config, load_config
from asse_cli.config.schema import Config
from asse_cli.config.variations import as_text, combinations
from asse_cli.digests import digest, file_digest
from asse_cli.errors import InputError
from asse_cli.logs import logger
from asse_cli.pipeline import ownership
from asse_cli.pipeline.archives import sweep_notes
from asse_cli.pipeline.environment import require_extras
from asse_cli.pipeline.executors import Executors
from asse_cli.pipeline.fingerprints import study_fingerprint
from asse_cli.pipeline.run import Run
from asse_cli.pipeline.sources import gone, named_files
from asse_cli.pipeline.stages import STAGES, up_to
from asse_cli.store.atomic import write_text
from asse_cli.store.cleaning import discard, named_by_digest, prune
from asse_cli.store.directory import CHECKPOINTS, SWEEP_FILES, SWEEP_PAGE, SWEEP_RUNS, RunDirectory, writing
from asse_cli.store.manifest import SweepRecord
from asse_cli.store.targets import check_writable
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
    from asse_cli.report.gathering.summary import headline
    from asse_cli.store.results import load_evaluation

    planned, originals = _plan(config, texts(vary, "vary"), repeats, texts(overrides, "overrides")), Originals()
    if is_saved_in(folder := folder_for(config, run_dir), config) and (lost := gone(named_files(planned[0][1].config))):
        raise InputError(f"{lost[0]} is gone, and a sweep cannot use the run's copy. Put it back, or --set its path.")
    unvaried = _unvaried(config, overrides, originals)
    _check_points(planned, originals, repeats)
    outcome = SweepOutcome([], [], folder, [point for point, _ in planned])
    with writing(outcome.run_dir) as directory, Executors() as executors:
        _make_room(directory, planned, force)
        for number, (point, loaded) in enumerate(planned, 1):
            log.info("sweep %d of %d: %s", number, len(planned), _label(point))
            with loaded.locating_mistakes():
                own, sources = _directory_of(point, directory), originals.sources(loaded.config)
                current = Run(
                    loaded.config, own, sources, executors, progress, directory / CHECKPOINTS, originals.study
                )
                current.bring_up_to_date("evaluate")
                for lines, found in zip(
                    (outcome.problems, outcome.risks_above_limits), current.verdict("evaluate"), strict=True
                ):
                    lines.extend(f"{_label(point)}: {line}" for line in found)
            outcome.headlines.append(headline(load_evaluation(own), [*loaded.config.events, *loaded.config.targets]))
        files = _write_tables(directory, outcome, planned[0][1].config)
        revisions = {stage: STAGES[stage].revision for stage in up_to("evaluate")}
        directory.manifest.sweep = SweepRecord(
            study=unvaried, files=files, sources=originals.digests, revisions=revisions
        )
        ownership.finish(directory, "sweep")
        directory.save_manifest()
        said(sweep_notes(directory))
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


def _check_points(planned: Plan, originals: "Originals", repeats: int) -> None:
    """Read the case and the series, and set every combination up, so that what they show is known before any work."""
    from asse_cli.study.sampling import sample_counts

    for point, loaded in planned[::repeats]:
        try:
            with loaded.locating_mistakes():
                study = originals.study(loaded.config)
                sample_counts(study)
                study.check_backend()
        except InputError as error:
            raise InputError(f"{error}\nThis is in the sweep's run with {_label(point)}.") from None
    originals.require_unchanged()


def _make_room(directory: RunDirectory, planned: Plan, force: bool) -> None:
    """Refuse a sweep that would cost the user a file. With `force`, then delete the earlier runs and their solves."""
    ownership.refuse_overwriting(directory, SWEEP_FILES, {file for _, loaded in planned for file in files_read(loaded)})
    check_writable(directory / SWEEP_RUNS, "--run-dir")
    for point, loaded in planned:
        require_room(loaded, _directory_of(point, directory), up_to("evaluate"))
    if force:
        discard(directory / CHECKPOINTS)
        for folder in named_by_digest(directory / SWEEP_RUNS, "*/", NAME_LENGTH):
            ownership.discard_run(RunDirectory(folder))


def _write_tables(directory: RunDirectory, outcome: SweepOutcome, first: Config) -> dict[str, str]:
    """Replace the tables and the page, once all the new ones are ready. Returns the tables' digests."""
    from asse_cli.pipeline.sweep_tables import load_sweep, stacked
    from asse_cli.report.gathering.sweep import gather_sweep
    from asse_cli.report.page import render_sweep
    from asse_cli.store.results import save

    ready = RunDirectory(directory / CHECKPOINTS / "sweep-tables")
    ready.remove(SWEEP_FILES)
    files = save(ready, stacked(outcome.points, [_directory_of(point, directory) for point in outcome.points]))
    if curves := gather_sweep(load_sweep(ready)):
        write_text(
            ready / SWEEP_PAGE, render_sweep(curves, dump_config(first), outcome.problems, outcome.risks_above_limits)
        )
    digests = {name: file_digest(ready / name) for name in files}
    ownership.begin(directory, "sweep")
    for name in SWEEP_FILES:
        if (ready / name).exists():
            (ready / name).replace(directory / name)
        else:  # a sweep with no results has no page
            directory.remove([name])
    prune(ready.path)
    return digests


def _directory_of(point: Mapping[str, Any], sweep: RunDirectory) -> RunDirectory:
    return RunDirectory(sweep / SWEEP_RUNS / digest(point)[:NAME_LENGTH])


def _unvaried(config: ConfigSource, overrides: Sequence[str], originals: "Originals") -> str | None:
    """The study's fingerprint without the varied keys, if it is a study without them."""
    try:
        base = load_config(config, overrides).config
        return study_fingerprint(base, originals.sources(base))
    except InputError:
        return None


def _label(point: Mapping[str, Any]) -> str:
    return " ".join(f"{key}={as_text(value)}" for key, value in point.items())
