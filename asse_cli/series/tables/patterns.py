"""The pattern of numbers and times in a row."""

from collections import Counter
from collections.abc import Sequence
from typing import TypeAlias

from asse_cli.series.tables.cells import Look, Row, cell, look, width

Pattern: TypeAlias = dict[int, Look]  # the columns that hold numbers or times

VALUES = (Look.NUMBER, Look.TIME)


def pattern_of(row: Row) -> Pattern:
    return {index: kind for index, kind in enumerate(map(look, row)) if kind in VALUES}


def commonest_pattern(rows: Sequence[Row]) -> tuple[Pattern, int]:
    """The pattern that covers the most cells, in more than one row if any does; and how many it covers."""
    covered: Counter[tuple[tuple[int, Look], ...]] = Counter()
    for row in rows:
        values = tuple(pattern_of(row).items())
        covered[values] += len(values)
    pattern, count = max(covered.items(), key=lambda item: (item[1] > len(item[0]), item[1]), default=((), 0))
    return dict(pattern), count


def looks(row: Row, pattern: Pattern) -> list[tuple[Look, Look]]:
    """What is found and what is wanted, in each column of the pattern."""
    return [(look(cell(row, index)), kind) for index, kind in pattern.items()]


def fits(row: Row, pattern: Pattern) -> bool:
    pairs = looks(row, pattern)
    matching = sum(found is wanted for found, wanted in pairs)
    return 2 * matching > len(pairs) and all(found in (wanted, Look.MISSING) for found, wanted in pairs)


def may_be_data(row: Row, pattern: Pattern) -> bool:
    """Whether a row next to the data belongs to it, even with cells that are missing or wrong."""
    (key, wanted), *others = looks(row, pattern)
    if key is Look.MISSING:
        return all(found is not Look.WORD for found, _ in others) and width(row) > 0
    return key is wanted
