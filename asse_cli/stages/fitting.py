"""Fit one method to the outputs that it has not been fitted to yet, and keep each fit as a checkpoint."""

import hashlib
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Bools, Floats
from asse_cli.config.schema import Method
from asse_cli.opf.outputs import Output
from asse_cli.stages.artifacts import Samples, read_outputs
from asse_cli.stages.executors import Threads, worker_count
from asse_cli.stages.fingerprints import REVISION
from asse_cli.stages.run import Run
from asse_cli.stages.streams import Purpose, stream
from asse_cli.store.checkpoints import Checkpoints, Keys, keys_of
from asse_cli.store.digests import digest
from asse_cli.store.packing import pack
from asse_cli.surrogate import methods
from asse_cli.surrogate.interface import Settings, Space, Training

PHASES = ("basis", "bcs", "cross_validation", "refinement")
IN_MEGAWATTS = ("asse-grad",)  # the other methods are fitted on the inputs' own values, as in the paper


@dataclass(frozen=True)
class Fits:
    """One method's fits after one round: the row of `keys[i]` among the checkpoints is that of output i."""

    method: Method
    round: int
    keys: Keys
    figures: pa.Table  # e_asse, splits, depth, seconds, and the seconds of each phase


@dataclass(frozen=True)
class Target:
    """One output's side of the training set."""

    output: Output
    y: Floats


@dataclass(frozen=True)
class FitTask:
    """From one output's values to its checkpoint row."""

    method: Method
    settings: Settings
    seed: int
    space: Space
    x: Floats

    def __call__(self, target: Target) -> pa.Table:
        started = time.thread_time()
        training = Training(self.space, self.x, target.y, target.output.resolution)
        fit = methods.fit(self.method, training, self.settings, stream(self.seed, Purpose.FIT))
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


def input_space(run: Run) -> Space:
    return Space(tuple(run.study.inputs.marginals), run.study.inputs.independent)


def fit_missing(run: Run, checkpoints: Checkpoints, method: Method, samples: Samples, rows: Bools, round_: int) -> Fits:
    """Fit every output on the chosen samples."""
    settings = Settings(**run.config.fit.settings(method))
    task = FitTask(method, settings, run.config.seed, input_space(run), samples.values[rows])
    recipe = digest(
        method,
        vars(settings),
        run.config.seed,
        run.parts("fit")[REVISION],
        [run.parts("sample")[part] for part in ("inputs", "dependence", "history")],
        hashlib.sha256(task.x.tobytes()).hexdigest(),
    )
    keys = keys_of(f"{recipe} {target.output}".encode() + target.y.tobytes() for target in _targets(run, rows))
    is_missing = ~checkpoints.holds(keys)
    fitted = Threads(worker_count(run.config.solver.workers)).map(task, compress(_targets(run, rows), is_missing))
    with checkpoints.adding():
        for index, row in zip(np.flatnonzero(is_missing), fitted, strict=True):
            checkpoints.add(keys[index : index + 1], row)
            run.progress(f"fitting {method}", int(index) + 1, len(keys))
    return Fits(method, round_, keys, checkpoints.take(keys, ["e_asse", "splits", "depth", "seconds", *PHASES]))


def _targets(run: Run, rows: Bools) -> Iterator[Target]:
    outputs = run.study.outputs
    return (Target(output, y) for output, y in zip(outputs, read_outputs(run, outputs, rows), strict=True))
