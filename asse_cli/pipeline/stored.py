"""The run directory's copies of the case, its tables of data and the series, which let it stand alone."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pyarrow as pa

from asse_cli.config.schema import Config
from asse_cli.grid.tables import from_tables, to_tables
from asse_cli.pipeline.fingerprints import HISTORY_PARTS, stage_parts
from asse_cli.pipeline.sources import gone
from asse_cli.pipeline.stages import data_part
from asse_cli.series import equipment
from asse_cli.store import atomic
from asse_cli.store.directory import ATTRIBUTES_FILE, DATA_FILES, FITTED_FILE, NETWORK_FILES, SERIES_FILE, RunDirectory
from asse_cli.store.tables import ParquetTable, write_table
from asse_cli.study.blocks import LazyTable
from asse_cli.study.study import Study, build_study, read_network
from asse_cli.uncertainty.history import History, read_history


def open_study(config: Config, directory: RunDirectory, sources: Mapping[str, str], as_run: bool = False) -> Study:
    """The study from the copies where they will do, and else from the user's files.

    A copy from another revision of the readers will do if its original is gone, or if the study is wanted `as_run`.
    """
    copies = _usable_copies(config, directory, sources, as_run)

    def copy(file: str) -> pa.Table:
        return ParquetTable(directory / file).read()

    of_case = {name: copy(file) for name, file in NETWORK_FILES.items() if file in copies}
    case = from_tables(of_case) if of_case else read_network(config.network.case)
    data = [
        equipment.from_table(copy(file))
        if (file := DATA_FILES[matrix]) in copies
        else equipment.read_data(matrix, spec)
        for matrix, spec in config.tables.items()
    ]
    history = History.from_table(copy(SERIES_FILE)) if SERIES_FILE in copies else read_history(config)
    return build_study(config, case, data, history)


def store_study(study: Study, directory: RunDirectory, sources: Mapping[str, str]) -> list[str]:
    """Copy what was read, and return the files' names. A copy that was used may be the only one, so it is kept."""
    tables = {NETWORK_FILES[name]: table for name, table in to_tables(study.case).items()}
    tables |= {DATA_FILES[data.matrix]: equipment.to_table(data) for data in study.data}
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
    of_case, case = list(NETWORK_FILES.values()), config.network.case
    if ATTRIBUTES_FILE not in record.files and (as_run or case in lost):  # an earlier version's copy has no names
        of_case.remove(ATTRIBUTES_FILE)
    found = usable(of_case, [case], ["case"]) | usable([SERIES_FILE], series, HISTORY_PARTS)
    for matrix, spec in config.tables.items():
        found |= usable([DATA_FILES[matrix]], [spec.file], [data_part(matrix)])
    return found
