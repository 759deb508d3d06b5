"""Gather the leading rows of the tables `reliability` and `criticality` for the summary."""

from asse_cli.report.summary import Culprit, Interval, ReliabilityScope, ReliabilitySummary
from asse_cli.study.results import Evaluation

BUSES, CULPRITS = 10, 10


def summarise_reliability(evaluation: Evaluation) -> ReliabilitySummary | None:
    if (details := evaluation.details.reliability) is None:
        return None
    scopes: dict[str, ReliabilityScope] = {}
    for row in evaluation.tables["reliability"].read().to_pylist():
        scope = scopes.setdefault(row["scope"], ReliabilityScope(label=row["label"], indices={}, soft_shares={}))
        scope.indices[row["index"]], scope.soft_shares[row["index"]] = Interval(**row), row["soft_share"]
    buses = sorted(
        ((scope.indices["epns_mw"].value, name) for name, scope in scopes.items() if scope.label), reverse=True
    )
    kept = [name for name, scope in scopes.items() if not scope.label] + [name for mw, name in buses[:BUSES] if mw > 0]
    table = evaluation.tables.get("criticality")
    rows = table.read().slice(0, CULPRITS).to_pylist() if table else []
    culprits = {row["element"]: Culprit(**row) for row in rows if (row["share_low"] or 0) > row["outage_probability"]}
    return ReliabilitySummary(
        **details.model_dump(), scopes={name: scopes[name] for name in kept}, criticality=culprits
    )
