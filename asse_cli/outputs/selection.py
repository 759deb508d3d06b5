"""The config's `outputs`, `totals` and `events`, looked up among the outputs that the problem has."""

from collections.abc import Iterator
from dataclasses import dataclass

from asse_cli.arrays import Bools, Floats
from asse_cli.config.inputs import RESERVED_NAMES
from asse_cli.config.schema import AreaTotal, Config, parse_event
from asse_cli.errors import ConfigError, Key, Mistake, suggest
from asse_cli.grid.network import Network
from asse_cli.outputs.output import Output, all_outputs, has_value, total
from asse_cli.problems.opf import Problem

ALWAYS_CHOSEN = ("totals", "curtailed", "shed", "total_cost")  # these exist only where the config has asked for them
WHY_ABSENT = {
    "lmp": "prices do not exist under `objective: loss`. Remove it, or minimise cost",
    "curtailed": "it needs `network.curtailment: true` and a wind, solar or plant input",
    "shed": "it needs a `network.shedding_price`, under `objective: cost`",
    "total_cost": "it needs a `network.shedding_price`, under `objective: cost`",
}
WHY_NULL = "A branch needs a rating to have a loading, a bus must not be isolated or dark, and a cost needs cost curves"
LIMIT_COLUMNS = {"pg": ("gen", "pmin", "pmax"), "qg": ("gen", "qmin", "qmax"), "vm": ("bus", "vmin", "vmax")}
AT_RATING = 0.9999

NO_SOLUTION = "no_solution"
WHEN_POSITIVE = {"curtailed": "curtailment", "shed": "shedding"}
AT_LIMIT = ("_at_min", "_at_max", "_at_limit")  # how the names of the other built-in risks end


@dataclass(frozen=True)
class Event:
    """An output above, or below, a threshold."""

    name: str
    output: Output
    above: bool
    threshold: float

    def happens(self, values: Floats) -> Bools:
        return values > self.threshold if self.above else values < self.threshold


@dataclass(frozen=True)
class Selection:
    outputs: list[Output]
    columns: list[Output]
    events: list[Event]


def select(config: Config, problem: Problem) -> Selection:
    catalogue = _Catalogue(problem)
    for name, terms in config.totals.items():
        catalogue.add_total(name, terms)
    events = [event for name, text in config.events.items() for event in catalogue.event(name, text)]
    wanted = {*config.outputs, *ALWAYS_CHOSEN, *(event.output.name.lower() for event in events)}
    for index, name in enumerate(config.outputs):
        if name != "all" and name not in catalogue.groups and name not in catalogue.dark:
            catalogue.find(name, ("outputs", index))
    if catalogue.mistakes:
        raise ConfigError(*catalogue.mistakes)

    available = catalogue.outputs.values()
    chosen = {output for output in available if wanted & {"all", output.name.lower(), output.group}}
    outputs = [output for output in available if output in chosen and has_value(output, problem.network)]
    if not outputs:
        raise ConfigError(Mistake(("outputs",), f"none of these has a value. {WHY_NULL}"))
    events += [
        Event(WHEN_POSITIVE[output.name], output, above=True, threshold=output.resolution)
        for output in outputs
        if output.name in WHEN_POSITIVE
    ]
    return Selection(outputs, [each for each in available if each in chosen or each.group in ("pg", "cost")], events)


class _Catalogue:
    """Finds outputs by name, in any letter case, and notes each mistake."""

    def __init__(self, problem: Problem) -> None:
        self.network = problem.network
        self.outputs = {output.name: output for output in all_outputs(problem)}
        self.groups = list(dict.fromkeys(output.group for output in self.outputs.values()))
        dark_buses = [problem.network.buses.number[bus] for island in problem.dark_islands for bus in island]
        self.dark = self.outputs.keys() & {f"{group}_{bus}" for group in ("vm", "va", "lmp") for bus in dark_buses}
        self.mistakes: list[Mistake] = []

    def find(self, name: str, key: Key) -> Output | None:
        output = self.outputs.get(name.lower())
        if output is None:
            self.mistakes.append(Mistake(key, self._absent(name.lower())))
        elif not has_value(output, self.network):
            self.mistakes.append(Mistake(key, f"{name} has no value in {self.network.name}. {WHY_NULL}"))
            return None
        return output

    def add_total(self, name: str, terms: list[str] | AreaTotal) -> None:
        key, known = ("totals", name), len(self.mistakes)
        if name.lower() in ("", "all", *RESERVED_NAMES, *self.groups, *self.outputs, *WHY_ABSENT):
            self.mistakes.append(Mistake(key, "this name is taken by an output or a column. Choose another"))
        signed = list(self._of_area(terms, key) if isinstance(terms, AreaTotal) else self._of_terms(terms, key))
        if len(units := {part.unit for part, _ in signed}) > 1:
            self.mistakes.append(Mistake(key, f"cannot add {' to '.join(sorted(units))}. Give outputs of one unit"))
        if len(self.mistakes) == known:
            self.outputs[name.lower()] = total(name, *zip(*signed, strict=True))

    def event(self, name: str, text: str) -> Iterator[Event]:
        key, (output_name, above, threshold) = ("events", name), parse_event(text)
        if name in (NO_SOLUTION, *WHEN_POSITIVE.values()) or name.endswith(AT_LIMIT):
            self.mistakes.append(Mistake(key, "this is the name of a built-in risk. Choose another"))
        elif output := self.find(output_name, key):
            event = Event(name, output, above, threshold)
            if (threshold >= output.upper) if above else (threshold <= output.lower):
                self.mistakes.append(Mistake(key, _ruled_out(event, self.network)))
            else:
                yield event

    def _of_area(self, spec: AreaTotal, key: Key) -> Iterator[tuple[Output, int]]:
        generators = self.network.generators
        areas = self.network.buses.area[generators.bus]
        present = sorted(set(areas[generators.in_service].tolist()))
        if absent := [area for area in spec.area if area not in present]:
            problem = f"area {absent[0]} has no generator in service. These have: {', '.join(map(str, present))}"
            self.mistakes.append(Mistake((*key, "area"), problem))
        for row, area in enumerate(areas):
            if area in spec.area and generators.in_service[row]:
                yield self.outputs[f"pg_{row + 1}"], 1

    def _of_terms(self, terms: list[str], key: Key) -> Iterator[tuple[Output, int]]:
        for index, term in enumerate(terms):
            sign, output = -1 if term.strip().startswith("-") else 1, self.find(term.strip(" +-"), (*key, index))
            if output and output.group == "extremes":
                self.mistakes.append(Mistake((*key, index), "an extreme cannot be a part of a total"))
            elif output:
                parts, signs = output.parts or (output,), output.signs or (1,)
                yield from ((part, sign * inner) for part, inner in zip(parts, signs, strict=True))

    def _absent(self, name: str) -> str:
        group = name.rstrip("0123456789").removesuffix("_")
        if group in WHY_ABSENT:
            return f"{name}: {WHY_ABSENT[group]}"
        if members := [output.name for output in self.outputs.values() if output.group == group]:
            return f"there is no output {name}. Name one of {members[0]} to {members[-1]}"
        close = suggest(name, [*self.groups, *(each for each, output in self.outputs.items() if output.parts)])
        return f"there is no output {name}{close}. The groups are {', '.join(self.groups)}"


def _ruled_out(event: Event, network: Network) -> str:
    """Why the event cannot happen, and the change that would let it be seen."""
    output = event.output
    limit = output.upper if event.above else output.lower
    problem = f"this can never happen, because the OPF holds {output.name} to its limit of {limit:g}"
    part = output.parts[0] if output.group == "extremes" else output
    if part.group == "loading" and event.above:  # with no rating there would be no loading
        return f"{problem}. To see how often it is at that limit, ask `{output.name} > {AT_RATING}` instead"
    if part.group in ("pg", "qg") and not network.generators.in_service[part.index]:
        return f"{problem}: the generator is not running. Ask about another"
    if part.group in ("pf", "qf"):
        edit = f"branch: {part.index + 1}, rateA: 0"
    elif part.group in LIMIT_COLUMNS and (part.group != "vm" or event.threshold > 0):
        table, lower, upper = LIMIT_COLUMNS[part.group]
        room = min(0.1, event.threshold) if part.group == "vm" else max(abs(event.threshold), abs(limit), 1)
        change = f"{upper}: {event.threshold + room:g}" if event.above else f"{lower}: {event.threshold - room:g}"
        edit = f"{table}: {_limiting(event, network)}, {change}"
    else:
        widen = ", or widen the limits of its parts with network.edit" if output.group == "totals" else ""
        return f"{problem}. Choose another threshold{widen}"
    return f"{problem}. To see it, widen the limit with `network: {{edit: [{{{edit}}}]}}`, after any other edits"


def _limiting(event: Event, network: Network) -> str:
    """The generator or buses to edit. A bus whose voltage is fixed, such as a substation, stays so if it can."""
    parts = event.output.parts
    if not parts:
        return event.output.name.rpartition("_")[2]
    needs_all = event.above != (event.output.side > 0)  # as when the lowest voltage is to be high
    free = [int(network.buses.number[part.index]) for part in parts if part.lower < part.upper]
    return "all" if needs_all or len(free) in (0, len(parts)) or len(free) > 100 else str(free)
