"""The rows of a schedule's table that belong to each step, by its column `time`."""

from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from asse_cli.errors import InputError
from asse_cli.grid.data import DataTable
from asse_cli.uncertainty.history import History

TIME = "time"


def tables_by_step(table: DataTable, history: History | None) -> list[DataTable]:
    """One for each step of `history`, or else the table itself if it tells no time. Other times are left out.

    When clocks go back, a time comes twice, and so does each generator's row for it.
    """
    cells = next((cells for name, cells in table.columns.items() if name.strip().lower() == TIME), None)
    if cells is None:
        return [table]
    if history is None or history.time is None:
        if len(set(cells)) > 1:
            fix = "Keep the rows of one, or set `history.mode: each`"
            raise InputError(f"{table.source} has schedules for several times, and this study has one. {fix}")
        return [table]
    rows, times = defaultdict(list), history.time.astype("datetime64[s]").tolist()
    for row, cell in enumerate(cells):
        if cell is not None or row not in table.summaries:
            rows[_time(table, row, str(cell or ""))].append(row)
    found, occurrences, earlier = [], Counter(times), Counter[datetime]()
    for step, time in enumerate(times):
        own = rows[time] if occurrences[time] == 1 else _occurrence(table, rows[time], earlier[time])
        if not own:
            fix = "Add them, or leave the step out of the series"
            raise InputError(f"{table.source} has no rows for the step {history.when(step)}. {fix}")
        found.append(_part(table, own))
        earlier[time] += 1
    return found


def _time(table: DataTable, row: int, text: str) -> datetime:
    with suppress(ValueError):
        if (time := datetime.fromisoformat(text)).tzinfo is None:
            return time
    fix = "Give the start of a step as in 2030-01-31 18:00, on the first series' clock and with no zone"
    raise InputError(f"{table.place(row)}: the time is {text or 'empty'}. {fix}")


def _occurrence(table: DataTable, rows: list[int], number: int) -> list[int]:
    """Each generator's first row, or its second."""
    if table.keys is None:
        return rows[len(rows) // 2 :] if number else rows[: len(rows) // 2]
    keys = [table.keys[row] for row in rows]
    return [row for place, row in enumerate(rows) if min(keys[:place].count(keys[place]), 1) == number]


def _part(table: DataTable, rows: list[int]) -> DataTable:
    return replace(
        table,
        lines=[table.lines[row] for row in rows],
        keys=table.keys and [table.keys[row] for row in rows],
        columns={name: [cells[row] for row in rows] for name, cells in table.columns.items()},
        summaries=[place for place, row in enumerate(rows) if row in table.summaries],
    )
