"""What each stage's results depend on. Paths, `workers` and `scheduler` are no part of it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from asse_cli.config.schema import Config
from asse_cli.digests import digest
from asse_cli.pipeline.stages import STAGES, up_to

Parts: TypeAlias = dict[str, str]

HISTORY_PARTS = ("series", "inputs", "dependence", "history")  # what the aligned series depend on
IN_WORDS = {
    "revision": "the version of asse",
    "case": "the case",
    "series": "a series file",
    "edit": "network.edit",
    "rounds": "the rounds of enrichment",
    "sweep": "the sweep",
    "coverage": "the verdict of checks.covers_next_h",
}


def stage_parts(config: Config, sources: Mapping[str, str], rounds: Sequence[int] = ()) -> dict[str, Parts]:
    """A digest of each thing that each stage depends on. Its fingerprint is the digest of these."""
    parts, before = {}, {"rounds": digest(list(rounds))}
    for name, stage in STAGES.items():
        own = stage.depends_on(config, sources) | {"revision": stage.revision}
        parts[name] = {part: digest(value) for part, value in own.items()} | before
        before = {"previous": digest(parts[name])}
    return parts


def study_fingerprint(config: Config, sources: Mapping[str, str]) -> str:
    """All that a study's results depend on."""
    return digest(stage_parts(config, sources)["evaluate"])


def is_current_revision(stage: str, parts: Parts) -> bool:
    return parts.get("revision") == digest(STAGES[stage].revision)


def in_words(stage: str, parts: Iterable[str]) -> str:
    return " and ".join(f"the {up_to(stage)[-2]} stage" if p == "previous" else IN_WORDS.get(p, p) for p in parts)
