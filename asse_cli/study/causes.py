"""Why solves failed, counted."""

from collections import Counter

import pyarrow as pa

from asse_cli.grid.labels import with_names
from asse_cli.grid.network import Network
from asse_cli.study.details import Cause

CAUSES_SHOWN = 5


def common_causes(outcomes: pa.Table, network: Network) -> list[Cause]:
    causes, reasons = (outcomes[column].drop_null() for column in ("cause", "reason"))
    return [
        Cause(
            cause=with_names(cause, network),
            samples=count,
            example=with_names(reasons[causes.index(cause).as_py()].as_py(), network),
        )
        for cause, count in Counter(causes.to_pylist()).most_common(CAUSES_SHOWN)
    ]
