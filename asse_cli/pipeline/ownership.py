"""Which files in a run directory are asse's own. No other is ever overwritten or deleted."""

import os
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from asse_cli.config.document import read_document, to_yaml
from asse_cli.config.load import dump_config, load_config
from asse_cli.config.schema import Config
from asse_cli.digests import file_digest
from asse_cli.errors import InputError
from asse_cli.pipeline.archives import chained
from asse_cli.pipeline.stages import STAGES
from asse_cli.store import directory as files
from asse_cli.store.cleaning import discard, prune
from asse_cli.store.directory import RunDirectory
from asse_cli.store.provenance import is_ours
from asse_cli.surrogate.methods import METHODS

STEPS = (*STAGES, "sweep", "comparison")
OTHER_FILES = {
    "sample": (*files.NETWORK_FILES.values(), *files.DATA_FILES.values(), files.SERIES_FILE, files.FITTED_FILE),
    "report": (files.SUMMARY, files.REPORT),
    "sweep": files.SWEEP_FILES,
    "comparison": files.COMPARISON_FILES,
}
SECTIONS = {"seed", "network", "inputs", "history", "samples", "solver", "outputs", "fit", "evaluate", "checks"}


def may_write(steps: Collection[str] = STEPS, methods: Iterable[str] = METHODS) -> set[str]:
    """The names of the files that these stages, or a "sweep" or a "comparison", may write."""
    tables = [table for name in STAGES if name in steps for table in STAGES[name].tables + STAGES[name].private_tables]
    tables += [f"models/{method}" for method in methods if "fit" in steps]
    return {*(f"{table}.parquet" for table in tables), *(name for step in steps for name in OTHER_FILES.get(step, ()))}


def unfinished(directory: RunDirectory) -> list[str]:
    return list(STEPS) if files.EVERY_STEP in directory.manifest.unfinished else directory.manifest.unfinished


def begin(directory: RunDirectory, step: str) -> None:
    """Note that one of `STEPS` is about to write its files."""
    directory.manifest.unfinished, directory.manifest.under_way = sorted({*unfinished(directory), step}), step
    directory.save_manifest()


def finish(directory: RunDirectory, step: str) -> None:
    directory.manifest.unfinished = [each for each in unfinished(directory) if each != step]
    directory.manifest.under_way = None


def owned(directory: RunDirectory) -> set[str]:
    """The names that hold asse's results, be they whole, damaged or left by an interruption."""
    manifest = directory.manifest
    unlisted = may_write([*unfinished(directory), manifest.under_way or ""])  # written whole, so they can be recognised
    names = {name for name in unlisted if is_ours(directory / name)}
    names |= may_write(["sweep"] * bool(manifest.sweep) + ["comparison"] * bool(manifest.comparison))
    for stage, record in manifest.stages.items():  # an outdated stage's files were deleted, so its names are free
        names |= record.files.keys() - (() if stage in chained(manifest) else directory.damaged(record.files))
    return names


def refuse_overwriting(directory: RunDirectory, names: Collection[str], read: Iterable[str | Path]) -> None:
    """Refuse to write `names` over a file of the user's, or to touch a file that the study is `read` from."""
    ours, inputs = owned(directory), {Path(path).resolve() for path in read}
    for name in sorted({*names, *ours, files.MANIFEST, files.LOG}):
        if (directory / name).resolve() in inputs:
            raise InputError(
                f"The study reads {directory / name}, which a run in {directory.path} would replace. "
                "Move it out of that folder, or choose another --run-dir."
            )
    folders = {str(Path(name).parent) for name in names} | {files.CHECKPOINTS}
    theirs = [name for name in names if name not in ours or (directory / name).is_dir()]
    for name in sorted([*theirs, *(folder for folder in folders if not (directory / folder).is_dir())]):
        if os.path.lexists(directory / name):
            raise InputError(
                f"{directory / name} was not written by this run, which needs that name. "
                "Move or rename it, or choose another --run-dir."
            )


def refuse_replacing_config(directory: RunDirectory, config: Config) -> None:
    """A `config.yaml` that the user wrote or edited stays as it is, so it must be the config that is run."""
    path, text = directory / files.CONFIG, dump_config(config)
    with suppress(InputError):
        if is_generated(directory, text) or dump_config(load_config(path).config) == text:
            return
    raise InputError(
        f"{path} was edited by hand, and this run would replace it with another config. "
        "Rename it (it can still be named as CONFIG), or choose another --run-dir."
    )


def is_generated(directory: RunDirectory, text: str) -> bool:
    """Whether nothing of the user's is lost if `text` replaces the config: it is absent, cut short, or generated."""
    if not os.path.lexists(path := directory / files.CONFIG):
        return True
    try:
        if text.encode().startswith(content := path.read_bytes()):
            return True
        if directory.manifest.config:
            return file_digest(path) == directory.manifest.config
        data = read_document(path).data
    except (OSError, InputError):
        return False
    return isinstance(data, dict) and data.keys() >= SECTIONS and to_yaml(data).encode() == content


def discard_run(directory: RunDirectory) -> None:
    """Delete what asse wrote, and the folder too if it holds nothing else."""
    directory.remove([*owned(directory), *[files.CONFIG] * is_generated(directory, ""), files.MANIFEST])
    discard(directory / files.CHECKPOINTS)
    prune(directory.path)
