"""A config made concrete: its network, inputs, OPF problem and outputs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from asse_cli.arrays import Ints
from asse_cli.config.load import is_case_file
from asse_cli.config.schema import Config, NetworkSpec
from asse_cli.errors import ConfigError, InputError, Mistake
from asse_cli.grid.edits import Edit, apply_edits
from asse_cli.grid.network import Network, with_cost_curve
from asse_cli.grid.read import read_as_written
from asse_cli.outputs.limits import Limits
from asse_cli.outputs.output import Output
from asse_cli.outputs.selection import NO_SOLUTION, Event, select
from asse_cli.problems.dark import dark_notes, de_energised
from asse_cli.problems.opf import Injections, Problem
from asse_cli.stages.state.checks import check_risk_names
from asse_cli.uncertainty.build import Inputs, build_inputs
from asse_cli.uncertainty.history import History, read_history

CURTAILABLE_KINDS = ("wind", "solar", "plant")


@dataclass(frozen=True)
class Study:
    case: Network  # as it was read, before the config's changes
    history: History | None
    inputs: Inputs
    problem: Problem
    outputs: list[Output]  # those that are fitted and evaluated
    columns: list[Output]  # those in solutions.parquet: also those that are always null, and `pg` and `cost`
    events: list[Event]

    @property
    def notes(self) -> list[str]:
        """Warnings about the inputs, what was dropped from their series or filled in, and the dark islands."""
        of_series = self.history.notes if self.history else ()
        return [*of_series, *self.inputs.notes, *dark_notes(self.problem, self.inputs.names)]

    @property
    def risk_names(self) -> list[str]:
        of_limits = [name for limit in self.limits.all for name in (limit.name, limit.any_name)]
        return [NO_SOLUTION, *(event.name for event in self.events), *of_limits]

    @cached_property
    def limits(self) -> Limits:
        return Limits(self.problem)


def build_study(config: Config, case: Network, history: History | None) -> Study:
    network = _configured(case, config.network)
    try:
        inputs = build_inputs(config, network, history)
    except ConfigError as error:
        raise ConfigError(*error.mistakes, *_mistakes_in_outputs(config, network)) from None
    network = _switched_off(network, inputs.replaced_generators)
    kinds = np.array(inputs.kinds)
    injections = Injections(
        p=inputs.p_map,
        q=inputs.q_map,
        is_load=kinds == "load",
        curtailable=np.isin(kinds, CURTAILABLE_KINDS) & config.network.curtailment,
        typical_mw=inputs.typical_mw,
    )
    problem = de_energised(Problem(network, config.network.objective, injections, config.network.shedding_price))
    selection = select(config, problem)
    study = Study(case, history, inputs, problem, selection.outputs, selection.columns, selection.events)
    if config.checks.max_risk:
        check_risk_names(config.checks.max_risk, study.risk_names)
    return study


def read_study(config: Config) -> Study:
    """The study from the user's own files."""
    return build_study(config, read_network(config.network.case), read_history(config))


def _mistakes_in_outputs(config: Config, network: Network) -> Sequence[Mistake]:
    """What can be said of `outputs`, `totals` and `events` while the inputs are in doubt."""
    injections = replace(Injections.none(network), curtailable=np.array([config.network.curtailment]))
    try:
        select(config, Problem(network, config.network.objective, injections, config.network.shedding_price))
    except ConfigError as error:
        return error.mistakes
    return []


def read_network(case: str) -> Network:
    try:
        return read_as_written(case)
    except InputError as error:
        if is_case_file(case):
            raise
        raise ConfigError(Mistake(("network", "case"), str(error))) from None


def _configured(case: Network, spec: NetworkSpec) -> Network:
    network = with_cost_curve(case, spec.cost_curve) if spec.cost_curve else case
    edits = [Edit(edit.matrix, edit.numbers, edit.values) for edit in spec.edit or ()]
    network = apply_edits(network, edits, spec.case)
    if spec.objective == "cost" and network.generators.p_costs is None:
        fix = "Set `objective: loss`, or give every generator a curve with `cost_curve`"
        raise ConfigError(Mistake(("network", "objective"), f"{case.name} has no costs to minimise. {fix}"))
    return network


def _switched_off(network: Network, generators: Ints) -> Network:
    in_service = network.generators.in_service.copy()
    in_service[generators] = False
    return replace(network, generators=replace(network.generators, in_service=in_service))
