"""Several runs of one study in one directory, as a sweep and a comparison are: they share files, solves and workers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from asse_cli.api.opening import files_read, require_room
from asse_cli.api.verdict import Verdict
from asse_cli.config.load import LoadedConfig
from asse_cli.digests import file_digest
from asse_cli.pipeline import ownership
from asse_cli.pipeline.executors import Executors
from asse_cli.pipeline.run import Run
from asse_cli.pipeline.stages import STAGES, up_to
from asse_cli.store.cleaning import discard, prune
from asse_cli.store.directory import CHECKPOINTS, RunDirectory, writing
from asse_cli.store.manifest import BatchRecord
from asse_cli.store.targets import check_writable
from asse_cli.workers import Progress

if TYPE_CHECKING:
    from asse_cli.pipeline.originals import Originals
    from asse_cli.study.study import Study


@dataclass(frozen=True)
class BatchMember:
    label: str
    folder: Path  # within the batch's directory
    loaded: LoadedConfig


@dataclass(frozen=True)
class RunBatch:
    """Its directory is held for writing."""

    step: str  # "sweep" or "comparison"
    directory: RunDirectory
    last: str  # the stage that each run is brought to
    originals: "Originals"
    executors: Executors
    progress: Progress
    verdict: Verdict = field(default_factory=lambda: Verdict([], []))  # of the runs so far

    def directory_of(self, member: BatchMember) -> RunDirectory:
        return RunDirectory(self.directory.path / member.folder)

    def make_room(self, members: Sequence[BatchMember]) -> None:
        """Refuse a batch that would cost the user a file."""
        read = {file for member in members for file in files_read(member.loaded)}
        ownership.refuse_overwriting(self.directory, ownership.may_write([self.step]), read)
        for member in members:
            check_writable(self.directory.path / member.folder, "--run-dir")
            require_room(member.loaded, self.directory_of(member), up_to(self.last))

    def discard(self, runs: Iterable[Path]) -> None:
        """Delete these earlier runs, and all solves."""
        discard(self.directory / CHECKPOINTS)
        for folder in runs:
            ownership.discard_run(RunDirectory(folder))

    def run(self, member: BatchMember, study: "Study | None" = None, is_quiet: bool = False) -> Run:
        """Do what is out of date. The member's `study` is set up if it is needed, unless it is given."""
        config, shared = member.loaded.config, self.directory / CHECKPOINTS
        with member.loaded.locating_mistakes():
            own, sources = self.directory_of(member), self.originals.sources(config)
            read = (lambda _: study) if study else self.originals.study
            run = Run(config, own, sources, self.executors, self.progress, shared, read, is_quiet=is_quiet)
            run.bring_up_to_date(self.last)
            problems, too_high = run.verdict(self.last)
        self.verdict.problems.extend(f"{member.label}: {line}" for line in problems)
        self.verdict.risks_above_limits.extend(f"{member.label}: {line}" for line in too_high)
        return run

    def publish(self, study: str | None, write: Callable[[RunDirectory], Iterable[str]]) -> None:
        """Replace the batch's own files once `write` has made all the new ones. It returns those to keep digests of."""
        directory, names = self.directory, sorted(ownership.may_write([self.step]))
        ready = RunDirectory(directory / CHECKPOINTS / f"{self.step}-tables")
        ready.remove(names)
        digests = {name: file_digest(ready / name) for name in write(ready)}
        ownership.begin(directory, self.step)
        for name in names:
            if (ready / name).exists():
                (ready / name).replace(directory / name)
            else:  # a sweep with no results has no page
                directory.remove([name])
        prune(ready.path)
        revisions = {stage: STAGES[stage].revision for stage in up_to("evaluate")}
        record = BatchRecord(study=study, files=digests, sources=self.originals.digests, revisions=revisions)
        setattr(directory.manifest, self.step, record)
        ownership.finish(directory, self.step)
        directory.save_manifest()


@contextmanager
def holding(step: str, folder: Path, last: str, originals: "Originals", progress: Progress) -> Iterator[RunBatch]:
    originals.require_unchanged()
    with writing(folder) as directory, Executors() as executors:
        yield RunBatch(step, directory, last, originals, executors, progress)
