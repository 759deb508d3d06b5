"""A measurement beside its target."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from benchmarks.markdown import number

Measured: TypeAlias = float | Sequence[float]  # several values are one a seed, and the worst of them is judged


@dataclass(frozen=True)
class Row:
    check: str
    target: str
    measured: str
    verdict: Literal["met", "missed", ""]  # empty where there is no target


def at_most(check: str, measured: Measured, limit: float, unit: str = "") -> Row:
    return _judged(check, f"≤ {number(limit)} {unit}", measured, unit, np.max(measured), np.max(measured) <= limit)


def below(check: str, measured: Measured, limit: float, unit: str = "") -> Row:
    return _judged(check, f"< {number(limit)} {unit}", measured, unit, np.max(measured), np.max(measured) < limit)


def at_least(check: str, measured: Measured, limit: float, unit: str = "") -> Row:
    return _judged(check, f"≥ {number(limit)} {unit}", measured, unit, np.min(measured), np.min(measured) >= limit)


def reported(check: str, measured: Measured, unit: str = "") -> Row:
    """A figure with no target. Of several values, the largest counts as the worst."""
    return Row(check, "", _describe(measured, unit, np.max(measured)), "")


def _judged(check: str, target: str, measured: Measured, unit: str, worst: float, is_met: bool) -> Row:
    return Row(check, target.strip(), _describe(measured, unit, worst), "met" if is_met else "missed")


def _describe(measured: Measured, unit: str, worst: float) -> str:
    text = f"{number(worst)} {unit}".strip()
    return text if np.size(measured) == 1 else f"{text} at worst, median {number(np.median(measured))}"
