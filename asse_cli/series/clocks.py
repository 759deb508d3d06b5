"""Times as a file writes them, and the ways to place them on a clock that goes forward and back."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from asse_cli.arrays import Bools, Ints
from asse_cli.series.tables.zones import DAY, HOUR, PLACES, localize, offsets_at

_YEAR = 365 * DAY


@dataclass(frozen=True)
class Placed:
    """When each row starts, on one zone's clock."""

    clock: Ints
    offset: Ints
    exists: Bools  # not where the clock skipped the time, or the day has no such period
    misfits: Ints  # the rows with values that do not exist, or that repeat another on a night when the clock changes


@dataclass(frozen=True)
class WallTimes:
    """Seconds from 1970, on a clock whose offset from UTC is not written beside them."""

    written: Ints
    midnight: Ints  # of the date that each is written under
    has_values: Bools
    step: int
    are_ends: bool
    is_counted: bool  # hours are numbers, and so may run to 23 or 25
    are_periods: bool

    @property
    def starts(self) -> Ints:
        return self.written - self.step * self.are_ends

    @property
    def overruns(self) -> Bools:
        """The rows whose number is too high for a day of 24 hours."""
        return self.is_counted & (self.written - self.midnight >= DAY + (not self.are_periods))

    def on(self, zone: tzinfo) -> Placed:
        """Files differ in how they write the hours around a change of the clock. This is the way that fits best."""
        return min(self._ways(zone), key=lambda placed: len(placed.misfits))

    def likely_clocks(self) -> tuple[list[str], bool]:
        """The common places whose changes of the clock explain every repeated or overrunning time, if there is one;
        and whether they do so only if the times are the ends of steps."""
        repeated = np.sort(self.written)
        repeated = np.append(repeated[1:][np.diff(repeated) == 0], self.written[self.overruns])
        if not len(repeated) or len(repeated) * self.step > 2 * HOUR * (np.ptp(self.written) // _YEAR + 2):
            return [], False
        around = repeated[0] + np.array([-2 * DAY, 2 * DAY])
        changing = [place for place in PLACES if np.ptp(offsets_at(around, ZoneInfo(place)))]
        for times in (self, replace(self, are_ends=True))[: 1 if self.are_ends or self.are_periods else 2]:
            if places := [place for place in changing if times._is_explained_by(ZoneInfo(place))]:
                return places, times is not self
        return [], False

    def _is_explained_by(self, zone: tzinfo) -> bool:
        placed = self.on(zone)
        instants = (placed.clock - placed.offset)[placed.exists]
        return not len(placed.misfits) and len(np.unique(instants)) == len(instants)

    def _ways(self, zone: tzinfo) -> Iterator[Placed]:
        clock = self.starts
        offset, exists = localize(clock, zone)
        if self.is_counted:
            clock, offset, exists = self._counted(zone, offset, exists)
        yield self._placed(zone, clock, offset, exists)
        if self.are_ends and not self.is_counted:  # the hour that ends as 02:00 becomes 03:00 may be written as either
            offset, exists = localize(self.written, zone)
            instants = self.written - offset - self.step
            offset = offsets_at(instants, zone)
            yield self._placed(zone, instants + offset, offset, exists)

    def _counted(self, zone: tzinfo, offset: Ints, exists: Bools) -> tuple[Ints, Ints, Bools]:
        """On a day of 23 or 25 hours, the numbers either follow the clock or count the steps since midnight."""
        clock, exists = self.starts, exists & ~self.overruns
        days = np.unique(self.midnight)
        opening, closing = (localize(days + shift, zone)[0] for shift in (0, DAY))
        for day, first, last in zip(*(part[opening != closing] for part in (days, opening, closing)), strict=True):
            rows, length = np.flatnonzero(self.midnight == day), DAY + first - last
            since = clock[rows] - day
            filled = since[self.has_values[rows]]
            end = filled.max(initial=0) + self.step
            is_whole = end == length and len(np.unique(filled)) * self.step == length
            follows_clock = end == DAY or len(np.unique(filled)) < len(filled) or not self.are_periods
            if is_whole or self.overruns[rows].any() or not follows_clock:
                offset[rows] = offsets_at(day - first + since, zone)
                clock[rows], exists[rows] = day - first + since + offset[rows], since < length
        return clock, offset, exists

    def _placed(self, zone: tzinfo, clock: Ints, offset: Ints, exists: Bools) -> Placed:
        misfit, instants = ~exists & self.has_values, clock - offset
        if not (np.diff(instants) > 0).all():
            is_near = offsets_at(instants - 2 * HOUR, zone) != offsets_at(instants + 2 * HOUR, zone)
            near = np.flatnonzero(is_near & exists)
            misfit[np.delete(near, np.unique(instants[near], return_index=True)[1])] = True
        return Placed(clock, offset, exists, np.flatnonzero(misfit))
