"""A config made concrete: its network, inputs, problem and outputs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np
from scipy.sparse import csc_array, csr_array

from asse_cli.arrays import Floats, Ints
from asse_cli.config.load import is_case_file
from asse_cli.config.precision import Tolerance
from asse_cli.config.schema import Config
from asse_cli.errors import ConfigError, InputError, Mistake, suggest
from asse_cli.estimation.checks import check_risk_names
from asse_cli.estimation.reliability import with_indices_as_targets
from asse_cli.estimation.statistics import RequestedStatistics
from asse_cli.estimation.year import Year
from asse_cli.grid.data import SCHEDULE, DataTable, join
from asse_cli.grid.edits import apply_edits
from asse_cli.grid.lacking import lacking
from asse_cli.grid.network import Network, with_cost_curve
from asse_cli.grid.read import read_as_written
from asse_cli.outputs.events import NO_SOLUTION, BindingLimits, CompoundEvent, Event
from asse_cli.outputs.kinds import KINDS, LIMIT_VIOLATED
from asse_cli.outputs.labels import Labels
from asse_cli.outputs.names import unclaimed
from asse_cli.outputs.output import Output
from asse_cli.outputs.ratios import Ratio, ratios_of
from asse_cli.outputs.selection import NO_PLANTS, select
from asse_cli.problems.dark import de_energised, island_notes
from asse_cli.problems.opf import Injections, Problem
from asse_cli.problems.scenarios import Scenarios
from asse_cli.series.equipment import read_data
from asse_cli.solvers.backends import Backend, backend_for
from asse_cli.study.case_result import StoredState
from asse_cli.study.contingencies.analysis import Analysis
from asse_cli.study.details import SeriesEnd
from asse_cli.study.posing import as_operated
from asse_cli.study.stored_state import closest, reading_notes, slack_notes, with_free_slacks
from asse_cli.study.streams import Purpose, stream
from asse_cli.surrogate.interface import Space
from asse_cli.surrogate.methods import METHODS
from asse_cli.uncertainty.build import Inputs, build_inputs
from asse_cli.uncertainty.history import History, read_history
from asse_cli.workers import Threads


@dataclass(frozen=True)
class Study:
    config: Config
    case: Network  # as it was read, before the config's changes
    data: Sequence[DataTable]  # the tables of `network.data`, likewise
    history: History | None
    inputs: Inputs
    problem: Problem
    outputs: list[Output]  # those that are fitted and evaluated
    columns: list[Output]  # those in the `solutions` table
    events: list[Event]  # those of one output
    compound_events: list[CompoundEvent]
    limits: BindingLimits
    data_notes: Sequence[str]
    contingencies: Analysis | None = None
    whole: "Study | None" = None  # the study among whose `steps` it is
    step: int | None = None  # and the row of the series that it is then about

    @cached_property
    def steps(self) -> list["Study"]:
        """Under `history.mode: each`: a study of each row of the series, with its own seed, and the same problem."""
        rows = range(self.inputs.rows or 0) if self.config.is_by_step and self.step is None else ()
        return list(map(self._at_step, rows))

    def _at_step(self, row: int) -> "Study":
        seed = int(stream(self.config.seed, Purpose.STEPS, row).integers(2**63))
        config = self.config.model_copy(update={"seed": seed})
        step = replace(self, config=config, inputs=self.inputs.at_row(row), whole=self, step=row)
        vars(step).update({name: getattr(self, name) for name in ("labels", "requested", "stored_state")})  # cached
        return step

    @property
    def when(self) -> str:
        """Of one of `steps`."""
        assert self.history
        return self.history.when(self.step or 0)

    @property
    def notes(self) -> list[str]:
        """Warnings about the case, the inputs, what the tables and the series lost or gained, and the islands."""
        of_case = [*reading_notes(self.case, self.stored_state), *slack_notes(self.problem.network), *self.data_notes]
        of_case += self.contingencies.listed.notes(self.problem.network) if self.contingencies else ()
        of_series = self.history.notes if self.history else ()
        return [*of_case, *of_series, *self.inputs.notes, *island_notes(self.problem, self.inputs.names)]

    @cached_property
    def stored_state(self) -> StoredState | None:
        """How closely the case, before the config's changes, reproduces the solution in its file."""
        return closest(self.case)

    @cached_property
    def labels(self) -> Labels:
        labels = Labels(self.problem.network, self.outputs, [*self.events, *self.limits.events], self.compound_events)
        labels.risks |= self.contingencies.labels(self.problem.network) if self.contingencies else {}
        return labels

    @property
    def risk_names(self) -> list[str]:
        return [
            NO_SOLUTION,
            *self._own_events,
            *self.limits.names,
            *(self.contingencies.risks if self.contingencies else ()),
        ]

    @property
    def violation_with_failures(self) -> str | None:
        """The name of a power flow's risk of any violation, which counts the flows that do not converge."""
        return unclaimed(LIMIT_VIOLATED, {name.lower() for name in self.config.events}) if self.config.flow else None

    @property
    def meaningless(self) -> dict[str, str]:
        """The kinds of output that its problem lacks, and their risks, each with the reason."""
        absent = self.problem.absent_outputs
        risks = {risk: reason for group, reason in absent.items() if (risk := KINDS[group].when_positive)}
        return absent | risks | {f"n1_{risk}": reason for risk, reason in risks.items()}

    @cached_property
    def _own_events(self) -> dict[str, CompoundEvent]:
        return {event.name: event for event in (*map(CompoundEvent.of, self.events), *self.compound_events)}

    def event(self, name: str) -> CompoundEvent:
        """Any of `risk_names`."""
        if self.contingencies and name in self.contingencies.risks:
            return self.contingencies.risks[name]
        if name in self.limits.names:
            return CompoundEvent(
                name, tuple((event,) for event in compress(self.limits.events, self.limits.among(name)))
            )
        return self._own_events.get(name, CompoundEvent(NO_SOLUTION, ()))

    @cached_property
    def targets(self) -> dict[str, Tolerance]:
        """Those of `precision`, by the name of a risk or else of an output, in any letter case."""
        risks, outputs = set(self.risk_names), {output.name.lower(): output.name for output in self.outputs}
        given = with_indices_as_targets(self.config.targets, risks | outputs.keys(), self.year.hours)
        fix = "Name an output, an event of `events`, or a built-in risk such as no_solution"
        if mistakes := [
            Mistake(
                ("precision", "targets", name),
                self.meaningless.get(name)
                or f"there is no such output or risk{suggest(name, [*risks, *outputs])}. {fix}",
            )
            for name in given
            if name not in risks and name.lower() not in outputs
        ]:
            raise ConfigError(*mistakes)
        return {name if name in risks else outputs[name.lower()]: each for name, each in given.items()}

    @property
    def is_exact(self) -> bool:
        """Whether every step of the series is solved and nothing is drawn, so that no figure has a sampling error."""
        is_sampled = self.inputs.are_drawn or self.config.samples.repeat_steps
        return (self.config.solves_every_step or self.config.is_by_step) and not is_sampled

    @cached_property
    def ratios(self) -> list[Ratio]:
        return ratios_of(self.outputs)

    @cached_property
    def year(self) -> Year:
        return Year.of(self.config, self.history)

    @property
    def times(self) -> np.ndarray | None:
        """The time of each row of the series, if samples are rows and the files tell the time."""
        if self.inputs.rows is None or self.history is None or self.history.time is None:
            return None
        rows = slice(None) if self.step is None else slice(self.step, self.step + 1)
        return self.history.time[rows].astype("datetime64[ms]")

    @property
    def series_end(self) -> SeriesEnd | None:
        end = self.history and self.history.end
        return SeriesEnd(source=end[0], time=end[1]) if end else None

    @cached_property
    def requested(self) -> RequestedStatistics:
        return RequestedStatistics.of(self.config.evaluate, [*self.events, *self.limits.by_threshold])

    @property
    def backend(self) -> Backend:
        return backend_for(self.config.solver.backend, self.problem)

    @cached_property
    def differentiated(self) -> list[Output]:
        """The outputs that the solver has sensitivities of."""
        return list(filter(self.can_differentiate, self.outputs))

    def can_differentiate(self, output: Output) -> bool:
        return all(part.group in self.backend.differentiates for part in output.parts or (output,))

    @property
    def threads(self) -> Threads:
        return Threads.of(self.config.solver.workers)

    def scenarios(self, values: Floats, ids: Ints | None = None, out: csr_array | None = None) -> Scenarios:
        """Plain draws of the inputs, (samples, inputs). Without `out`, the grid is intact."""
        ids, outages = np.arange(len(values)) if ids is None else ids, self.inputs.outages
        if outages is not None and out is None:
            out = outages.out(outages.none(len(values)))
        return Scenarios(ids, values, np.ones(len(values)), self.inputs.megawatts(values), out)

    def features(self, method: str, values: Floats) -> Floats:
        """What a method is fitted on: the inputs' MW, or their own values as in the paper."""
        return self.inputs.megawatts(values) if METHODS[method].in_megawatts else values

    def space(self, method: str) -> Space:
        """The distribution of those features. That of the megawatts is known from the samples alone."""
        inputs = self.inputs
        return Space(
            (None,) * len(inputs.names) if METHODS[method].in_megawatts else inputs.marginals, inputs.independent
        )

    def check_backend(self) -> None:
        """Refuse a problem that the solver cannot solve, before any process is started for it."""
        if reason := self.backend.unsupported(self.problem):
            raise ConfigError(Mistake(("solver", "backend"), f"{self.case.name}: {reason}; use the native backend"))


def build_study(config: Config, case: Network, data: Sequence[DataTable], history: History | None) -> Study:
    network, notes = _configured(case, [table for table in data if table.matrix != SCHEDULE], config)
    try:
        inputs = build_inputs(config, network, history)
    except ConfigError as error:
        raise ConfigError(*error.mistakes, *_mistakes_in_outputs(config, network)) from None
    network = _switched_off(network, inputs.replaced_generators)
    if config.flow and config.flow.schedule != "optimal":
        network, of_slacks = with_free_slacks(network, case)
        notes += of_slacks
    injections = Injections(
        p=inputs.p_map,
        q=inputs.q_map,
        is_load=np.array([spec.is_load for spec in inputs.specs], bool),
        curtailable=np.array([spec.curtailable for spec in inputs.specs], bool) & config.network.curtailment,
        typical_mw=inputs.typical_mw,
    )
    may_fail = None if inputs.outages is None else inputs.outages.may_fail
    problem = replace(_problem(config, network, injections), may_fail=may_fail, controls=inputs.controls)
    problem = de_energised(replace(problem, plants=inputs.plants))
    problem, of_schedule = as_operated(config, problem, data, history)
    notes += of_schedule
    study = Study(config, case, data, history, inputs, problem, **vars(select(config, problem)), data_notes=notes)
    if config.contingencies:
        study = replace(study, contingencies=Analysis.of(config, problem, study.risk_names))
    if config.checks.max_risk:
        check_risk_names(config.checks.max_risk, study.risk_names, study.meaningless)
    _ = study.targets  # which checks their names
    _check_times(config, history)
    return study


def _check_times(config: Config, history: History | None) -> None:
    needs = {
        ("history", "mode"): config.is_by_step,
        ("checks", "covers_next_h"): config.checks.covers_next_h is not None,
    }
    if history is None or history.time is None:
        fix = "Give its file a column of times, or set series.start and series.step_minutes"
        for key in (key for key, is_asked in needs.items() if is_asked):
            raise ConfigError(Mistake(key, f"needs a series that tells the time. {fix}"))


def read_study(config: Config) -> Study:
    """The study from the user's own files."""
    case = read_network(config.network.case)
    data = [read_data(matrix, spec) for matrix, spec in config.tables.items()]
    return build_study(config, case, data, read_history(config))


def _problem(config: Config, network: Network, injections: Injections) -> Problem:
    spec = config.network
    return Problem(network, spec.objective, injections, spec.shedding_price, soft_limits=bool(spec.soft_limits))


def _mistakes_in_outputs(config: Config, network: Network) -> Sequence[Mistake]:
    """What can be said of `outputs`, `totals` and `events` while the inputs are in doubt."""
    if config.flow:
        return []
    anywhere, can_spill = csc_array(np.ones((len(network.buses), 2))), np.array([False, config.network.curtailment])
    injections = Injections(anywhere, anywhere, np.array([True, False]), can_spill, np.zeros(2))
    try:
        select(config, _problem(config, network, injections))
    except ConfigError as error:
        return [each for each in error.mistakes if NO_PLANTS not in each.problem]
    return []


def read_network(case: str) -> Network:
    try:
        return read_as_written(case)
    except InputError as error:
        if is_case_file(case):
            raise
        raise ConfigError(Mistake(("network", "case"), str(error))) from None


def _configured(case: Network, data: Sequence[DataTable], config: Config) -> tuple[Network, list[str]]:
    """The case after `cost_curve`, `data` and `edit`, in that order; and notes on the data."""
    spec, optimises = config.network, not config.flow or config.flow.schedule == "optimal"
    network, edits, notes = join(with_cost_curve(case, spec.cost_curve) if spec.cost_curve else case, data)
    edits += [edit.as_edit(("network", "edit", index)) for index, edit in enumerate(spec.edit or ())]
    network = apply_edits(network, edits, spec.case)
    if optimises and (needs := lacking(network, needs_costs=spec.objective == "cost")):
        keys = {"gen": ("network", "objective"), "bus": ("network", "case")}
        raise ConfigError(*(Mistake(keys[matrix], problem) for matrix, problem in needs.items()))
    return network, notes


def _switched_off(network: Network, generators: Ints) -> Network:
    in_service = network.generators.in_service.copy()
    in_service[generators] = False
    return replace(network, generators=replace(network.generators, in_service=in_service))
