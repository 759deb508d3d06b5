"""Faults that the user can mend. Each message names the file, the key or line, and the fix."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import SupportsInt, TypeAlias

Key: TypeAlias = tuple[str | int, ...]


class InputError(Exception):
    """Bad usage, config, case or data."""


@dataclass(frozen=True)
class Mistake:
    """What is wrong with one key of the config, such as ("inputs", "wind10", "bus")."""

    key: Key
    problem: str

    def __str__(self) -> str:
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.key).removeprefix(".")
        return f"{path}: {self.problem}" if path else self.problem


class ConfigError(InputError):
    """Mistakes in the config, by key. The code that loaded the config adds each key's file and line."""

    def __init__(self, *mistakes: Mistake) -> None:
        super().__init__(*mistakes)
        self.mistakes = mistakes

    def __str__(self) -> str:
        return "\n".join(map(str, self.mistakes))


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return " (did you mean X?)" for the choice that `word` nearly spells, or nothing."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower(), by_lower, n=1)
    return f" (did you mean {by_lower[close[0]]}?)" if close else ""


def counted(count: SupportsInt, noun: str) -> str:
    return f"{int(count):,} {noun}{'' if count == 1 else 'es' if noun.endswith(('s', 'ch')) else 's'}"


class RunDirectoryBusy(Exception):
    """Another process holds the run directory."""


def some(items: Sequence[object], most: int = 5) -> str:
    """The first few of a list, for a message."""
    return ", ".join(map(str, items[:most])) + (f" and {len(items) - most:,} more" if len(items) > most else "")
