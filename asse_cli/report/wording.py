"""Numbers and names in the words of the page."""

import math
from collections.abc import Mapping, Sequence

from asse_cli.errors import counted as counted

MAIN_RISKS = {
    "no_solution": "the OPF finds no solution",
    "shedding": "load is shed",
    "curtailment": "power is curtailed",
    "branch_at_limit": "a branch is at its rating",
    "voltage_at_limit": "a voltage is at a limit",
}
UNSEEN_RISKS = {
    "shedding": "no load was shed",
    "curtailment": "no power was curtailed",
    "branch_at_limit": "no branch reached its rating",
    "voltage_at_limit": "no voltage reached a limit",
}
OTHER_RISKS = {
    "generator_at_limit": "a generator is at an active power limit",
    "generator_q_at_limit": "a generator is at a reactive power limit",
}
INPUT_UNITS = {"1": "× demand", "W/m2": "W/m²"}
OUTPUT_UNITS = {"1": "× rating"}
UNKNOWN = "–"


def risk_label(name: str, labels: Mapping[str, str]) -> str:
    return labels.get(name) or capitalised((MAIN_RISKS | OTHER_RISKS).get(name, name))


def statistic_label(name: str) -> str:
    if name.startswith("cvar"):
        return f"CVaR ({level(float(name[4:]))})"
    if name.startswith("q"):
        return f"{level(float(name[1:]))} quantile"
    return {"mean": "Mean", "std": "Standard deviation"}[name]


def level(share: float) -> str:
    return f"{100 * share:.6g}%"


def number(value: float | None, decimals: int = 0) -> str:
    return UNKNOWN if value is None or math.isnan(value) else f"{value:z,.{decimals}f}".replace("-", "−")


def two_digits(value: float) -> str:
    return number(value, max(0, 1 - math.floor(math.log10(value))) if value > 0 else 0)


def percent(share: float | None) -> str:
    """With enough decimals that only an impossible event reads 0%, and only a certain one 100%."""
    if share is None or math.isnan(share):
        return UNKNOWN
    margin = 100 * min(share, 1 - share)
    return f"{100 * share:z.{max(1, 1 - math.floor(math.log10(margin))) if margin > 1e-9 else 0}f}%"


def between(low: str, high: str) -> str:
    return UNKNOWN if UNKNOWN in (low, high) else f"{low} to {high}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def sentence(clause: str) -> str:
    """With one full stop, even after an abbreviation."""
    return f"{capitalised(clause).removesuffix('.')}."


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
