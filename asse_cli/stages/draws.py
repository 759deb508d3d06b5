"""The many draws of the inputs at which surrogates are evaluated."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from asse_cli.analysis.evidence import Evaluations
from asse_cli.arrays import Floats
from asse_cli.config.schema import Config
from asse_cli.inputs.build import Inputs
from asse_cli.stages.executors import Threads, worker_count
from asse_cli.stages.streams import Purpose, stream
from asse_cli.store.scratch import Scratch, scratch_in
from asse_cli.surrogate.feasibility import Feasibility

REPLICATES = 16  # independent Sobol' designs: enough for their spread to measure the sampling error
REPLICATE_VALUES = 2_000_000  # a larger replicate is split, which bounds the memory of each thread
LEAST_SOLVABLE = 100  # draws; with fewer, nothing can be said of the outputs


@dataclass(frozen=True)
class Draws:
    """The draws that are expected to have a solution. They wait on disk, since millions may not fit in memory."""

    values: Scratch  # each replicate, (draws, inputs)
    megawatts: Scratch
    failing: Evaluations  # for every draw, 1 if it is expected to have no solution and else 0

    @property
    def count(self) -> int:
        return len(self.failing.values) - int(self.failing.values.sum())

    @property
    def are_enough(self) -> bool:
        return self.count >= min(LEAST_SOLVABLE, len(self.failing.values) / 2)

    def first(self, count: int) -> Floats:
        """The values of `count` draws, or of all if there are fewer."""
        taken: list[Floats] = []
        while len(taken) < len(self.values) and (wanted := count - sum(map(len, taken))):
            taken.append(self.values.read(len(taken), slice(wanted)))
        return np.concatenate(taken)

    def evaluate(self, predict: Callable[[Floats], Floats], in_megawatts: bool) -> Evaluations:
        replicates = self.megawatts if in_megawatts else self.values
        return Evaluations.of([predict(replicates.read(index)) for index in range(len(replicates))])


@contextmanager
def drawing(
    config: Config,
    inputs: Inputs,
    feasibility: Feasibility,
    folder: Path | None,
    order: list[int] | slice = slice(None),
) -> Iterator[Draws]:
    """`order` picks the inputs in the order that the models take them. `folder` has room for the draws."""
    count = config.evaluate.samples
    replicates = max(REPLICATES, math.ceil(count * len(inputs.names) / REPLICATE_VALUES))
    ends = np.linspace(0, count, replicates + 1).astype(int)
    rows = each_row_alike(inputs, count, stream(config.seed, Purpose.EVALUATE))

    def draw(index: int) -> tuple[Floats, Floats]:
        start, stop = ends[index : index + 2]
        rng = stream(config.seed, Purpose.EVALUATE, index + 1)
        values = inputs.draw(int(stop - start), "sobol", rng, None if rows is None else rows[start:stop])
        return values[:, order], inputs.megawatts(values)[:, order]

    with scratch_in(folder) as kept_values, scratch_in(folder) as kept_mw:
        failing = []
        for values, mw in Threads(worker_count(config.solver.workers)).map(draw, range(replicates)):
            solvable = feasibility.solvable(mw)
            failing.append((~solvable).astype(np.float64))
            if solvable.any():
                kept_values.append(values[solvable])
                kept_mw.append(mw[solvable])
        yield Draws(kept_values, kept_mw, Evaluations.of(failing))


def each_row_alike(inputs: Inputs, count: int, rng: np.random.Generator) -> np.ndarray | None:
    """Rows of the series in random order, each as often as any other, give or take one."""
    return None if inputs.rows is None else rng.permutation(np.resize(rng.permutation(inputs.rows), count))
