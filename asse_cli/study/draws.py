"""The many draws of the inputs at which surrogates are evaluated."""

import math
from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.estimation.estimates import Evaluations
from asse_cli.outputs.output import Output
from asse_cli.study.resources import Resources
from asse_cli.study.scratch import Scratch
from asse_cli.study.streams import Purpose, stream
from asse_cli.study.study import Study
from asse_cli.surrogate.feasibility import Feasibility
from asse_cli.surrogate.interface import Surrogate
from asse_cli.surrogate.methods import METHODS
from asse_cli.uncertainty.build import Inputs

REPLICATES = 16  # of randomised quasi-Monte Carlo: enough for their spread to measure the sampling error
REPLICATE_VALUES = 2_000_000  # a larger replicate is split, which bounds the memory of each thread
LEAST_SOLVABLE = 100  # draws; with fewer, nothing can be said of the outputs


@dataclass(frozen=True)
class Draws:
    """The draws that are expected to have a solution."""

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

    def evaluate(self, method: str, output: Output, model: Surrogate) -> Evaluations:
        replicates = self.megawatts if METHODS[method].in_megawatts else self.values
        return Evaluations.of([output.onto_limits(model.predict(replicates.read(k))) for k in range(len(replicates))])


def draw(
    study: Study,
    feasibility: Feasibility,
    resources: Resources,
    order: list[int] | slice = slice(None),
    count: int | None = None,
) -> Draws:
    """`order` picks the inputs in the order that the models take them."""
    inputs, count = study.inputs, count or study.config.evaluate.samples
    replicates = max(REPLICATES, math.ceil(count * len(inputs.names) / REPLICATE_VALUES))
    sizes, rows = np.diff(np.linspace(0, count, replicates + 1).astype(int)), rows_by_net_power(inputs)

    def replicate(index: int) -> tuple[Floats, Floats]:
        values = draw_stratified(inputs, rows, int(sizes[index]), stream(study.config.seed, Purpose.EVALUATE, index))
        return values[:, order], inputs.megawatts(values)[:, order]

    kept_values, kept_mw, failing = resources.scratch(), resources.scratch(), []
    for values, mw in study.threads.map(replicate, range(replicates)):
        solvable = feasibility.solvable(mw)
        failing.append((~solvable).astype(np.float64))
        if solvable.any():
            kept_values.append(values[solvable])
            kept_mw.append(mw[solvable])
    return Draws(kept_values, kept_mw, Evaluations.of(failing))


def rows_by_net_power(inputs: Inputs) -> Ints | None:
    """The rows of the series, from the least power that they inject in all to the most."""
    if inputs.rows is None:
        return None
    values = inputs.draw(inputs.rows, "random", np.random.default_rng(0), np.arange(inputs.rows))
    is_series = np.array([marginal is None for marginal in inputs.marginals])
    return np.argsort(inputs.megawatts(values) @ (inputs.p_map.sum(axis=0) * is_series), kind="stable")


def draw_stratified(inputs: Inputs, ordered_rows: Ints | None, count: int, rng: np.random.Generator) -> Floats:
    """A scrambled Sobol' design for the distributions, and a row of the series from each of `count` equal strata."""
    if ordered_rows is None:
        return inputs.draw(count, "sobol", rng)
    places = (rng.permutation(count) + rng.random(count)) * (len(ordered_rows) / count)
    return inputs.draw(count, "sobol", rng, ordered_rows.take(places.astype(np.int64), mode="clip"))
