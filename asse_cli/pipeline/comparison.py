"""Compare the finished runs of a config's alternatives."""

import json
from collections.abc import Sequence

from asse_cli.errors import some
from asse_cli.pipeline.comparison_plan import ComparisonPlan
from asse_cli.pipeline.resources import resources_of
from asse_cli.pipeline.run import Run
from asse_cli.store.directory import ALTERNATIVES, SUMMARY
from asse_cli.store.results import load_solves
from asse_cli.study.blocks import LazyTable
from asse_cli.study.comparison.comparing import compare
from asse_cli.study.comparison.results import ComparisonSummary
from asse_cli.study.comparison.sides import Side
from asse_cli.study.softened_prices import softened_price_notes


def compare_runs(plan: ComparisonPlan, runs: Sequence[Run]) -> tuple[dict[str, LazyTable], ComparisonSummary]:
    alternatives = {side.alternative.name: side.alternative for side in plan.sides}
    sides = [
        Side(
            name,
            run.study,
            load_solves(run.directory),
            resources_of(run, "solve-opf", run.solves_folder),
            alternatives[name].annual_cost,
            run.directory.manifest.stages["solve-opf"].fingerprint,
        )
        for name, run in zip(alternatives, runs, strict=True)
    ]
    compared = compare(sides, plan.targets, plan.max_solves)
    summary = compared.summary
    summary.notes += _notes(dict(zip(alternatives, runs, strict=True)))
    summary.assumptions, own_assumptions = _assumptions(dict(zip(alternatives, runs, strict=True)))
    for each in summary.ranking:
        each.assumptions = own_assumptions[each.alternative]
        each.folder = f"{ALTERNATIVES}/{alternatives[each.alternative].folder}"
        each.changes = alternatives[each.alternative].changes
    return compared.tables, summary


def _assumptions(runs: dict[str, Run]) -> tuple[dict[str, str], dict[str, dict[str, str]]]:
    """The topics on which the runs' own summaries agree, and what each says of the others."""
    found = {name: json.loads((run.directory / SUMMARY).read_bytes())["assumptions"] for name, run in runs.items()}
    first, *others = found.values()
    shared = {topic: text for topic, text in first.items() if all(own.get(topic) == text for own in others)}
    return shared, {name: {topic: own[topic] for topic in own if topic not in shared} for name, own in found.items()}


def _notes(runs: dict[str, Run]) -> list[str]:
    """Of the inputs and the solves, each once, with the alternatives that it is about unless those are all.

    What a run says of its own estimates does not hold for the comparison's.
    """
    about: dict[str, list[str]] = {}
    for name, run in runs.items():
        solves = load_solves(run.directory)
        for note in (*solves.samples.details.notes, *solves.details.notes, *softened_price_notes(run.study, solves)):
            about.setdefault(note, []).append(name)
    return [note if len(names) == len(runs) else f"{some(names)}: {note}" for note, names in about.items()]
