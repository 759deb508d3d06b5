"""What the steps have to say, without saying it for each of them."""

import re
from collections.abc import Iterable

from asse_cli.errors import counted


def merged(steps: Iterable[tuple[str | None, list[str]]]) -> list[str]:
    """From each step's time and sentences. Of those that differ only in their numbers, the first stands for all."""
    alike: dict[str, list[tuple[str, str]]] = {}
    count = 0
    for when, sentences in steps:
        count += 1
        for sentence in sentences:
            alike.setdefault(re.sub(r"(?<!\w)\d[\d,.]*(e[-+]?\d+)?", "0", sentence), []).append((str(when), sentence))
    return [_one_for_all(own, count) for own in alike.values()]


def _one_for_all(said: list[tuple[str, str]], steps: int) -> str:
    (when, first), others = said[0], len({when for when, _ in said}) - 1
    if others + 1 == steps > 1 and all(sentence == first for _, sentence in said):
        return f"At each step: {first}"
    likewise = f", and likewise at {counted(others, 'other step')}" if others else ""
    return f"At {when}{likewise}: {first}"
