"""When a risk is greatest: at which step of a forecast, or in which hours and months of a series."""

from dataclasses import dataclass

from asse_cli.arrays import Floats, Ints
from asse_cli.report.shading import ShadeScale


@dataclass(frozen=True)
class RiskMap:
    """Probabilities in rows and columns."""

    values: Floats  # NaN where no sample was solved
    shades: Ints
    scale: ShadeScale


@dataclass(frozen=True)
class LimitsByStep:
    """The single limits that are most at risk at some step."""

    labels: list[str]
    outputs: list[str]  # the one in the explorer that each is about, or ""
    at_risk: int  # how many limits are, at some step
    risks: RiskMap  # (limits, steps)


@dataclass(frozen=True)
class RiskByHour:
    name: str
    label: str
    basis: str  # the samples that it rests on, in a sentence
    by_hour: Floats  # (3, hours): the probability, and the ends of its interval
    by_month: Floats  # (3, months)
    by_both: RiskMap  # (months, hours)


@dataclass(frozen=True)
class Hourly:
    hours: Ints  # of the day, in which some step of the series starts
    months: list[str]  # likewise
    risks: list[RiskByHour]  # the one to show first comes first
