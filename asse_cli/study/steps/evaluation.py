"""Evaluate each step on its own, with its own tail. The usual tables are of a step taken at random."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from asse_cli.study.blocks import LazyTable
from asse_cli.study.details import EvaluateDetails, FitDetails, TargetOutcome
from asse_cli.study.evaluation import evaluate
from asse_cli.study.resources import Resources
from asse_cli.study.results import Evaluation, Solves, Surrogates
from asse_cli.study.step_notes import merged
from asse_cli.study.steps.splitting import solves_by_step, stacked, surrogates_by_step
from asse_cli.study.study import Study
from asse_cli.study.tail.samples import FIRST_ID
from asse_cli.workers import no_progress

BY_STEP, WITH_SURROGATES = ("statistics", "risks"), ("metrics", "sobol")  # each gets a table step_<name>


def evaluate_study(study: Study, solves: Solves, surrogates: Surrogates, resources: Resources) -> Evaluation:
    """Step by step, if it has steps."""
    if not study.steps:
        return evaluate(study, solves, surrogates, resources)
    names = [*BY_STEP, *(WITH_SURROGATES if surrogates.details.methods else ())]
    names += ["contingencies"] if study.contingencies else []
    parts: dict[str, dict[int, pa.Table]] = defaultdict(dict)
    steps, quietly = [], replace(resources, progress=no_progress)
    given = zip(study.steps, solves_by_step(solves), surrogates_by_step(surrogates, len(study.steps)), strict=True)
    for number, own in enumerate(given):
        found = evaluate(*own, quietly)
        steps.append(found.details.model_copy(update={"when": own[0].when}))
        for name in found.tables.keys() & {*names, "tail"}:
            parts[name][number] = found.tables[name].read()
        resources.progress("evaluating steps", number + 1, len(study.steps))
    whole = evaluate(study, solves, Surrogates({}, FitDetails(methods=[], train=0, phase_seconds={})), resources)
    tables = whole.tables | {f"step_{name}": stacked(study, parts[name], time_first=True) for name in names}
    tables |= {"tail": _tail(parts["tail"])} if parts["tail"] else {}
    changes = {
        "steps": steps,
        "notes": merged((each.when, each.notes) for each in steps),
        "tail_solves": sum(each.tail_solves for each in steps),
        "precision": _worst_outcomes(steps),
        "poorly_fitted": list(dict.fromkeys(name for each in steps for name in each.poorly_fitted)),
    }
    return Evaluation(tables, whole.details.model_copy(update=changes))


def _tail(parts: Mapping[int, pa.Table]) -> LazyTable:
    """Each step's rows keep their own weights."""
    whole = pa.concat_tables(parts.values())
    return LazyTable.of(whole.set_column(0, "sample_id", pa.array(FIRST_ID + np.arange(len(whole)))))


def _worst_outcomes(steps: Sequence[EvaluateDetails]) -> dict[str, TargetOutcome]:
    """For each target, that of the step which misses it by most, or meets it by least."""

    def shortfall(outcome: TargetOutcome) -> tuple[bool, float]:
        return not outcome.met, (outcome.half_width or 0) / outcome.wanted if outcome.wanted else np.inf

    found = defaultdict(list)
    for details in steps:
        for name, outcome in details.precision.items():
            found[name].append(outcome.model_copy(update={"step": details.when}))
    return {name: max(outcomes, key=shortfall) for name, outcomes in found.items()}
