"""The few figures of one run of a sweep that a terminal has room for."""

from collections.abc import Iterable

from asse_cli.outputs.events import NO_SOLUTION
from asse_cli.outputs.kinds import COST, KINDS, LIMIT_VIOLATED, TOTAL_COST
from asse_cli.report.gathering.concerns import CONGESTION
from asse_cli.study.results import Evaluation


def sweep_row(evaluation: Evaluation, events: Iterable[str]) -> dict[str, float]:
    means = {row["output"]: row["value"] for row in evaluation.rows("statistics") if row["statistic"] == "mean"}
    errors = [
        row["value"] for row in evaluation.rows("metrics") if row["metric"] == "e_val" and row["value"] is not None
    ]
    shown = next((name for name in (TOTAL_COST, COST, *means) if name in means), None)
    risks = {NO_SOLUTION, KINDS["shed"].when_positive, LIMIT_VIOLATED, *events}
    risks |= {f"n1_{name}" for name in risks} | {KINDS["curtailed"].when_positive, CONGESTION}
    return {
        **({f"mean {shown}": means[shown]} if shown else {}),
        **{f"P({row['event']})": row["probability"] for row in evaluation.rows("risks") if row["event"] in risks},
        **({"worst e_val": max(errors)} if errors else {}),
    }
