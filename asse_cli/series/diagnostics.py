"""Mistakes and notes, gathered so that the user sees them all at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from asse_cli.errors import ConfigError, InputError, Key, Mistake


@dataclass(frozen=True)
class Diagnostics:
    mistakes: list[Mistake] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @contextmanager
    def under(self, key: Key) -> Iterator[None]:
        """Record an error and go on. One that names no key of the config is put under `key`."""
        try:
            yield
        except ConfigError as error:
            self.mistakes.extend(error.mistakes)
        except InputError as error:
            self.mistakes.append(Mistake(key, str(error)))

    def raise_mistakes(self) -> None:
        if self.mistakes:
            raise ConfigError(*dict.fromkeys(self.mistakes))
