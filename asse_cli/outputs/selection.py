"""The config's `outputs`, `totals` and `events`, looked up among the outputs that the problem has."""

from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from asse_cli.config.conditions import Inequality, parse_condition
from asse_cli.config.inputs import RESERVED_NAMES
from asse_cli.config.schema import AreaTotal, Config
from asse_cli.errors import ConfigError, Key, Mistake, some, suggest
from asse_cli.outputs.elements import BUS
from asse_cli.outputs.events import AT_ONE_LIMIT, NO_SOLUTION, BindingLimits, CompoundEvent, Event
from asse_cli.outputs.kinds import COST, DISPATCH, KINDS, PLANTS
from asse_cli.outputs.names import unclaimed
from asse_cli.outputs.output import EXTREMES, TOTALS, Output, all_outputs, total
from asse_cli.outputs.ruled_out import ruled_out
from asse_cli.problems.opf import Problem
from asse_cli.problems.power_flow import PowerFlow

WHY_NULL = (
    "A loading or a shadow price needs a rating, a cost needs curves, a bus must not be isolated or dark, and a "
    "price or unserved load needs demand"
)
NO_PLANTS = "it needs a wind, solar, plant or capacity input"
AT_A_LIMIT = (*AT_ONE_LIMIT, "_at_limit")


@dataclass(frozen=True)
class Selection:
    outputs: list[Output]  # those that are fitted and evaluated
    columns: list[Output]  # those of the `solutions` table: also those that are always null, the dispatch and its cost
    events: list[Event]  # those of one output
    compound_events: list[CompoundEvent]
    limits: BindingLimits


def select(config: Config, problem: Problem) -> Selection:
    catalogue = _Catalogue(problem, {name.lower() for name in config.totals})
    for name, terms in config.totals.items():
        catalogue.add_total(name, terms)
    asked = [event for name, text in config.events.items() for event in catalogue.event(name, text)]
    compound = [event for event in asked if sum(map(len, event.clauses)) > 1]
    events = [event.clauses[0][0] for event in asked if event not in compound]
    for index, name in enumerate(config.outputs):
        if name != "all" and name not in catalogue.groups and name not in catalogue.islanded:
            catalogue.find(name, ("outputs", index))
    if catalogue.mistakes:
        raise ConfigError(*catalogue.mistakes)
    named = {
        *config.outputs,
        TOTALS,
        *config.event_outputs,
        *(name.lower() for name in config.targets if name not in config.events),
    }
    unnamed = ("always", "by all") if "all" in named else ("always",)
    available = list(catalogue.outputs.values())
    chosen = {each for each in available if each.kind.chosen in unnamed or named & catalogue.names_of(each)}
    outputs = [output for output in available if output in chosen and output.has_value]
    if not outputs:
        raise ConfigError(Mistake(("outputs",), f"none of these has a value. {WHY_NULL}"))
    events += [
        Event(output.kind.when_positive, output, above=True, threshold=output.resolution)
        for output in outputs
        if output.kind.when_positive and not output.parts
    ]
    columns = [output for output in available if output in chosen or output.group in (DISPATCH, COST)]
    limits = BindingLimits(available, problem.monitored_limits, {name.lower() for name in config.events})
    return Selection(outputs, columns, events, compound, limits)


class _Catalogue:
    """Finds outputs by name, in any letter case, and notes each mistake."""

    def __init__(self, problem: Problem, totals: Container[str]) -> None:
        self.network, self._solver = problem.network, "power flow" if isinstance(problem, PowerFlow) else "OPF"
        self._renamed = {
            group: unclaimed(PLANTS if kind.of_plants else group, totals)
            for group, kind in KINDS.items()
            if kind.gives_up_name
        }
        outputs = [
            replace(each, name=unclaimed(each.name, totals))
            if each.name.lower() in totals and each.group in self._renamed
            else each
            for each in all_outputs(problem)
        ]
        self.outputs = {output.name.lower(): output for output in outputs}
        self.groups = list(dict.fromkeys(self._renamed.get(output.group, output.group) for output in outputs))
        self._plants, self._absent_kinds = [plant.name for plant in problem.plants], problem.absent_outputs
        absent = {group: reason for group, reason in problem.absent_outputs.items() if not KINDS[group].of_plants}
        self.absent = {self._renamed.get(group, group): reason for group, reason in absent.items()}
        dark = {bus for island in problem.dark_islands for bus in island}
        null = (each for each in self.outputs.values() if each.element is BUS and not each.has_value)
        self.islanded = {each.name for each in null if each.index in dark or self.network.buses.in_service[each.index]}
        self.mistakes: list[Mistake] = []

    def names_of(self, output: Output) -> set[str]:
        """Its own and its group's."""
        return {output.name.lower(), self._renamed.get(output.group, output.group)}

    def find(self, name: str, key: Key) -> Output | None:
        output = self.outputs.get(name.lower())
        if output is None:
            self.mistakes.append(Mistake(key, self._absent(name.lower())))
        elif not output.has_value:
            self.mistakes.append(Mistake(key, f"{name} has no value in {self.network.name}. {WHY_NULL}"))
            return None
        return output

    def add_total(self, name: str, terms: list[str] | AreaTotal) -> None:
        key, known = ("totals", name), len(self.mistakes)
        if name.lower() in ("", "all", *RESERVED_NAMES, *self.groups, *self.outputs, *self.absent):
            self.mistakes.append(Mistake(key, "this name is taken by an output or a column. Choose another"))
        signed = list(self._of_area(terms, key) if isinstance(terms, AreaTotal) else self._of_terms(terms, key))
        if len(units := {part.unit for part, _ in signed}) > 1:
            self.mistakes.append(Mistake(key, f"cannot add {' to '.join(sorted(units))}. Give outputs of one unit"))
        if len(self.mistakes) == known:
            self.outputs[name.lower()] = total(name, *zip(*signed, strict=True))

    def event(self, name: str, text: str) -> Iterator[CompoundEvent]:
        key, known = ("events", name), len(self.mistakes)
        if name in (NO_SOLUTION, *(kind.when_positive for kind in KINDS.values())) or name.endswith(AT_A_LIMIT):
            self.mistakes.append(Mistake(key, "this is the name of a built-in risk. Choose another"))
            return
        clauses = parse_condition(text)
        events = {each: self._inequality(name, each, f"{name}: {text}") for each in dict.fromkeys(chain(*clauses))}
        if len(self.mistakes) == known:
            found = tuple(tuple(event for each in clause if (event := events[each])) for clause in clauses)
            yield CompoundEvent(name, found, f"{name}: {text}")

    def _inequality(self, name: str, inequality: Inequality, label: str) -> Event | None:
        if (output := self.find(inequality.output, ("events", name))) is None:
            return None
        event = Event(name, output, inequality.above, inequality.threshold, label)
        if event.margin(np.array(output.range[event.above])) <= 0:
            self.mistakes.append(Mistake(("events", name), ruled_out(event, self.network, self._solver)))
        return event

    def _of_area(self, spec: AreaTotal, key: Key) -> Iterator[tuple[Output, int]]:
        generators = self.network.generators
        areas = self.network.buses.area[generators.bus]
        present = sorted(set(areas[generators.in_service].tolist()))
        if absent := [area for area in spec.area if area not in present]:
            problem = f"area {absent[0]} has no generator in service. These have: {', '.join(map(str, present))}"
            self.mistakes.append(Mistake((*key, "area"), problem))
        for row, area in enumerate(areas):
            if area in spec.area and generators.in_service[row]:
                yield self.outputs[f"{DISPATCH}_{row + 1}"], 1

    def _of_terms(self, terms: list[str], key: Key) -> Iterator[tuple[Output, int]]:
        for index, term in enumerate(terms):
            sign, output = -1 if term.strip().startswith("-") else 1, self.find(term.strip(" +-"), (*key, index))
            if output and output.group == EXTREMES:
                self.mistakes.append(Mistake((*key, index), "an extreme cannot be a part of a total"))
            elif output:
                parts, signs = output.parts or (output,), output.signs or (1,)
                yield from ((part, sign * inner) for part, inner in zip(parts, signs, strict=True))

    def _absent(self, name: str) -> str:
        group = name.rstrip("0123456789").removesuffix("_")
        if group in self.absent:
            return f"{name}: {self.absent[group]}"
        for key, kind in KINDS.items():
            if kind.of_plants and (name == self._renamed[key] or name.startswith(f"{kind.of_plants}_")):
                if reason := self._absent_kinds.get(key) if self._plants else NO_PLANTS:
                    return f"{name}: {reason}"
                names = [f"{kind.of_plants}_{plant}" for plant in self._plants]
                return f"there is no output {name}{suggest(name, names)}. The plants are {some(self._plants)}"
        if members := [output.name for output in self.outputs.values() if output.group == group]:
            return f"there is no output {name}. Name one of {members[0]} to {members[-1]}"
        close = suggest(name, [*self.groups, *(each for each, output in self.outputs.items() if output.parts)])
        return f"there is no output {name}{close}. The groups are {', '.join(self.groups)}"
