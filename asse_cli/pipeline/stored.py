"""The run directory's copies of the case and the series, which let it stand alone."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from asse_cli.config.schema import Config
from asse_cli.grid.tables import from_tables, to_tables
from asse_cli.pipeline.fingerprints import HISTORY_PARTS, stage_parts
from asse_cli.pipeline.sources import gone
from asse_cli.store import atomic
from asse_cli.store.directory import FITTED_FILE, NETWORK_FILES, SERIES_FILE, RunDirectory
from asse_cli.store.tables import ParquetTable, write_table
from asse_cli.study.blocks import LazyTable
from asse_cli.study.study import Study, build_study, read_network
from asse_cli.uncertainty.history import History, read_history


def open_study(config: Config, directory: RunDirectory, sources: Mapping[str, str], as_run: bool = False) -> Study:
    """The study from the copies where they will do, and else from the user's files.

    A copy from another revision of the readers will do if its original is gone, or if the study is wanted `as_run`.
    """
    copies = _usable_copies(config, directory, sources, as_run)
    if copies >= set(NETWORK_FILES.values()):
        case = from_tables({name: ParquetTable(directory / file).read() for name, file in NETWORK_FILES.items()})
    else:
        case = read_network(config.network.case)
    if SERIES_FILE in copies:
        return build_study(config, case, History.from_table(ParquetTable(directory / SERIES_FILE).read()))
    return build_study(config, case, read_history(config))


def store_study(study: Study, directory: RunDirectory, sources: Mapping[str, str]) -> list[str]:
    """Copy what was read, and return the files' names. A copy that was used may be the only one, so it is kept."""
    tables = {NETWORK_FILES[name]: table for name, table in to_tables(study.case).items()}
    if study.history is not None:
        tables[SERIES_FILE] = study.history.to_table()
    for file in tables.keys() - _usable_copies(study.config, directory, sources, as_run=False):
        write_table(directory / file, LazyTable.of(tables[file]))
    if study.history is None or study.history.fit is None:
        return list(tables)
    atomic.write_text(directory / FITTED_FILE, study.history.fit.to_yaml())
    return [*tables, FITTED_FILE]


def _usable_copies(config: Config, directory: RunDirectory, sources: Mapping[str, str], as_run: bool) -> set[str]:
    if (record := directory.manifest.stages.get("sample")) is None:
        return set()
    lost, then = gone(sources), directory.manifest.sources
    copied = {path: then[path] for path in lost if path in then and sources[path].startswith(then[path])}
    parts = stage_parts(config, {**sources, **copied})["sample"]

    def usable(files: Sequence[str], originals: Sequence[str | Path], depending_on: Sequence[str]) -> set[str]:
        any_revision = as_run or any(str(path) in lost for path in originals)
        compared = depending_on if any_revision else [*depending_on, "revision"]
        same = all(record.parts.get(part) == parts[part] for part in compared)
        return set(files) if same and not directory.damaged({f: record.files.get(f, "") for f in files}) else set()

    series = [spec.series.file for spec in config.inputs.values() if spec.series]
    of_case = usable(list(NETWORK_FILES.values()), [config.network.case], ["case"])
    return of_case | usable([SERIES_FILE], series, HISTORY_PARTS)
