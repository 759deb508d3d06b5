"""From a command's arguments to a `Run`."""

import os
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from asse_cli.config.layers import ConfigSource
from asse_cli.config.load import InvalidConfig, LoadedConfig, load_config
from asse_cli.errors import InputError
from asse_cli.logs import logger
from asse_cli.pipeline.archives import first_broken
from asse_cli.pipeline.executors import Executors
from asse_cli.pipeline.ownership import may_write, refuse_overwriting, refuse_replacing_config
from asse_cli.pipeline.run import Run
from asse_cli.pipeline.sources import named_files, remembered_digests, source_digests
from asse_cli.store.directory import ALTERNATIVES, CONFIG, SWEEP_RUNS, RunDirectory, writing
from asse_cli.workers import Progress

AnyPath: TypeAlias = str | PathLike[str]

ALTERNATIVES_APART = "This is the study without its `alternatives`. `asse compare` runs and compares those."

log = logger(__name__)


def folder_for(config: ConfigSource | None, run_dir: AnyPath | None) -> Path:
    if run_dir is not None:
        return Path(run_dir)
    if config is None:
        raise InputError("Name a config, or a --run-dir that holds one: asse run study.yaml")
    return Path("runs", Path(config).stem if isinstance(config, str | PathLike) else "python")


def saved_config(folder: Path) -> Path:
    for batch, runs in (("sweep", folder / SWEEP_RUNS), ("comparison", folder / ALTERNATIVES)):
        if runs.is_dir() and not (folder / CONFIG).is_file():
            raise InputError(f"{folder} holds only a {batch}. Each of its runs is a run directory in {runs}.")
    if not (folder / CONFIG).is_file():
        raise InputError(f"{folder} holds no {CONFIG}. Start the run with: asse run CONFIG --run-dir {folder}")
    return folder / CONFIG


def is_saved_in(folder: Path, config: ConfigSource | None) -> bool:
    return config is None or (not isinstance(config, Mapping) and Path(config).resolve() == (folder / CONFIG).resolve())


def load_checked(config: ConfigSource, overrides: Sequence[str]) -> LoadedConfig:
    """Load a config. If it has mistakes, also look for those that the case and the data show, to give all at once."""
    try:
        return load_config(config, overrides)
    except InvalidConfig as error:
        if error.has_alternatives:
            raise InputError(f"{error}\n{ALTERNATIVES_APART}") from None
        if error.sound is None:
            raise
        from asse_cli.study.study import read_study

        try:
            with error.sound.locating_mistakes():
                source_digests(error.sound.config, {})
                read_study(error.sound.config)
        except InputError as further:
            raise InputError(f"{error}\n{further}") from None
        raise


@contextmanager
def opened(
    config: ConfigSource | None, folder: Path, overrides: Sequence[str], progress: Progress, stages: Sequence[str]
) -> Iterator[Run]:
    """Hold the run directory for `stages` to write in. With its own config, it needs none of the user's files."""
    config = saved_config(folder) if config is None else config
    loaded = load_checked(config, overrides)
    said([ALTERNATIVES_APART] if loaded.config.alternatives else [])
    with loaded.locating_mistakes():
        is_saved = is_saved_in(folder, config)
        sources = source_digests(loaded.config, remembered_digests(RunDirectory(folder).manifest) if is_saved else {})
        with writing(folder) as directory, Executors() as executors:
            if is_saved:  # values that were edited in it become the run's own
                directory.manifest.config = None
            require_room(loaded, directory, stages)
            yield Run(loaded.config, directory, sources, executors, progress)


def require_room(loaded: LoadedConfig, directory: RunDirectory, stages: Sequence[str]) -> None:
    """Refuse to run `stages` if that would cost the user a file."""
    refuse_overwriting(directory, may_write(stages, loaded.config.fit.methods), files_read(loaded))
    refuse_replacing_config(directory, loaded.config)


def files_read(loaded: LoadedConfig) -> set[str]:
    """The config's case, tables and series, its own file, and those that it extends."""
    places = {origin.place.rpartition(":")[0] for origin in loaded.document.origins.values()}
    return {*named_files(loaded.config), *filter(os.path.isfile, places)}


def require_intact(directory: RunDirectory, last: str, command: str, only: Sequence[str] | None = None) -> None:
    """Refuse `command` unless the results up to `last` are whole and belong together. They need not be current."""
    if "sample" not in directory.manifest.stages:
        saved_config(directory.path)
    if broken := first_broken(directory, last, only):
        raise needs(command, *broken, directory, [])


def as_flags(overrides: Sequence[str]) -> list[str]:
    return [word for override in overrides for word in ("--set", override)]


def needs(command: str, stage: str, reason: str, directory: RunDirectory, arguments: Sequence[str]) -> InputError:
    words = shlex.join([*arguments, "--run-dir", str(directory.path)])
    return InputError(
        f"{command} needs the results of {stage}, but {reason}. Run this first:\n"
        f"  asse {stage} {words}\nor run all that is out of date:\n  asse run {words}"
    )


def said(notes: Iterable[str]) -> list[str]:
    """Log the notes, and return them, each once."""
    distinct = list(dict.fromkeys(notes))
    for note in distinct:
        log.warning("%s", note)
    return distinct
