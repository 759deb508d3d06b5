"""A config and a run directory together: which stages are current, and running those that are not."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from asse_cli.config.load import dump_config
from asse_cli.config.schema import Config
from asse_cli.digests import digest, file_digest
from asse_cli.estimation.checks import check_risk_names
from asse_cli.logs import logger
from asse_cli.pipeline import ownership
from asse_cli.pipeline.environment import announcing_compilation
from asse_cli.pipeline.executors import Executors
from asse_cli.pipeline.fingerprints import Parts, in_words, stage_parts, study_fingerprint
from asse_cli.pipeline.stages import STAGES, up_to
from asse_cli.store import atomic
from asse_cli.store.directory import CHECKPOINTS, CONFIG, RunDirectory
from asse_cli.store.manifest import StageRecord, current_versions
from asse_cli.study.checks import problems
from asse_cli.study.details import Details, EvaluateDetails, FitDetails, SampleDetails, SolveDetails
from asse_cli.study.staleness import stale_series
from asse_cli.workers import Progress, no_progress

if TYPE_CHECKING:
    from asse_cli.study.study import Study

log = logger(__name__)


class Written(NamedTuple):
    """What a stage leaves behind."""

    files: Sequence[str]
    details: Details


class StageState(NamedTuple):
    state: Literal["done", "missing", "out_of_date", "damaged"]
    reason: str = ""


@dataclass
class Run:
    config: Config
    directory: RunDirectory
    sources: dict[str, str]  # the digests of the user's files
    executors: Executors = field(default_factory=Executors)
    progress: Progress = no_progress
    shared_checkpoints: Path | None = None  # where the runs of a batch keep their solves together
    read_study: Callable[[Config], "Study"] | None = None  # in place of reading the files now
    adds_samples: bool = False  # whether `fit` may, which then redoes the stages before it
    rounds: list[int] = field(default_factory=list)  # the sizes of the rounds of enrichment in the samples
    ran: set[str] = field(default_factory=set)
    stale: Sequence[str] = ()  # why the results are not current, where they are reported as they were computed
    is_quiet: bool = False  # its progress and notes are for the log alone, since the caller sums them up

    def __post_init__(self) -> None:
        if "sample" in self.directory.manifest.stages and not self._changed("sample", but="rounds"):
            self.rounds = self.directory.manifest.stages["sample"].details["rounds"]

    @cached_property
    def study(self) -> "Study":
        from asse_cli.pipeline.stored import open_study

        if self.read_study:
            return self.read_study(self.config)
        return open_study(self.config, self.directory, self.sources, as_run=bool(self.stale))

    @property
    def solves_folder(self) -> Path:
        return (self.shared_checkpoints or self.directory / CHECKPOINTS) / "solves"

    @property
    def stages_run(self) -> list[str]:
        return [stage for stage in STAGES if stage in self.ran]

    @property
    def headline(self) -> str:
        return self.directory.details("solve-opf", SolveDetails).headline if self.ran else "up to date"

    def state(self, stage: str) -> StageState:
        if (record := self.directory.manifest.stages.get(stage)) is None:
            return StageState("missing", "it has not been run")
        if changed := self._changed(stage, but="rounds") or self._changed(stage):
            return StageState("out_of_date", f"{in_words(stage, changed)} changed")
        if damaged := self.directory.damaged(record.files):
            return StageState("damaged", f"{', '.join(damaged)} changed or went missing")
        return StageState("done")

    def sweep_files(self) -> dict[str, str]:
        """The digests of the sweep's tables, if they are whole and this is the study that was swept."""
        study = self.directory.manifest.study if self.stale else study_fingerprint(self.config, self.sources)
        return self.directory.sweep_files(study)

    def bring_up_to_date(self, last: str, force: bool = False) -> None:
        self.adds_samples = True
        for stage in up_to(last):
            self.refresh(stage, force)

    def refresh(self, stage: str, force: bool = False) -> None:
        """Run the stage if it needs it."""
        state, reason = self.state(stage)
        progress, noting = (logging.DEBUG,) * 2 if self.is_quiet else (logging.INFO, logging.WARNING)
        if state == "done" and not force and not (stage == "fit" and self._can_finish_enrichment()):
            log.log(progress, "%s: up to date", stage)
            return
        if state in ("damaged", "out_of_date"):
            log.log(logging.WARNING if state == "damaged" else logging.DEBUG, "%s is redone: %s", stage, reason)
        ownership.begin(self.directory, stage)
        started = time.perf_counter()
        with announcing_compilation(f"kernels for {stage}"):
            written = import_module(f"{__package__}.{stage.replace('-', '_')}").execute(self, force)
        self._record(stage, written, seconds := time.perf_counter() - started)
        log.log(progress, "%s: %s (%.1f s)", stage, written.details.headline, seconds)
        for note in written.details.notes:
            log.log(noting, "%s", note)

    def verdict(self, last: str) -> tuple[list[str], list[str]]:
        """By `checks`: why the stages up to `last` are not to be trusted, and the risks that are too high."""
        done, limits = up_to(last), self.config.checks.max_risk
        solves = self.directory.details("solve-opf", SolveDetails) if "solve-opf" in done else None
        evaluation = self.directory.details("evaluate", EvaluateDetails) if "evaluate" in done else None
        too_high = []
        if limits and evaluation:
            from asse_cli.store.results import load_evaluation

            check_risk_names(limits, self.study.risk_names, self.study.meaningless)
            too_high = load_evaluation(self.directory).risks_above(limits)
        unmet = solves.risks_above if solves else []
        return self._stale_series() + problems(self.config, solves, evaluation), unmet + too_high

    def save(self) -> None:
        self.directory.manifest.sources = self.sources
        if ownership.is_generated(self.directory, self._config_text):
            atomic.write_text(self.directory / CONFIG, self._config_text)
            self.directory.manifest.config = file_digest(self.directory / CONFIG)
        self.directory.save_manifest()

    @cached_property
    def _config_text(self) -> str:
        return dump_config(self.config)

    def _stale_series(self) -> list[str]:
        """Judged anew each time, since time passes though nothing changes."""
        if (hours := self.config.checks.covers_next_h) is None or "sample" not in self.directory.manifest.stages:
            return []
        return stale_series(hours, self.directory.details("sample", SampleDetails).series_end)

    def _can_finish_enrichment(self) -> bool:
        enrichment = self.directory.details("fit", FitDetails).enrichment
        return self.adds_samples and enrichment is not None and enrichment.outcome == "unfinished"

    def _record(self, stage: str, written: Written, seconds: float) -> None:
        """Make a stage's results the current ones, and delete what they outdate so that nobody reads it by mistake."""
        manifest, ours = self.directory.manifest, ownership.owned(self.directory)
        if earlier := manifest.stages.get(stage):
            self.directory.remove(ours & earlier.files.keys() - set(written.files))
        for later in list(STAGES)[len(up_to(stage)) :]:
            if later in manifest.stages and self._changed(later):
                self.directory.remove(ours & manifest.stages[later].files.keys())
        manifest.stages[stage] = StageRecord(
            fingerprint=digest(self._parts(stage)),
            parts=self._parts(stage),
            seconds=round(seconds, 3),
            finished=datetime.now().astimezone().isoformat(timespec="seconds"),
            files={name: file_digest(self.directory / name) for name in written.files},
            details=written.details.model_dump(mode="json"),
        )
        if not self.stale:
            manifest.versions, manifest.study = current_versions(), study_fingerprint(self.config, self.sources)
        ownership.finish(self.directory, stage)
        self.ran.add(stage)
        self.save()

    def _parts(self, stage: str) -> Parts:
        parts = stage_parts(self.config, self.sources, self.rounds)[stage]
        if self.stale:  # chained to the results that it shows, and current for no other run
            parts |= {"previous": self.directory.manifest.stages["evaluate"].fingerprint, "notes": digest(self.stale)}
        if stage == "report" and self._stale_series():
            parts |= {"coverage": "stale"}
        return parts | {"sweep": digest(self.sweep_files())} if stage == "report" else parts

    def _changed(self, stage: str, but: str = "") -> list[str]:
        now, then = self._parts(stage), self.directory.manifest.stages[stage].parts
        return [part for part in now | then if now.get(part) != then.get(part) and part != but]
