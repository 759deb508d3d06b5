"""The contingencies' part in `solve`: all of them on top of the validation samples, with an audit."""

import time
from dataclasses import replace

import numpy as np
import pyarrow as pa

from asse_cli.errors import counted, some
from asse_cli.grid.labels import labelled
from asse_cli.problems.scenarios import Pairs, Scenarios
from asse_cli.solvers.audit_result import Audit
from asse_cli.study.auditing import audit
from asse_cli.study.blocks import LazyTable
from asse_cli.study.cache import CachedRows
from asse_cli.study.cached_solves import SolveTask, problem_key, solve_cached
from asse_cli.study.causes import common_causes
from asse_cli.study.contingencies.outcomes import BY_STEP, Outcomes
from asse_cli.study.details import ContingencyDetails
from asse_cli.study.n1.solving import ContingencyTask, gathered, solve_contingencies
from asse_cli.study.resources import Resources
from asse_cli.study.study import Study

TRIAL_CONTINGENCIES, TRIAL_SCENARIOS = 50, 32


def analyse(
    study: Study, scenarios: Scenarios, resources: Resources, steps: int = 0
) -> tuple[dict[str, LazyTable], list[ContingencyDetails], list[str]]:
    """Tables; the details of all scenarios, and then of each of so many equal runs of them; and notes."""
    task = ContingencyTask.of(study)
    outcomes, rows = solve_contingencies(study, scenarios, resources, task)
    audited = _audit(study, task, scenarios, outcomes, rows.take(["softened"])[0].to_numpy(), resources)
    tables, details, tallies = outcomes.tables(), [_details(study, outcomes, rows, audited)], []
    for number in range(steps):
        own = rows[np.arange(len(rows)).reshape(-1, steps, len(scenarios) // steps)[:, number].ravel()]
        of_step = gathered(outcomes.analysis, own, len(scenarios) // steps)
        details.append(_details(study, of_step, own, Audit(note="")))
        tallies.append(pa.table(vars(of_step.tally) | {"step": np.full(len(of_step.tally.hits), number + 1)}))
    tables |= {BY_STEP: LazyTable.of(pa.concat_tables(tallies))} if steps else {}
    return tables, details, _notes(outcomes, details[0])


def _details(study: Study, outcomes: Outcomes, rows: CachedRows, audited: Audit) -> ContingencyDetails:
    contingencies, failed = outcomes.analysis.listed, np.flatnonzero(~outcomes.solved.T)
    softened, seconds = (column.to_numpy() for column in rows.take(["softened", "seconds"]).columns)
    return ContingencyDetails(
        count=len(contingencies),
        rating=contingencies.rating,
        set_apart=[contingencies.names[each] for each in np.flatnonzero(~contingencies.is_counted)],
        solves=len(rows),
        failed=len(failed),
        softened=softened.sum(),
        reused=rows.reused,
        seconds_per_solve=seconds.mean(),
        causes=common_causes(rows[failed].take(["cause", "reason"]), study.problem.network) if len(failed) else [],
        audit=audited,
    )


def trial_contingencies(study: Study, scenarios: Scenarios, seconds: float) -> tuple[int, float]:
    """How many there are, and the processor time of a solve under one, from a trial of at most about `seconds`."""
    if not (analysis := study.contingencies):
        return 0, 0.0
    task, count = ContingencyTask.of(study), len(analysis.listed)
    tile = min(task.tile, len(scenarios), TRIAL_SCENARIOS)
    chosen = np.random.default_rng(0).permutation(count)[:TRIAL_CONTINGENCIES]
    pairs = Pairs(scenarios, analysis.listed.out, np.tile(np.arange(tile), len(chosen)), chosen.repeat(tile))
    task(pairs[:1])  # which prepares the solver
    deadline, times = time.monotonic() + seconds, []
    for rows in task.chunks(len(pairs)):
        times.append(task(pairs[rows])["seconds"].to_numpy())
        if time.monotonic() > deadline:
            break
    return count, float(np.concatenate(times).mean())


def _audit(
    study: Study,
    task: ContingencyTask,
    scenarios: Scenarios,
    outcomes: Outcomes,
    softened: np.ndarray,
    resources: Resources,
) -> Audit:
    """Of half of `solver.audit` solved pairs and one that failed, among the counted ones if possible."""
    contingencies, count = outcomes.analysis.listed, (study.config.solver.audit + 1) // 2
    rng, solved = np.random.default_rng(study.config.seed), outcomes.solved.T
    is_counted, pairs = np.broadcast_to(contingencies.is_counted[:, None], solved.shape), list[int]()
    for wanted, most in ((solved & ~softened.reshape(solved.shape), count), (~solved, 1)):
        among = np.flatnonzero(wanted & is_counted if (wanted & is_counted).any() else wanted)
        pairs += rng.choice(among, min(most, len(among)), replace=False).tolist()
    if not pairs:
        return Audit(note="No audit under contingencies: limits gave way in every solve.")
    chosen, samples = np.divmod(pairs, len(scenarios))
    again = Pairs(scenarios, contingencies.out, samples, chosen).joined()
    after = replace(study, problem=task.problem, limits=task.limits)
    key, caches = problem_key(study.problem), resources.cache
    # Beside the study's own solves, or these would count as those of another problem, and push older ones out.
    resources = replace(resources, cache=lambda recipe, name: caches(key, f"{name}-{recipe[:8]}"))
    shared = SolveTask(task.backend, task.problem, task.limits, prepared=task.prepared)
    rows = solve_cached(after, task.backend, again, "audit", resources, shared)
    found = audit(after, again, rows, outcomes.status[samples, chosen], resources)
    return found.model_copy(update={"note": found.note.replace("Audit:", "Audit under contingencies:")})


def _notes(outcomes: Outcomes, details: ContingencyDetails) -> list[str]:
    contingencies, notes = outcomes.analysis.listed, []
    if details.set_apart:
        rest = "" if contingencies.is_counted.any() else " No other is listed, so those are the intact grid's."
        notes.append(
            f"Set apart, for splitting the grid: {some(details.set_apart)}. They are no part of the n1_ risks, unless "
            f"`contingencies` names them singly.{rest}"
        )
    failures = (~outcomes.solved).sum(axis=0) * contingencies.is_counted
    if failures.any():
        worst = np.argsort(-failures, kind="stable")[: np.count_nonzero(failures)]
        named = [f"{labelled(contingencies.names[k], contingencies.labels[k])} ({failures[k]:,})" for k in worst]
        notes.append(
            f"No solution in {counted(failures.sum(), 'solve')} under the contingencies that count: {some(named)}. The "
            "n1_ risks count these only in their figures with failures."
        )
    return notes
