"""The `sample` stage: draw the inputs."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Ints
from asse_cli.config.schema import Config
from asse_cli.errors import ConfigError, Mistake
from asse_cli.stages.setup.streams import Purpose, stream
from asse_cli.stages.setup.study import Study
from asse_cli.stages.state.details import SampleDetails
from asse_cli.stages.state.reading import gone_notes
from asse_cli.stages.state.run import Run, Written
from asse_cli.stages.state.stored import store_study
from asse_cli.store.directory import SAMPLES
from asse_cli.store.tables import blocks, number_columns, number_field, write_parts
from asse_cli.uncertainty.designs import Design

IDS_PER_RANGE = 100_000_000  # training samples count from 0, validation ones from 1e8, and round r from (r + 1)·1e8
MAX_VALUES = 200_000_000  # samples × inputs, which later stages hold in memory


def sample(run: Run) -> Written:
    study = run.study
    train, validation = sample_counts(run.config, study)
    files = store_study(study, run.config, run.directory, run.sources)
    write_parts(run.directory / SAMPLES, _schema(study), _draw(run, train, validation))
    notes = [*gone_notes(run.sources), *study.notes]
    details = SampleDetails(train=train, validation=validation, rounds=run.rounds, notes=notes)
    return Written([*files, SAMPLES], details)


def sample_counts(config: Config, study: Study) -> tuple[int, int]:
    """The training and validation samples, if there can be that many."""
    inputs, train, validation = study.inputs, config.samples.train, config.samples.validation
    if config.solves_every_step:
        train, validation = 0, inputs.rows or 0
    total = train + validation
    if inputs.rows is not None and total > inputs.rows:
        problem = (
            f"{train:,} training and {validation:,} validation samples need {total:,} "
            f"different rows, and the series have {inputs.rows:,}. Ask for fewer samples, use a longer series, or set "
            "`history.mode: fit` to draw from distributions fitted to it"
        )
        raise ConfigError(Mistake(("samples",), problem))
    if total * len(inputs.names) > MAX_VALUES:
        problem = f"{total:,} samples of {len(inputs.names):,} inputs are more than the limit of {MAX_VALUES:,} values"
        raise ConfigError(Mistake(("samples",), f"{problem}. Ask for fewer samples"))
    return train, validation


def _draw(run: Run, train: int, validation: int) -> Iterator[pa.Table]:
    """Rows of a series are dealt from one shuffled pack: to training from the top, to validation from the bottom."""
    config, inputs = run.config, run.study.inputs
    pack = None if inputs.rows is None else stream(config.seed, Purpose.ROWS).permutation(inputs.rows)
    if config.solves_every_step:
        pack = np.arange(validation)[::-1]

    def part(split: str, round_: int, ids: Ints, places: Ints, design: Design, rng: np.random.Generator) -> pa.Table:
        rows = None if pack is None else pack[places]
        times = _times(run.study)
        labels = [ids, np.full(len(ids), split), np.full(len(ids), round_), *([] if times is None else [times[rows]])]
        return pa.table([*labels, *number_columns(inputs.draw(len(ids), design, rng, rows))], schema=_schema(run.study))

    def training(round_: int, dealt: int, count: int) -> pa.Table:
        first_id, rng = (round_ + 1) * IDS_PER_RANGE if round_ else 0, stream(config.seed, Purpose.TRAIN, round_)
        return part("train", round_, first_id + np.arange(count), dealt + np.arange(count), config.samples.design, rng)

    if train:
        yield training(0, 0, train)
    for number, block in enumerate(blocks(validation, len(inputs.names))):
        order, rng = np.arange(block.start, block.stop), stream(config.seed, Purpose.VALIDATION, number)
        yield part("validation", 0, IDS_PER_RANGE + order, -1 - order, "random", rng)
    for round_, count in enumerate(run.rounds, 1):
        yield training(round_, train + sum(run.rounds[: round_ - 1]), count)


def _times(study: Study) -> np.ndarray | None:
    """The time of each row of the series, if samples are rows and the files tell the time."""
    if study.inputs.rows is None or study.history is None or study.history.time is None:
        return None
    return study.history.time.astype("datetime64[ms]")


def _schema(study: Study) -> pa.Schema:
    labels = [("sample_id", pa.int64()), ("split", pa.string()), ("round", pa.int64())]
    time = [] if _times(study) is None else [("time", pa.timestamp("ms"))]
    return pa.schema([*labels, *time, *map(number_field, study.inputs.names, study.inputs.units)])
