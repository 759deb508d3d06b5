"""Two questions about a run directory: is it intact, and is it current? Reading needs only the first."""

from collections.abc import Container

from asse_cli.config.load import load_config
from asse_cli.config.schema import Config
from asse_cli.errors import InputError
from asse_cli.grid.network import PARTS
from asse_cli.pipeline.fingerprints import IN_WORDS, Parts, in_words, is_current_revision, stage_parts
from asse_cli.pipeline.sources import changed, gone, is_older_reading
from asse_cli.pipeline.stages import STAGES, data_part, up_to
from asse_cli.store.directory import CONFIG, RunDirectory
from asse_cli.store.manifest import BatchRecord, Manifest


def first_broken(directory: RunDirectory, last: str, only: Container[str] | None = None) -> tuple[str, str] | None:
    """The first stage up to `last` whose results, or `only` these files, are missing, damaged or of other inputs."""
    for stage in up_to(last):
        if (record := directory.manifest.stages.get(stage)) is None:
            return stage, "it has not been run"
        if stage not in chained(directory.manifest):
            return stage, f"{in_words(stage, ['previous'])} changed"
        if damaged := directory.damaged({f: was for f, was in record.files.items() if only is None or f in only}):
            return stage, f"{', '.join(damaged)} changed or went missing"
    return None


def chained(manifest: Manifest) -> list[str]:
    """The recorded stages, for as long as each was computed from the record before it."""
    found: list[str] = []
    for stage in STAGES:
        record = manifest.stages.get(stage)
        if record is None or (found and record.parts.get("previous") != manifest.stages[found[-1]].fingerprint):
            break
        found.append(stage)
    return found


def config_changes(manifest: Manifest, config: Config, last: str) -> dict[str, list[str]]:
    """The parts of `config` that differ from those that each stage up to `last` was run with."""
    ignored, optional = {"revision", "rounds", "previous"}, set(map(data_part, PARTS))
    now = stage_parts(config, manifest.sources)

    def differing(ours: Parts, then: Parts) -> list[str]:
        """An earlier version may have had other parts, but a table of data counts also where one side lacks it."""
        compared = (name for name in ours | then if name in optional or (name in ours and name in then))
        return [name for name in compared if name not in ignored and ours.get(name) != then.get(name)]

    changes = {
        stage: differing(now[stage], record.parts) for stage in up_to(last) if (record := manifest.stages.get(stage))
    }
    return {stage: names for stage, names in changes.items() if names}


def run_notes(directory: RunDirectory, last: str) -> list[str]:
    """Why the results up to `last` are not current, or cannot be known to be."""
    manifest, reasons = directory.manifest, []
    records = {stage: manifest.stages[stage] for stage in up_to(last) if stage in manifest.stages}
    if not all(is_current_revision(stage, record.parts) for stage, record in records.items()):
        reasons.append(IN_WORDS["revision"])
    try:
        changes = config_changes(manifest, load_config(directory / CONFIG).config, last)
        reasons += [f"{in_words(stage, parts)} in {CONFIG}" for stage, parts in changes.items()]
    except InputError:
        reasons.append(CONFIG)
    return _notes(f"The results in {directory.path}", reasons, manifest.sources, f"asse run --run-dir {directory.path}")


def sweep_notes(directory: RunDirectory) -> list[str]:
    return _batch_notes(directory.manifest.sweep, f"The sweep's tables in {directory.path}", "asse sweep")


def comparison_notes(directory: RunDirectory) -> list[str]:
    return _batch_notes(directory.manifest.comparison, f"The comparison's tables in {directory.path}", "asse compare")


def _batch_notes(record: BatchRecord | None, what: str, command: str) -> list[str]:
    """Why its tables are not current, or cannot be known to be."""
    if record is None:
        return []
    is_older = any(record.revisions.get(stage) != STAGES[stage].revision for stage in up_to("evaluate"))
    return _notes(what, [IN_WORDS["revision"]] * is_older, record.sources, command)


def _notes(what: str, reasons: list[str], sources: dict[str, str], command: str) -> list[str]:
    reasons = [*reasons, *changed(sources)]
    stale = (
        f"{what} are not current: {' and '.join(reasons)} changed since they were computed. `{command}` redoes them."
    )
    return [*([stale] if reasons else []), *gone_notes(sources)]


def gone_notes(sources: dict[str, str]) -> list[str]:
    older = ", as an earlier version of asse read it. Put the file back and run again to have it read anew"
    return [
        f"{path} is gone. The results rest on the run directory's copy{older * is_older_reading(sources[path])}."
        for path in gone(sources)
    ]
