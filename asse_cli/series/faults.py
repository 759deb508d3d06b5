"""Numbers in a series that are no measurements: marks for "missing", and what is physically impossible."""

from collections.abc import Callable

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.config.kinds.base import InputSpec
from asse_cli.errors import InputError, counted

_MARKS = (-999, -999.9, -999.99, -9999, -9999.9, -99999, -999999, -32768)  # stand for "missing" wherever they are
_LONE_MARKS = (-99, -99.9, -99.99, 99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999, 9999999)
_HIGHEST_LEVEL = 1000  # 9999 is a mark even among zeros
_MOST_IMPOSSIBLE = 0.05  # of a column; more means the wrong column or unit, not a few faulty readings


def without_marks(
    raw: Floats, given: list[float] | None, is_power: bool, rating: float, place: Callable[[int], str], notes: list[str]
) -> Floats:
    """Unless the marks are `given`, 999 and the like are marks only far beyond all the others, and above `rating`."""
    if given is not None:
        return np.where(np.isin(raw, given) | np.isinf(raw), np.nan, raw)
    low, high = np.fmin.reduce(raw), np.fmax.reduce(raw)
    if low > -99 and np.isfinite(high) and high not in _LONE_MARKS:
        return raw
    raw = np.where(np.isfinite(raw), raw, np.nan)
    certain, suspect = np.isin(raw, _MARKS), np.isin(raw, _LONE_MARKS)
    others = raw[~certain & ~suspect & ~np.isnan(raw)]
    if is_power and not others.any() and len(levels := raw[suspect & (np.abs(raw) < _HIGHEST_LEVEL)]):
        others = levels[[np.abs(levels).argmin()]]  # a plant that is either on or off
        taken = f"took {others[0]:g} as a value, since the column has no other but 0"
        notes.append(f"{place(int((raw == others[0]).argmax()))}: {taken}. If not, set series.missing: {others[0]:g}")
    low, high = (min(others.min(), 0), max(others.max(), 0)) if len(others) else (0, 0)
    marks = certain | suspect & ((raw < 2 * low) | (raw > max(2 * high, rating)))
    if marks.any():
        listed = ", ".join(f"{mark:g}" for mark in np.unique(raw[marks]))
        taken = f"took {counted(marks.sum(), 'value')} of {listed} as missing, this the first"
        notes.append(f"{place(int(marks.argmax()))}: {taken}. If not, set series.missing: []")
    return np.where(marks, np.nan, raw)


def without_impossible(
    spec: InputSpec, raw: Floats, scale: float, place: Callable[[int], str], notes: list[str]
) -> Floats:
    low, high = spec.possible
    if low <= 0 < scale and np.fmin.reduce(raw) >= 0 and np.fmax.reduce(raw) * scale <= high:
        return raw
    values = raw * scale
    if (dark := (values < 0) & (values >= -spec.zero_offset)).any():
        taken = f"took {counted(dark.sum(), 'value')} a little below 0 as 0, this the first"
        notes.append(f"{place(int(dark.argmax()))}: {taken}")
        raw, values = np.where(dark, 0, raw), np.where(dark, 0, values)
    wrong = (values < low) | (values > high)
    if wrong.any():
        first = int(wrong.argmax())
        outside = f"{counted(wrong.sum(), 'value')} outside {low:g} to {high:g} {spec.unit}"
        count = f"{place(first)}: {values[first]:.6g} {spec.unit} is not possible. The column has {outside}"
        if wrong.sum() > max(1, _MOST_IMPOSSIBLE * len(raw)):
            raise InputError(f"{count}; check the column, and series.unit and scale. For power, use kind: plant")
        notes.append(f"{count}, taken as missing")
    return np.where(wrong, np.nan, raw)
