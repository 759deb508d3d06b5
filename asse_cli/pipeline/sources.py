"""The user's files that a config names, and their digests."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from asse_cli.config.load import is_case_file
from asse_cli.config.schema import Config
from asse_cli.digests import file_digest
from asse_cli.errors import ConfigError, Key, Mistake
from asse_cli.grid.data import key_of
from asse_cli.pipeline.fingerprints import is_current_revision
from asse_cli.store.manifest import Manifest

OLDER_READING = " (as read by an earlier revision)"  # ends a digest, so that the file's return outdates its copy


def source_digests(config: Config, remembered: Mapping[str, str]) -> dict[str, str]:
    """The digest of each file by its path. For a file that is not on this machine, the remembered one will do."""
    digests, mistakes = {}, []
    for path, key in named_files(config).items():
        if path in remembered and gone([path]):
            digests[path] = remembered[path]
        elif Path(path).is_file():
            try:
                digests[path] = file_digest(Path(path))
            except OSError as error:
                mistakes.append(Mistake(key, f"{path} cannot be read: {error.strerror}"))
        else:
            mistakes.append(Mistake(key, f"there is no file {path}. A path is relative to the config that holds it"))
    if mistakes:
        raise ConfigError(*mistakes)
    return digests


def remembered_digests(manifest: Manifest) -> dict[str, str]:
    """The digests that stand for files that are gone, in a run that goes on from its copies of them."""
    record = manifest.stages.get("sample")
    if record is None or is_current_revision("sample", record.parts):
        return manifest.sources
    return {path: was.removesuffix(OLDER_READING) + OLDER_READING for path, was in manifest.sources.items()}


def is_older_reading(remembered: str) -> bool:
    return remembered.endswith(OLDER_READING)


def gone(paths: Iterable[str]) -> list[str]:
    """Those that are not on this machine, or not open to this user."""
    return [path for path in paths if not (os.path.isfile(path) and os.access(path, os.R_OK))]  # noqa: PTH113


def changed(digests: Mapping[str, str]) -> list[str]:
    """The files that are there, and no longer have these digests."""
    absent = gone(digests)
    return [path for path, was in digests.items() if path not in absent and file_digest(Path(path)) != was]


def named_files(config: Config) -> dict[str, Key]:
    files: dict[str, Key] = {config.network.case: ("network", "case")} if is_case_file(config.network.case) else {}
    for matrix, table in config.tables.items():
        files.setdefault(str(table.file), key_of(matrix))
    for name, spec in config.inputs.items():
        if spec.series:
            files.setdefault(str(spec.series.file), ("inputs", name, "series", "file"))
    return files
