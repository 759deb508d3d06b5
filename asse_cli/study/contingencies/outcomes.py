"""What is kept of the solves under contingencies, and its way to and from a stage's tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.outputs.events import NO_SOLUTION, CompoundEvent
from asse_cli.problems.solutions import SolveStatus
from asse_cli.study.blocks import LazyTable, as_lists, blocks, from_lists, from_sparse_lists, sparse_lists
from asse_cli.study.contingencies.analysis import Analysis, SecurityEvent

BY_SAMPLE, BY_LIMIT = "contingency_samples", "contingency_limits"
BY_STEP = "step_contingency_limits"  # the rows of `BY_LIMIT` for each step, with its number


@dataclass(frozen=True)
class Tally:
    """A row for each pair of a contingency and one of `Analysis.tallied` that some sample has."""

    contingency: Ints
    limit: Ints
    hits: Ints
    total_excess: Floats  # beyond the limit, in its output's unit. 0 for one that only binds
    worst_excess: Floats

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        contingency, limit, hits, total, worst = map(
            np.concatenate, zip(*(vars(each).values() for each in parts), strict=True)
        )
        order = np.lexsort((limit, contingency))
        first = np.flatnonzero(np.diff(contingency[order], prepend=-1) | np.diff(limit[order], prepend=-1))
        sums = (np.add.reduceat(each[order], first) for each in (hits, total))
        return cls(
            contingency[order[first]],
            limit[order[first]],
            next(sums),
            next(sums),
            np.maximum.reduceat(worst[order], first),
        )


@dataclass(frozen=True)
class Outcomes:
    analysis: Analysis
    status: np.ndarray  # (samples, contingencies)
    flags: np.ndarray  # (samples, contingencies): a bit for each of `Analysis.limit_groups`
    values: Floats  # (samples, contingencies, outputs)
    reached: csr_array  # (samples, limits): it binds, or is violated, under some counted contingency
    tally: Tally

    @property
    def solved(self) -> Bools:
        return self.status == SolveStatus.SOLVED

    @property
    def has_failure(self) -> Bools:
        """(samples,): a counted contingency has no solution."""
        return ~self.solved @ self.analysis.listed.is_counted

    def happens(self, risk: str) -> Bools:
        """(samples, contingencies), for a risk that is no single limit's."""
        if risk == NO_SOLUTION:
            return ~self.solved
        if risk in self.analysis.limit_groups:
            return (self.flags & (1 << self.analysis.limit_groups.index(risk))) > 0
        event = next(each for each in self.analysis.events if each.name == risk)
        return event.hits(self.values_of(event)) == 1

    def values_of(self, event: CompoundEvent) -> list[Floats]:
        return [output.onto_limits(self.values[..., self.analysis.outputs.index(output)]) for output in event.outputs]

    def hits(self, event: SecurityEvent, intact_hits: Callable[[str], Floats]) -> Floats:
        """1 where it happens, 0 where not, and NaN where the intact grid has no solution, unless failures count."""
        limits, has_failed = self.analysis.limits, intact_hits(NO_SOLUTION) == 1
        intact = intact_hits(event.risk) == 1 if event.risk in self.analysis.intact_risks else np.zeros_like(has_failed)
        intact |= has_failed & (event.risk == self.analysis.counts_failures)
        if event.risk in limits.names:
            after = self.reached @ limits.among(event.risk)
        else:
            after = self.happens(event.risk) @ self.analysis.listed.is_counted
        if event.with_failures:
            return 1.0 * (after | intact | self.has_failure | has_failed)
        return np.where(~has_failed | intact, after | intact, np.nan)

    def tables(self) -> dict[str, LazyTable]:
        def part(rows: slice) -> pa.Table:
            arrays = {
                name: as_lists(each[rows])
                for name in ("status", "flags", "values")
                if (each := getattr(self, name)).size
            }
            return pa.table(arrays | {"reached": sparse_lists(self.reached[rows])})

        each_sample = self.status[0].size + self.values[0].size
        by_sample = LazyTable(part(slice(1)).schema, lambda: map(part, blocks(len(self.status), each_sample)))
        return {BY_SAMPLE: by_sample, BY_LIMIT: LazyTable.of(pa.table(vars(self.tally)))}

    @classmethod
    def restored(cls, analysis: Analysis, tables: Mapping[str, LazyTable]) -> Self:
        table = tables[BY_SAMPLE].read()
        status, flags = from_lists(table["status"]), from_lists(table["flags"])
        values = from_lists(table["values"]) if analysis.outputs else np.zeros(0)
        reached = from_sparse_lists(table["reached"], len(analysis.limits.events))
        tally = Tally(*(column.to_numpy() for column in tables[BY_LIMIT].read().columns))
        return cls(analysis, status, flags, values.reshape(*status.shape, len(analysis.outputs)), reached, tally)
