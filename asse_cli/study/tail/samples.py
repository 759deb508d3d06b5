"""The tail's samples and their solves, pooled with the validation samples."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Floats
from asse_cli.estimation.importance import Weighting
from asse_cli.outputs.events import CompoundEvent
from asse_cli.outputs.names import unclaimed
from asse_cli.outputs.output import Output
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import SolveStatus
from asse_cli.study.blocks import LazyTable, blocks, from_lists, number_columns, number_field
from asse_cli.study.cache import CachedRows
from asse_cli.study.cached_solves import measured, solve_cached
from asse_cli.study.contingencies.analysis import SecurityEvent
from asse_cli.study.contingencies.outcomes import Outcomes
from asse_cli.study.n1.solving import ContingencyTask, solve_contingencies
from asse_cli.study.outage_columns import outage_columns, outage_fields
from asse_cli.study.resources import Resources
from asse_cli.study.results import Solves
from asse_cli.study.sampling import validation_latent
from asse_cli.study.streams import Purpose, stream
from asse_cli.study.study import Study
from asse_cli.uncertainty.latent import Latent
from asse_cli.uncertainty.proposals import Mixture, likelihood_ratios

FIRST_ID = 10**15  # above those of any round of enrichment
DRAWN_TOGETHER = 1024
PLAIN, SCOUTS = 0, 1  # the first two proposals


@dataclass(frozen=True)
class SolvedBatch:
    latent: Latent
    scenarios: Scenarios
    solves: CachedRows


class TailSamples:
    def __init__(self, study: Study, solves: Solves, resources: Resources, proposals: Sequence[Mixture]) -> None:
        self.study, self.solves, self.resources, self.proposals = study, solves, resources, list(proposals)
        self.searched: list[SolvedBatch] = []  # they found the proposals, and have no weight
        self.batches: list[SolvedBatch] = []
        self._validation, self._streams, self._steps = validation_latent(study), 0, study.inputs.rows or 1
        self.sources = np.full(len(self._validation), PLAIN)  # the proposal behind each pooled sample
        self.weighting = self._weighting()
        self._outcomes: dict[int, Outcomes] = {}  # under the contingencies, by the first id of a batch
        self._contingency_task = ContingencyTask.of(study) if study.contingencies else None

    @property
    def all_solves(self) -> int:
        """With those under contingencies."""
        return len(self) + sum(each.status.size for each in self._outcomes.values())

    def __len__(self) -> int:
        return sum(len(batch.latent) for batch in (*self.searched, *self.batches))

    @property
    def counts(self) -> list[int]:
        return np.bincount(self.sources, minlength=len(self.proposals)).tolist()

    def next_stream(self) -> np.random.Generator:
        self._streams += 1
        return stream(self.study.config.seed, Purpose.SEARCH, self._streams)

    def search(self, latent: Latent) -> SolvedBatch:
        """Those of the intact grid keep what sensitivities need."""
        self.searched.append(self._solve(latent, "search" if latent.failed is None else "tail"))
        return self.searched[-1]

    def add(self, counts: Mapping[int, int]) -> None:
        """Draw so many from each of these proposals."""
        parts = [self._next_draws(source, count) for source, count in counts.items()]
        self.include(Latent.joined(parts))
        self.sources = np.r_[self.sources, np.repeat(list(counts), list(counts.values()))]
        self.weighting = self._weighting()

    def include(self, latent: Latent) -> None:
        """Solve and pool these. The caller sees to their weights."""
        self.batches.append(self._solve(latent, "tail"))

    def latent(self) -> Latent:
        """Of the pooled samples."""
        return Latent.joined([self._validation, *(batch.latent for batch in self.batches)])

    def inputs(self) -> Floats:
        """The inputs' values (samples, inputs) at the pooled samples."""
        validation = self.solves.samples.values(~self.solves.samples.is_train)
        return np.concatenate([validation, *(batch.scenarios.values for batch in self.batches)])

    def values(self, outputs: Sequence[Output]) -> Iterator[Floats]:
        """Each output's values in turn, at the pooled samples."""
        validation = self.solves.values(outputs, ~self.solves.samples.is_train)
        for block in blocks(len(outputs), len(self.sources)):
            own = np.concatenate([measured(self.study, batch.solves, outputs[block]) for batch in self.batches])
            for output, column in zip(outputs[block], own.T, strict=True):
                yield output.onto_limits(np.r_[next(validation), column])

    def hits(self, event: CompoundEvent) -> Floats:
        """At the pooled samples: 1 where the event happens, 0 where not, and NaN where that has no meaning."""
        return np.concatenate([self.solves.hits(event, self.study), *(self.hits_at(b, event) for b in self.batches)])

    def hits_at(self, batch: SolvedBatch, event: CompoundEvent) -> Floats:
        """A batch is solved under the contingencies only once an `n1_` risk is asked of it."""
        if not isinstance(event, SecurityEvent):
            return hits_in(self.study, batch.solves, event)
        if (first := int(batch.scenarios.ids[0])) not in self._outcomes:
            self._outcomes[first], _ = solve_contingencies(
                self.study, batch.scenarios, self.resources, self._contingency_task
            )
        return self._outcomes[first].hits(event, lambda risk: self.hits_at(batch, self.study.event(risk)))

    def table(self) -> LazyTable:
        """These rows alone, with weights of their own, estimate any mean."""
        study, batches = self.study, [*self.searched, *self.batches]
        own = np.bincount(self.sources[len(self._validation) :], minlength=len(self.proposals)).tolist()
        history, times, outages = list(zip(self.proposals, own, strict=True)), study.times, study.inputs.outages
        taken = {name.lower() for name in (*study.inputs.names, *study.config.outages, *study.config.totals)}
        labels = [("sample_id", pa.int64()), number_field(unclaimed("weight", taken), "1")]
        labels += [] if times is None else [("time", pa.timestamp("ms"))]
        inputs = {name.lower() for name in (*study.inputs.names, *study.config.outages)}
        outputs = [number_field(unclaimed(output.name, inputs), output.unit) for output in study.columns]
        schema = pa.schema(
            [
                *labels,
                *map(number_field, study.inputs.names, study.inputs.units),
                *outage_fields(outages),
                ("status", pa.string()),
                *outputs,
            ]
        )
        statuses = pa.array([status.label for status in SolveStatus])

        def parts() -> Iterator[pa.Table]:
            for number, batch in enumerate(batches):
                for block in blocks(len(batch.latent), len(schema)):
                    latent, scenarios, solves = batch.latent[block], batch.scenarios[block], batch.solves[block]
                    weights = likelihood_ratios(history, latent) / sum(own) * (number >= len(self.searched))
                    first = [scenarios.ids, weights, *([] if times is None else [times[latent.rows]])]
                    status = statuses.take(solves.take(["status"])["status"])
                    values = number_columns(measured(study, solves, study.columns))
                    given = [*number_columns(scenarios.values), *outage_columns(outages, latent.failed)]
                    yield pa.table([*first, *given, status, *values], schema=schema)

        return LazyTable(schema, parts)

    def _next_draws(self, source: int, count: int) -> Latent:
        """Each proposal has one endless sequence, so a run with another target or budget finds its solves again."""
        first, parts = self.counts[source] - len(self._validation) * (source == PLAIN), []
        for block in range(first // DRAWN_TOGETHER, (first + count) // DRAWN_TOGETHER + 1):
            rng = stream(self.study.config.seed, Purpose.TAIL, source, block)
            parts.append(self.proposals[source].draw(DRAWN_TOGETHER, rng)[rng.permutation(DRAWN_TOGETHER)])
        drawn = Latent.joined(parts)[first % DRAWN_TOGETHER :][:count]
        is_pass = source == PLAIN and self.study.config.solves_every_step
        return replace(drawn, rows=np.arange(count) % self._steps) if is_pass else drawn

    def _solve(self, latent: Latent, purpose: Literal["search", "tail"]) -> SolvedBatch:
        study, outages, out = self.study, self.study.inputs.outages, None
        if outages is not None:
            latent = replace(latent, failed=outages.none(len(latent))) if latent.failed is None else latent
            out = outages.out(latent.failed)
        scenarios = study.scenarios(study.inputs.at(latent), FIRST_ID + len(self) + np.arange(len(latent)), out)
        return SolvedBatch(
            latent, scenarios, solve_cached(study, study.config.solver.backend, scenarios, purpose, self.resources)
        )

    def _weighting(self) -> Weighting:
        latent, is_plain = self.latent(), self.sources == PLAIN
        weights = likelihood_ratios(list(zip(self.proposals, self.counts, strict=True)), latent)
        by_step = is_plain & self.study.config.solves_every_step & (is_plain.sum() > self._steps)
        return Weighting(weights, np.where(by_step, len(self.proposals) + latent.rows, self.sources), is_plain)


def hits_in(study: Study, solves: CachedRows, event: CompoundEvent) -> Floats:
    solved, limits = solves.take(["status"])["status"].to_numpy() == SolveStatus.SOLVED, study.limits
    if event.name in limits.names:
        flags = np.packbits(limits.among(event.name))
        happens = (from_lists(solves.take(["binding"])["binding"])[:, : len(flags)] & flags).any(axis=1)
        return np.where(solved, happens, np.nan)
    return event.hits(measured(study, solves, event.outputs).T, solved) if event.clauses else np.where(solved, 0.0, 1.0)
