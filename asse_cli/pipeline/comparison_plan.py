"""Set a config's alternatives up as studies that can be compared, before any of them is solved."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from asse_cli.config.alternatives import Alternative, on_the_same_steps
from asse_cli.config.load import LoadedConfig, located
from asse_cli.config.precision import PrecisionSpec, Tolerance
from asse_cli.config.schema import Config
from asse_cli.errors import ConfigError, InputError, Mistake
from asse_cli.outputs.kinds import COST, LOSS
from asse_cli.pipeline.environment import require_extras
from asse_cli.pipeline.originals import Originals
from asse_cli.study.comparison.precision import resolve_targets
from asse_cli.study.comparison.ranking import ranks_by_loss
from asse_cli.study.sampling import sample_counts
from asse_cli.study.study import Study
from asse_cli.study.tail.refinement import GATE_EFFORT

OWN_EFFORT = 5  # under `precision`, an alternative's own run makes at most this many times its samples' solves

Request: TypeAlias = tuple[str, str]  # a section that asks for a result, and the name of that


@dataclass(frozen=True)
class Planned:
    alternative: Alternative
    loaded: LoadedConfig
    study: Study
    lacks: dict[Request, Mistake]  # what the config asks for that this alternative does not have


@dataclass(frozen=True)
class ComparisonPlan:
    sides: list[Planned]
    targets: dict[str, Tolerance]
    max_solves: int | None


def plan_comparison(alternatives: Sequence[Alternative], originals: Originals) -> ComparisonPlan:
    sides = [_planned(each, originals) for each in alternatives]
    if _other_steps(sides):
        sides = [_planned(each, originals) for each in on_the_same_steps(alternatives)]
    precision = alternatives[0].loaded()[1]
    repeats = any(_draws_anew(side.study, precision) for side in sides)
    sides = [_with_effort(side, repeats, precision) for side in sides]
    first = sides[0]
    for side in sides:
        with within(side.alternative, side.loaded):
            if mistakes := [*_asked_in_vain(side, sides), *_unlike(side, first)]:
                raise ConfigError(*mistakes)
    with first.loaded.locating_mistakes():
        if precision and precision.targets and first.study.steps:
            raise ConfigError(Mistake(("precision",), "cannot be met step by step here. Raise samples.validation"))
        targets = resolve_targets(precision, [side.study for side in sides])
    return ComparisonPlan(sides, targets, precision.max_solves if precision else None)


@contextmanager
def within(alternative: Alternative, loaded: LoadedConfig | None = None) -> Iterator[None]:
    """Say which alternative a mistake is in."""
    try:
        yield
    except InputError as error:
        text = located(error.mistakes, (loaded or alternative).document) if isinstance(error, ConfigError) else error
        raise InputError(f"{text}\nThis is in the alternative {alternative.name}.") from None


def _planned(alternative: Alternative, originals: Originals) -> Planned:
    """It also has the outputs that `precision` names. What it cannot have is dropped, such as a plant that it lacks."""
    with within(alternative):
        loaded, precision = alternative.loaded()
        require_extras(config := loaded.config)
        named = [name.lower() for name in (precision.targets if precision else ()) if name not in config.events]
        outputs, lacks = list(dict.fromkeys([*config.outputs, *named])), dict[Request, Mistake]()
        config = config.model_copy(update={"outputs": outputs})
        while True:
            try:
                study = originals.study(config)
            except ConfigError as error:
                requests = {request: each for each in error.mistakes if (request := _request(each, config))}
                if others := [each for each in error.mistakes if not _request(each, config)]:
                    raise ConfigError(*others) from None
                lacks, config = lacks | requests, _without(config, list(requests))
                continue
            if ranks_by_loss(study) and not any(output.name == LOSS for output in study.outputs):
                config = config.model_copy(update={"outputs": [*config.outputs, LOSS]})
                continue
            study.check_backend()
            added = {("outputs", name) for name in outputs if name not in loaded.config.outputs}
            lacks = {request: each for request, each in lacks.items() if request not in added}
            return Planned(alternative, replace(loaded, config=config), study, lacks)


def _draws_anew(study: Study, precision: PrecisionSpec | None) -> bool:
    """Whether it uses each step of its series more than once, if need be."""
    return study.inputs.renew_rows or (study.inputs.are_drawn and (precision is not None or study.config.is_by_step))


def _with_effort(side: Planned, repeats_steps: bool, precision: PrecisionSpec | None) -> Planned:
    """As many samples as the others have. Under `precision`, the effort goes into the differences, not its own tail."""
    study, config = side.study, side.study.config
    is_short = (study.inputs.rows or np.inf) < config.samples.train + config.samples.validation
    if repeats_steps and not study.inputs.renew_rows and (is_short or config.solves_every_step or study.is_exact):
        config = config.model_copy(update={"samples": config.samples.model_copy(update={"repeat_steps": True})})
    with within(side.alternative, side.loaded):
        samples = sum(sample_counts(replace(study, config=config)))
    if precision:
        solves = samples * (1 + (len(study.contingencies.listed) if study.contingencies else 0))
        most = min(precision.max_solves, solves * (GATE_EFFORT if config.checks.max_risk else OWN_EFFORT))
        config = config.model_copy(update={"precision": PrecisionSpec.model_validate({"max_solves": most})})
    return replace(side, loaded=replace(side.loaded, config=config), study=replace(study, config=config))


def _request(mistake: Mistake, config: Config) -> Request | None:
    match mistake.key:
        case ("outputs", int(index)):
            return "outputs", config.outputs[index]
        case ("events" | "totals" as section, str(name), *_) | ("checks", "max_risk" as section, str(name)):
            return section, name
    return None


def _without(config: Config, requests: Sequence[Request]) -> Config:
    def kept(section: str, items: dict[str, object] | None) -> dict[str, object]:
        return {name: item for name, item in (items or {}).items() if (section, name) not in requests}

    outputs = list(kept("outputs", dict.fromkeys(config.outputs))) or [LOSS]
    checks = config.checks.model_copy(update={"max_risk": kept("max_risk", {**(config.checks.max_risk or {})}) or None})
    events, totals = kept("events", {**config.events}), kept("totals", {**config.totals})
    return config.model_copy(update={"outputs": outputs, "events": events, "totals": totals, "checks": checks})


def _asked_in_vain(side: Planned, sides: Sequence[Planned]) -> Iterator[Mistake]:
    """What no alternative that asks for it has."""

    def has(other: Planned, section: str, name: str) -> bool:
        config = other.loaded.config
        return name in ((config.checks.max_risk or ()) if section == "max_risk" else getattr(config, section))

    for request, mistake in side.lacks.items():
        if not any(has(other, *request) for other in sides):
            yield mistake


def _other_steps(sides: Sequence[Planned]) -> bool:
    """Series are cut to the times that all of an alternative's share, so one more series may change the steps."""
    return any(_differ_in_steps(side.study, sides[0].study) for side in sides[1:])


def _differ_in_steps(study: Study, other: Study) -> bool:
    have_times = study.times is not None and other.times is not None
    other_times = have_times and not np.array_equal(np.asarray(study.times), np.asarray(other.times))
    return other_times or (study.inputs.rows, study.year) != (other.inputs.rows, other.year)


def _unlike(side: Planned, first: Planned) -> Iterator[Mistake]:
    study, reference = side.study, first.alternative.name
    counts = [f"{sample_counts(each)[1]:,}" for each in (study, first.study)]
    if _differ_in_steps(study, first.study) or counts[0] != counts[1]:
        yield Mistake(
            ("inputs",),
            f"it is not studied at the same steps as {reference}: they have {' and '.join(counts)} samples. Give both "
            "series of the same times",
        )
    if ranks_by_loss(study) != ranks_by_loss(first.study):
        yield Mistake(("network", "objective"), f"it must be that of {reference}, by which both are ranked")
    if side.alternative.annual_cost and (ranks_by_loss(study) or not study.year.has_amounts):
        reason = f"they are ranked by {LOSS}, not by {COST}" if ranks_by_loss(study) else "a forecast is no year"
        yield Mistake(("alternatives", side.alternative.name, "annual_cost"), f"has no meaning: {reason}. Remove it")
