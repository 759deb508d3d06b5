"""The many draws of the inputs at which surrogates are evaluated."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.config.schema import Config
from asse_cli.estimation.evidence import Evaluations
from asse_cli.stages.setup.streams import Purpose, stream
from asse_cli.stages.workers.executors import Threads, worker_count
from asse_cli.store.scratch import Scratch, scratch_in
from asse_cli.surrogate.feasibility import Feasibility
from asse_cli.uncertainty.build import Inputs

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
    sizes = np.diff(np.linspace(0, count, replicates + 1).astype(int))
    rows = rows_by_net_power(inputs)

    def draw(index: int) -> tuple[Floats, Floats]:
        values = draw_evenly(inputs, rows, int(sizes[index]), stream(config.seed, Purpose.EVALUATE, index))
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


def rows_by_net_power(inputs: Inputs) -> Ints | None:
    """The rows of the series, from the least power that they inject in all to the most."""
    if inputs.rows is None:
        return None
    values = inputs.draw(inputs.rows, "random", np.random.default_rng(0), np.arange(inputs.rows))
    is_series = np.array([marginal is None for marginal in inputs.marginals])
    return np.argsort(inputs.megawatts(values) @ (inputs.p_map.sum(axis=0) * is_series), kind="stable")


def draw_evenly(inputs: Inputs, ordered_rows: Ints | None, count: int, rng: np.random.Generator) -> Floats:
    """A Sobol' design for the distributions, and a row of the series from each of `count` equal slices of them."""
    if ordered_rows is None:
        return inputs.draw(count, "sobol", rng)
    places = (rng.permutation(count) + rng.random(count)) * (len(ordered_rows) / count)
    return inputs.draw(count, "sobol", rng, ordered_rows.take(places.astype(np.int64), mode="clip"))
