"""Fit surrogates to each step's own solves."""

from collections import Counter, defaultdict
from dataclasses import replace

import pyarrow as pa

from asse_cli.study.details import FitDetails
from asse_cli.study.enrichment import AddSamples
from asse_cli.study.fitting import fit
from asse_cli.study.resources import Resources
from asse_cli.study.results import Solves, Surrogates
from asse_cli.study.step_notes import merged
from asse_cli.study.steps.splitting import solves_by_step, stacked
from asse_cli.study.study import Study
from asse_cli.workers import no_progress


def fit_study(study: Study, solves: Solves, resources: Resources, add_samples: AddSamples | None = None) -> Surrogates:
    """Step by step, if it has steps."""
    if not (study.steps and study.config.methods):
        return fit(study, solves, resources, add_samples)
    tables: dict[str, dict[int, pa.Table]] = defaultdict(dict)
    steps, quietly = [], replace(resources, progress=no_progress)
    for number, (step, own) in enumerate(zip(study.steps, solves_by_step(solves), strict=True)):
        fitted = fit(step, own, quietly)
        steps.append(fitted.details.model_copy(update={"when": step.when}))
        for name, table in fitted.tables.items():
            tables[name][number] = table.read()
        resources.progress("fitting steps", number + 1, len(study.steps))
    seconds: dict[str, Counter[str]] = defaultdict(Counter)
    for method, phases in (item for each in steps for item in each.phase_seconds.items()):
        seconds[method].update(phases)
    details = FitDetails(
        methods=list(seconds),
        train=sum(each.train for each in steps),
        phase_seconds=seconds,
        notes=merged((each.when, each.notes) for each in steps),
        steps=steps,
    )
    return Surrogates({name: stacked(study, own) for name, own in tables.items()}, details)
