"""Deleting checkpoints, but nothing that somebody has put among them."""

import re
from contextlib import suppress
from pathlib import Path

from asse_cli.digests import LENGTH


def named_by_digest(folder: Path, pattern: str, length: int = LENGTH) -> list[Path]:
    return sorted(path for path in folder.glob(pattern) if re.fullmatch(f"[0-9a-f]{{{length}}}", path.stem))


def discard(folder: Path) -> None:
    """Delete the checkpoints under `folder`, and the folders that this empties."""
    for part in named_by_digest(folder, "**/*.arrow"):
        with suppress(OSError):
            part.unlink()
    prune(folder)


def prune(folder: Path) -> None:
    """Delete the empty folders under `folder`, and then itself if it is empty."""
    for inner in sorted(folder.glob("**/"), reverse=True):
        with suppress(OSError):
            inner.rmdir()
