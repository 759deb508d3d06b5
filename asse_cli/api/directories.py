"""Look into a run directory: its state, and its tables."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from asse_cli.api.opening import AnyPath, require_intact, said, saved_config
from asse_cli.api.overwriting import check_outputs
from asse_cli.config.load import load_config
from asse_cli.errors import InputError, suggest
from asse_cli.pipeline.archives import chained, comparison_notes, gone_notes, run_notes, sweep_notes
from asse_cli.pipeline.run import Run
from asse_cli.pipeline.sources import source_digests
from asse_cli.pipeline.stages import ONLY_WITH, STAGES, TABLES
from asse_cli.report.summary import Summary
from asse_cli.store import directory as files
from asse_cli.store.lock import holder_of
from asse_cli.store.targets import check_out_folder

if TYPE_CHECKING:
    import pyarrow as pa

    from asse_cli.study.blocks import LazyTable


@dataclass(frozen=True)
class StageStatus:
    state: str  # done, partial, out_of_date, damaged or missing
    reason: str
    seconds: float | None  # of a stage that is done
    finished: str | None


@dataclass(frozen=True)
class Status:
    run_dir: Path
    holder: str | None  # the process that is writing to it now
    stages: dict[str, StageStatus]
    notes: list[str] = field(default_factory=list)  # on the files that are gone


def status(run_dir: AnyPath) -> Status:
    """Which stages are current for the saved config and the files that it names. Works while another process writes."""
    folder = Path(run_dir)
    stages: dict[str, StageStatus] = {}
    holder = holder_of(folder)
    if holder and not (folder / files.CONFIG).exists():
        return Status(folder, holder, dict.fromkeys(STAGES, StageStatus("missing", "it has not been run", None, None)))
    directory, loaded = files.RunDirectory(folder), load_config(saved_config(folder))
    with loaded.locating_mistakes():
        sources = source_digests(loaded.config, directory.manifest.sources)
    current = Run(loaded.config, directory, sources)
    for stage in STAGES:
        stages[stage] = _stage_status(current, stage, [each.state for each in stages.values()])
    return Status(folder, holder, stages, said(gone_notes(sources)))


def _stage_status(current: Run, stage: str, earlier: Sequence[str]) -> StageStatus:
    state = current.state(stage)
    if state.state == "done":
        record = current.directory.manifest.stages[stage]
        return StageStatus("done", "", record.seconds, record.finished)
    is_next = all(each == "done" for each in earlier)
    if is_next and current.directory.manifest.under_way == stage:
        return StageStatus("partial", "it was started and has not finished; what it finished is kept", None, None)
    return StageStatus(state.state, state.reason, None, None)


@dataclass(frozen=True)
class Results:
    """A run directory's results. What is damaged is refused. What is not current is read all the same."""

    run_dir: Path

    @property
    def notes(self) -> list[str]:
        """Why the results are not current, and which of the files that they were computed from are gone."""
        directory = files.RunDirectory(self.run_dir)
        stages = chained(directory.manifest)
        of_run = run_notes(directory, stages[-1]) if stages else []
        return list(dict.fromkeys([*of_run, *sweep_notes(directory), *comparison_notes(directory)]))

    @property
    def summary(self) -> Summary:
        require_intact(files.RunDirectory(self.run_dir), "report", "the summary", [files.SUMMARY])
        return Summary.model_validate_json((self.run_dir / files.SUMMARY).read_bytes())

    def table(self, name: str, columns: Sequence[str] | None = None) -> "pa.Table":
        """A table such as "statistics", "sweep" or "comparison". Its `to_pandas()` gives a data frame."""
        from asse_cli.store.tables import ParquetTable

        directory, name = files.RunDirectory(self.run_dir), name.removesuffix(".parquet")
        if name in files.COMPARISON_TABLES:
            if f"{name}.parquet" not in directory.comparison_files():
                raise InputError(f"{self.run_dir} holds no comparison, or a damaged one. Run `asse compare` again.")
        elif name not in files.SWEEP_TABLES:
            require_intact(directory, stage_of(name, str(self.run_dir)), f"the table {name}", [f"{name}.parquet"])
            require_table(name, _written(directory), str(self.run_dir))
        elif not directory.sweep_files():
            raise InputError(f"{self.run_dir} holds no sweep, or a damaged one. Run `asse sweep` again.")
        return read_columns(ParquetTable(directory / f"{name}.parquet"), columns, str(directory / f"{name}.parquet"))


def stage_of(table: str, holder: str) -> str:
    if table not in TABLES:
        raise InputError(f"{holder} has no table {table}{suggest(table, TABLES)}. It has {', '.join(TABLES)}.")
    return TABLES[table]


def require_table(name: str, written: Collection[str], holder: str) -> None:
    if name not in written:
        raise InputError(f"{holder} has no table {name}: only a study with {ONLY_WITH[name]} has one.")


def _written(directory: files.RunDirectory) -> list[str]:
    """The public tables of the stages that have been run."""
    recorded = {file for record in directory.manifest.stages.values() for file in record.files}
    return [table for table in TABLES if f"{table}.parquet" in recorded]


def read_columns(table: "LazyTable", columns: Sequence[str] | None, name: str) -> "pa.Table":
    if absent := sorted(set(columns or ()) - set(table.schema.names)):
        raise InputError(f"{name} has no column {absent[0]}.")
    return table.read(columns)


def open_run(run_dir: AnyPath) -> Results:
    """The results, with their `notes` logged as warnings."""
    if not (Path(run_dir) / files.MANIFEST).is_file():
        raise InputError(f"{run_dir} is not a run directory: it has no {files.MANIFEST}.")
    results = Results(Path(run_dir))
    said(results.notes)
    return results


def export(run_dir: AnyPath, out: AnyPath) -> list[Path]:
    """Write the result tables as CSV files in the folder `out`."""
    from asse_cli.store.export import write_outside
    from asse_cli.store.tables import ParquetTable

    def as_csv(name: str) -> Path:
        return target / Path(name).with_suffix(".csv")

    folder, target = Path(run_dir), Path(out)
    check_out_folder(target, "--out takes a folder, which gets a CSV file for each table")
    directory = files.RunDirectory(folder)
    manifest, compared = directory.manifest, [name for name in directory.comparison_files() if name.endswith("parquet")]
    if manifest.comparison and not compared:
        raise InputError(f"The comparison in {folder} is damaged. Run `asse compare` again.")
    names, notes = list(directory.sweep_files()), comparison_notes(directory)
    if not (names or compared) or "sample" in manifest.stages:
        names = [f"{table}.parquet" for table in _written(directory)]
        names += directory.sweep_files(manifest.study)
        require_intact(directory, "evaluate", "export", names)
        notes += run_notes(directory, "evaluate")
    names += compared
    sources = [path for each in (manifest, manifest.sweep, manifest.comparison) if each for path in each.sources]
    check_outputs({as_csv(name): Path(name).stem for name in names}, target, sources)
    said([*notes, *(sweep_notes(directory) if "sweep.parquet" in names else [])])
    return [write_outside(as_csv(name), ParquetTable(folder / name)) for name in names]
