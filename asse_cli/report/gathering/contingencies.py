"""Gather the leading rows of the table `contingencies` for the summary."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from asse_cli.problems.power_flow import PowerFlow
from asse_cli.report.summary import ContingencySummary, Interval, RiskUnderContingency
from asse_cli.study.results import StudyResults

SHOWN = 10


def summarise_contingencies(results: StudyResults) -> ContingencySummary | None:
    """Rows are ranked by what they add to the intact grid's risk, so a limit that is always violated hides nothing."""
    details, analysis = results.solves.details.contingencies, results.study.contingencies
    if details is None or analysis is None:
        return None
    blocks = results.evaluation.tables["contingencies"].blocks()
    table = pa.concat_tables(block.filter(pa.array(_added(block) > 0)) for block in blocks)
    is_counted = table["counted"].to_numpy()
    is_overall = pc.is_in(table["event"], pa.array(analysis.overall)).to_numpy()
    is_harm = ~pc.is_in(table["event"], pa.array(analysis.harmless, pa.string())).to_numpy()
    order = np.lexsort((-np.nan_to_num(table["worst_excess"].to_numpy()), -_added(table), ~is_harm))

    def leading(chosen: np.ndarray, distinct: str) -> list[RiskUnderContingency]:
        ranked = order[chosen[order]]
        _, first = np.unique(
            pc.dictionary_encode(table[distinct].take(ranked).combine_chunks()).indices, return_index=True
        )
        rows = table.take(ranked[np.sort(first)[:SHOWN]]).to_pylist()
        return [RiskUnderContingency(**row, risk=Interval(**row, value=row["probability"])) for row in rows]

    return ContingencySummary(
        **details.model_dump(),
        is_corrective=not isinstance(results.study.problem, PowerFlow),
        risks={analysis.n1(name): name for name in analysis.overall},
        worst=leading(is_counted & is_overall, "contingency"),
        worst_pairs=leading(is_counted & ~is_overall, "event"),
        splitting=leading(~is_counted & is_overall, "contingency"),
    )


def _added(table: pa.Table) -> np.ndarray:
    return table["probability"].to_numpy() - np.nan_to_num(table["intact_probability"].to_numpy())
