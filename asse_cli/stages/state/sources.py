"""The user's files that a config names, and their digests."""

from collections.abc import Mapping
from pathlib import Path

from asse_cli.config.load import is_case_file
from asse_cli.config.schema import Config
from asse_cli.errors import ConfigError, Key, Mistake
from asse_cli.store.digests import file_digest


def source_digests(config: Config, remembered: Mapping[str, str]) -> dict[str, str]:
    """The digest of each file by its path. For a file that is not on this machine, the remembered one will do."""
    digests, mistakes = {}, []
    for path, key in _named_files(config).items():
        if Path(path).is_file():
            try:
                digests[path] = file_digest(Path(path))
            except OSError as error:
                mistakes.append(Mistake(key, f"{path} cannot be read: {error.strerror}"))
        elif path in remembered:
            digests[path] = remembered[path]
        else:
            mistakes.append(Mistake(key, f"there is no file {path}. A path is relative to the config that holds it"))
    if mistakes:
        raise ConfigError(*mistakes)
    return digests


def _named_files(config: Config) -> dict[str, Key]:
    files: dict[str, Key] = {config.network.case: ("network", "case")} if is_case_file(config.network.case) else {}
    for name, spec in config.inputs.items():
        if spec.series:
            files.setdefault(str(spec.series.file), ("inputs", name, "series", "file"))
    return files
