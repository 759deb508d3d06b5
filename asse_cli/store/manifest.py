"""`manifest.json`: what each stage was computed from, and what it wrote."""

import json
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from asse_cli import __version__
from asse_cli.errors import InputError
from asse_cli.store.migrations import migrated

FORMAT = 2
LIBRARIES = ("numpy", "scipy", "numba", "pyarrow", "pypower", "pyvinecopulib")


class StageRecord(BaseModel):
    fingerprint: str
    parts: dict[str, str]  # a digest of each thing that the fingerprint covers, to tell which one has changed
    seconds: float
    finished: str  # ISO 8601
    files: dict[str, str]  # the digest of each file written, by its path in the run directory
    details: dict[str, Any]  # what the stage found: see `study/details.py`


class BatchRecord(BaseModel):
    """Of a sweep or a comparison."""

    study: str | None  # the fingerprint of the study that was varied, or of all that was compared
    files: dict[str, str]
    sources: dict[str, str] = {}
    revisions: dict[str, int] = {}  # of the stages


class Manifest(BaseModel):
    format: int = FORMAT
    versions: dict[str, str] = {}
    sources: dict[str, str] = {}  # the digest of each of the user's files, as it was when it was read
    config: str | None = None  # the digest of config.yaml, as it was written
    under_way: str | None = None  # the stage that was started last, until it finishes
    unfinished: list[str] = []  # every stage that has yet to finish, or a batch: their files may be lying about
    stages: dict[str, StageRecord] = {}
    study: str | None = None  # the fingerprint of the study that the last stage was run for
    sweep: BatchRecord | None = None
    comparison: BatchRecord | None = None


@cache
def current_versions() -> dict[str, str]:
    return {"asse": __version__, "python": platform.python_version(), **{name: version(name) for name in LIBRARIES}}


def read_manifest(path: Path) -> Manifest | None:
    """The manifest, or None if it is missing or damaged."""
    try:
        data = json.loads(path.read_bytes())
        if data["format"] > FORMAT:
            raise InputError(
                f"{path}: this run directory has format {data['format']}, from a newer asse. This version "
                f"({__version__}) reads up to format {FORMAT}. Upgrade asse, or choose another --run-dir."
            )
        return Manifest.model_validate(migrated(data)) if "stages" in data else None
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None
