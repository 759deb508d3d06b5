"""Draw each step's samples. They follow each other in the table, a step at a time."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from asse_cli.study.blocks import BLOCK_VALUES, LazyTable, regrouped
from asse_cli.study.results import Samples
from asse_cli.study.sampling import sample, sample_counts
from asse_cli.study.study import Study


def sample_study(study: Study, rounds: Sequence[int] = ()) -> Samples:
    """Step by step, if it has steps. Ids then count on from step to step, in each split."""
    if not study.steps:
        return sample(study, rounds)
    (train, validation), first = sample_counts(study), sample(study.steps[0])

    def parts() -> Iterator[pa.Table]:
        for number, step in enumerate(study.steps):
            for block in sample(step).tables["samples"].blocks():
                is_train = pc.equal(block["split"], "train").to_numpy()
                before = number * np.where(is_train, first.details.train, first.details.validation)
                yield block.set_column(0, "sample_id", pa.array(block["sample_id"].to_numpy() + before))

    schema = first.tables["samples"].schema
    table = LazyTable(schema, lambda: regrouped(parts(), BLOCK_VALUES // len(schema)))
    totals = {"train": train, "validation": validation, "steps": len(study.steps), "notes": study.notes}
    return Samples({"samples": table}, first.details.model_copy(update=totals))
