"""Sequential enrichment of the experimental design (the paper's step 5): fit, and add samples while that pays."""

from collections.abc import Callable, Sequence
from typing import Literal, TypeAlias

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.config.schema import Enrichment
from asse_cli.study.details import EnrichmentOutcome
from asse_cli.study.method_fits import MethodFits, fit_method
from asse_cli.study.resources import Resources
from asse_cli.study.results import Solves
from asse_cli.study.study import Study

AddSamples: TypeAlias = Callable[[list[int]], Solves]  # draws and solves all samples, given the size of each round

# Cross-validated errors are noisy, so progress has stalled only when this many rounds in a row fail to beat the best
# one before them by this much.
PATIENCE = 2
LEAST_GAIN = 0.02


def enrich(
    study: Study, solves: Solves, resources: Resources, add_samples: AddSamples | None
) -> tuple[Solves, list[MethodFits], EnrichmentOutcome | None]:
    """Fit the first method round by round. Returns all solves, the fits after each round, and why that stopped."""
    config, spec, available = study.config, study.config.fit.enrich, study.inputs.rows
    available = None if study.inputs.renew_rows else available
    rounds = [fit_method(study, solves, config.methods[0], 0, resources)]
    if spec is None:
        return solves, rounds, None
    budget = spec.max_train if available is None else min(spec.max_train, available - config.samples.validation)
    errors, room = [rounds[0].errors], budget - config.samples.train
    sizes: list[int] = []
    while not (outcome := reason_to_stop(spec, errors, room - sum(sizes))):
        sizes.append(min(spec.step, room - sum(sizes)))
        if solves.samples.details.rounds[: len(sizes)] != sizes:
            if add_samples is None:
                break
            solves = add_samples(sizes.copy())
        rounds.append(fit_method(study, solves, config.methods[0], len(sizes), resources))
        errors.append(rounds[-1].errors)
    worst = [float(each.max()) for each in errors]
    return solves, rounds, EnrichmentOutcome(outcome=outcome or "unfinished", rounds=sizes, e_asse=worst)


def reason_to_stop(
    spec: Enrichment, errors: Sequence[Floats], room: int
) -> Literal["target_met", "stalled", "budget_spent"] | None:
    """`errors` has each output's e_asse after each round so far, and `room` is how many samples may still be added."""
    if np.all(errors[-1] <= spec.target):
        return "target_met"
    behind = errors[-1] > spec.target
    shortfalls = [np.exp(np.mean(np.log(np.maximum(round_[behind], spec.target)))) for round_ in errors]
    if len(errors) > PATIENCE and min(shortfalls[-PATIENCE:]) > (1 - LEAST_GAIN) * min(shortfalls[:-PATIENCE]):
        return "stalled"
    return "budget_spent" if room <= 0 else None
