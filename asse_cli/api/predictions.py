"""Use a run's stored surrogates again, with no solves."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from asse_cli.api.opening import AnyPath, files_read, reading, require_fitted_to, require_intact, said
from asse_cli.api.outputs import check_outputs
from asse_cli.api.verdict import Verdict
from asse_cli.config.load import load_config
from asse_cli.config.schema import ChecksSpec
from asse_cli.errors import InputError
from asse_cli.stages.state.checks import problems, too_high
from asse_cli.stages.state.reading import run_notes
from asse_cli.stages.state.run import Progress, Run, no_progress
from asse_cli.stages.state.sources import source_digests
from asse_cli.store.directory import RISKS, STATISTICS
from asse_cli.store.targets import check_out_folder

if TYPE_CHECKING:
    from asse_cli.stages.predicting.points import PointCounts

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
    config: AnyPath | None = None,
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
    if Path(out).suffix.lower() not in TABLE_SUFFIXES:
        check_out_folder(Path(out), "--out takes a .parquet or .csv file, or a folder")
    with reading(Path(run_dir), () if config else overrides) as current:
        current.progress = progress
        require_intact(current.directory, "evaluate", "predict")
        require_fitted_to(current.config, current.directory, "predict", () if config else overrides)
        notes = said(run_notes(current.directory, "evaluate"))
        if inputs is not None:
            prediction = _at_points(current, Path(inputs), Path(out), (sheet, lines, decimal))
        else:
            prediction = _under_config(current, Path(config or ""), overrides, Path(out))
    return replace(prediction, notes=[*notes, *prediction.notes])


def _at_points(current: Run, inputs: Path, out: Path, how_to_read: Sequence[str | None]) -> Prediction:
    from asse_cli.stages.predicting.points import predict_points
    from asse_cli.uncertainty.points import read_points

    file = out if out.suffix.lower() in TABLE_SUFFIXES else out / "predictions.parquet"
    check_outputs({file: "predictions"}, out, [inputs, *current.sources])
    counts = predict_points(current, *read_points(inputs, current.study.inputs, *how_to_read), file)
    return Prediction(_doubts(current, counts, current.config.checks), [], [file], **vars(counts))


def _under_config(current: Run, config: Path, overrides: Sequence[str], out: Path) -> Prediction:
    from asse_cli.stages.evaluating import findings
    from asse_cli.stages.predicting.forecast import forecast
    from asse_cli.store.export import write_outside
    from asse_cli.store.tables import table_of

    is_table = out.suffix.lower() in TABLE_SUFFIXES
    files = [out, out.with_stem(f"{out.stem}_risks")] if is_table else [out / STATISTICS, out / RISKS]
    loaded = load_config(config, overrides)
    with loaded.locating_mistakes():
        source_digests(loaded.config, {})
        check_outputs({files[0]: "statistics", files[1]: "risks"}, out, [*files_read(loaded), *current.sources])
        found, counts = forecast(current, loaded.config)
        risks, checks = list(findings.risks_rows([found])), loaded.config.checks
        too_risky = too_high(checks.max_risk or {}, risks) if risks else []
    statistics = table_of(findings.STATISTICS_SCHEMA, list(findings.statistics_rows([found])))
    for file, table in zip(files, (statistics, table_of(findings.RISKS_SCHEMA, risks)), strict=True):
        write_outside(file, table.schema, [table])
    doubts = _doubts(current, counts, checks)
    if not found.assessments or (
        checks.max_failed is not None and counts.unsolvable > checks.max_failed * counts.points
    ):
        share = counts.unsolvable / counts.points
        doubts.append(f"The OPF is expected to have no solution for {share:.1%} of the draws, above checks.max_failed.")
    has_intervals = all(each.statistics["mean"].width >= 0 for each in found.assessments)
    if not has_intervals and checks.max_outside is None:
        doubts.append("Too many draws are outside the training for any interval. Fit on wider distributions.")
    return Prediction(doubts, too_risky, files, **vars(counts))


def _doubts(current: Run, counts: "PointCounts", checks: ChecksSpec) -> list[str]:
    """A model that its own run could not vouch for is no better here."""
    doubts = [f"In the run: {problem}" for problem in problems(current, "evaluate", checks)]
    if counts.unsolvable:
        log.warning("The OPF is expected to have no solution at %s of the points.", f"{counts.unsolvable:,}")
    share = counts.outside / max(1, counts.points)
    outside = f"{counts.outside:,} of {counts.points:,} points ({share:.1%}) are outside what the model was trained on"
    if checks.max_outside is not None and share > checks.max_outside:
        doubts.append(f"{outside}, above checks.max_outside ({checks.max_outside:g}). Fit it on wider distributions.")
    elif counts.outside:
        log.warning("%s.", outside)
    return doubts
