"""Bring the series of several files onto the same rows."""

from dataclasses import replace
from datetime import datetime, timedelta, timezone
from functools import reduce

import numpy as np

from asse_cli.arrays import Ints
from asse_cli.errors import InputError
from asse_cli.series.block import Block
from asse_cli.series.tables.zones import DAY
from asse_cli.series.timeline import Timeline, shown, spoken
from asse_cli.series.years import YEAR, is_leap_day, on_calendar, same_dates

_ADD_TIMES = "add a column of times, or set series.start and series.step_minutes"
_BY_CALENDAR = "set history.align: calendar to pair different years by month, day and hour"


def align(blocks: list[Block], by_calendar: bool, notes: list[str]) -> Block:
    """The steps that all blocks cover, at the longest of their steps and on the first one's clock.

    A typical year, or with `by_calendar` any block but the longest, is first moved to the years of the others.
    """
    if len(blocks) == 1:
        return blocks[0]
    timelines = [_timeline(block) for block in blocks]
    step = max(timeline.step for timeline in timelines)
    if step >= DAY:  # days are matched by date
        timelines = [replace(timeline, offset=np.zeros_like(timeline.offset)) for timeline in timelines]
    else:
        _check_clocks(blocks, timelines, notes)
    origin = _origin(timelines, step)
    binned = [_binned(block, line, origin, step, notes) for block, line in zip(blocks, timelines, strict=True)]
    is_dated = [not by_calendar and not timeline.is_typical for timeline in timelines]
    if not any(is_dated):
        spans = [(not line.is_typical, max(1, round(np.ptp(line.clock) / YEAR))) for line in timelines]
        is_dated[spans.index(max(spans))] = True
    dated = [pair for pair, stays in zip(binned, is_dated, strict=True) if stays]
    shared = _common(dated)
    if not all(is_dated) and len(shared):
        if DAY % step:
            fix = "use files of the same years with history.align: time, or steps that divide a day"
            raise InputError(f"steps of {spoken(step)} do not fall on the same dates each year; {fix}")
        binned = _moved(binned, is_dated, shared, int(timelines[0].offset.min()), notes)
        shared = _common(binned)
    if not len(shared):
        spans_shown = "; ".join(
            f"{block.source} runs from {shown(timeline.clock[0])} to {shown(timeline.clock[-1])}"
            for block, timeline in zip(blocks, timelines, strict=True)
        )
        what, other = ("day and hour of the year", "") if len(dated) == 1 else ("time", f", or {_BY_CALENDAR}")
        fix = f"Use files that cover the same period{other}"
        raise InputError(f"the series have no {what} in common: {spans_shown}. {fix}")
    is_slight = len(dated) > 1 and 2 * len(shared) < min(len(starts) for _, starts in dated)
    parts = []
    for (block, starts), stays in zip(binned, is_dated, strict=True):
        if stays and len(lost := np.setdiff1d(starts, shared, assume_unique=True)):
            first = _timeline(block).clock[np.searchsorted(starts, lost[0])]
            notes.append(
                f"{block.source}: {len(lost):,} of {len(starts):,} steps were dropped, the first at {shown(first)}: "
                f"another file lacks them{f'. To keep more, {_BY_CALENDAR}' * is_slight}"
            )
        parts.append(block.take(np.searchsorted(starts, shared)))
    series = {name: values for part in parts for name, values in part.series.items()}
    return replace(parts[0], series=series)


def end_of(joined: Block, blocks: list[Block]) -> tuple[str, str] | None:
    """The source that ends first, and the end of the last step that all share, in ISO 8601 and on the first clock."""
    if joined.timeline is None or not len(joined):
        return None
    line, timelines = joined.timeline, {block.source: block.timeline for block in blocks if block.timeline}
    dated = {source: own for source, own in timelines.items() if not own.is_typical} or timelines
    source = min(dated, key=lambda source: dated[source].utc.max() + dated[source].step)
    offset = (line if line.step < DAY else next(iter(timelines.values()))).offset[-1]  # days are matched by date
    zone = timezone(timedelta(seconds=int(offset))) if any(own.is_zoned for own in timelines.values()) else None
    clock = str(np.datetime64(int(line.clock[-1]) + line.step, "s"))
    return source, clock + datetime(2000, 1, 1, tzinfo=zone).isoformat()[19:]


def _common(binned: list[tuple[Block, Ints]]) -> Ints:
    return reduce(lambda a, b: np.intersect1d(a, b, assume_unique=True), [starts for _, starts in binned])


def _moved(
    binned: list[tuple[Block, Ints]], is_dated: list[bool], wanted: Ints, ahead: int, notes: list[str]
) -> list[tuple[Block, Ints]]:
    """Move the blocks that are not dated to the instants `wanted`. Dates go by a clock `ahead` of UTC all year."""
    years, places = on_calendar(wanted + ahead)
    preferred, moved = [years], []  # files of the same years stay together
    anchor = binned[is_dated.index(True)][0].source
    for (block, starts), stays in zip(binned, is_dated, strict=True):
        if stays or not len(starts):
            moved.append((block, starts))
            continue
        rows = same_dates(wanted + ahead, starts + ahead, preferred)
        found = rows >= 0
        preferred.append(np.where(found, on_calendar(starts + ahead)[0][rows], 0))
        used = len(np.unique(rows[found]))
        note = f"{block.source} was paired with {anchor} by month, day and hour"
        if used < found.sum():
            note += "; it is repeated to fill the years"
        if (is_leap_day(places) & ~found).any():
            note += "; it has no 29 February"
        if used < len(starts):
            note += f"; {len(starts) - used:,} of its {len(starts):,} steps found no partner"
        notes.append(note)
        part = block.take(rows[found])
        timeline = _timeline(part)
        moved.append((replace(part, timeline=replace(timeline, clock=wanted[found] + timeline.offset)), wanted[found]))
    return moved


def side_by_side(blocks: list[Block], notes: list[str]) -> Block:
    """Match the rows of files that have no times by their order."""
    if len({len(block) for block in blocks}) > 1:
        lengths = ", ".join(f"{block.source} has {len(block):,}" for block in blocks)
        raise InputError(f"files without times must have as many rows each, but {lengths}; {_ADD_TIMES}")
    if len(blocks) > 1:
        notes.append(f"{' and '.join(block.source for block in blocks)} have no times, so were matched row by row")
    return replace(blocks[0], series={name: values for block in blocks for name, values in block.series.items()})


def _timeline(block: Block) -> Timeline:
    if block.timeline is None:
        raise InputError(f"{block.source} has no times, so it cannot be aligned with the other series; {_ADD_TIMES}")
    if block.repeats:
        raise InputError(f"{block.repeats}. Until then it cannot be aligned with the other series")
    return block.timeline


def _check_clocks(blocks: list[Block], timelines: list[Timeline], notes: list[str]) -> None:
    unknown = [block.source for block, timeline in zip(blocks, timelines, strict=True) if not timeline.is_zoned]
    local = [block.source for block, timeline in zip(blocks, timelines, strict=True) if timeline.offset.any()]
    vague = {block.source: line.vague_zone for block, line in zip(blocks, timelines, strict=True) if line.vague_zone}
    if vague and (len(unknown) < len(blocks) or len({zone.lower() for zone in vague.values()}) > 1):
        source, zone = next(iter(vague.items()))
        raise InputError(
            f"{source} gives its time zone as {zone!r}, which may mean several clocks; set its series.timezone to "
            "a place such as Europe/Berlin for a clock with summer time, or an offset such as UTC+1 for one without"
        )
    if unknown and local:
        fix = "set its series.timezone, such as UTC or Europe/Berlin"
        raise InputError(f"{unknown[0]} names no time zone, and {local[0]} is not in UTC; {fix}")
    if unknown:
        assumed = "to share one clock" if len(unknown) == len(blocks) else "to be in UTC, like the others"
        how = "known for sure" if vague else "stated"
        notes.append(f"no time zone is {how} for {', '.join(unknown)}: taken {assumed}. Set series.timezone if not")


def _origin(timelines: list[Timeline], step: int) -> int:
    """An instant at which a step starts: the coarsest series' own if they agree, else midnight on the first clock."""
    phases = {_phase(timeline) for timeline in timelines if timeline.step == step}
    return phases.pop() if len(phases) == 1 else -int(timelines[0].offset[0]) % step


def _phase(timeline: Timeline) -> int:
    return int(np.bincount((timeline.utc[:1000] + _slack(timeline)) % timeline.step // 60).argmax()) * 60


def _slack(timeline: Timeline) -> int:
    """Seconds by which a logger's stamp may come early."""
    return min(10, timeline.step // 10)


def _binned(block: Block, timeline: Timeline, origin: int, step: int, notes: list[str]) -> tuple[Block, Ints]:
    """The mean of the rows that fall in each common step, for the steps that they fill; and those steps' starts."""
    bins = (timeline.utc + _slack(timeline) - origin) // step
    starts, first, counts = np.unique(bins * step + origin, return_index=True, return_counts=True)
    series = {name: np.add.reduceat(values, first) / counts for name, values in block.series.items()}
    offset = timeline.offset[first]
    block = replace(block, series=series, timeline=Timeline(starts + offset, offset, timeline.is_zoned, step))
    full = counts >= step // timeline.step - (step >= DAY) * (3600 // timeline.step)  # a day may have 23 hours
    if timeline.step < step:
        partial = f"; {int((~full).sum()):,} that it fills only in part were dropped" if not full.all() else ""
        notes.append(f"{block.source} was averaged from steps of {spoken(timeline.step)} to {spoken(step)}{partial}")
    elif shift := (_phase(timeline) - origin) % step // 60 * 60:
        notes.append(f"{block.source}: each row was matched to the step that starts {spoken(shift)} before it")
    return block.take(full), starts[full]
