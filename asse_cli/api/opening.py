"""From a command's arguments to a `Run`."""

import os
import shlex
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from asse_cli.config.load import InvalidConfig, LoadedConfig, load_config
from asse_cli.config.schema import Config
from asse_cli.errors import ConfigError, InputError, Mistake
from asse_cli.stages.state.fingerprints import STAGES, Stage, up_to
from asse_cli.stages.state.ownership import may_write, refuse_overwriting, refuse_replacing_config
from asse_cli.stages.state.reading import config_changes, first_broken
from asse_cli.stages.state.run import Progress, Run
from asse_cli.stages.state.sources import named_files, remembered_digests, source_digests
from asse_cli.stages.workers.executors import Executors
from asse_cli.store.directory import CONFIG, SWEEP_RUNS, RunDirectory, writing
from asse_cli.store.logs import logger

AnyPath: TypeAlias = str | PathLike[str]

log = logger(__name__)


def folder_for(config: AnyPath | None, run_dir: AnyPath | None) -> Path:
    if run_dir is not None:
        return Path(run_dir)
    if config is None:
        raise InputError("Name a config, or a --run-dir that holds one: asse run study.yaml")
    return Path("runs", Path(config).stem)


def saved_config(folder: Path) -> Path:
    if (folder / SWEEP_RUNS).is_dir() and not (folder / CONFIG).is_file():
        raise InputError(f"{folder} holds only a sweep. Each of its runs is a run directory in {folder / SWEEP_RUNS}.")
    if not (folder / CONFIG).is_file():
        raise InputError(f"{folder} holds no {CONFIG}. Start the run with: asse run CONFIG --run-dir {folder}")
    return folder / CONFIG


def load_checked(path: Path, overrides: Sequence[str]) -> LoadedConfig:
    """Load a config. If it has mistakes, also look for those that the case and the data show, to give all at once."""
    try:
        return load_config(path, overrides)
    except InvalidConfig as error:
        if error.sound is None:
            raise
        from asse_cli.stages.setup.study import read_study

        try:
            with error.sound.locating_mistakes():
                source_digests(error.sound.config, {})
                read_study(error.sound.config)
        except InputError as further:
            raise InputError(f"{error}\n{further}") from None
        raise


@contextmanager
def opened(
    config: AnyPath | None, folder: Path, overrides: Sequence[str], progress: Progress, stages: Sequence[Stage] = STAGES
) -> Iterator[Run]:
    """Hold the run directory for `stages` to write in. With its own config, it needs none of the user's files."""
    path = saved_config(folder) if config is None else Path(config)
    loaded = load_checked(path, overrides)
    with loaded.locating_mistakes():
        is_saved = path.resolve() == (folder / CONFIG).resolve()
        sources = source_digests(loaded.config, remembered_digests(RunDirectory(folder).manifest) if is_saved else {})
        with writing(folder) as directory, Executors() as executors:
            require_room(loaded, directory, stages)
            yield Run(loaded.config, directory, sources, executors, progress)


def require_room(loaded: LoadedConfig, directory: RunDirectory, stages: Sequence[Stage]) -> None:
    """Refuse to run `stages` if that would cost the user a file."""
    refuse_overwriting(directory, may_write(stages, loaded.config.fit.methods), files_read(loaded))
    refuse_replacing_config(directory / CONFIG, loaded.config)


def files_read(loaded: LoadedConfig) -> set[str]:
    """The config's case and series, its own file, and those that it extends."""
    places = {origin.place.rpartition(":")[0] for origin in loaded.document.origins.values()}
    return {*named_files(loaded.config), *filter(os.path.isfile, places)}


@contextmanager
def reading(folder: Path, overrides: Sequence[str] = ()) -> Iterator[Run]:
    """A run directory as it was run, with its own config. This takes no lock and writes nothing."""
    directory = RunDirectory(folder)
    loaded = load_config(saved_config(folder), overrides)
    with loaded.locating_mistakes():
        yield Run(loaded.config, directory, directory.manifest.sources, Executors(), as_run=True)


def require_done(current: Run, last: Stage, command: str, arguments: Sequence[str]) -> None:
    """Refuse `command` unless the stages up to `last` are current."""
    for stage in up_to(last):
        if (state := current.state(stage)).state != "done":
            raise _needs(command, stage, state.reason, current.directory, arguments)


def require_intact(directory: RunDirectory, last: Stage, command: str) -> None:
    """Refuse `command` unless the results up to `last` are whole and belong together. They need not be current."""
    if "sample" not in directory.manifest.stages:
        saved_config(directory.path)
    if broken := first_broken(directory, last):
        raise _needs(command, *broken, directory, [])


def require_fitted_to(config: Config, directory: RunDirectory, command: str, overrides: Sequence[str]) -> None:
    """Refuse `command` if the stored models are not those of `config`, by which they would be interpreted."""
    for stage, names in config_changes(directory.manifest, config, "fit").items():
        raise _needs(command, stage, f"{' and '.join(names)} changed", directory, as_flags(overrides))


def as_flags(overrides: Sequence[str]) -> list[str]:
    return [word for override in overrides for word in ("--set", override)]


def _needs(command: str, stage: Stage, reason: str, directory: RunDirectory, arguments: Sequence[str]) -> InputError:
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


@contextmanager
def announcing_compilation(what: str) -> Iterator[None]:
    from asse_cli.compiled import on_compilation

    with on_compilation(lambda: log.info("compiling %s: under a minute, and only this once", what)):
        yield


def require_extras(config: Config) -> None:
    needs = [(("fit", "methods"), "baselines", "sklearn")] if "dnn" in config.fit.methods else []
    needs += [(("solver", "scheduler"), "cluster", "distributed")] if config.solver.scheduler else []
    if mistakes := [
        Mistake(key, f"this needs the `{extra}` extra. In the project's folder, run: pip install '.[{extra}]'")
        for key, extra, module in needs
        if not _is_installed(module)
    ]:
        raise ConfigError(*mistakes)


def _is_installed(module: str) -> bool:
    try:
        return find_spec(module) is not None
    except ImportError:
        return False
