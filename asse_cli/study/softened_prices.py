"""Say when samples whose limits gave way carry much of what is paid: their prices can be far above any cost."""

import numpy as np

from asse_cli.errors import some
from asse_cli.study.results import Solves
from asse_cli.study.study import Study

PAYMENTS = ("revenue", "rent", "shadow_price")
NOTABLE_SHARE = 0.1  # of an output's absolute values


def softened_price_notes(study: Study, solves: Solves) -> list[str]:
    rows, outputs = ~solves.samples.is_train, [each for each in study.outputs if each.group in PAYMENTS]
    if not outputs or not (softened := solves.softened[rows]).any():
        return []
    carried = []
    for output, values in zip(outputs, solves.values(outputs, rows), strict=True):
        part, whole = (float(np.nansum(abs(own))) for own in (values[softened], values))
        if part > max(NOTABLE_SHARE * whole, output.resolution * len(values)):
            carried.append((part, f"{output.name} ({part / whole:.0%})"))
    if not carried:
        return []
    return [
        f"Limits gave way in {softened.sum():,} of {len(softened):,} validation samples, where prices can be far "
        f"above any cost. Those samples carry much of {some([text for _, text in sorted(carried, reverse=True)])}."
    ]
