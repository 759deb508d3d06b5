"""Fit the outputs' shared model, and choose for each output between that, its own tree and a constant."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from threadpoolctl import threadpool_limits

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.estimation.estimates import ratio
from asse_cli.outputs.output import OutputBlock
from asse_cli.study.blocks import blocks
from asse_cli.study.cached_solves import anchored_task, solve_cached
from asse_cli.study.models import Models, Points
from asse_cli.study.resources import Resources
from asse_cli.study.results import CROSS_FITTED, Solves
from asse_cli.study.sensitivities import MOST_SHARED_INPUTS, differentiate
from asse_cli.study.streams import Purpose, stream
from asse_cli.study.study import Study
from asse_cli.surrogate.ridges import FOLDS, Ridges, RidgeTraining, fit_ridges
from asse_cli.surrogate.shared import SKETCH, SharedModel, orthonormaliser, principal_axes, skeleton

POOR_TREE, POOR_SHARE = 1e-3, 0.25  # if this share of the trees has an e_asse above that, a shared model may do better
TREE_GAIN = 1.5  # by which a tree must lower the error, since it costs far more to evaluate
MOST_TRAINING, MOST_VALIDATION = 4000, 2000  # samples that are used
USUAL = (0.01, 0.99)  # levels of the training values
MOST_KINKED = 256  # outputs that reach a limit and leave it, which are in the skeleton so that they can be clipped
RIDGES_A_TARGET, FEWEST_RIDGES, MOST_RIDGES = 24, 1024, 3072


@dataclass(frozen=True)
class SharedFit:
    model: SharedModel | None  # None if every output keeps its tree
    is_shared: Bools  # (outputs,)
    errors: Floats  # e_asse, of those that are
    clipped: dict[str, Floats]  # trees that are to be clipped, and their limits
    samples: int  # that it was fitted on
    seconds: float


def fit_shared(
    study: Study, solves: Solves, training: Bools, trees: Models, tree_errors: Floats, resources: Resources
) -> SharedFit:
    """`tree_errors` has each output's e_asse, or NaN if it has no tree."""
    started, has_tree = time.process_time(), ~np.isnan(tree_errors)
    with threadpool_limits(1):
        data = _Data(study, solves, training, resources)
        is_poor = np.sum(tree_errors > POOR_TREE) > POOR_SHARE * np.sum(tree_errors > 0)
        pays = (is_poor or (data.varies_in_training & ~has_tree).any()) and data.can_be_shared
        model = data.fitted() if pays else data.constants()
        of_shared, on_validation = data.errors(model)
        of_trees = data.errors_of(trees, has_tree)
    tree_wins = np.where(
        np.isnan(on_validation[0]), TREE_GAIN * tree_errors <= of_shared, TREE_GAIN * of_trees[0] <= on_validation[0]
    )
    is_shared = ~(has_tree & (tree_wins | (not pays)))
    # A model that is worse than a constant is mostly wild at a few points, so it is clipped to the usual values. If
    # that does not mend it, it gives way to the best constant, which is the validation's own mean.
    is_wild, stays_wild = np.where(is_shared, on_validation, of_trees) > 1
    is_vetoed, model.limits[is_wild] = is_wild & stays_wild, data.usual[is_wild]
    model.decoder[is_vetoed], model.centre[is_vetoed], of_shared[is_vetoed] = 0, data.validation_mean[is_vetoed], 1
    model.limits[is_vetoed], is_shared = [-np.inf, np.inf], is_shared | is_vetoed
    clipped = {model.names[index]: data.usual[index] for index in np.flatnonzero(is_wild & ~is_shared)}
    errors, in_use = of_shared[is_shared], model.decoder[is_shared].any(axis=1)
    kept = SharedModel(
        list(compress(model.names, is_shared)),
        model.ridges if in_use.any() else Ridges.none(len(study.inputs.names)),
        model.decoder[is_shared][:, : None if in_use.any() else 0],
        model.centre[is_shared],
        model.limits[is_shared],
        float(np.median(errors[in_use])) if in_use.any() else 0.0,
    )
    errors = errors * data.varies_in_training[is_shared]  # a constant has none, as a tree
    samples = int(data.is_fitted.sum()) if in_use.any() else 0
    return SharedFit(
        kept if is_shared.any() else None, is_shared, errors, clipped, samples, time.process_time() - started
    )


class _Data:
    """The outputs at the solved samples that the shared model is fitted on, or judged by."""

    def __init__(self, study: Study, solves: Solves, training: Bools, resources: Resources) -> None:
        samples, self.outputs = solves.samples, OutputBlock(study.outputs)
        self.study, self.resources, self.rng = study, resources, stream(study.config.seed, Purpose.FIT, 1)
        validation = ~samples.is_train & solves.ordinary & (samples.places < MOST_VALIDATION)
        rows = np.flatnonzero((training & (samples.places < MOST_TRAINING)) | validation)
        self.is_validation, self.places = validation[rows], samples.places[rows]
        self.is_fitted = ~self.is_validation | ((self.places < CROSS_FITTED) & bool(study.config.samples.cross_fit))
        self.scenarios = study.scenarios(samples.values(rows), samples.ids[rows])
        self._blocks, self._values = list(blocks(len(study.outputs), 4 * len(rows))), resources.scratch()
        take, figures = solves.in_blocks(study.outputs, rows), []
        for block in self._blocks:
            values = take(block.stop - block.start)
            self._values.append(values)
            figures.append(self._figures(values, block))
        spread, self.low, self.high, self.mean, deviation, self.at_limits, *rest = np.concatenate(figures, axis=1)
        self.validation_mean, self.validation_variance, self.usual = rest[0], rest[1], np.column_stack(rest[2:])
        self.varies_in_training = spread >= self.outputs.resolution
        self.scale = np.where(self.high - self.low >= self.outputs.resolution, deviation, 0)
        self.is_eligible = (self.scale > 0) & [
            not each.parts and study.can_differentiate(each) for each in study.outputs
        ]

    @property
    def can_be_shared(self) -> bool:
        return bool(self.is_eligible.any()) and len(self.study.inputs.names) <= MOST_SHARED_INPUTS

    def constants(self) -> SharedModel:
        """Predictions go at most one range beyond the samples, which bounds extrapolation."""
        reach = np.column_stack([2 * self.low - self.high, 2 * self.high - self.low])
        limits = reach.clip(self.outputs.lower[:, None], self.outputs.upper[:, None])
        names, nothing = [output.name for output in self.study.outputs], Ridges.none(len(self.study.inputs.names))
        return SharedModel(names, nothing, np.zeros((len(names), 0), np.float32), self.mean.copy(), limits)

    def fitted(self) -> SharedModel:
        study, scenarios, chosen = self.study, self.scenarios[self.is_fitted], self._skeleton()
        outputs, rows = [study.outputs[index] for index in chosen], np.arange(len(scenarios))
        task = anchored_task(study)
        solves = solve_cached(study, task.backend, scenarios, "training", self.resources, task)
        unclipped, gradients = differentiate(study, outputs, scenarios, solves, self.resources, rows).of(outputs)
        centre, scale = unclipped.mean(axis=0), unclipped.std(axis=0)
        standard, model = (unclipped - centre) / scale, self.constants()
        to_basis = orthonormaliser(standard)
        basis = standard @ to_basis / len(rows)
        loadings = np.concatenate([outputs @ basis for outputs in self._standardised()])
        loadings[chosen], scales, model.centre[chosen] = standard.T @ basis, self.scale.copy(), centre
        scales[chosen], (axes, deviations) = scale, principal_axes(loadings)
        to_targets, decoder = to_basis @ axes * deviations, loadings @ axes / deviations * scales[:, None]
        slopes, folds = (
            gradients.transpose(0, 2, 1) @ (to_targets / scale[:, None]),
            self.places[self.is_fitted] % FOLDS,
        )
        count = min(max(RIDGES_A_TARGET * len(deviations), FEWEST_RIDGES), MOST_RIDGES)
        self.resources.progress("fitting the shared model", 0, 1)
        training = RidgeTraining(scenarios.mw, standard @ to_targets, slopes, folds)
        ridges = fit_ridges(training, count, self.rng, study.threads.map)
        return replace(model, ridges=ridges, decoder=decoder.astype(np.float32))

    def errors(self, model: SharedModel) -> tuple[Floats, Floats]:
        """Each output's, over its variance and out of sample: on the fitted samples, and `_on_validation`."""
        targets, fitted, held = model.ridges.predict(self.scenarios.mw, self.places % FOLDS), [], []
        for index, block in enumerate(self._blocks):
            predicted, values = model.decode(targets, block), self._values.read(index)
            fitted.append((predicted - values) ** 2 @ self.is_fitted / self.is_fitted.sum())
            held.append(self._on_validation(predicted[:, self.is_validation], values, block))
        return ratio(np.concatenate(fitted), self.scale**2), np.concatenate(held, axis=1)

    def errors_of(self, trees: Models, has_tree: Bools) -> Floats:
        errors, points = np.full((2, len(has_tree)), np.nan), Points.of(self.scenarios.mw[self.is_validation])
        indices, size = np.flatnonzero(has_tree & (self.validation_variance > 0)), self._blocks[0].stop
        for index, block in zip(indices, trees.blocks([self.study.outputs[k] for k in indices], 1), strict=True):
            values, own = (
                self._values.read(index // size, slice(index % size, index % size + 1)),
                slice(index, index + 1),
            )
            errors[:, own] = self._on_validation(block.predict(points), values, own)
        return errors

    def _on_validation(self, predicted: Floats, values: Floats, block: slice) -> Floats:
        """The e_val (2, outputs) of predictions as they are, and clipped to the usual values. NaN for a constant."""
        both = np.stack([predicted, predicted.clip(self.usual[block, :1], self.usual[block, 1:])])
        both -= values[:, self.is_validation]
        return ratio(np.vecdot(both, both), both.shape[-1] * self.validation_variance[block], np.nan)

    def _figures(self, values: Floats, block: slice) -> Floats:
        fitted, held = values[:, self.is_fitted], values[:, self.is_validation]
        gaps = np.minimum(fitted - self.outputs.lower[block, None], self.outputs.upper[block, None] - fitted)
        at_limits = np.mean(gaps < self.outputs.resolution[block, None], axis=1)
        held = held if held.shape[1] > 1 else values[:, [0, 0]]
        variance = np.where(np.ptp(held, axis=1) >= self.outputs.resolution[block], held.var(axis=1, ddof=1), 0)
        usual = np.quantile(values[:, ~self.is_validation], USUAL, axis=1)
        of_fitted = [fitted.min(axis=1), fitted.max(axis=1), fitted.mean(axis=1), fitted.std(axis=1), at_limits]
        return np.array(
            [np.ptp(values[:, ~self.is_validation], axis=1), *of_fitted, held.mean(axis=1), variance, *usual]
        )

    def _standardised(self) -> Iterator[Floats]:
        for index, block in enumerate(self._blocks):
            centred = self._values.read(index)[:, self.is_fitted] - self.mean[block, None]
            yield centred * ratio(1, self.scale[block, None])

    def _skeleton(self) -> Ints:
        """The outputs that the others are decoded from."""
        sums = self.rng.standard_normal((int(self.is_fitted.sum()), SKETCH)) / np.sqrt(SKETCH * self.is_fitted.sum())
        sketch = np.concatenate([standard @ sums for standard in self._standardised()]) * self.is_eligible[:, None]
        kinked = np.flatnonzero(self.is_eligible & (self.at_limits > 0))
        kinked = kinked[np.argsort(np.abs(self.at_limits[kinked] - 0.5), kind="stable")[:MOST_KINKED]]
        return np.union1d(kinked, skeleton(sketch.T))
