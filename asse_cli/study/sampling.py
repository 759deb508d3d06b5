"""Draw the training and validation samples."""

import math
from collections.abc import Iterator, Sequence
from zlib import crc32

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array
from scipy.special import ndtri

from asse_cli.arrays import Floats, Ints
from asse_cli.config.schema import MAX_SAMPLES
from asse_cli.errors import ConfigError, Mistake
from asse_cli.study.blocks import LazyTable, blocks, number_columns, number_field
from asse_cli.study.details import SampleDetails
from asse_cli.study.outage_columns import outage_columns, outage_fields
from asse_cli.study.results import Samples
from asse_cli.study.streams import Purpose, stream
from asse_cli.study.study import Study
from asse_cli.surrogate.methods import check_samples
from asse_cli.uncertainty.designs import interleaved_replicates, own_levels, unit_points
from asse_cli.uncertainty.latent import Latent

IDS_PER_RANGE = 100_000_000  # training samples count from 0, validation ones from 1e8, and round r from (r + 1)·1e8
MAX_VALUES = 200_000_000  # samples × inputs, which later stages hold in memory


def sample(study: Study, rounds: Sequence[int] = ()) -> Samples:
    """`rounds` has the size of each round of enrichment.

    Rows of a series are drawn without replacement, so no split shares one: training takes them from the start of one
    random order, and validation from its end. They are used again with fresh outages or errors, or under
    `precision` if other inputs are drawn anew.
    """
    config, inputs, (train, validation) = study.config, study.inputs, sample_counts(study)
    times, order = study.times, _row_order(study)
    labels = {"sample_id": pa.int64(), "split": pa.string(), "round": pa.int64()}
    labels |= {} if times is None else {"time": pa.timestamp("ms")}
    schema = pa.schema(
        [*labels.items(), *map(number_field, inputs.names, inputs.units), *outage_fields(inputs.outages)]
    )

    def part(split: str, round_: int, ids: Ints, places: Ints, points: Floats, failed: csr_array | None) -> pa.Table:
        rows = None if order is None else _rows_at(study, order, places)
        time = [] if times is None else [times[rows]]
        values = [*number_columns(inputs.of_levels(points, rows)), *outage_columns(inputs.outages, failed)]
        return pa.table([ids, np.full(len(ids), split), np.full(len(ids), round_), *time, *values], schema=schema)

    def training(round_: int, taken: int, count: int) -> pa.Table:
        first_id, rng = (round_ + 1) * IDS_PER_RANGE if round_ else 0, stream(config.seed, Purpose.TRAIN, round_)
        points = unit_points(count, inputs.dimensions, config.samples.design, rng)
        points = _points_by_name(study, count, Purpose.TRAIN, round_) if config.samples.by_name else points
        failed = draw_failures(study, count, Purpose.TRAIN, round_)
        return part("train", round_, first_id + np.arange(count), taken + np.arange(count), points, failed)

    def parts() -> Iterator[pa.Table]:
        if train:
            yield training(0, 0, train)
        failed = draw_failures(study, validation, Purpose.VALIDATION)
        for index, points in _validation_points(study, validation):
            yield part(
                "validation", 0, IDS_PER_RANGE + index, -1 - index, points, None if failed is None else failed[index]
            )
        for round_, count in enumerate(rounds, 1):
            yield training(round_, train + sum(rounds[: round_ - 1]), count)

    details = SampleDetails(
        train=train,
        validation=validation,
        rounds=list(rounds),
        notes=study.notes if study.step is None else [],
        series_end=study.series_end,
    )
    return Samples({"samples": LazyTable(schema, parts)}, details)


def validation_latent(study: Study, count: int | None = None) -> Latent:
    """The validation samples again, as the latent variables that they were made of. A larger `count` continues them."""
    count, order = sample_counts(study)[1] if count is None else count, _row_order(study)
    points = [own for _, own in _validation_points(study, count)]
    rows = np.zeros(count, np.int64) if order is None else _rows_at(study, order, -1 - np.arange(count))
    return Latent(ndtri(np.concatenate(points)), rows, draw_failures(study, count, Purpose.VALIDATION))


def draw_failures(study: Study, count: int, purpose: Purpose, round_: int = 0) -> csr_array | None:
    """Which components of the outages are down. A larger `count` keeps the first ones."""

    def own_stream(name: str, matrix: str, row: int) -> np.random.Generator:
        return stream(study.config.seed, Purpose.OUTAGES, purpose, round_, crc32(f"{name} {matrix}".encode()), row)

    return None if study.inputs.outages is None else study.inputs.outages.draw(count, own_stream)


def _validation_points(study: Study, count: int) -> Iterator[tuple[Ints, Floats]]:
    """Blocks of samples, and their points in the unit cube. A larger `count` keeps the first ones."""
    seed, dimensions, spec, whole = study.config.seed, study.inputs.dimensions, study.config.samples, None
    if spec.by_name:
        whole = _points_by_name(study, count, Purpose.VALIDATION)
    elif spec.is_stratified:
        whole = interleaved_replicates(count, dimensions, stream(seed, Purpose.VALIDATION))
    for number, block in enumerate(blocks(count, len(study.inputs.names))):
        index, rng = np.arange(block.start, block.stop), stream(seed, Purpose.VALIDATION, number)
        yield index, unit_points(len(index), dimensions, "random", rng) if whole is None else whole[block]


def _points_by_name(study: Study, count: int, purpose: Purpose, round_: int = 0) -> Floats:
    """No input's points depend on which others the study has."""
    config, points = study.config, np.empty((count, study.inputs.dimensions))
    for column, name in enumerate(study.inputs.dimension_names):
        rng = stream(config.seed, Purpose.BY_NAME, purpose, round_, *name.encode())
        points[:, column] = own_levels(count, config.samples.is_stratified, rng)
    return points


def _row_order(study: Study) -> Ints | None:
    if (rows := study.inputs.rows) is None:
        return None
    return (
        np.arange(rows)[::-1]
        if study.config.solves_every_step
        else stream(study.config.seed, Purpose.ROWS).permutation(rows)
    )


def _rows_at(study: Study, order: Ints, places: Ints) -> Ints:
    """Places below 0 count from the end. Each further pass is shuffled anew: a fixed cycle of rows falls in step with
    Sobol' points, and a row then meets only one half of a distribution."""
    is_back = bool(len(places) and places[0] < 0)
    passes, within = np.divmod(-1 - places if is_back else places, len(order))
    orders = np.tile(order[::-1] if is_back else order, (passes.max(initial=0) + 1, 1))
    if study.inputs.dimensions or study.config.samples.by_name:  # alike in all alternatives, whatever each draws
        stream(study.config.seed, Purpose.ROWS, 1 + is_back).permuted(orders[1:], axis=1, out=orders[1:])
    return orders[passes, within]


def sample_counts(study: Study) -> tuple[int, int]:
    """The training and validation samples, if there can be that many."""
    inputs, spec = study.inputs, study.config.samples
    train, validation = (0, inputs.rows or 0) if study.config.solves_every_step else (spec.train, spec.validation)
    renews_rows = inputs.renew_rows or spec.repeat_steps
    if study.config.solves_every_step and renews_rows:
        validation *= max(1, math.ceil(spec.validation / validation))  # whole passes
    if study.config.is_by_step:
        return _counts_by_step(study)
    total, repeats_rows = train + validation, renews_rows or (study.config.precision and inputs.dimensions)
    if inputs.rows is not None and total > inputs.rows and not repeats_rows:
        problem = (
            f"{train:,} training and {validation:,} validation samples need {total:,} "
            f"different rows, and the series have {inputs.rows:,}. Ask for fewer samples, use a longer series, or set "
            "`history.mode: fit` to draw from distributions fitted to it"
        )
        raise ConfigError(Mistake(("samples",), problem))
    if total * len(inputs.names) > MAX_VALUES:
        problem = f"{total:,} samples of {len(inputs.names):,} inputs are more than the limit of {MAX_VALUES:,} values"
        raise ConfigError(Mistake(("samples",), f"{problem}. Ask for fewer samples"))
    for method in study.config.methods:
        check_samples(method, train)
    return train, validation


def _counts_by_step(study: Study) -> tuple[int, int]:
    """Of one step, or of all together. A step in which nothing is drawn has one sample."""
    spec, steps = study.config.samples, study.inputs.rows or 1
    train, validation = (0, 1) if study.is_exact else (spec.train, spec.validation)
    if steps * (train + validation) > (most := min(MAX_SAMPLES, MAX_VALUES // len(study.inputs.names))):
        problem = f"{train + validation:,} samples for each of {steps:,} steps are more than the limit of {most:,}"
        raise ConfigError(Mistake(("samples",), f"{problem}. Ask for fewer, or set `history.mode: all`"))
    for method in study.config.methods if train else ():
        check_samples(method, train)
    return steps * train, steps * validation
