"""The config's `outputs` and `events`, looked up among the outputs that the problem has."""

from collections.abc import Sequence
from dataclasses import dataclass

from asse_cli.arrays import Bools, Floats
from asse_cli.config.schema import Config, parse_event
from asse_cli.errors import ConfigError, Mistake, suggest
from asse_cli.opf.outputs import Output

SWITCHED_ON = ("curtailed", "shed", "total_cost")  # these exist only where the config has asked for them
WHY_ABSENT = {
    "lmp": "prices do not exist under `objective: loss`. Remove it, or minimise cost",
    "curtailed": "it needs `network.curtailment: true` and a wind or solar input",
    "shed": "it needs a `network.shedding_price`",
    "total_cost": "it needs a `network.shedding_price`",
    **dict.fromkeys(("extremes", "vm_min", "vm_max", "loading_max"), "not built yet. Remove it"),
}
NO_SOLUTION = "no_solution"


@dataclass(frozen=True)
class Event:
    """An output above, or below, a threshold."""

    name: str
    output: Output
    above: bool
    threshold: float

    def happens(self, values: Floats) -> Bools:
        return values > self.threshold if self.above else values < self.threshold


def select_outputs(config: Config, available: Sequence[Output]) -> set[Output]:
    known = {"all", *(output.name for output in available), *(output.group for output in available)}
    if mistakes := [
        Mistake(("outputs", index), _absent(name, available))
        for index, name in enumerate(config.outputs)
        if name not in known
    ]:
        raise ConfigError(*mistakes)
    wanted = {*config.outputs, *SWITCHED_ON}
    return {output for output in available if wanted & {"all", output.name, output.group}}


def select_events(config: Config, available: Sequence[Output]) -> list[Event]:
    by_name = {output.name: output for output in available}
    events, mistakes = [], []
    for name, text in config.events.items():
        output, above, threshold = parse_event(text)
        if name in (NO_SOLUTION, "curtailment", "shedding") or name.endswith(("_at_min", "_at_max", "_at_limit")):
            mistakes.append(Mistake(("events", name), "this is the name of a built-in risk. Choose another"))
        elif output not in by_name:
            mistakes.append(Mistake(("events", name), _absent(output, available)))
        elif (threshold >= by_name[output].upper) if above else (threshold <= by_name[output].lower):
            limit = by_name[output].upper if above else by_name[output].lower
            problem = f"this can never happen, because the OPF holds {output} to its limit of {limit:g}"
            mistakes.append(Mistake(("events", name), f"{problem}. Widen that limit in the case to see the risk"))
        else:
            events.append(Event(name, by_name[output], above, threshold))
    if mistakes:
        raise ConfigError(*mistakes)
    return events


def _absent(name: str, available: Sequence[Output]) -> str:
    group = name.rstrip("0123456789").removesuffix("_")
    if group in WHY_ABSENT:
        return f"{name}: {WHY_ABSENT[group]}"
    if members := [output.name for output in available if output.group == group]:
        return f"there is no output {name}. This case has {members[0]} to {members[-1]}"
    groups = list(dict.fromkeys(output.group for output in available))
    return f"there is no output {name}{suggest(name, groups)}. The groups are {', '.join(groups)}"
