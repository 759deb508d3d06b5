"""One method's stored models, which predict a block of outputs at a time."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.errors import InputError
from asse_cli.outputs.output import Output, OutputBlock
from asse_cli.study.blocks import LazyTable, blocks
from asse_cli.study.packing import unpack
from asse_cli.surrogate import methods
from asse_cli.surrogate.interface import Surrogate
from asse_cli.surrogate.ridges import FOLDS, NO_FOLD, Ridges
from asse_cli.surrogate.shared import SharedModel

SHARED = ""  # in a table of models, the `output` of the first row if that is a shared model
VALUES_AT_ONCE = 2_000_000  # outputs × points: enough for matrix products to be quick


class Points:
    """Where models are evaluated, in parts (points, inputs). Threads may share one.

    A shared model predicts a point of fold k without having seen that fold. With no `folds`, it uses all that it knows.
    """

    def __init__(
        self, parts: Callable[[], Iterable[Floats]], folds: Ints | None = None, kind: type = np.float32
    ) -> None:
        self._kind = kind  # single precision will do for draws, which are many and only ever averaged
        self.parts, self._folds, self._targets, self._lock = parts, folds, list[Floats](), threading.Lock()

    @staticmethod
    def of(x: Floats, places: Ints | None = None) -> "Points":
        """`places` counts each sample within its split, and is −1 for a point that is no sample."""
        return Points(
            lambda: [x], None if places is None else np.where(places < 0, NO_FOLD, places % FOLDS), np.float64
        )

    def targets(self, ridges: Ridges) -> Floats:
        """They are computed once, for all blocks of one shared model."""
        with self._lock:
            if not self._targets:
                self._targets.append(ridges.predict(np.concatenate(list(self.parts())), self._folds, self._kind))
        return self._targets[0]


@dataclass(frozen=True)
class ModelBlock:
    """One output with a model of its own, or several of the shared model's."""

    outputs: OutputBlock
    model: Surrogate | SharedModel
    rows: Ints | None = None  # in the shared model

    def predict(self, points: Points) -> Floats:
        """(outputs, points)."""
        if isinstance(self.model, SharedModel):
            assert self.rows is not None
            return self.model.decode(points.targets(self.model.ridges), self.rows)
        return np.concatenate(list(map(self.model.predict, points.parts())))[None]


@dataclass(frozen=True)
class Models:
    method: str
    table: LazyTable

    @cached_property
    def shared(self) -> SharedModel | None:
        first = next(self.table.batches(), None)
        if first is None or first["output"][0].as_py() != SHARED:
            return None
        return SharedModel.restore(unpack(first["arrays"][0]))

    @cached_property
    def _shared_rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.shared.names)} if self.shared else {}

    def is_shared(self, output: Output) -> bool:
        return output.name in self._shared_rows

    def in_turn(self, outputs: Sequence[Output]) -> list[Output]:
        """In the order of `blocks`."""
        return sorted(outputs, key=self.is_shared)

    def alone(self, outputs: Sequence[Output]) -> Iterator[tuple[Output, Surrogate]]:
        """Those of these outputs that have a model of their own. They must be in the study's order."""
        rows = self.table.batches()
        for output in (output for output in outputs if not self.is_shared(output)):
            row = next((row for row in rows if row["output"][0].as_py() == output.name), None)
            if row is None:  # an earlier version chose other outputs
                raise InputError(f"The run has no model of {output.name}. Bring it up to date with `asse run` first.")
            yield output, methods.restore(self.method, unpack(row["arrays"][0]))

    def blocks(self, outputs: Sequence[Output], points: int) -> Iterator[ModelBlock]:
        """Of a size that suits this many points."""
        yield from (ModelBlock(OutputBlock([output]), model) for output, model in self.alone(outputs))
        together = list(filter(self.is_shared, outputs))
        for block in blocks(len(together), points, VALUES_AT_ONCE):
            assert self.shared
            rows = np.array([self._shared_rows[output.name] for output in together[block]])
            yield ModelBlock(OutputBlock(together[block]), self.shared, rows)

    def predict(self, outputs: Sequence[Output], points: Points) -> dict[Output, Floats]:
        """For a few outputs, on their limits where they are within the resolution of one."""
        found = (block.outputs.onto_limits(block.predict(points)) for block in self.blocks(outputs, 1))
        return dict(zip(self.in_turn(outputs), (row for values in found for row in values), strict=True))
