"""The pieces of the generated pages."""

import re
import textwrap
from collections.abc import Iterable, Sequence

import numpy as np

WIDTH = 120


def number(value: float, digits: int = 3) -> str:
    """To `digits` significant digits, but with every digit before the point."""
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    if 0 < abs(value) < 1e-4:
        return np.format_float_scientific(value, digits - 1, trim="-", exp_digits=1)
    return f"{value:,.{digits}g}"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    first, *others = (f"| {' | '.join(cells)} |" for cells in (header, *rows))
    return "\n".join([first, "|" + "---|" * len(header), *others])


def paragraph(text: str) -> str:
    indent = "  " if text.startswith("- ") else ""
    return textwrap.fill(text, WIDTH, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False)


def page(*blocks: str) -> str:
    return "\n\n".join(block.strip() for block in blocks if block) + "\n"


def sections(text: str) -> dict[str, str]:
    """Each second-level section, with its heading, by its title."""
    return {part.splitlines()[0].removeprefix("## "): part for part in re.split(r"^(?=## )", text, flags=re.M)[1:]}
