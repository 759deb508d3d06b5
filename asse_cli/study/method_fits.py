"""Fit one method to every output, or find those fits in the cache."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.digests import digest
from asse_cli.outputs.pieces import Piece
from asse_cli.study.cache import CachedRows, keys_of
from asse_cli.study.packing import pack
from asse_cli.study.resources import Resources
from asse_cli.study.results import Solves
from asse_cli.study.streams import Purpose, stream
from asse_cli.study.study import Study
from asse_cli.surrogate import methods
from asse_cli.surrogate.extreme import fit_extreme
from asse_cli.surrogate.interface import Fit, Settings, Space, Training

PHASES = ("basis", "bcs", "cross_validation", "refinement")


@dataclass(frozen=True)
class MethodFits:
    """One method's fits after one round of enrichment."""

    method: str
    round: int
    rows: CachedRows  # one an output: the figures of the `fits` table, and the model's `arrays`

    @property
    def errors(self) -> Floats:
        return self.rows.take(["e_asse"])["e_asse"].to_numpy()

    @property
    def phase_seconds(self) -> dict[str, float]:
        table = self.rows.take(["seconds", *(f"{phase}_seconds" for phase in PHASES)])
        whole, *spent = (float(column.to_numpy().sum()) for column in table.columns)
        return {"fit": whole} | {phase: seconds for phase, seconds in zip(PHASES, spent, strict=True) if seconds}


@dataclass(frozen=True)
class Target:
    """One output's side of the training set. Only an extreme has more than one piece."""

    resolution: float
    side: int
    pieces: list[Piece]


@dataclass(frozen=True)
class FitTask:
    """From one output's target to its row in the cache."""

    method: str
    settings: Settings
    seed: int
    space: Space
    x: Floats

    def __call__(self, target: Target) -> pa.Table:
        methods.load_kernels(self.method)
        started = time.thread_time()
        pieces = [
            Training(self.space, self.x, each.values, target.resolution, each.gradients, each.lower, each.upper)
            for each in target.pieces
        ]
        fit = fit_extreme(target.side, pieces, self._fit)
        figures = {"e_asse": [float(fit.error)], "splits": [int(fit.splits)], "depth": [int(fit.depth)]}
        times = {"seconds": [time.thread_time() - started]}
        times |= {f"{phase}_seconds": [float(fit.phase_seconds.get(phase, 0))] for phase in PHASES}
        return pa.table(figures | times | {"arrays": pack([fit.model.to_arrays()])})

    def _fit(self, training: Training) -> Fit:
        return methods.fit(self.method, training, self.settings, stream(self.seed, Purpose.FIT))


def fit_method(study: Study, solves: Solves, method: str, round_: int, resources: Resources) -> MethodFits:
    """On the solved training samples of the rounds up to `round_`."""
    config, samples = study.config, solves.samples
    rows = samples.is_train & solves.solved & (samples.round <= round_)
    x, settings = study.features(method, samples.values(rows)), Settings(**config.fit.settings(method))
    uncertainty = config.model_dump_json(include={"inputs", "dependence", "history"})
    recipe = digest(method, settings, config.seed, x, uncertainty)
    keys = keys_of(digest(target).encode() for target in _targets(study, solves, method, rows))

    def fit_missing(missing: Ints) -> Iterator[pa.Table]:
        targets = compress(_targets(study, solves, method, rows), np.isin(np.arange(len(keys)), missing))
        task = FitTask(method, settings, config.seed, study.space(method), x)
        return resources.executor(config.solver, False).map(task, targets)

    progress = resources.progress_of(f"fitting {method}")
    return MethodFits(method, round_, resources.cache(recipe, method).rows(keys, fit_missing, progress))


def _targets(study: Study, solves: Solves, method: str, rows: Bools) -> Iterator[Target]:
    with_gradients = set(study.differentiated if methods.METHODS[method].uses_gradients else ())
    stored, values = solves.pieces(rows), solves.values([o for o in study.outputs if o not in with_gradients], rows)
    for output in study.outputs:
        pieces = next(stored) if output in with_gradients else [Piece(next(values), None, output.lower, output.upper)]
        yield Target(output.resolution, output.side, pieces)
