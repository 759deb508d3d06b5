"""Put into words what a study assumes."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from asse_cli.config.edits import EditSpec
from asse_cli.errors import some
from asse_cli.grid.data import SCHEDULE
from asse_cli.grid.labels import NOUNS, label
from asse_cli.report import wording as say
from asse_cli.study.results import StudyResults
from asse_cli.study.schedule_steps import TIME
from asse_cli.study.stored_state import reading_notes
from asse_cli.study.study import Study
from asse_cli.uncertainty.placement import Variable

NAMED = 3  # plants or edits in a line
TOPICS = {"plant": "Plants", "load": "Demand", "cost": "Costs", "rating": "Ratings", "injection": "Injections"}
FAMILIES = {"weibull": "Weibull"}


def scope(study: Study) -> str:
    """The study in a line."""
    config, buses = study.config, study.problem.network.buses.in_service.sum()
    names = [name for name, spec in config.inputs.items() if not spec.absent]
    how = "a fixed schedule" if config.flow else f"redispatch at least {config.network.objective}"
    grid = say.counted(buses, "bus") + ", no branch ratings" * _is_unrated(study)
    return f"{grid}; {how}; uncertain: {some(names, NAMED + 2)}"


def assumptions(results: StudyResults) -> dict[str, str]:
    """A sentence or two on each topic."""
    study, by_kind = results.study, dict[str, list[int]]()
    for column, spec in enumerate(study.inputs.specs):
        if not spec.absent:
            by_kind.setdefault(spec.kind, []).append(column)
    found = {"Grid": _grid(study), "Its file": " ".join(reading_notes(study.case, study.stored_state))}
    found |= {TOPICS.get(kind, say.capitalised(kind)): _inputs(study, columns) for kind, columns in by_kind.items()}
    found |= {"Dependence": _dependence(study), "Outages": _failures(study), "Operation": _operation(results)}
    return {topic: text for topic, text in (found | {"Period": _period(study)}).items() if text}


def outages(study: Study) -> dict[str, str]:
    """Each such input, in words."""
    found: dict[str, str] = {}
    for name, spec in study.config.outages.items():
        assert study.inputs.outages is not None
        own = [each for each in study.inputs.outages.components if each.owner == name]
        count = say.counted(sum(len(each.elements) for each in own), NOUNS[spec.connection.key])
        ends = [say.percent(pick((each.probability for each in own), default=0)) for pick in (min, max)]
        how = "together" if spec.together else "each on its own"
        found[name] = f"{count}, out {how} for {' to '.join(dict.fromkeys(ends))} of the time"
    return found


def _grid(study: Study) -> str:
    network, spec = study.problem.network, study.config.network
    parts = {
        "bus": network.buses.in_service,
        "generator": network.generators.in_service,
        "branch": network.branches.in_service,
    }
    text = say.listed([say.counted(part.sum(), noun) for noun, part in parts.items()]) + " in service."
    if _is_unrated(study):
        text += " No branch has a rating, so none can be congested."
    if spec.cost_curve:
        text += " All generators have the same cost curve."
    if edits := spec.edit:
        more = [f"and {len(edits) - NAMED:,} more"] if edits[NAMED:] else []
        text += f" Edited: {'; '.join([*map(_edit, edits[:NAMED]), *more])}."
    return text


def _is_unrated(study: Study) -> bool:
    return not np.isfinite(study.problem.network.branches.rate_mva).any()


def _edit(edit: EditSpec) -> str:
    given, noun = edit.model_dump(exclude_none=True), NOUNS[edit.matrix]
    which = f"a new {noun}" if given.pop("add", None) else f"{noun} {_plain(given.pop(edit.matrix))}"
    scaled = [f"{key} × {factor:g}" for key, factor in given.pop("scale", {}).items()]
    changes = ", ".join([*(f"{key} {_plain(value)}" for key, value in given.items()), *scaled])
    return f"{f'every {noun}' if which == f'{noun} all' else which} ({changes})"


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return "with " + say.listed([f"{key} {_plain(each)}" for key, each in value.items()])
    if isinstance(value, list):
        return some(list(map(_plain, value)), NAMED)
    return f"{value:g}" if isinstance(value, float) else str(value)


def _inputs(study: Study, columns: list[int]) -> str:
    """Those of one kind."""
    variables, buses = [study.inputs.variables[column] for column in columns], study.problem.network.buses
    spec, mean_mw = variables[0].spec, study.inputs.typical_mw[columns].sum()
    owners = list(dict.fromkeys(each.owner for each in variables))
    who = some(owners, NAMED) + f" ({say.counted(len(variables), 'input')})" * (len(owners) < len(variables))
    if spec.is_load:
        own = np.unique(np.concatenate([each.buses for each in variables]))
        mean_mw += buses.pd_mw[own].sum()
        size = (
            f"{say.significant(mean_mw, 3)} MW on average at {say.counted(np.count_nonzero(buses.pd_mw[own]), 'bus')}"
        )
    elif spec.multiplies:
        size = f"a factor of {mean_mw / (sum(each.demand_mw for each in variables) or 1):.3g} on average"
    else:
        who = say.listed([_site(study, each) for each in variables]) if len(variables) <= NAMED else who
        size = f"{say.significant(mean_mw, 3)} MW {'available ' * bool(spec.curtailable or spec.sets)}on average"
    text = f"{size}, from {_sources(variables)}."
    return say.capitalised(text) if who.lower() == TOPICS.get(spec.kind, "").lower() else f"{who}: {text}"


def _site(study: Study, variable: Variable) -> str:
    rated_mw, network = getattr(variable.spec, "rated_mw", None), study.problem.network
    where = f"at {label(network, 'bus', variable.buses[0])}" if len(variable.buses) == 1 else ""
    about = " ".join(filter(None, [rated_mw and f"{rated_mw:,g} MW", where]))
    return f"{variable.name}, {about}" if "(" in about else f"{variable.name} ({about})" if about else variable.name


def _sources(variables: Sequence[Variable]) -> str:
    specs = [each.spec for each in variables]
    families = [FAMILIES.get(each.distribution.type, each.distribution.type) for each in specs if each.distribution]
    files = list(dict.fromkeys(Path(each.series.file).name for each in specs if each.series))
    found = [some(files, 2) + " with a forecast error" * any(each.error for each in specs)] if files else []
    if families:
        names = say.listed(list(dict.fromkeys(families)))
        found.append(f"{names} distributions" if families[1:] else f"a {names} distribution")
    return " and ".join(found)


def _dependence(study: Study) -> str:
    def groups() -> Iterator[str]:
        for group in study.config.dependence or ():
            how = "a vine copula" if group.vine else "a correlation matrix"
            how = f"a correlation of {group.correlation:g}" if isinstance(group.correlation, float) else how
            names = say.listed(group.inputs) if len(group.inputs) <= NAMED else some(group.inputs, NAMED)
            yield f"{names}, by {how}"

    if found := list(groups()):
        return "; ".join(found[:NAMED]) + f"; and {len(found) - NAMED:,} more groups" * bool(found[NAMED:]) + "."
    return "None: the inputs are independent." if study.inputs.independent and study.inputs.names[1:] else ""


def _failures(study: Study) -> str:
    found = [f"{name}: {text}." for name, text in outages(study).items()]
    found[NAMED:] = [f"And {say.counted(len(found) - NAMED, 'other')}."] if found[NAMED:] else []
    if analysis := study.contingencies:
        found.append(f"Each of {len(analysis.listed):,} listed contingencies is tried in turn.")
    return " ".join(found) or "None: nothing fails."


def _operation(results: StudyResults) -> str:
    config, schedule = results.study.config, results.solves.details.operation
    if schedule:
        tables = (table for table in results.study.data if table.matrix == SCHEDULE)
        if config.is_by_step and any(name.strip().lower() == TIME for table in tables for name in table.columns):
            return schedule.description_for("the schedule that the config's table gives for its step")
        is_own = config.is_by_step and schedule.schedule in ("optimal", "safe")
        return schedule.description_for("its own step's schedule") if is_own else schedule.description
    spec = config.network
    sentences = [
        f"Each sample is dispatched at least {spec.objective} by an AC OPF, with no unit commitment or ramp limits.",
        spec.curtailment and "Plants may be curtailed.",
        spec.shedding_price and f"Load may be shed at {spec.shedding_price:,g} $/MWh.",
        spec.soft_limits and "Limits give way where nothing else can meet them.",
    ]
    return " ".join(each for each in sentences if isinstance(each, str))


def _period(study: Study) -> str:
    year, history = study.year, study.history
    steps = ""
    if history:
        span = f" from {history.when(0)} to {history.when(len(history) - 1)}" * (history.time is not None)
        steps = say.counted(len(history), "step") + span
    if study.config.is_by_step:
        return f"{steps}, each a study of its own."
    if not (hours := year.headline_hours):
        return "One hour, taken at random. With history.hours_per_year, the figures are amounts a year."
    length = f"{'A year of ' * year.is_annual}{hours:,.6g} hours"
    if not history:
        return f"{length}."
    return f"{length}: all {steps}." if study.config.solves_every_step else f"{length}, drawn from {steps}."
