"""Fit one method to every output, or find those fits in the cache."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.digests import digest
from asse_cli.outputs.output import Output
from asse_cli.outputs.pieces import Piece
from asse_cli.study.blocks import LazyTable, blocks
from asse_cli.study.cache import CachedRows, keys_of
from asse_cli.study.models import SHARED, Models
from asse_cli.study.packing import PACKED, Arrays, pack, unpack
from asse_cli.study.resources import Resources
from asse_cli.study.results import Solves
from asse_cli.study.shared_fit import fit_shared
from asse_cli.study.streams import Purpose, stream
from asse_cli.study.study import Study
from asse_cli.surrogate import methods
from asse_cli.surrogate.extreme import fit_extreme
from asse_cli.surrogate.interface import Fit, Settings, Space, Training
from asse_cli.surrogate.shared import SharedModel

PHASES = ("basis", "bcs", "cross_validation", "refinement")
FIGURES = ["e_asse", "splits", "depth", "seconds", *(f"{phase}_seconds" for phase in PHASES)]
MODELS = pa.schema({"output": pa.string(), "arrays": PACKED})
MODELS_A_BLOCK = 64


@dataclass(frozen=True)
class MethodFits:
    """One method's fits after one round of enrichment."""

    method: str
    round: int
    figures: dict[str, Floats]  # the columns of the `fits` table, with a row an output
    models: LazyTable
    fitted_samples: int  # with those of the validation that a shared model was cross-fitted on

    @property
    def errors(self) -> Floats:
        return self.figures["e_asse"]

    @property
    def phase_seconds(self) -> dict[str, float]:
        spent = {phase: float(self.figures[f"{phase}_seconds"].sum()) for phase in PHASES}
        return {"fit": float(self.figures["seconds"].sum())} | {phase: own for phase, own in spent.items() if own}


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
    outputs, samples, shares = study.outputs, solves.samples, methods.METHODS[method].shares
    rows = samples.is_train & solves.ordinary & (samples.round <= round_)
    is_alone = np.array(
        [not shares or not study.can_differentiate(o) or o.name in solves.differentiated for o in outputs]
    )
    alone = _fit_alone(study, solves, method, list(compress(outputs, is_alone)), rows, resources)
    figures = {name: np.zeros(len(outputs)) for name in FIGURES}
    for name, values in zip(FIGURES, alone.take(FIGURES).columns if len(alone) else (), strict=False):
        figures[name][is_alone] = values.to_numpy()
    if not shares:
        return MethodFits(method, round_, figures, _table(None, outputs, alone), int(rows.sum()))

    models = Models(method, _table(None, list(compress(outputs, is_alone)), alone))
    shared = fit_shared(study, solves, rows, models, np.where(is_alone, figures["e_asse"], np.nan), resources)
    figures["e_asse"][shared.is_shared], figures["splits"][shared.is_shared] = shared.errors, 0
    figures["depth"][shared.is_shared] = 0
    figures["seconds"] += shared.seconds / len(outputs)
    table = _table(
        shared.model, list(compress(outputs, ~shared.is_shared)), alone[~shared.is_shared[is_alone]], shared.clipped
    )
    return MethodFits(method, round_, figures, table, shared.samples)


def _table(
    shared: SharedModel | None, outputs: Sequence[Output], alone: CachedRows, clipped: Mapping[str, Floats] = {}
) -> LazyTable:
    def parts() -> Iterator[pa.Table]:
        if shared:
            yield pa.table([[SHARED], pack([shared.to_arrays()])], schema=MODELS)
        for block in blocks(len(outputs), 1, MODELS_A_BLOCK):
            names = [output.name for output in outputs[block]]
            cells = alone[block].take(["arrays"])["arrays"]
            if clipped.keys() & names:
                cells = pack(
                    [_clipped(unpack(cell), clipped.get(name)) for name, cell in zip(names, cells, strict=True)]
                )
            yield pa.table([names, cells], schema=MODELS)

    return LazyTable(MODELS, parts)


def _clipped(tree: Arrays, limits: Floats | None) -> Arrays:
    """An extreme has a tree, and limits, for each piece."""
    return {
        name: own.clip(*limits) if limits is not None and name.endswith("limits") else own for name, own in tree.items()
    }


def _fit_alone(
    study: Study, solves: Solves, method: str, outputs: Sequence[Output], rows: Bools, resources: Resources
) -> CachedRows:
    config = study.config
    x, settings = study.features(method, solves.samples.values(rows)), Settings(**config.fit.settings(method))
    inputs = config.model_dump_json(include={"inputs", "dependence", "history"})
    keys = keys_of(digest(target).encode() for target in _targets(solves, method, outputs, rows))

    def fit_missing(missing: Ints) -> Iterator[pa.Table]:
        targets = compress(_targets(solves, method, outputs, rows), np.isin(np.arange(len(keys)), missing))
        task = FitTask(method, settings, config.seed, study.space(method), x)
        return resources.executor(config.solver, False).map(task, targets)

    cache = resources.fit_cache(digest(method, settings, config.seed, x, inputs), method)
    return cache.rows(keys, fit_missing, resources.progress_of(f"fitting {method}"))


def _targets(solves: Solves, method: str, outputs: Sequence[Output], rows: Bools) -> Iterator[Target]:
    with_gradients = solves.differentiated if methods.METHODS[method].uses_gradients else set()
    stored, values = solves.pieces(rows), solves.values([o for o in outputs if o.name not in with_gradients], rows)
    for output in outputs:
        has_gradients = output.name in with_gradients
        pieces = next(stored) if has_gradients else [Piece(next(values), None, output.lower, output.upper)]
        yield Target(output.resolution, output.side, pieces)
