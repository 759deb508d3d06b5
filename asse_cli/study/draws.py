"""The many draws of the inputs at which surrogates are evaluated."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.estimation.estimates import Evaluations
from asse_cli.study.models import Points
from asse_cli.study.resources import Resources
from asse_cli.study.scratch import Scratch
from asse_cli.study.streams import Purpose, stream
from asse_cli.study.study import Study
from asse_cli.surrogate.feasibility import Feasibility
from asse_cli.surrogate.methods import METHODS
from asse_cli.surrogate.ridges import FOLDS
from asse_cli.surrogate.shared import SharedModel
from asse_cli.uncertainty.build import Inputs
from asse_cli.uncertainty.designs import REPLICATES

REPLICATE_VALUES = 2_000_000  # a larger replicate is split, which bounds the memory of each thread
# A shared model is evaluated this many times for each solve that corrects it, over the root of its error. More would
# narrow a quantile's interval by under 3%. It serves many outputs, so it also gets at most a share of all the draws.
EVALUATIONS_A_SOLVE, SHARED_SHARE, FEWEST_EVALUATIONS = 2.0, 0.3, 8192
LEAST_SOLVABLE = 100  # draws; with fewer, nothing can be said of the outputs


@dataclass(frozen=True)
class Draws:
    """The draws that are expected to have a solution."""

    values: Scratch  # each replicate, (draws, inputs)
    megawatts: Scratch
    is_failing: list[Bools]  # for every draw in use of each replicate: whether it is expected to have no solution

    @cached_property
    def failing(self) -> Evaluations:
        return Evaluations.of([each.astype(np.float64) for each in self.is_failing])

    @cached_property
    def sizes(self) -> list[int]:
        return [int(np.count_nonzero(~each)) for each in self.is_failing]

    @property
    def count(self) -> int:
        return sum(self.sizes)

    @property
    def are_enough(self) -> bool:
        return self.count >= min(LEAST_SOLVABLE, len(self.failing) / 2)

    def points(self, method: str) -> Points:
        """A replicate is all of one fold."""
        replicates = self.megawatts if METHODS[method].in_megawatts else self.values
        folds = np.repeat(np.arange(len(self.sizes)) % FOLDS, self.sizes)
        return Points(lambda: (replicates.read(k, slice(size)) for k, size in enumerate(self.sizes)), folds)

    def first(self, method: str, count: int) -> Floats:
        """The method's features at `count` draws, or at all if there are fewer."""
        taken: list[Floats] = []
        for part in self.points(method).parts():
            taken.append(part[: count - sum(map(len, taken))])
            if sum(map(len, taken)) == count:
                break
        return np.concatenate(taken)

    def evaluations(self, values: Floats) -> Evaluations:
        """From values at its `points`."""
        return Evaluations(values, np.cumsum([0, *filter(None, self.sizes)])[:-1].tolist())

    def for_shared(self, model: SharedModel | None, solves: int) -> "Draws":
        """The first draws of each replicate, in runs of 512, each of which is even in itself."""
        useful = EVALUATIONS_A_SOLVE * solves / math.sqrt(model.error) if model and model.error else 0
        each = max(min(useful, SHARED_SHARE * len(self.failing)), FEWEST_EVALUATIONS) / len(self.sizes)
        thinned = replace(self, is_failing=[own[: 512 * math.ceil(each / 512)] for own in self.is_failing])
        return thinned if thinned.are_enough else self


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
        failing.append(~solvable)
        kept_values.append(values[solvable])
        kept_mw.append(mw[solvable])
    return Draws(kept_values, kept_mw, failing)


def rows_by_net_power(inputs: Inputs) -> Ints | None:
    """The rows of the series, from the least power that they inject in all to the most."""
    if inputs.rows is None:
        return None
    values = inputs.draw(inputs.rows, "random", np.random.default_rng(0), np.arange(inputs.rows))
    is_series = np.array([marginal is None for marginal in inputs.marginals])
    return np.argsort(inputs.megawatts(values) @ (inputs.net * is_series), kind="stable")


def draw_stratified(inputs: Inputs, ordered_rows: Ints | None, count: int, rng: np.random.Generator) -> Floats:
    """A scrambled Sobol' design for the distributions, and a row of the series from each of `count` equal strata."""
    if ordered_rows is None:
        return inputs.draw(count, "sobol", rng)
    places = (rng.permutation(count) + rng.random(count)) * (len(ordered_rows) / count)
    return inputs.draw(count, "sobol", rng, ordered_rows.take(places.astype(np.int64), mode="clip"))
