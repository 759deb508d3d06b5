"""The `solve-opf` stage: one AC optimal power flow a sample."""

from collections import Counter

import numpy as np
import pyarrow as pa

from asse_cli.problems.solutions import SolveStatus
from asse_cli.report.summary import Cause
from asse_cli.stages.solving.audit import audit
from asse_cli.stages.solving.sensitivities import write_sensitivities
from asse_cli.stages.solving.solves import SolveTask, check_backend, problem_folder, solve_missing
from asse_cli.stages.solving.tables import write_solves
from asse_cli.stages.state.artifacts import read_samples
from asse_cli.stages.state.details import SolveDetails
from asse_cli.stages.state.run import Run, Written
from asse_cli.store.checkpoints import keep_latest

CAUSES_SHOWN = 5
PROBLEMS_KEPT = 2  # the solves of the problem before this one stay too, so that one mistaken run costs nothing


def solve_opf(run: Run) -> Written:
    study, backend = run.study, run.config.solver.backend
    check_backend(backend, study.problem)
    samples = read_samples(run)
    mw = study.inputs.megawatts(samples.values)

    task = SolveTask.of(study, backend)
    stretches = np.split(np.arange(len(mw)), np.flatnonzero(np.diff(samples.is_train)) + 1)
    solves = [
        solve_missing(run, task, mw[rows], "training" if samples.is_train[rows[0]] else "validation")
        for rows in stretches
    ]
    outcomes = pa.concat_tables(part.take(["status", "objective", "cause", "reason", "seconds"]) for part in solves)
    audited = audit(run, mw, outcomes)

    files = write_solves(run, list(zip(stretches, solves, strict=True)))
    training = [part for rows, part in zip(stretches, solves, strict=True) if samples.is_train[rows[0]]]
    files.append(write_sensitivities(run, training if backend == "native" else []))
    if run.shared_solves is None:
        keep_latest(problem_folder(run), PROBLEMS_KEPT)
    counts = np.bincount(outcomes["status"].to_numpy(), minlength=len(SolveStatus))
    plain = samples.is_train if samples.is_train.all() else ~samples.is_train  # training solves also differentiate
    details = SolveDetails(
        solved=counts[SolveStatus.SOLVED],
        infeasible=counts[SolveStatus.INFEASIBLE],
        not_converged=counts[SolveStatus.NOT_CONVERGED],
        reused=sum(part.reused for part in solves),
        seconds_per_solve=outcomes["seconds"].to_numpy()[plain].mean(),
        causes=common_causes(outcomes),
        audit=audited,
        notes=[audited.note] if audited.checked_nothing else [],
    )
    return Written(files, details)


def common_causes(outcomes: pa.Table) -> list[Cause]:
    causes, reasons = (outcomes[column].drop_null() for column in ("cause", "reason"))
    return [
        Cause(cause=cause, samples=count, example=reasons[causes.index(cause).as_py()].as_py())
        for cause, count in Counter(causes.to_pylist()).most_common(CAUSES_SHOWN)
    ]
