"""A config and a run directory together: what every stage is given, and which stages are current."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias, TypeVar

from asse_cli.config.load import dump_config
from asse_cli.config.schema import Config
from asse_cli.digests import digest, file_digest
from asse_cli.stages.state.details import Details
from asse_cli.stages.state.fingerprints import REVISION, ROUNDS, STAGES, Parts, Stage, stage_parts, study_fingerprint
from asse_cli.stages.state.ownership import is_generated, owned
from asse_cli.stages.workers.executors import Executors
from asse_cli.store import atomic
from asse_cli.store.cleaning import discard
from asse_cli.store.directory import CHECKPOINTS, CONFIG, RunDirectory
from asse_cli.store.manifest import FORMAT, StageRecord, current_versions

if TYPE_CHECKING:
    from asse_cli.stages.setup.study import Study

Progress: TypeAlias = Callable[[str, int, int], None]  # what is being done, how many are done, and of how many
SomeDetails = TypeVar("SomeDetails", bound=Details)


def no_progress(task: str, done: int, total: int) -> None:
    pass


@dataclass(frozen=True)
class Written:
    """What a stage leaves behind."""

    files: Sequence[str]
    details: Details


@dataclass(frozen=True)
class StageState:
    state: Literal["done", "missing", "out_of_date", "damaged"]
    reason: str = ""


@dataclass
class Run:
    config: Config
    directory: RunDirectory
    sources: dict[str, str]  # the digests of the user's files
    executors: Executors
    progress: Progress = no_progress
    shared_solves: Path | None = None  # where the points of a sweep keep their solves together
    rounds: list[int] = field(default_factory=list)  # the sizes of the rounds of enrichment in the samples
    read_study: Callable[[Config], "Study"] | None = None  # in place of reading the files now
    as_run: bool = False  # to read the results: the study is the one behind them, whatever has changed since

    def __post_init__(self) -> None:
        record = self.directory.manifest.stages.get("sample")
        if record and set(self._changed("sample", record)) <= {ROUNDS, *[REVISION] * self.as_run}:
            self.rounds = record.details["rounds"]

    @cached_property
    def study(self) -> "Study":
        from asse_cli.stages.state.stored import open_study

        if self.read_study:
            return self.read_study(self.config)
        return open_study(self.config, self.directory, self.sources, self.as_run)

    @property
    def solves_folder(self) -> Path:
        return self.shared_solves or self.directory / CHECKPOINTS / "solves"

    @property
    def fits_folder(self) -> Path:
        return self.directory / CHECKPOINTS / "fits"

    def forget_fits(self) -> None:
        """Delete the fits' checkpoints, which are of no use once the models are stored."""
        discard(self.fits_folder)

    def parts(self, stage: Stage) -> Parts:
        return stage_parts(self.config, self.sources, self.rounds)[stage]

    def state(self, stage: Stage) -> StageState:
        record = self.directory.manifest.stages.get(stage)
        if record is None:
            return StageState("missing", "it has not been run")
        changed = self._changed(stage, record)
        if stage == "report" and not changed:
            changed = [name for name, now in self.report_sources().items() if record.details["sources"][name] != now]
        if changed:
            return StageState("out_of_date", f"{' and '.join(changed)} changed")
        if damaged := self.directory.damaged(record.files):
            return StageState("damaged", f"{', '.join(damaged)} changed or went missing")
        return StageState("done")

    def report_sources(self) -> dict[str, str]:
        """A digest of each thing that the report shows besides the results of the stages."""
        return {
            "checks": digest(self.config.checks.model_dump(exclude_none=True)),
            "the sweep": digest(self.sweep_files()),
        }

    def sweep_files(self) -> dict[str, str]:
        """The digests of the sweep's tables, if they are whole and this is the study that was swept."""
        return self.directory.sweep_files(study_fingerprint(self.config, self.sources))

    def details(self, stage: Stage, kind: type[SomeDetails]) -> SomeDetails:
        return kind.model_validate(self.directory.manifest.stages[stage].details)

    def begin(self, stage: Stage) -> None:
        self.directory.manifest.under_way = stage
        self.directory.begin(stage)

    def record(self, stage: Stage, written: Written, seconds: float) -> None:
        """Make a stage's results the current ones, and delete what they outdate so that nobody reads it by mistake."""
        manifest, ours = self.directory.manifest, owned(self.directory)
        if earlier := manifest.stages.get(stage):
            self.directory.remove(ours & earlier.files.keys() - set(written.files))
        for later in STAGES[STAGES.index(stage) + 1 :]:
            if (record := manifest.stages.get(later)) and self._changed(later, record):
                self.directory.remove(ours & record.files.keys())
        manifest.stages[stage] = StageRecord(
            fingerprint=digest(self.parts(stage)),
            parts=self.parts(stage),
            seconds=round(seconds, 3),
            finished=datetime.now().astimezone().isoformat(timespec="seconds"),
            files={name: file_digest(self.directory / name) for name in written.files},
            details=written.details.model_dump(mode="json"),
        )
        manifest.format, manifest.versions, manifest.under_way = FORMAT, current_versions(), None
        self.directory.finish(stage)
        self.save()

    def save(self) -> None:
        self.directory.manifest.sources = self.sources
        if is_generated(self.directory / CONFIG, text := dump_config(self.config)):
            atomic.write_text(self.directory / CONFIG, text)
        self.directory.save_manifest()

    def _changed(self, stage: Stage, record: StageRecord) -> list[str]:
        parts = self.parts(stage)
        return [name for name in parts | record.parts if parts.get(name) != record.parts.get(name)]
