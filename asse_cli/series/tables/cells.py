"""Cells of text, and rows of them: what a cell looks like, and the labels that mark a row as no data."""

import re
import unicodedata
from collections.abc import Sequence
from enum import Enum
from functools import lru_cache
from typing import TypeAlias

Row: TypeAlias = Sequence[str]
Numbered: TypeAlias = tuple[int, Row]  # with the line on which it starts

SAMPLE_ROWS = 100
MISSING_WORDS = (
    *("", "-", "--", "---", "–", "—", ".", "..", "?", "*", "***", "x", "m", "\\n", "n/e", "k.a.", "n.v.", "no data"),
    *("n/a", "n.a.", "na", "<na>", "nan", "-nan", "nat", "nd", "nil", "null", "none", "missing", "inf", "-inf"),
    *("#n/a", "#na", "#nv", "#value!", "#div/0!", "#num!", "#ref!", "#null!"),
)
MONTHS = {
    name: number
    for number, names in enumerate(
        [
            *("jan january januar", "feb february februar", "mar march mär märz mrz", "apr april", "may mai"),
            *("jun june juni", "jul july juli", "aug august", "sep sept september", "oct october okt oktober"),
            *("nov november", "dec december dez dezember"),
        ],
        start=1,
    )
    for name in names.split()
}
WEEKDAY = r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]*\.?,? +)?"

_MONTH = f"(?:{'|'.join(MONTHS)})"
_NUMBER = re.compile(r"[-+−(']?\s?(?:\d(?:[\d.,'’]|\s(?=\d{3}(?!\d)))*|[.,]\d+)(?:e[-+]?\d+)?(?:\s?%)?[-)]?")
_TIME = re.compile(
    rf"'?{WEEKDAY}(?:\d{{1,4}}(?:[-/年]|\. ?)\d{{1,2}}(?:[-/月]|\. ?)\d|\d{{1,2}}:\d\d|\d{{8}}[:t _-]\d"
    rf"|\d+(?:st|nd|rd|th)?[-/. ]*{_MONTH}[-/., ]*\d|{_MONTH}[-/. ]+\d{{1,2}}(?:st|nd|rd|th)?[-/, ]+\d"
    r"|(?:(?:19|20)\d\d \d\d? \d\d?|\d\d? \d\d? (?:19|20)\d\d)(?:[ t]+\d\d?(?::\d\d[^,;]*|(?: \d\d?){0,2}))?$"
    r"|\d\d?[ab]:\d\d|(?:19|20)\d{6}/\d{8}$|[(\[]\d{4}-\d\d-\d\d[^,]*, \d{4}-[^,]*[)\]]$)"
)
SUBTOTALS = ("total", "sum", "average", "summe")  # a spreadsheet writes these after the date of their rows
_DOTTED_DATE = re.compile(r"\d{1,4}\.\d{1,2}\.\d{1,4}")


class Look(Enum):
    MISSING = "missing"
    NUMBER = "number"
    TIME = "time"  # a date, a time of day, or both
    WORD = "word"


@lru_cache(maxsize=4096)  # the search for a table's layout asks about the same cells many times
def look(cell: str) -> Look:
    text = cell.strip().lower()
    if text in MISSING_WORDS:
        return Look.MISSING
    if _NUMBER.fullmatch(text) and not _DOTTED_DATE.fullmatch(text):
        return Look.NUMBER
    return Look.TIME if _TIME.match(text) and not text.endswith(SUBTOTALS) else Look.WORD


def squash(name: str) -> str:
    """A name without letter case, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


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
