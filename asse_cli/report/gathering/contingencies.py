"""Gather the leading rows of the table `contingencies` for the summary."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from asse_cli.problems.power_flow import PowerFlow
from asse_cli.report.summary import ContingencySummary, Interval, RiskUnderContingency
from asse_cli.study.results import StudyResults

SHOWN = 10


def summarise_contingencies(results: StudyResults) -> ContingencySummary | None:
    details, analysis = results.solves.details.contingencies, results.study.contingencies
    if details is None or analysis is None:
        return None
    table = ranked_additions(results)
    is_counted = table["counted"].to_numpy()
    is_overall = pc.is_in(table["event"], pa.array(analysis.overall)).to_numpy()

    # Outages often tie in an overall risk, at 100%. That with the worst single limit then comes first.
    of_limits = pc.unique(table["contingency"].filter(pa.array(~is_overall)))
    place = pc.index_in(table["contingency"], of_limits).fill_null(len(of_limits)).to_numpy()
    order = np.lexsort((np.where(is_overall, place, 0), -_added(table), _is_harmless(results, table)))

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


def ranked_additions(results: StudyResults, columns: Sequence[str] | None = None) -> pa.Table:
    """The rows that add to the intact grid's risk, by how much: so a limit that is always violated hides nothing."""
    needed = columns and list(dict.fromkeys([*columns, "event", "probability", "intact_probability", "worst_excess"]))
    blocks = results.evaluation.tables["contingencies"].blocks(needed)
    table = pa.concat_tables(block.filter(pa.array(_added(block) > 0)) for block in blocks)
    excess = np.nan_to_num(table["worst_excess"].to_numpy())
    return table.take(np.lexsort((-excess, -_added(table), _is_harmless(results, table))))


def _is_harmless(results: StudyResults, table: pa.Table) -> np.ndarray:
    assert results.study.contingencies
    return pc.is_in(table["event"], pa.array(results.study.contingencies.harmless, pa.string())).to_numpy()


def _added(table: pa.Table) -> np.ndarray:
    return table["probability"].to_numpy() - np.nan_to_num(table["intact_probability"].to_numpy())
