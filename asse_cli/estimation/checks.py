"""`checks.max_risk`: which risks may be above their limits."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from asse_cli.errors import ConfigError, Mistake, suggest
from asse_cli.grid.labels import labelled
from asse_cli.percentages import percent


def check_risk_names(limits: Iterable[str], risks: Collection[str], absent: Mapping[str, str]) -> None:
    """`absent` says why some have no meaning in the study."""
    fix = "Define it under `events`, or name a built-in one such as no_solution or pg_1_at_max"
    if unknown := [name for name in limits if name not in risks]:
        problems = {name: absent.get(name) or f"there is no such risk{suggest(name, risks)}. {fix}" for name in unknown}
        raise ConfigError(*(Mistake(("checks", "max_risk", name), problem) for name, problem in problems.items()))


def risks_above(limits: Mapping[str, float], rows: Iterable[dict[str, Any]]) -> list[str]:
    """Test rows of the `risks` table by the upper end of each interval, with failed samples counted as hits."""
    risks = {row["event"]: row for row in rows}
    unknown = [name for name in limits if name not in risks]
    lines = [f"The risk of {name} in checks.max_risk cannot be estimated without solves." for name in unknown]
    known = [(risks[name], limit) for name, limit in limits.items() if name in risks]
    return lines + [_describe(risk, limit) for risk, limit in known if _may_exceed(risk, limit)]


def _may_exceed(risk: dict[str, Any], limit: float) -> bool:
    return risk["high_with_failures"] is None or risk["high_with_failures"] > limit


def _describe(risk: dict[str, Any], limit: float) -> str:
    high, value = risk["high_with_failures"], risk["probability_with_failures"]
    interval = "has no interval" if high is None else f"may be as high as {percent(high)}"
    advice = " More solves would narrow the interval: raise precision.max_solves." if value <= limit and limit else ""
    event = labelled(risk["event"], risk.get("label"))
    return (
        f"The risk of {event} is {percent(value)} with failed samples counted, and {interval}: "
        f"above its limit of {percent(limit)} in checks.max_risk.{advice}"
    )
