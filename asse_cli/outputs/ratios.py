"""The statistics that are a ratio of two means."""

from collections.abc import Iterable
from dataclasses import dataclass

from asse_cli.outputs.output import Output
from asse_cli.outputs.statistic_names import CAPACITY_FACTOR, CAPTURE_PRICE, CURTAILED_SHARE, RATIO_UNITS


@dataclass(frozen=True)
class Ratio:
    """The numerator's mean over the denominator's, which is reported as a statistic of the numerator."""

    statistic: str
    numerator: Output
    denominator: Output | float
    unit: str


def ratios_of(outputs: Iterable[Output]) -> list[Ratio]:
    """Each plant's, as far as their terms are among these outputs. A capacity factor needs a rating."""
    by_plant: dict[str, dict[str, Output]] = {}
    for output in outputs:
        if output.plant:
            by_plant.setdefault(output.plant.name, {})[output.group] = output
    found = []
    for own in by_plant.values():
        delivered = own.get("delivered")
        for statistic, numerator, denominator in (
            (CAPACITY_FACTOR, delivered, delivered.plant.rated_mw if delivered and delivered.plant else None),
            (CURTAILED_SHARE, own.get("undelivered"), own.get("available")),
            (CAPTURE_PRICE, own.get("revenue"), delivered),
        ):
            if numerator and denominator:
                found.append(Ratio(statistic, numerator, denominator, RATIO_UNITS[statistic]))
    return found
