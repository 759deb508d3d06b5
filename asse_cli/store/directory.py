"""A run directory: its files' names, its manifest, and the right to write to it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from asse_cli.digests import file_digest
from asse_cli.errors import InputError
from asse_cli.logs import logger, logging_to
from asse_cli.store import atomic, lock
from asse_cli.store.manifest import Manifest, read_manifest
from asse_cli.store.provenance import is_ours
from asse_cli.store.targets import check_writable
from asse_cli.study.details import Found

CONFIG = "config.yaml"
MANIFEST = "manifest.json"
LOG = "run.log"
CHECKPOINTS = "checkpoints"
NETWORK_FILES = {name: f"inputs/{name}.parquet" for name in ("network", "buses", "generators", "branches", "dc_lines")}
NETWORK_FILES["attributes"] = ATTRIBUTES_FILE = "inputs/attributes.parquet"
DATA_FILES = {matrix: f"inputs/{matrix}_data.parquet" for matrix in ("bus", "gen", "branch", "dcline", "schedule")}
SERIES_FILE = "inputs/series.parquet"
FITTED_FILE = "inputs/fitted.yaml"
SWEEP_TABLES = ("sweep", "sweep_statistics", "sweep_risks")
SWEEP_PAGE = "sweep.html"
SWEEP_FILES = (*(f"{name}.parquet" for name in SWEEP_TABLES), SWEEP_PAGE)
SWEEP_RUNS = "sweep"
COMPARISON_TABLES = ("comparison", "ranking")
COMPARISON_SUMMARY, COMPARISON_PAGE = "comparison.json", "compare.html"
COMPARISON_FILES = (*(f"{name}.parquet" for name in COMPARISON_TABLES), COMPARISON_SUMMARY, COMPARISON_PAGE)
ALTERNATIVES = "alternatives"
SUMMARY = "summary.json"
REPORT = "report.html"

EVERY_STEP = "all"  # what is unfinished, for all that is known, once the manifest is lost
HARMLESS = {lock.LOCK, ".DS_Store", ".gitkeep", ".gitignore", "Thumbs.db", "lost+found"}  # in a folder that is "empty"

log = logger(__name__)


class RunDirectory:
    def __init__(self, path: Path) -> None:
        self.path = path
        found = read_manifest(path / MANIFEST)
        signs = MANIFEST, "samples.parquet", SWEEP_RUNS, ALTERNATIVES
        is_lost = found is None and any((path / name).exists() for name in signs)
        self.manifest = found or Manifest(unfinished=[EVERY_STEP] * is_lost)

    def __truediv__(self, name: str) -> Path:
        return self.path / name

    def save_manifest(self) -> None:
        atomic.write_text(self / MANIFEST, self.manifest.model_dump_json(indent=1) + "\n")

    def details(self, stage: str, kind: type[Found]) -> Found:
        return kind.model_validate(self.manifest.stages[stage].details)

    def damaged(self, digests: dict[str, str]) -> list[str]:
        """Those of the files that are gone, or differ from what was written."""
        return [name for name, was in digests.items() if not (self / name).is_file() or file_digest(self / name) != was]

    def sweep_files(self, study: str | None = None) -> dict[str, str]:
        """The digests of the sweep's tables, unless they are damaged or are those of another study."""
        sweep = self.manifest.sweep
        return sweep.files if sweep and study in (None, sweep.study) and not self.damaged(sweep.files) else {}

    def comparison_files(self) -> dict[str, str]:
        """The digests of the comparison's files, unless one is damaged."""
        comparison = self.manifest.comparison
        return comparison.files if comparison and not self.damaged(comparison.files) else {}

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            is_inside = (self / name).resolve().is_relative_to(self.path.resolve())  # the names come from a file
            if is_inside and (self / name).is_file():
                (self / name).unlink(missing_ok=True)


@contextmanager
def writing(path: Path) -> Iterator[RunDirectory]:
    """Create or open a run directory, as its only writer, and keep its log."""
    _refuse_foreign(path)
    path.mkdir(parents=True, exist_ok=True)
    with lock.holding(path), logging_to(path / LOG):
        for leftover in path.rglob(f".*{atomic.PARTIAL}"):
            leftover.unlink()
        if (path / MANIFEST).exists() and read_manifest(path / MANIFEST) is None:
            log.warning("%s is damaged, so every stage is redone. Finished solves and fits are kept.", path / MANIFEST)
        directory = RunDirectory(path)
        directory.save_manifest()
        yield directory


def _refuse_foreign(path: Path) -> None:
    check_writable(path, "--run-dir")
    if not path.exists() or read_manifest(path / MANIFEST):
        return
    if (path / lock.HOLDER).exists() and (is_ours(path / MANIFEST) or not (path / MANIFEST).exists()):
        return
    if others := sorted(entry.name for entry in path.iterdir() if entry.name not in {*HARMLESS, lock.HOLDER}):
        raise InputError(
            f"{path} is not a run directory, and holds other files ({', '.join(others[:3])}). "
            "Choose a new or empty folder for --run-dir."
        )
