"""What is said of the estimates: which intervals cannot be trusted, and whether each target was met."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from asse_cli.errors import some
from asse_cli.estimation.estimates import Estimate
from asse_cli.estimation.importance import UNWEIGHTED
from asse_cli.estimation.statistics import MethodEstimates, OutputEstimates, noise_of, quantile_name
from asse_cli.grid.labels import labelled
from asse_cli.outputs.events import CompoundEvent
from asse_cli.outputs.labels import Labels
from asse_cli.outputs.output import Output
from asse_cli.study.details import NONE_FOUND, TargetOutcome
from asse_cli.study.study import Study
from asse_cli.study.tail.goals import Goal, goals_of
from asse_cli.study.tail.refinement import Refinement

# Tail indices: a distribution has finite moments only of the orders below 1 / index.
NO_VARIANCE, NO_FOURTH_MOMENT = 0.49, 0.245


def with_warnings(
    study: Study, found: MethodEstimates, drivers: Mapping[Output, CompoundEvent], refinement: Refinement | None
) -> MethodEstimates:
    """`refinement` is the tail that `found` rests on, if any. A quantile's interval holds whatever the tails."""
    index, names = study.inputs.tail_indices, np.array(study.inputs.names)
    events = {event.name: event for event in drivers.values()}  # thousands of outputs can share one
    of_tail = {name: _unreached(event, refinement) for name, event in events.items()}
    of_all = f"{some(names[index >= NO_VARIANCE].tolist())} has no finite variance" * bool(
        index.max(initial=0) >= NO_VARIANCE
    )
    heavy = names[index >= NO_FOURTH_MOMENT].tolist()
    of_variance = f"{some(heavy)} has too heavy a tail for a variance to be estimated" * bool(heavy)
    quantiles = set(map(quantile_name, study.config.evaluate.levels))

    def warned(each: OutputEstimates) -> OutputEstimates:
        own = of_all or (of_tail[drivers[each.output].name] if each.output in drivers else "")
        warnings = dict.fromkeys(each.statistics.keys() - quantiles, own) | {"variance": own or of_variance}
        changed = {name: replace(each.statistics[name], warning=text) for name, text in warnings.items() if text}
        return replace(each, statistics=each.statistics | changed)

    return replace(found, outputs=list(map(warned, found.outputs))) if of_tail or of_variance else found


def _unreached(event: CompoundEvent, refinement: Refinement | None) -> str:
    if refinement and refinement.reached(event):
        return ""
    if refinement and not np.nansum(refinement.pooled.tail.hits(event)):
        return f"{NONE_FOUND} with {event.name}, so the size of one is unknown"
    return f"the tail was not reached: too few samples have {event.name}"


def target_outcomes(study: Study, found: MethodEstimates) -> dict[str, TargetOutcome]:
    """An interval that cannot be trusted meets no target, unless a search has found nothing that it could miss."""
    outcomes = {}
    for goal in goals_of(study):
        if goal.tolerance and found.outputs:
            estimate = goal.estimate_in(found)
            is_trusted = not estimate.warning or estimate.warning.startswith(NONE_FOUND)
            outcomes[goal.name] = TargetOutcome(
                value=estimate.value,
                half_width=None if np.isnan(estimate.width) else estimate.width / 2,
                wanted=goal.wanted(estimate),
                met=is_trusted and goal.is_met_by(estimate),
                warning=estimate.warning or _obstacle(goal, estimate),
            )
    return outcomes


def _obstacle(goal: Goal, estimate: Estimate) -> str | None:
    """Why a target is missed, where the numbers alone would suggest the wrong remedy."""
    if goal.is_met_by(estimate):
        return None
    if goal.output and goal.is_below_noise(estimate):
        noise = float(noise_of(goal.output, estimate.value))
        fix = f"Ask for less, as in `{goal.name}: {{absolute: {2 * noise:g}}}`"
        return f"the solver's accuracy allows no less than ±{noise:g}. {fix}"
    if goal.output is None and estimate.value == 0 and estimate.estimator != UNWEIGHTED:
        return "too few solves were left to search for it. Raise precision.max_solves"
    return None


def caveats(found: MethodEstimates, refinement: Refinement | None, labels: Labels) -> Iterator[str]:
    """A note for each distinct warning, and for each bound on an event that was looked for and never seen."""
    if refinement:
        yield from _cheaper_way(refinement)
    warned = defaultdict(list)
    for each in found.outputs:
        name = labelled(each.output.name, labels.outputs.get(each.output.name))
        if warning := each.statistics["mean"].warning:
            warned["mean, variance and CVaR", warning].append(name)
        elif warning := each.statistics["variance"].warning:
            warned["variance", warning].append(name)
    for (statistics, warning), names in warned.items():
        yield f"The intervals of the {statistics} of {some(names)} cannot be trusted: {warning}."
    for name, risk in found.risks.items():
        estimate = risk.among_solved
        if estimate.warning:
            yield f"For the risk of {labelled(name, labels.risks.get(name))}, {estimate.warning}."
        elif refinement and estimate.estimator == UNWEIGHTED and estimate.value == 0:
            tail = refinement.pooled.tail
            seen = "too seldom to estimate its risk" if np.nansum(tail.hits(tail.study.event(name))) else "in no sample"
            yield (
                f"A search of the tails found {name} {seen}. Its upper bound of {estimate.high:.2g} is Clopper and "
                f"Pearson's, from the {int(tail.weighting.is_plain.sum()):,} unweighted draws alone."
            )


def _cheaper_way(refinement: Refinement) -> Iterator[str]:
    tail = refinement.pooled.tail
    inputs = tail.study.inputs
    if inputs.rows and not inputs.are_drawn and inputs.rows < len(tail) + tail.solves.details.total:
        yield f"Every input is a series, so `history.mode: all` gives exact figures with only {inputs.rows:,} solves."
