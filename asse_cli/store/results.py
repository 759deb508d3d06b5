"""Each stage's results, to and from a run directory: a Parquet file a table, and the details in the manifest."""

from asse_cli.store.directory import RunDirectory
from asse_cli.store.tables import ParquetTable, write_table
from asse_cli.study.blocks import LazyTable
from asse_cli.study.details import EvaluateDetails, FitDetails, SampleDetails, SolveDetails
from asse_cli.study.results import Evaluation, Samples, Solves, StudyResults, Surrogates
from asse_cli.study.study import Study


def save(directory: RunDirectory, tables: dict[str, LazyTable]) -> list[str]:
    """Returns the files' names."""
    for name, table in tables.items():
        write_table(directory / f"{name}.parquet", table)
    return [f"{name}.parquet" for name in tables]


def load_samples(directory: RunDirectory) -> Samples:
    return Samples(_tables(directory, "sample"), directory.details("sample", SampleDetails))


def load_solves(directory: RunDirectory) -> Solves:
    details = directory.details("solve-opf", SolveDetails)
    return Solves(_tables(directory, "solve-opf"), details, load_samples(directory))


def load_surrogates(directory: RunDirectory) -> Surrogates:
    return Surrogates(_tables(directory, "fit"), directory.details("fit", FitDetails))


def load_evaluation(directory: RunDirectory) -> Evaluation:
    return Evaluation(_tables(directory, "evaluate"), directory.details("evaluate", EvaluateDetails))


def load_results(directory: RunDirectory, study: Study) -> StudyResults:
    return StudyResults(study, load_solves(directory), load_surrogates(directory), load_evaluation(directory))


def _tables(directory: RunDirectory, stage: str) -> dict[str, LazyTable]:
    files = directory.manifest.stages[stage].files
    return {file.removesuffix(".parquet"): ParquetTable(directory / file) for file in files}
