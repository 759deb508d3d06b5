"""Use a run's stored surrogates again, with no solves."""

import logging
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from asse_cli.api.opening import AnyPath, as_flags, files_read, needs, require_intact, said, saved_config
from asse_cli.api.overwriting import check_outputs
from asse_cli.api.verdict import Verdict
from asse_cli.config.layers import ConfigSource
from asse_cli.config.load import load_config
from asse_cli.config.schema import ChecksSpec
from asse_cli.errors import InputError
from asse_cli.estimation.checks import risks_above
from asse_cli.percentages import percent
from asse_cli.pipeline.archives import config_changes, run_notes
from asse_cli.pipeline.fingerprints import in_words
from asse_cli.pipeline.sources import source_digests
from asse_cli.store.directory import RunDirectory
from asse_cli.store.targets import check_out_folder
from asse_cli.study.checks import problems
from asse_cli.study.staleness import stale_series
from asse_cli.workers import Progress, no_progress

if TYPE_CHECKING:
    from asse_cli.study.points import PointCounts
    from asse_cli.study.results import StudyResults

TABLE_SUFFIXES = (".parquet", ".csv")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Prediction(Verdict):
    files: list[Path]
    points: int  # the rows of the file, or the draws
    outside: int  # of those, outside what the model was trained on
    unsolvable: int  # of those, where the OPF is expected to have no solution
    notes: list[str] = field(default_factory=list)  # why the run is not current, if it is not


def predict(
    run_dir: AnyPath,
    out: AnyPath,
    *,
    inputs: AnyPath | None = None,
    config: ConfigSource | None = None,
    overrides: Sequence[str] = (),
    sheet: str | None = None,
    lines: str | None = None,
    decimal: str | None = None,
    progress: Progress = no_progress,
) -> Prediction:
    """Apply the run's first method to a table of `inputs`, or to the distributions of another `config`.

    With `inputs`, `out` gets each row's outputs. With `config`, it gets the statistics, and the risks go beside it.
    `out` is a .parquet or .csv file, or else a folder. `overrides` apply to `config` if given, else to the run's own.
    `sheet`, `lines` (such as "5-28") and `decimal` say how to read `inputs`, where the file leaves a doubt.
    """
    if (inputs is None) == (config is None):
        raise InputError("predict takes either --inputs FILE or --config CONFIG.")
    if config is not None and (sheet or lines or decimal):
        raise InputError("--sheet, --lines and --decimal go with --inputs. Remove them.")
    out = Path(out)
    if not (is_table := out.suffix.lower() in TABLE_SUFFIXES):
        check_out_folder(out, "--out takes a .parquet or .csv file, or a folder")
    directory, own_overrides = RunDirectory(Path(run_dir)), overrides if config is None else ()
    results, notes = _results(directory, own_overrides), said(run_notes(directory, "evaluate"))
    sources = directory.manifest.sources
    if config is not None:
        return replace(_under_config(results, config, overrides, out, sources), notes=notes)

    from asse_cli.store.export import write_outside
    from asse_cli.study.points import predict_points
    from asse_cli.uncertainty.points import read_points

    study, inputs = results.study, Path(inputs or "")
    file = out if is_table else out / "predictions.parquet"
    check_outputs({file: "predictions"}, out, [inputs, *sources])
    points = read_points(inputs, study.inputs, sheet, lines, decimal)
    table, counts = predict_points(results, *points, progress)
    write_outside(file, table)
    return Prediction(_problems(results, counts, study.config.checks), [], [file], **vars(counts), notes=notes)


def _results(directory: RunDirectory, overrides: Sequence[str]) -> "StudyResults":
    """As they were run. The config must still be theirs, since the models are interpreted by it."""
    from asse_cli.pipeline.stored import open_study
    from asse_cli.store.results import load_results

    loaded = load_config(saved_config(directory.path), overrides)
    require_intact(directory, "evaluate", "predict")
    for stage, parts in config_changes(directory.manifest, loaded.config, "fit").items():
        raise needs("predict", stage, f"{in_words(stage, parts)} changed", directory, as_flags(overrides))
    with loaded.locating_mistakes():
        results = load_results(directory, open_study(loaded.config, directory, directory.manifest.sources, as_run=True))
    if outages := list(results.study.config.outages):
        fix = "To predict for the intact grid, run the study without outages"
        raise InputError(
            f"{directory.path} has outages (inputs.{outages[0]}), and no surrogate knows what they do. {fix}."
        )
    if results.study.config.is_by_step:
        fix = "Run the new forecast with `asse run`"
        raise InputError(f"{directory.path} has `history.mode: each`, so no surrogate is of more than one step. {fix}.")
    if not results.surrogates.details.methods:
        raise InputError(f"{directory.path} holds no surrogate to predict with. Run it with one in fit.methods.")
    return results


def _under_config(
    results: "StudyResults", config: ConfigSource, overrides: Sequence[str], out: Path, sources: Iterable[str]
) -> Prediction:
    from asse_cli.store.export import write_outside
    from asse_cli.study.forecast import forecast
    from asse_cli.study.long_tables import long_tables
    from asse_cli.study.resources import Resources
    from asse_cli.study.study import read_study

    is_table, names = out.suffix.lower() in TABLE_SUFFIXES, ("statistics", "risks")
    files = [out, out.with_stem(f"{out.stem}_risks")] if is_table else [out / f"{name}.parquet" for name in names]
    loaded = load_config(config, overrides)
    with loaded.locating_mistakes():
        source_digests(loaded.config, {})
        check_outputs(dict(zip(files, names, strict=True)), out, [*files_read(loaded), *sources])
        study = read_study(loaded.config)
        found, counts = forecast(results, study, Resources(scratch_file=tempfile.TemporaryFile))
    tables, checks = long_tables([found], (), study.labels), loaded.config.checks
    for file, name in zip(files, names, strict=True):
        write_outside(file, tables[name])
    too_risky = risks_above(checks.max_risk or {}, tables["risks"].read().to_pylist()) if found.risks else []
    faults = stale_series(checks.covers_next_h, study.series_end) + _problems(results, counts, checks)
    if not found.outputs or (checks.max_failed is not None and counts.unsolvable > checks.max_failed * counts.points):
        share = counts.unsolvable / counts.points
        faults.append(
            f"The {study.config.problem_name} is expected to have no solution for {percent(share)} of the draws, above "
            "checks.max_failed."
        )
    has_intervals = all(each.statistics["mean"].width >= 0 for each in found.outputs)
    if not has_intervals and checks.max_outside is None:
        faults.append("Too many draws are outside the training for any interval. Fit on wider distributions.")
    return Prediction(faults, too_risky, files, **vars(counts))


def _problems(results: "StudyResults", counts: "PointCounts", checks: ChecksSpec) -> list[str]:
    """Why not to trust a prediction. A model that failed the checks of its own run is no better here."""
    config = results.study.config.model_copy(update={"checks": checks})
    faults = [f"In the run: {each}" for each in problems(config, results.solves.details, results.evaluation.details)]
    if counts.unsolvable:
        log.warning(
            "The %s is expected to have no solution at %s of the points.", config.problem_name, f"{counts.unsolvable:,}"
        )
    share = counts.outside / max(1, counts.points)
    outside = (
        f"{counts.outside:,} of {counts.points:,} points ({percent(share)}) are outside what the model was trained on"
    )
    if checks.max_outside is not None and share > checks.max_outside:
        faults.append(f"{outside}, above checks.max_outside ({checks.max_outside:g}). Fit it on wider distributions.")
    elif counts.outside:
        log.warning("%s.", outside)
    return faults
