"""Numbers and names in the words of the page."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

from asse_cli import percentages
from asse_cli.errors import counted as counted
from asse_cli.grid.labels import NOUNS
from asse_cli.grid.labels import labelled as labelled
from asse_cli.study.details import TargetOutcome

MAIN_RISKS = {
    "no_solution": "no solution is found",
    "shedding": "load is shed",
    "limit_violated": "a rating or a voltage limit is exceeded",
    "branch_overloaded": "a branch is overloaded",
    "voltage_violated": "a voltage is outside its limits",
    "slack_exceeded": "the reference generator takes what the others cannot",
    "demand_dark": "demand is left in the dark",
    "curtailment": "power is curtailed",
    "branch_at_limit": "a branch is at its rating",
    "voltage_at_limit": "a voltage is at a limit",
}
HARMS = ("limit_violated", "shedding", "branch_overloaded", "voltage_violated", "slack_exceeded", "curtailment")
HARM_NOUNS = {
    "no_solution": "a failed solve",
    "shedding": "shed load",
    "limit_violated": "a violated limit",
    "curtailment": "curtailment",
    "branch_at_limit": "congestion",
}
OTHER_RISKS = {
    "generator_at_limit": "a generator is at an active power limit",
    "generator_q_at_limit": "a generator is at a reactive power limit",
    "angle_violated": "the angle across a branch is outside its limits",
}
OUTPUT_UNITS = {"1": "× rating"}
UNKNOWN = "–"
MARK = "(!)"  # beside a figure whose interval cannot be trusted


def input_unit(unit: str, multiplies: str | None) -> str:
    return f"× {multiplies}" if unit == "1" and multiplies else unit.replace("/m2", "/m²")


def risk_label(name: str, labels: Mapping[str, str]) -> str:
    return labels.get(name) or capitalised((MAIN_RISKS | OTHER_RISKS).get(name.removeprefix("asse_"), name))


def equipment(name: str, label: str) -> str:
    """`generator 23 [U400 at bus 18]` for `gen_23`, or `branch 10 (bus 6 to 10)` where it has no name."""
    matrix, _, row = name.partition("_")
    text = f"{NOUNS[matrix]} {row}" if matrix in NOUNS and row.isdecimal() else name
    named = labelled(text, label)
    return named if named != text or not label else f"{text} ({label})"


def statistic_label(name: str) -> str:
    if name.startswith("cvar"):
        return f"CVaR ({level(float(name[4:]))})"
    if name.startswith("q"):
        return f"{level(float(name[1:]))} quantile"
    return {"std": "Standard deviation"}.get(name) or capitalised(name.replace("_", " "))


def level(share: float) -> str:
    return f"{100 * share:.6g}%"


def number(value: float | None, decimals: int = 0) -> str:
    return UNKNOWN if value is None or math.isnan(value) else f"{value:z,.{decimals}f}".replace("-", "−")


def two_digits(value: float) -> str:
    return number(value, max(0, 1 - math.floor(math.log10(value))) if value > 0 else 0)


def decimals_for(value: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0


def significant(value: float, digits: int) -> str:
    """With all its whole digits, even if they are more."""
    return number(value, decimals_for(value, digits))


def amount(value: float | None) -> str:
    """Whole, unless that would hide a small one: 0.088 hours a year is not 0."""
    return number(value) if value is None or float(value).is_integer() or abs(value) >= 10 else two_digits(value)


def hours(length: float) -> str:
    return f"{length:,.6g} hour{'s' * (length != 1)}"


def target_row(target: TargetOutcome, is_risk: bool) -> list[str]:
    """The estimate, its half-width, the one that was asked for, and the verdict."""
    finest = min(filter(None, [target.half_width, target.wanted]), default=1)
    form = percent if is_risk else partial(number, decimals=max(0, 1 - math.floor(math.log10(finest))))
    widths = [UNKNOWN if each is None else f"± {form(each)}" for each in (target.half_width, target.wanted)]
    return [
        form(target.value),
        *widths,
        ("met" if target.met else "missed") + f" at the worst step, {target.step}" * bool(target.step),
    ]


def percent(share: float | None) -> str:
    return UNKNOWN if share is None or math.isnan(share) else percentages.percent(share)


def percent_interval(low: float | None, high: float | None) -> str:
    return UNKNOWN if low == high else between(percent(low), percent(high))


def between(low: str, high: str) -> str:
    return UNKNOWN if UNKNOWN in (low, high) else f"{low} to {high}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_sentence(text: str) -> str:
    return text[:1].lower() + text[1:]


def sentence(clause: str) -> str:
    """With one full stop, even after an abbreviation."""
    return f"{capitalised(clause).removesuffix('.')}."


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
