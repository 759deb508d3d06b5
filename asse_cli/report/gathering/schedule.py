"""Gather a schedule's set-points as a table of text."""

import numpy as np

from asse_cli.report import wording as say
from asse_cli.report.content import Shown
from asse_cli.report.steps import MOST_ROWS, short_name
from asse_cli.report.summary import Summary
from asse_cli.study.results import StudyResults

MOST_GENERATORS, SIDE_BY_SIDE = 40, 8


def gather_set_points(results: StudyResults, summary: Summary) -> Shown | None:
    """Of too many generators, the largest or, over several steps, those that move most."""
    if "schedule" not in results.solves.tables:
        return None
    table = results.solves.tables["schedule"].read()
    power = table["pg"].to_numpy().reshape(len(summary.steps or [None]), -1)  # (steps, generators)
    generators, decimals = table.slice(0, power.shape[1]).to_pylist(), summary.decimals("MW", 1)
    names = [say.capitalised(say.equipment(f"gen_{row['gen']}", row["label"])) for row in generators]
    size, most = (np.ptp(power, axis=0), SIDE_BY_SIDE) if summary.steps else (np.abs(power[0]), MOST_GENERATORS)
    kept = np.sort(np.argsort(-size, kind="stable")[:most]).tolist()
    which = "that move most" if summary.steps else "largest"
    some = f": the {most} {which}, of {len(names):,} generators" * (len(names) > most)
    if summary.steps:
        rows = [
            [short_name(summary, step), *(say.number(mw, decimals) for mw in own[kept])]
            for step, own in zip(summary.steps[:MOST_ROWS], power, strict=False)
        ]
        first = f", in the first {MOST_ROWS} steps" * (len(summary.steps) > MOST_ROWS)
        return Shown(f"Set-points in MW{first}{some}", ["step", *(names[at] for at in kept)], rows, [None] * len(rows))
    rows = [
        [names[at], say.number(row["pg"], decimals), say.number(row["vg"], 4), say.percent(row["share"])]
        for at, row in ((at, generators[at]) for at in kept)
    ]
    headers = ["generator", "power, MW", "voltage, p.u.", "share of the imbalance"]
    return Shown(f"Set-points{some}", headers, rows, [None] * len(rows))
