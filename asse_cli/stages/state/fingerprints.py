"""What each stage's results depend on. Paths, `workers`, `scheduler` and `checks` are no part of it."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, get_args

from pydantic import BaseModel

from asse_cli.config.schema import Config, parse_event
from asse_cli.digests import digest

Stage: TypeAlias = Literal["sample", "solve-opf", "fit", "evaluate", "report"]
Parts: TypeAlias = dict[str, str]

STAGES: tuple[Stage, ...] = get_args(Stage)

# Raise a stage's number with any change that alters its results, so that no older result passes as current.
REVISIONS: dict[Stage, int] = {"sample": 2, "solve-opf": 2, "fit": 1, "evaluate": 2, "report": 2}

# The names of parts appear in messages: "sample is out of date: the case changed".
REVISION = "the version of asse"
CASE = "the case"
SERIES = "a series file"
EDITS = "network.edit"
ROUNDS = "the rounds of enrichment"
HISTORY_PARTS = (SERIES, "inputs", "dependence", "history")  # what the aligned series depend on


def up_to(last: Stage) -> tuple[Stage, ...]:
    return STAGES[: STAGES.index(last) + 1]


def link(stage: Stage) -> str:
    """The name of the part that ties the next stage to this one."""
    return f"the {stage} stage"


def stage_parts(config: Config, sources: Mapping[str, str], rounds: Sequence[int]) -> dict[Stage, Parts]:
    """A digest of each thing that each stage depends on. Its fingerprint is the digest of these."""
    own: dict[Stage, dict[str, Any]] = {
        "sample": {
            CASE: sources.get(config.network.case, config.network.case),
            SERIES: [sources.get(str(spec.series.file)) for spec in config.inputs.values() if spec.series],
            EDITS: config.network.model_dump(mode="json", exclude_none=True).get("edit"),
            "inputs": {name: _plain(spec, exclude={"series": {"file"}}) for name, spec in config.inputs.items()},
            "dependence": [_plain(group) for group in config.dependence],
            "history": _plain(config.history),
            "samples": _plain(config.samples),
            "seed": config.seed,
            ROUNDS: list(rounds),
        },
        "solve-opf": {
            "network": _plain(config.network, exclude={"case"}),
            "solver": _plain(config.solver, exclude={"workers", "scheduler"}),
            "outputs": [config.outputs, sorted({parse_event(event)[0] for event in config.events.values()})],
            "totals": config.model_dump(include={"totals"}),
        },
        "fit": {"fit": _plain(config.fit)},
        "evaluate": {"evaluate": _plain(config.evaluate), "events": config.events},
        "report": {},
    }
    parts: dict[Stage, Parts] = {}
    before: Parts = {}
    for stage in STAGES:
        parts[stage] = {name: digest(value) for name, value in (own[stage] | {REVISION: REVISIONS[stage]}).items()}
        parts[stage] |= before
        before = {link(stage): digest(parts[stage])}
    return parts


def _plain(section: BaseModel, exclude: Any = None) -> Any:
    """Null keys are left out, so that a later version can add one without outdating every run directory."""
    return section.model_dump(mode="json", exclude_none=True, exclude=exclude)


def study_fingerprint(config: Config, sources: Mapping[str, str]) -> str:
    """All that a study's results depend on."""
    return digest(stage_parts(config, sources, rounds=())["evaluate"])
