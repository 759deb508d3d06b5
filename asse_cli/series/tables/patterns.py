"""What a row looks like: the pattern of its numbers and times, and the labels that mark it as no data."""

import re
from collections import Counter
from collections.abc import Sequence
from enum import Enum
from functools import lru_cache
from typing import TypeAlias

from asse_cli.series.tables.cells import Look, look

Row: TypeAlias = Sequence[str]
Numbered: TypeAlias = tuple[int, Row]  # with the line on which it starts
Pattern: TypeAlias = dict[int, Look]  # the columns that hold numbers or times

SAMPLE_ROWS = 100
VALUES = (Look.NUMBER, Look.TIME)


class Mark(Enum):
    """What a label may say of its row. Each is a regular expression that both Python and Arrow read."""

    COMMENT = r"^\s*#($|\D)"  # but #1 is a name
    TOTAL = r"(^|[^a-z])((grand|sub)?(total(s|e|es)?|sums?)|[a-z]*summe|(ins)?gesamt|somme|suma|totaal)($|[^a-z])|合计"
    STATISTIC = (
        r"(^|[^a-z\d ]|[a-z] ) *(mean|average|avg|median|(min|max)(imum)?|std(ev|dev)?|standard deviation|variance"
        r"|count|mittel(wert)?|durchschnitt|moyenne|promedio|gemiddelde)($|[^a-z])|^(ø|(peak|all|overall|annual|ytd)$)|平均"
    )


SUMMARIES = (Mark.TOTAL, Mark.STATISTIC)


@lru_cache(maxsize=4096)
def mark(cell: str) -> Mark | None:
    found = next((each for each in Mark if re.search(each.value, cell.lower())), None)
    return found if found and look(cell) is Look.WORD else None


def is_comment(row: Row) -> bool:
    return cell(row, 0).lstrip().startswith("#") and look(row[0]) is Look.WORD


def cell(row: Row, index: int) -> str:
    return row[index] if index < len(row) else ""


def width(row: Row) -> int:
    """Up to the last cell that holds anything."""
    return next((len(row) - index for index, text in enumerate(reversed(row)) if text.strip()), 0)


def sample(rows: Sequence[Row]) -> Sequence[Row]:
    filled = [row for row in rows if any(row)]
    return filled[:: max(1, len(filled) // SAMPLE_ROWS)]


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
