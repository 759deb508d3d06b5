"""What each stage gives: tables by name, which may be in memory or in files, and what the stage found."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any, Generic, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.sparse import csr_array

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.estimation.checks import risks_above
from asse_cli.estimation.step_checks import steps_above
from asse_cli.outputs.events import CompoundEvent
from asse_cli.outputs.output import Output
from asse_cli.outputs.pieces import Piece
from asse_cli.problems.solutions import SolveStatus
from asse_cli.study.blocks import LazyTable, from_lists
from asse_cli.study.contingencies.analysis import SecurityEvent
from asse_cli.study.contingencies.outcomes import Outcomes
from asse_cli.study.details import EvaluateDetails, FitDetails, Found, SampleDetails, SolveDetails
from asse_cli.study.models import Models
from asse_cli.study.outage_columns import elements_out
from asse_cli.study.packing import unpack
from asse_cli.study.study import Study
from asse_cli.surrogate import methods
from asse_cli.surrogate.domain import TrainingDomain
from asse_cli.surrogate.feasibility import Feasibility

CROSS_FITTED = 1000  # validation samples that may train too, so their solves keep what sensitivities need
BINDING_ROWS = 4096  # samples whose flags are unpacked at a time


@dataclass(frozen=True)
class StageResult(Generic[Found]):
    tables: dict[str, LazyTable]
    details: Found

    def in_memory(self) -> Self:
        """With every table computed, once."""
        return replace(self, tables={name: LazyTable.of(table.read()) for name, table in self.tables.items()})


class Samples(StageResult[SampleDetails]):
    @cached_property
    def labels(self) -> pa.Table:
        """The columns before the inputs, which alone have units."""
        table = self.tables["samples"]
        return table.read([field.name for field in table.schema if not field.metadata])

    @cached_property
    def is_train(self) -> Bools:
        return pc.equal(self.labels["split"], "train").to_numpy()

    @property
    def ids(self) -> Ints:
        return self.labels["sample_id"].to_numpy()

    @property
    def round(self) -> Ints:
        return self.labels["round"].to_numpy()

    @cached_property
    def places(self) -> Ints:
        """Each sample's place in its split, from 0."""
        return np.where(self.is_train, np.cumsum(self.is_train), np.cumsum(~self.is_train)) - 1

    def values(self, rows: Any = slice(None)) -> Floats:
        """(samples, inputs), at the chosen samples."""
        table = self.tables["samples"]
        names = [field.name for field in table.schema if field.type == pa.float64()]
        values = np.empty((len(self.is_train[rows]), len(names)))
        for index, column in enumerate(table.columns(names, rows)):
            values[:, index] = column
        return values

    def out(self, study: Study) -> csr_array | None:
        """(samples, elements): what is out."""
        outages = study.inputs.outages
        return None if outages is None else elements_out(outages, self.tables["samples"].read(list(outages.matrices)))

    @cached_property
    def is_intact(self) -> Bools:
        table, intact = self.tables["samples"], np.ones(len(self.is_train), bool)
        for field in table.schema:
            if pa.types.is_list(field.type):
                intact &= pc.list_value_length(table.read([field.name])[0]).to_numpy() == 0
        return intact


@dataclass(frozen=True)
class Solves(StageResult[SolveDetails]):
    samples: Samples  # with the same rows in the same order

    @cached_property
    def solved(self) -> Bools:
        """Whether each sample has a solution."""
        return pc.equal(self.tables["solutions"].read(["status"])["status"], SolveStatus.SOLVED.label).to_numpy()

    @cached_property
    def softened(self) -> Bools:
        """Whether limits gave way in each sample."""
        table = self.tables["limits"]
        return (
            table.read(["softened"])[0].to_numpy() if "softened" in table.schema.names else ~np.ones_like(self.solved)
        )

    @cached_property
    def ordinary(self) -> Bools:
        """The samples that a surrogate stands for: solved on the intact grid, within its limits."""
        return self.solved & self.samples.is_intact & ~self.softened

    def values(self, outputs: Sequence[Output], rows: Any) -> Iterator[Floats]:
        """Each output's values in turn, at the chosen samples."""
        return self.tables["solutions"].columns([output.name for output in outputs], rows)

    def in_blocks(self, outputs: Sequence[Output], rows: Any) -> Callable[[int], Floats]:
        """A function that gives the next so many of these outputs, (outputs, chosen samples)."""
        columns = self.values(outputs, rows)
        return lambda count: np.array(list(islice(columns, count)))

    def binding(self, rows: Bools, limits: int) -> Iterator[Bools]:
        """Which limits bind, (samples, limits), at the chosen samples, a block of them at a time."""
        start = 0
        for batch in self.tables["limits"].batches(["binding"], BINDING_ROWS):
            bits = from_lists(batch["binding"])[rows[start : start + len(batch)]]
            yield np.unpackbits(bits, axis=1, count=limits).view(np.bool_)
            start += len(batch)

    def hits(self, event: CompoundEvent, study: Study) -> Floats:
        """At the validation samples: 1 where the event happens, 0 where not, and NaN where that has no meaning."""
        rows, limits = ~self.samples.is_train, study.limits
        if isinstance(event, SecurityEvent):
            return self.outcomes(study).hits(event, lambda risk: self.hits(study.event(risk), study))
        if event.name in limits.names:
            among = limits.among(event.name)
            happens = np.concatenate([binding[:, among].any(axis=1) for binding in self.binding(rows, len(among))])
            return np.where(self.solved[rows], happens, np.nan)
        solved = self.solved[rows]
        return event.hits(self.values(event.outputs, rows), solved) if event.clauses else np.where(solved, 0.0, 1.0)

    def outcomes(self, study: Study) -> Outcomes:
        """Of the validation samples under the study's contingencies. They are read once."""
        assert study.contingencies
        if "_outcomes" not in vars(self):
            vars(self)["_outcomes"] = Outcomes.restored(study.contingencies, self.tables)
        return vars(self)["_outcomes"]

    @cached_property
    def differentiated(self) -> set[str]:
        """The names of the outputs in `pieces`."""
        return set(self.tables["sensitivities"].read(["output"])["output"].to_pylist())

    def pieces(self, rows: Bools) -> Iterator[list[Piece]]:
        """The pieces of each output that has sensitivities in turn, at the chosen training samples."""
        rows = rows[self.samples.is_train]
        for batch in self.tables["sensitivities"].batches():
            yield [
                Piece(values[rows], gradients[rows].astype(np.float64), float(lower), float(upper))
                for values, gradients, lower, upper in zip(*unpack(batch["pieces"][0]).values(), strict=True)
            ]


class Surrogates(StageResult[FitDetails]):
    def models(self, method: str) -> Models:
        return Models(method, self.tables[f"models/{method}"])

    @property
    def feasibility(self) -> Feasibility:
        return Feasibility.restore(self._region["feasibility"])

    @property
    def domain(self) -> TrainingDomain:
        return TrainingDomain.restore(self._region["coverage"])

    @cached_property
    def _region(self) -> dict[str, Any]:
        """Models of the inputs' MW that all methods and outputs share."""
        return {row["name"][0].as_py(): unpack(row["arrays"][0]) for row in self.tables["region"].batches()}


class Evaluation(StageResult[EvaluateDetails]):
    def rows(self, table: str) -> list[dict[str, Any]]:
        """The headline method's rows of one of the long tables."""
        whole = self.tables[table].read()
        return whole.filter(pc.equal(whole["method"], self.details.method or methods.MC)).to_pylist()

    def rows_by_step(self, table: str, nonzero: str = "", **among: Collection[str]) -> list[list[dict[str, Any]]]:
        """Each step's headline rows of `step_<table>`, with one of the given values in each named column."""
        whole = self.tables[f"step_{table}"].read()
        whole = whole.filter(pc.not_equal(whole[nonzero], 0)) if nonzero else whole
        for column, values in among.items():
            whole = whole.filter(pc.is_in(whole[column], pa.array(list(values), pa.string())))
        found: list[list[dict[str, Any]]] = [[] for _ in self.details.steps]
        for row in whole.to_pylist():
            if row["method"] == (self.details.steps[row["step"] - 1].method or methods.MC):
                found[row["step"] - 1].append(row)
        return found

    def risks_above(self, limits: Mapping[str, float] | None) -> list[str]:
        if limits and self.details.steps and self.details.method:
            times = [each.when or "" for each in self.details.steps]
            return steps_above(limits, list(zip(times, self.rows_by_step("risks", event=list(limits)), strict=True)))
        return risks_above(limits, self.rows("risks")) if limits and self.details.method else []


@dataclass(frozen=True)
class StudyResults:
    """All that a report, or a prediction, is drawn from."""

    study: Study
    solves: Solves
    surrogates: Surrogates
    evaluation: Evaluation

    @property
    def samples(self) -> Samples:
        return self.solves.samples
