"""The `solve-opf` stage: one AC optimal power flow a sample."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from asse_cli.opf.solutions import Status
from asse_cli.report.summary import Cause
from asse_cli.stages.artifacts import read_samples
from asse_cli.stages.auditing import audit
from asse_cli.stages.details import SolveDetails
from asse_cli.stages.run import Run, Written
from asse_cli.stages.solving import Solves, SolveTask, check_backend, from_lists, problem_folder, solve_missing
from asse_cli.store.checkpoints import keep_latest
from asse_cli.store.directory import SOLUTIONS
from asse_cli.store.tables import blocks, number_columns, number_field, write_parts

CAUSES_SHOWN = 5
PROBLEMS_KEPT = 2  # the solves of the problem before this one stay too, so that one mistaken run costs nothing
WIDE_ROW_GROUP = 2  # blocks of values in a row group: a wide file with many row groups takes gigabytes to open


def solve_opf(run: Run) -> Written:
    study, backend = run.study, run.config.solver.backend
    check_backend(backend, study.problem)
    samples = read_samples(run)
    mw = study.inputs.megawatts(samples.values)

    task = SolveTask(backend, study.problem, study.columns)
    stretches = np.split(np.arange(len(mw)), np.flatnonzero(np.diff(samples.is_train)) + 1)
    solves = [
        solve_missing(run, task, mw[rows], "training" if samples.is_train[rows[0]] else "validation")
        for rows in stretches
    ]
    outcomes = pa.concat_tables(part.take(["status", "objective", "cause", "reason", "seconds"]) for part in solves)
    audited = audit(run, mw, outcomes)

    _write_solutions(run, [samples.ids[rows] for rows in stretches], solves)
    if run.shared_solves is None:
        keep_latest(problem_folder(run), PROBLEMS_KEPT)
    counts = np.bincount(outcomes["status"].to_numpy(), minlength=len(Status))
    details = SolveDetails(
        solved=counts[Status.SOLVED],
        infeasible=counts[Status.INFEASIBLE],
        not_converged=counts[Status.NOT_CONVERGED],
        reused=sum(part.reused for part in solves),
        seconds_per_solve=outcomes["seconds"].to_numpy().mean(),
        causes=_common_causes(outcomes),
        audit=audited,
    )
    return Written([SOLUTIONS], details)


def _write_solutions(run: Run, ids: Sequence[np.ndarray], solves: Sequence[Solves]) -> None:
    columns = run.study.columns
    labels = [("sample_id", pa.int64()), ("status", pa.string()), ("iterations", pa.int64())]
    schema = pa.schema([*labels, *(number_field(output.name, output.unit) for output in columns)])
    status_labels = pa.array([status.label for status in Status])

    def row_groups() -> Iterator[pa.Table]:
        for part_ids, part in zip(ids, solves, strict=True):
            for block in blocks(len(part_ids), len(columns) // WIDE_ROW_GROUP):
                rows = part.take(["status", "iterations", "values"], block)
                first = [part_ids[block], status_labels.take(rows["status"]), rows["iterations"]]
                yield pa.table([*first, *number_columns(from_lists(rows["values"]))], schema=schema)

    write_parts(run.directory / SOLUTIONS, schema, row_groups())


def _common_causes(outcomes: pa.Table) -> list[Cause]:
    causes, reasons = (outcomes[column].drop_null() for column in ("cause", "reason"))
    return [
        Cause(cause=cause, samples=count, example=reasons[causes.index(cause).as_py()].as_py())
        for cause, count in Counter(causes.to_pylist()).most_common(CAUSES_SHOWN)
    ]
