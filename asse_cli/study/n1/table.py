"""The table `contingencies`: the risks under each one."""

from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Floats, Ints
from asse_cli.estimation.estimates import ratio
from asse_cli.estimation.risks import proportion
from asse_cli.outputs.events import NO_SOLUTION, CompoundEvent, Event
from asse_cli.study.blocks import LazyTable, blocks, number_columns, number_field
from asse_cli.study.contingencies.outcomes import Outcomes
from asse_cli.study.long_tables import OF_OUTPUT, RISK_COLUMNS
from asse_cli.study.results import Solves
from asse_cli.study.study import Study

SCHEMA = pa.schema(
    [
        *((name, pa.string()) for name in ("contingency", "label", "event")),
        *(number_field(name, "1") for name in (*RISK_COLUMNS, "intact_probability")),
        *(number_field(name, OF_OUTPUT) for name in ("mean_excess", "worst_excess")),
        *((name, pa.string()) for name in ("unit", "event_label")),
        *((name, pa.bool_()) for name in ("splits", "counted")),
    ]
)


class _Rows(NamedTuple):
    contingency: Ints
    event: Ints  # among the overall risks, and then the limits
    hits: Ints
    total_excess: Floats
    worst_excess: Floats


def contingencies_table(study: Study, solves: Solves) -> LazyTable:
    """Those that split the grid come last. Under each, the overall risks come first, and then the limits."""
    outcomes = solves.outcomes(study)
    analysis, tally, samples = outcomes.analysis, outcomes.tally, len(outcomes.status)
    contingencies, overall, limits = analysis.listed, analysis.overall, analysis.limits
    gauges = _gauges(outcomes)
    single = _Rows(tally.contingency, len(overall) + tally.limit, tally.hits, tally.total_excess, tally.worst_excess)
    rows = _Rows(*map(np.concatenate, zip(*_overall(outcomes, gauges), single, strict=True)))
    order = np.lexsort((rows.event, rows.contingency, contingencies.splits[rows.contingency]))
    names = [*overall, *(event.name for event in limits.events)]
    units = [gauges[name].output.unit if name in gauges else None for name in names]
    has_excess, solved = np.array([name in gauges for name in names]), outcomes.solved.sum(axis=0)
    of_contingency = [pa.array(each) for each in (contingencies.names, contingencies.labels)]
    labels = [study.labels.risks.get(analysis.n1(name)) for name in names]
    of_event, intact = [pa.array(each, pa.string()) for each in (names, units, labels)], _intact(study, solves, names)

    def part(block: slice) -> pa.Table:
        contingency, event, hits, total, worst = _Rows._make(column[order[block]] for column in rows)
        trials = np.where(event == overall.index(NO_SOLUTION), samples, solved[contingency])
        shares = (
            _shares(hits, trials, study.is_exact),
            _shares(hits + samples - trials, 0 * trials + samples, study.is_exact),
        )
        excess = np.where(has_excess[event] & (hits > 0), [ratio(total, hits), worst], np.nan)
        name, *more_text = (column.take(event) for column in of_event)
        numbers = number_columns(np.vstack([*shares, intact[event], excess]).T)
        flags = contingencies.splits[contingency], contingencies.is_counted[contingency]
        return pa.table(
            [*(each.take(contingency) for each in of_contingency), name, *numbers, *more_text, *flags], schema=SCHEMA
        )

    return LazyTable(SCHEMA, lambda: map(part, blocks(len(order), 4 * len(SCHEMA))))


def _gauges(outcomes: Outcomes) -> dict[str, Event]:
    """The risks that have an excess: that of one output beyond one threshold."""
    analysis, limits = outcomes.analysis, outcomes.analysis.limits
    own = [event.clauses[0][0] for event in analysis.events if sum(map(len, event.clauses)) == 1]
    return {event.name: event for event in (*own, *compress(limits.events, limits.is_violation))}


def _overall(outcomes: Outcomes, gauges: dict[str, Event]) -> Iterator[_Rows]:
    every = np.arange(len(outcomes.analysis.listed))
    for place, name in enumerate(outcomes.analysis.overall):
        happens, excess = outcomes.happens(name), np.zeros((1, len(every)))
        if event := gauges.get(name):
            values = outcomes.values[..., outcomes.analysis.outputs.index(event.output)]
            is_amount = name == event.output.kind.when_positive or name in outcomes.analysis.limit_groups
            excess = np.where(happens, values if is_amount else event.margin(values), 0)
        yield _Rows(every, np.full(len(every), place), happens.sum(axis=0), excess.sum(axis=0), excess.max(axis=0))


def _intact(study: Study, solves: Solves, names: list[str]) -> Floats:
    """Each risk's probability in the intact grid, on the same samples. One that it lacks has 0."""
    rows = ~solves.samples.is_train
    counts, solved = study.limits.count(solves.binding(rows, len(study.limits.events))), solves.solved[rows]
    own = (*map(CompoundEvent.of, study.events), *study.compound_events)
    counts |= {event.name: int(np.nansum(solves.hits(event, study))) for event in own}
    shares = ratio(np.array([counts.get(name, 0) for name in names]), solved.sum(), np.nan)
    shares[names.index(NO_SOLUTION)] = 1 - solved.mean()
    return shares


def _shares(hits: Ints, trials: Ints, is_exact: bool) -> Floats:
    """(3, rows): the share and its interval. That is slow to find, and few of the counts differ."""
    base = trials.max() + 1
    distinct, place = np.unique(hits * base + trials, return_inverse=True)
    found = proportion(*np.divmod(distinct, base))
    ends = (found.value, found.value) if is_exact else (found.low, found.high)
    return np.where(trials > 0, np.array([found.value, *ends])[:, place], np.nan)
