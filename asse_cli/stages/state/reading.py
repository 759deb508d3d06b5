"""Two questions about a run directory: is it intact, and is it current? Reading needs only the first."""

from asse_cli.config.load import load_config
from asse_cli.config.schema import Config
from asse_cli.digests import digest
from asse_cli.errors import InputError
from asse_cli.stages.state.fingerprints import REVISION, REVISIONS, ROUNDS, STAGES, Stage, link, stage_parts, up_to
from asse_cli.stages.state.sources import changed, gone, is_older_reading
from asse_cli.store.directory import CONFIG, REPORT, RunDirectory
from asse_cli.store.manifest import Manifest


def first_broken(directory: RunDirectory, last: Stage) -> tuple[Stage, str] | None:
    """The first stage up to `last` whose results are missing, damaged or left from other inputs, and which it is."""
    for stage in up_to(last):
        if (record := directory.manifest.stages.get(stage)) is None:
            return stage, "it has not been run"
        if stage not in chained(directory.manifest):
            return stage, f"{link(STAGES[STAGES.index(stage) - 1])} changed"
        if damaged := directory.damaged({name: was for name, was in record.files.items() if name != REPORT}):
            return stage, f"{', '.join(damaged)} changed or went missing"
    return None


def chained(manifest: Manifest) -> list[Stage]:
    """The recorded stages, for as long as each was computed from the record before it."""
    found: list[Stage] = []
    for stage in STAGES:
        record = manifest.stages.get(stage)
        if record is None or (found and record.parts.get(link(found[-1])) != manifest.stages[found[-1]].fingerprint):
            break
        found.append(stage)
    return found


def config_changes(manifest: Manifest, config: Config, last: Stage) -> dict[Stage, list[str]]:
    """The parts of `config` that differ from those that each stage up to `last` was run with."""
    ignored = {REVISION, ROUNDS, *map(link, STAGES)}
    now = stage_parts(config, manifest.sources, rounds=())
    changes = {
        stage: [name for name, part in now[stage].items() if name not in ignored and record.parts.get(name) != part]
        for stage in up_to(last)
        if (record := manifest.stages.get(stage))
    }
    return {stage: names for stage, names in changes.items() if names}


def recorded_study(manifest: Manifest) -> str | None:
    """The `study_fingerprint` that the recorded stages had when they were run."""
    if "evaluate" not in chained(manifest):
        return None
    before = {ROUNDS: digest([])}
    for stage in up_to("evaluate"):
        fingerprint = digest(manifest.stages[stage].parts | before)
        before = {link(stage): fingerprint}
    return fingerprint


def run_notes(directory: RunDirectory, last: Stage) -> list[str]:
    """Why the results up to `last` are not current, or cannot be known to be."""
    manifest, reasons = directory.manifest, []
    records = {stage: manifest.stages[stage] for stage in up_to(last) if stage in manifest.stages}
    if any(record.parts.get(REVISION) != digest(REVISIONS[stage]) for stage, record in records.items()):
        reasons.append(REVISION)
    try:
        changes = config_changes(manifest, load_config(directory / CONFIG).config, last)
        reasons += [f"{name} in {CONFIG}" for names in changes.values() for name in names]
    except InputError:
        reasons.append(CONFIG)
    return _notes(f"The results in {directory.path}", reasons, manifest.sources, f"asse run --run-dir {directory.path}")


def sweep_notes(directory: RunDirectory) -> list[str]:
    """Why the sweep's tables are not current, or cannot be known to be."""
    if (sweep := directory.manifest.sweep) is None:
        return []
    reasons = [REVISION] if any(sweep.revisions.get(stage) != REVISIONS[stage] for stage in up_to("evaluate")) else []
    return _notes(f"The sweep's tables in {directory.path}", reasons, sweep.sources, "asse sweep")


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
