"""From a command's arguments to a `Run`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from asse_cli.config.load import load_config
from asse_cli.config.schema import Config
from asse_cli.errors import ConfigError, InputError, Mistake
from asse_cli.stages.run import Progress, Run
from asse_cli.stages.sources import source_digests
from asse_cli.store.directory import CONFIG, RunDirectory, writing

AnyPath: TypeAlias = str | PathLike[str]


def folder_for(config: AnyPath | None, run_dir: AnyPath | None) -> Path:
    if run_dir is not None:
        return Path(run_dir)
    if config is None:
        raise InputError("Name a config, or a --run-dir that holds one: asse run study.yaml")
    return Path("runs", Path(config).stem)


def saved_config(folder: Path) -> Path:
    if not (folder / CONFIG).is_file():
        raise InputError(f"{folder} holds no {CONFIG}. Start the run with: asse run CONFIG --run-dir {folder}")
    return folder / CONFIG


@contextmanager
def opened(config: AnyPath | None, folder: Path, overrides: Sequence[str], progress: Progress) -> Iterator[Run]:
    """Hold the run directory for writing. With its own config, it needs none of the user's files."""
    path = saved_config(folder) if config is None else Path(config)
    loaded = load_config(path, overrides)
    with loaded.locating_mistakes():
        is_saved = path.resolve() == (folder / CONFIG).resolve()
        sources = source_digests(loaded.config, RunDirectory(folder).manifest.sources if is_saved else {})
        with writing(folder) as directory:
            yield Run(loaded.config, directory, sources, progress)


def require_extras(config: Config) -> None:
    needing = [method for method in config.fit.methods if method in ("gpr", "dnn")]
    if needing and not _is_installed("sklearn"):
        fix = "In the project's folder, run: pip install '.[baselines]'"
        raise ConfigError(Mistake(("fit", "methods"), f"the `baselines` extra is needed for {needing[0]}. {fix}"))


def _is_installed(module: str) -> bool:
    try:
        return find_spec(module) is not None
    except ImportError:
        return False
