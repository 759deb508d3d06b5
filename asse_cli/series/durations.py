"""How long each row lasts, which turns its energy into power."""

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.series.tables.zones import DAY, HOUR
from asse_cli.series.timeline import Timeline

_STEADY_SHARE = 0.9  # of a file's steps; with fewer, their lengths are not known
_SHORTEST_RUN = 6  # so many equal long steps in a row are a change of step; fewer are missing rows


def row_hours(timeline: Timeline) -> Floats | None:
    """(rows,), or (1,) if all are alike; None if the times are too uneven to tell."""
    step, are_ends = timeline.step, timeline.are_ends
    if len(timeline.clock) < 2:
        return None
    if 28 * DAY <= step <= 31 * DAY and (hours := _month_hours(timeline.clock + step * are_ends, are_ends)) is not None:
        return hours
    if (np.abs(np.diff(timeline.utc) - step) < step / 10).all():
        return np.array([step / HOUR])
    times, place = np.unique(timeline.utc, return_inverse=True)
    order = slice(None, None, -1 if are_ends else 1)
    lengths = _lengths(np.diff(times)[order], step)
    return None if lengths is None else lengths[order][place] / HOUR


def _month_hours(clock: Ints, are_ends: bool) -> Floats | None:
    """None unless the times are on the same day of each month, or on its last."""
    days = (clock // DAY).astype("datetime64[D]")
    if not any(np.ptp(day - day.astype("datetime64[M]")).astype(int) == 0 for day in (days, days + 1)):
        return None
    months = (days - int(are_ends)).astype("datetime64[M]")
    return ((months + 1).astype("datetime64[h]") - months.astype("datetime64[h]")).astype(float)


def _lengths(gaps: Ints, step: int) -> Ints | None:
    """One more than `gaps`. The last row, and one before missing rows, last as long as the row before."""
    if not len(gaps):
        return None
    usual = np.abs(gaps - step) < step / 10
    gaps = np.where(usual, step, gaps)
    run = np.cumsum(np.diff(gaps, prepend=0) != 0)
    steady = usual | (np.bincount(run)[run] >= np.where(gaps < step, 2, _SHORTEST_RUN))
    if steady.mean() < _STEADY_SHARE:
        return None
    latest = np.maximum.accumulate(np.where(steady, np.arange(len(gaps)), steady.argmax()))
    return gaps[np.append(latest, latest[-1])]
