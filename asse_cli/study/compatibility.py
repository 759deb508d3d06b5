"""Whether another config asks about the very system that a run's surrogates were fitted to."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from asse_cli.digests import digest
from asse_cli.errors import ConfigError, Mistake
from asse_cli.grid.network import PARTS
from asse_cli.grid.tables import to_tables
from asse_cli.outputs.output import TOTALS
from asse_cli.problems.power_flow import PowerFlow
from asse_cli.study.study import Study

FIX = "The stored model holds for its own system alone: use `asse run` for another"


def check_same_system(fitted: Study, other: Study, same_curves: bool) -> None:
    """`same_curves` is for a model of the inputs' own values, which has their power curves built in."""
    for name in other.config.outages:
        raise ConfigError(Mistake(("inputs", name), "no surrogate knows what an outage does. Use `asse run`"))
    if other.contingencies:
        problem = "no surrogate knows what an outage does. Use `asse run`, or set this to null for the intact grid"
        raise ConfigError(Mistake(("contingencies",), problem))
    if other.config.is_by_step:
        raise ConfigError(Mistake(("history", "mode"), "predict gives no results by step. Use `asse run`"))
    if fitted.problem.soft_limits:
        problem = (
            "the run's surrogates do not know how far its limits give way, so they have no statistics. Use `asse run`"
        )
        raise ConfigError(Mistake(("network", "soft_limits"), problem))
    mistakes = list(_network_differences(fitted, other)) or list(_input_differences(fitted, other, same_curves))
    mistakes = mistakes or list(_schedule_differences(fitted, other))
    outputs = {(output, output.parts, output.signs) for output in fitted.outputs}
    asked = [(("events", event.name), event.output) for event in other.events]
    asked += [(("events", event.name), output) for event in other.compound_events for output in event.outputs]
    asked += [(("totals", output.name), output) for output in other.outputs if output.group == TOTALS]
    mistakes = mistakes or [
        Mistake(key, f"the run has no model of {output.name} as it is defined here. Add it to the run")
        for key, output in asked
        if (output, output.parts, output.signs) not in outputs
    ]
    if mistakes:
        raise ConfigError(*mistakes)


def column_order(fitted: Study, other: Study) -> list[int]:
    """Where each of the run's inputs is among the other config's."""
    return [other.inputs.names.index(name) for name in fitted.inputs.names]


def _network_differences(fitted: Study, other: Study) -> Iterator[Mistake]:
    ours, theirs = fitted.problem, other.problem
    our_tables, their_tables = (to_tables(problem.network) for problem in (ours, theirs))
    differing = [name for name in PARTS.values() if not our_tables[name].equals(their_tables[name])]
    differing += ["MVA base"] if ours.network.base_mva != theirs.network.base_mva else []
    if differing:
        yield Mistake(("network",), f"this network differs from the run's in its {', '.join(differing)}. {FIX}")
    for key in ("objective", "shedding_price", "soft_limits"):
        if getattr(ours, key) != getattr(theirs, key):
            yield Mistake(("network", key), f"the run has {getattr(ours, key)}. {FIX}")
    if ours.injections.curtailable.any() != theirs.injections.curtailable.any():
        yield Mistake(("network", "curtailment"), f"this differs from the run's. {FIX}")


def _schedule_differences(fitted: Study, other: Study) -> Iterator[Mistake]:
    ours, theirs = fitted.problem, other.problem
    if not (isinstance(ours, PowerFlow) and isinstance(theirs, PowerFlow)):
        if isinstance(ours, PowerFlow) or isinstance(theirs, PowerFlow):
            yield Mistake(("operation", "mode"), f"each sample of the run is one {fitted.config.problem_name}. {FIX}")
        return
    set_points, risks = [], [study.config.flow and study.config.flow.max_risk for study in (fitted, other)]
    for problem in (ours, theirs):
        set_points.append(digest(replace(problem.schedule, mw=np.zeros(0)), problem.is_pending, problem.q_limits))
    means = ours.injections.typical_mw, theirs.injections.typical_mw[column_order(fitted, other)]
    chosen_by = [
        [each.config.model_dump(include={"inputs", "dependence", "history", "seed"})] for each in (fitted, other)
    ]
    if set_points[0] != set_points[1] or risks[0] != risks[1]:
        yield Mistake(("operation",), f"this is another schedule or response than the run's. {FIX}")
    elif ours.is_pending and (chosen_by[0] != chosen_by[1] if risks[0] else not np.allclose(*means, 1e-9, 1e-9)):
        fix = "To keep it, predict from a run whose operation.schedule is this run's schedule.parquet"
        yield Mistake(("operation",), f"these inputs would give another optimal schedule than the run's. {fix}")


def _input_differences(fitted: Study, other: Study, same_curves: bool) -> Iterator[Mistake]:
    if unmatched := set(fitted.inputs.names) ^ set(other.inputs.names):
        yield Mistake(("inputs",), f"only one of the two configs has {', '.join(sorted(unmatched)[:5])}. {FIX}")
        return
    order, ours, theirs = column_order(fitted, other), fitted.problem.injections, other.problem.injections
    moved = (abs(ours.p - theirs.p[:, order]) + abs(ours.q - theirs.q[:, order])).sum(axis=0) > 1e-12
    moved |= (ours.is_load != theirs.is_load[order]) | (ours.curtailable != theirs.curtailable[order])
    if (set_here := fitted.problem.controls) and (set_there := other.problem.controls):
        for here, there in zip(vars(set_here).values(), vars(set_there).values(), strict=True):
            moved |= abs(here - there[:, order]).sum(axis=0) > 1e-12
    probe = np.tile(np.geomspace(1e-2, 1e4, 2000)[:, None], len(order))
    reshaped = (fitted.inputs.megawatts(probe) != other.inputs.megawatts(probe)[:, order]).any(axis=0)
    for name, is_moved, is_reshaped in zip(fitted.inputs.names, moved, reshaped, strict=True):
        if is_moved:
            yield Mistake(("inputs", name), f"its kind, bus or power factor differs from the run's. {FIX}")
        elif is_reshaped and same_curves:
            fix = "Only `asse-grad` is fitted on megawatts and allows that: make it the run's first method"
            yield Mistake(("inputs", name), f"its rating or power curve differs from the run's. {fix}")
