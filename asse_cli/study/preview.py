"""Look a study over before it is run: what its inputs add up to, and whether its samples have solutions."""

import time

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Floats
from asse_cli.config.schema import Config
from asse_cli.percentages import percent
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import SolveStatus
from asse_cli.study.base_case import describe_solve
from asse_cli.study.blocks import blocks
from asse_cli.study.cache import CachedRows
from asse_cli.study.cached_solves import SolveTask
from asse_cli.study.causes import common_causes
from asse_cli.study.draws import draw_stratified, rows_by_net_power
from asse_cli.study.n1.stage import trial_contingencies
from asse_cli.study.operation.scheduling import for_preview
from asse_cli.study.preview_result import Balance, InputPreview, Preview, Spread, Trial
from asse_cli.study.sampling import draw_failures, sample_counts
from asse_cli.study.staleness import stale_series
from asse_cli.study.streams import Purpose, stream
from asse_cli.study.study import Study
from asse_cli.study.tail.effort import added_solves
from asse_cli.study.tail.goals import goals_of, solves_a_sample
from asse_cli.study.tail.refinement import budget_of
from asse_cli.surrogate.methods import METHODS

DRAWS = 20_000
TRIAL_SAMPLES, TRIAL_SECONDS = 200, 2.0  # the trial stops at either
TYPICAL_LOSSES = 0.02  # of the demand
NOTABLE_SHARE = 0.005

# Rough costs on one core, from the benchmarks' cases.
EVALUATION_SECONDS = 6e-7  # an output and point
FIXED_SECONDS = 3.0  # start-up, the audit and the report


def preview(study: Study) -> Preview:
    config, inputs, (train, validation) = study.config, study.inputs, sample_counts(study)
    study.check_backend()
    study, unscheduled, searched = for_preview(study) if config.flow else (study, [], 0)
    values = draw_stratified(inputs, rows_by_net_power(inputs), DRAWS, stream(config.seed, Purpose.EVALUATE))
    failed_at_random = draw_failures(study, TRIAL_SAMPLES, Purpose.EVALUATE)
    out = None if inputs.outages is None or failed_at_random is None else inputs.outages.out(failed_at_random)
    scenarios, task = (
        study.scenarios(values[:TRIAL_SAMPLES], out=out),
        SolveTask(config.solver.backend, study.problem, study.limits),
    )
    base_case = describe_solve(study.case.name, study.problem, lambda: task.solver)
    solves, balance = _trial_solves(task, scenarios, study.backend.batch), _balance(study, inputs.megawatts(values))
    failed = int(np.sum(solves["status"].to_numpy() != SolveStatus.SOLVED))
    trial = Trial(samples=len(solves), failed=failed, causes=common_causes(solves, study.problem.network))
    fitting = sum(METHODS[method].seconds for method in config.methods) * train * len(inputs.names)
    steps = len(study.steps) or 1
    evaluating = steps * len(config.methods) * config.evaluate.samples * EVALUATION_SECONDS
    own, each = train + validation, solves["seconds"].to_numpy().mean()
    added = steps * added_solves(study, scenarios.mw[: len(solves)], CachedRows.of(solves), own // steps)
    budget = steps * max(0, budget_of(study, own // steps))
    stale = stale_series(config.checks.covers_next_h, study.series_end)
    count, each_after = trial_contingencies(study, scenarios, TRIAL_SECONDS)

    def seconds(more: int) -> float:
        work = (own + more + searched) * each + len(study.outputs) * (fitting + evaluating)
        work += (validation * count + more * (solves_a_sample(study) - 1)) * each_after
        return FIXED_SECONDS + work / study.threads.workers

    return Preview(
        case=study.case.name,
        inputs=_inputs(study, values),
        rows=len(study.history) if study.history else None,
        outputs=len(study.outputs),
        solves=own,
        balance=balance,
        base_case=base_case,
        trial=trial,
        estimated_seconds=seconds(added),
        warnings=[*study.notes, *stale, *unscheduled, *_warnings(config, balance, trial)],
        problem=config.problem_name,
        searched_flows=searched,
        added_solves=added * solves_a_sample(study),
        contingencies=count,
        contingency_solves=validation * count,
        stored_state=study.stored_state,
        most_seconds=seconds(budget) if goals_of(study) and not study.is_exact else None,
    )


def _inputs(study: Study, values: Floats) -> dict[str, InputPreview]:
    inputs, previews = study.inputs, {}
    readings = {one.name: (one.unit, one.mean, one.rows) for one in study.history.readings} if study.history else {}
    typical_mw = inputs.typical_mw * inputs.is_power
    for name, spec, drawn, mean_mw in zip(inputs.names, inputs.specs, values.T, typical_mw, strict=True):
        unit, mean, rows = readings.get(name, (spec.unit, drawn.mean(), None))
        previews[name] = InputPreview(kind=spec.kind, unit=unit, mean=mean, rows=rows, mean_mw=mean_mw)
    return previews | _outages(study)


def _outages(study: Study) -> dict[str, InputPreview]:
    """How many rows are out on average, and how many MW of generation."""
    if (outages := study.inputs.outages) is None:
        return {}
    previews, pmax = {}, study.problem.network.generators.pmax_mw
    for name, matrix in outages.matrices.items():
        own = [each for each in outages.components if each.owner == name]
        mean = sum(each.probability * len(each.elements) for each in own)
        mw = sum(each.probability * pmax[each.elements].sum() for each in own) if matrix == "gen" else 0
        unit = f"out, of {sum(len(each.elements) for each in own):,}"
        previews[name] = InputPreview(kind="outage", unit=unit, mean=mean, rows=None, mean_mw=-mw)
    return previews


def _balance(study: Study, mw: Floats) -> Balance:
    network, injections = study.problem.network, study.problem.injections
    live, on = network.buses.in_service, network.generators.in_service
    injected, case_demand = mw * (live @ injections.p), network.buses.pd_mw[live].sum()
    demand = case_demand - injected[:, injections.is_load].sum(axis=1)
    renewable = injected[:, np.array([spec.curtailable for spec in study.inputs.specs], bool)].sum(axis=1)
    net_load = demand - injected[:, ~injections.is_load].sum(axis=1)
    needed = net_load + TYPICAL_LOSSES * demand
    least, most = network.generators.pmin_mw[on].sum(), network.generators.pmax_mw[on].sum()
    return Balance(
        case_demand=case_demand,
        demand=Spread(mean=demand.mean(), std=demand.std()),
        renewable=Spread(mean=renewable.mean(), std=renewable.std()),
        net_load=Spread(mean=net_load.mean(), std=net_load.std()),
        generators_min=least,
        generators_max=most,
        share_below_min=np.mean(needed + study.config.network.curtailment * renewable < least),
        share_above_max=np.mean(needed > most) if study.problem.shedding_price is None else 0,
    )


def _trial_solves(task: SolveTask, scenarios: Scenarios, batch: int) -> pa.Table:
    deadline, tables = time.monotonic() + TRIAL_SECONDS, []
    for rows in blocks(TRIAL_SAMPLES, 1, batch):
        tables.append(task(scenarios[rows]))
        if time.monotonic() > deadline:
            break
    return pa.concat_tables(tables)


def _warnings(config: Config, balance: Balance, trial: Trial) -> list[str]:
    network, warnings = config.network, []
    if config.flow and (share := balance.share_below_min + balance.share_above_max) > NOTABLE_SHARE:
        warnings.append(
            f"The net load and losses are outside the generators' range ({balance.generators_min:,.6g} to "
            f"{balance.generators_max:,.6g} MW) in {percent(share)} of the samples. The reference generator takes the "
            "rest, which is the risk slack_exceeded."
        )
    if not config.flow and balance.share_below_min > NOTABLE_SHARE:
        can_spill = not network.curtailment and balance.renewable.mean and balance.demand.mean > balance.generators_min
        spill = ", or set `network.curtailment: true`" if can_spill else ""
        warnings.append(
            f"The generators' minimum output ({balance.generators_min:,.6g} MW) exceeds the net load and losses in "
            f"{percent(balance.share_below_min)} of the samples, most of which will have no solution. Lower it with "
            f"`network: {{edit: [{{gen: all, pmin: 0}}]}}` (below 0 for a substation that takes reverse flow){spill}."
        )
    if not config.flow and balance.share_above_max > NOTABLE_SHARE:
        shed = ", or set network.shedding_price" if network.objective == "cost" else ""
        warnings.append(
            f"The net load and losses exceed the generators' maximum output ({balance.generators_max:,.6g} MW) in "
            f"{percent(balance.share_above_max)} of the samples, which will have no solution. Raise a generator's pmax "
            f"with network.edit{shed}."
        )
    if trial.failed:
        causes = "; ".join(f"{cause.cause} ({cause.samples})" for cause in trial.causes)
        warnings.append(f"{trial.failed} of {trial.samples} trial samples have no solution. Causes: {causes}.")
    return warnings
