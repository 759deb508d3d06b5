"""Fit one method to the outputs that it has not been fitted to yet, and keep each fit as a checkpoint."""

import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import compress

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Bools, Floats
from asse_cli.config.schema import Method
from asse_cli.digests import digest
from asse_cli.outputs.combinations import Piece
from asse_cli.stages.setup.streams import Purpose, stream
from asse_cli.stages.solving.sensitivities import read_pieces
from asse_cli.stages.state.artifacts import Samples, read_outputs
from asse_cli.stages.state.fingerprints import REVISION
from asse_cli.stages.state.run import Run
from asse_cli.store.checkpoints import Checkpoints, Keys, keys_of
from asse_cli.store.packing import pack
from asse_cli.surrogate import methods
from asse_cli.surrogate.extreme import fit_extreme
from asse_cli.surrogate.interface import Fit, Settings, Space, Training

PHASES = ("basis", "bcs", "cross_validation", "refinement")
IN_MEGAWATTS = ("asse-grad",)  # the other methods are fitted on the inputs' own values, as in the paper

_loading = threading.Lock()


@dataclass(frozen=True)
class Fits:
    """One method's fits after one round: the row of `keys[i]` among the checkpoints is that of output i."""

    method: Method
    round: int
    keys: Keys
    figures: pa.Table  # e_asse, splits, depth, seconds, and the seconds of each phase


@dataclass(frozen=True)
class Target:
    """One output's side of the training set. Only an extreme has more than one piece."""

    resolution: float
    side: int
    pieces: list[Piece]

    def to_bytes(self) -> bytes:
        numbers = [self.resolution, self.side, *(field for piece in self.pieces for field in vars(piece).values())]
        return b"".join(np.asarray(number, np.float64).tobytes() for number in numbers if number is not None)


@dataclass(frozen=True)
class FitTask:
    """From one output's target to its checkpoint row."""

    method: Method
    settings: Settings
    seed: int
    space: Space
    x: Floats

    def __call__(self, target: Target) -> pa.Table:
        with _loading:
            load_kernels(self.method)
        started = time.thread_time()
        pieces = [
            Training(self.space, self.x, each.values, target.resolution, each.gradients, each.lower, each.upper)
            for each in target.pieces
        ]
        fit = fit_extreme(target.side, pieces, self._fit)
        return pa.table(
            {
                "e_asse": [float(fit.error)],
                "splits": [int(fit.splits)],
                "depth": [int(fit.depth)],
                "seconds": [time.thread_time() - started],
                **{phase: [float(fit.phase_seconds.get(phase, 0))] for phase in PHASES},
                "arrays": pack([fit.model.to_arrays()]),
            }
        )

    def _fit(self, training: Training) -> Fit:
        return methods.fit(self.method, training, self.settings, stream(self.seed, Purpose.FIT))


@cache
def load_kernels(method: str) -> None:
    """Fit and evaluate a toy, so that compiling or loading the kernels counts in no output's time."""
    if method in methods.TREES:
        rng = np.random.default_rng(0)
        x = rng.random((60, 2))
        toy = Training(Space((None, None), True), x, np.abs(x[:, 0] - x[:, 1]), 0, np.sign(x - x[:, ::-1]))
        methods.fit(method, toy, Settings(), rng).model.predict(x)


def input_space(run: Run, method: str) -> Space:
    """The distribution of what the method is fitted on. That of the megawatts is known from the samples alone."""
    inputs = run.study.inputs
    return Space((None,) * len(inputs.names) if method in IN_MEGAWATTS else inputs.marginals, inputs.independent)


def fit_missing(run: Run, checkpoints: Checkpoints, method: Method, samples: Samples, rows: Bools, round_: int) -> Fits:
    """Fit every output on the chosen samples."""
    config, values = run.config, samples.values[rows]
    x = run.study.inputs.megawatts(values) if method in IN_MEGAWATTS else values
    task = FitTask(method, Settings(**config.fit.settings(method)), config.seed, input_space(run, method), x)
    space = [run.parts("sample")[part] for part in ("inputs", "dependence", "history")]
    recipe = digest(method, vars(task.settings), config.seed, run.parts("fit")[REVISION], space)
    common = keys_of([recipe.encode() + x.tobytes()]).tobytes()

    keys = keys_of(common + target.to_bytes() for target in _targets(run, method, samples, rows))
    is_missing = ~checkpoints.holds(keys)
    if is_missing.any():
        executor = run.executors.for_work(config.solver)
        fitted = executor.map(task, compress(_targets(run, method, samples, rows), is_missing))
        with checkpoints.adding():
            for index, row in zip(np.flatnonzero(is_missing), fitted, strict=True):
                checkpoints.add(keys[index : index + 1], row)
                run.progress(f"fitting {method}", int(index) + 1, len(keys))
    return Fits(method, round_, keys, checkpoints.take(keys, ["e_asse", "splits", "depth", "seconds", *PHASES]))


def _targets(run: Run, method: Method, samples: Samples, rows: Bools) -> Iterator[Target]:
    outputs = run.study.outputs
    if method == "asse-grad" and run.config.solver.backend == "native":
        all_pieces = read_pieces(run, rows[samples.is_train])
    else:
        all_pieces = (
            [Piece(y, None, output.lower, output.upper)]
            for output, y in zip(outputs, read_outputs(run, outputs, rows), strict=True)
        )
    return (Target(each.resolution, each.side, pieces) for each, pieces in zip(outputs, all_pieces, strict=True))
