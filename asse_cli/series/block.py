"""Series that share their rows, and what is done to them before they meet others: order, repeats and gaps."""

from dataclasses import dataclass, replace

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.errors import counted
from asse_cli.series.tables.table import Table
from asse_cli.series.tables.zones import DAY, HOUR
from asse_cli.series.timeline import Timeline, shown

_CHANGE_MONTHS = (2, 3, 4, 9, 10, 11)  # in which clocks go back, north or south
_FAR = 10**6  # steps: more than any gap that is filled


@dataclass(frozen=True)
class Block:
    source: str
    series: dict[str, Floats]  # by input: (rows,), NaN where missing
    timeline: Timeline | None
    repeats: str | None = None  # why its times repeat, and the fix: it then cannot be aligned with another

    def __len__(self) -> int:
        return len(next(iter(self.series.values())))

    def take(self, rows: Ints | Bools) -> "Block":
        series = {name: values[rows] for name, values in self.series.items()}
        return replace(self, series=series, timeline=self.timeline.take(rows) if self.timeline else None)


def in_order(block: Block, table: Table, rows: Ints, notes: list[str]) -> Block:
    """Sort by time, and drop rows that only repeat another. `rows` are the block's in the table."""
    timeline = block.timeline
    if timeline is None or block.repeats or (np.diff(timeline.utc) > 0).all():
        return block
    order = np.argsort(timeline.utc, kind="stable")
    ordered, times = block.take(order), timeline.utc[order]
    again = np.flatnonzero(np.diff(times) == 0) + 1
    if not len(again):
        return ordered
    if timeline.zone_fix or (not timeline.is_zoned and _is_clock_change(times[again], timeline.step)):
        twice = f"{shown(times[again[0]] + timeline.step * timeline.are_ends)} comes twice, as when clocks go back"
        fix = timeline.zone_fix or "set series.timezone to the place whose clock it keeps"
        return replace(ordered, repeats=f"{table.place(rows[order[again[0]]])}: {twice}; {fix}")
    for values in ordered.series.values():
        differs = ~np.isclose(values[again], values[again - 1], rtol=0, atol=0, equal_nan=True)
        if differs.any():
            at = again[differs.argmax()]
            time, earlier = shown(timeline.clock[order[at]]), f"{table.line_word} {table.lines[rows[order[at - 1]]]}"
            problem = f"the time {time} repeats {earlier} with other values ({counted(len(again), 'repeat')} in all)"
            fix = "keep one row for each time, or set series.time to another column, or to none to do without times"
            raise table.fault(rows[order[at]], f"{problem}; {fix}")
    dropped = f"dropped {counted(len(again), 'row')} with the time and values of another, this the first"
    notes.append(f"{table.place(rows[order[again[0]]])}: {dropped}")
    return ordered.take(np.delete(np.arange(len(times)), again))


def _is_clock_change(repeated: Ints, step: int) -> bool:
    """Whether the repeated times are one whole hour of a Sunday night, once a year."""
    days, counts = np.unique(repeated // DAY, return_counts=True)
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    sundays = (days + 4) % 7 == 0  # 1970 began on a Thursday
    at_night = (repeated % DAY < 4 * HOUR).all()
    whole = (counts * step == HOUR).all() and (np.diff(days) > 300).all()
    return bool(at_night and whole and (sundays & np.isin(months, _CHANGE_MONTHS)).all())


def fill_gaps(block: Block, max_gap: int, notes: list[str]) -> Block:
    """Interpolate runs of up to `max_gap` steps that are empty or absent, and drop the rows that stay incomplete."""
    block, position = _with_absent_rows(block, max_gap, notes)
    series, complete = dict(block.series), np.ones(len(block), bool)
    for name, values in block.series.items():
        if not np.isnan(values.sum()):
            continue
        known, missing = np.flatnonzero(~np.isnan(values)), np.flatnonzero(np.isnan(values))
        after = np.searchsorted(known, missing)
        inside = (after > 0) & (after < len(known))
        run = position[known[np.minimum(after, len(known) - 1)]] - position[known[after - 1]] - 1
        short = missing[inside & (run <= max_gap)]
        series[name] = values.copy()
        series[name][short] = np.interp(position[short], position[known], values[known])
        complete &= ~np.isnan(series[name])
        if len(short):
            notes.append(f"{name}: interpolated {counted(len(short), 'missing step')}{_first(block, short)}")
        if lost := len(missing) - len(short):
            why = f"at an end, or in gaps longer than history.max_gap ({max_gap})"
            first = _first(block, np.setdiff1d(missing, short))
            notes.append(f"{name}: dropped {counted(lost, 'missing step')} {why}{first}")
    block = replace(block, series=series)
    return block if complete.all() else block.take(complete)


def _first(block: Block, rows: Ints) -> str:
    return f", the first at {shown(block.timeline.clock[rows[0]]) if block.timeline else f'value {rows[0] + 1:,}'}"


def _with_absent_rows(block: Block, max_gap: int, notes: list[str]) -> tuple[Block, Ints]:
    """Add an empty row for each step of a short gap. Also return each row's place, counted in steps."""
    timeline = block.timeline
    if timeline is None or ((gaps := np.diff(timeline.utc)) == timeline.step).all():
        return block, np.arange(len(block))
    steps = np.where(gaps < -HOUR, _FAR, np.maximum(np.rint(gaps / timeline.step), 1)).astype(np.int64)
    if block.repeats:
        steps[gaps == HOUR + timeline.step] = 1  # clocks went forward
    if (long := (steps > max_gap + 1) & (gaps > 0)).any():
        notes.append(
            f"{block.source} lacks {counted((steps[long] - 1).sum(), 'step')} in {counted(long.sum(), 'gap')} over "
            f"history.max_gap ({max_gap}), the first after {shown(timeline.clock[long.argmax()])}; they stay out"
        )
    if close := int(((gaps > 0) & (gaps < 0.75 * timeline.step)).sum()):
        notes.append(f"{block.source}: its steps are uneven, with {counted(close, 'short one')}; each counts in full")
    copies = np.append(np.where(steps <= max_gap + 1, steps, 1), 1)
    parent = np.repeat(np.arange(len(block)), copies)
    ahead = np.arange(len(parent)) - (np.cumsum(copies) - copies)[parent]
    series = {name: np.where(ahead > 0, np.nan, values[parent]) for name, values in block.series.items()}
    filled = replace(timeline, clock=timeline.clock[parent] + ahead * timeline.step, offset=timeline.offset[parent])
    return replace(block, series=series, timeline=filled), np.append(0, np.cumsum(steps))[parent] + ahead
