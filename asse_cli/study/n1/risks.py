"""The risks `n1_<risk>`, counted on the validation samples."""

import numpy as np

from asse_cli.estimation.risks import Risk, proportion
from asse_cli.study.results import Solves
from asse_cli.study.study import Study


def n1_risks(study: Study, solves: Solves) -> dict[str, Risk]:
    """A contingency with no solution is a hit only with failures. A sample whose intact grid has none is left out."""
    if not (analysis := study.contingencies):
        return {}
    risks, single = {}, set(analysis.limits.names) - set(analysis.limit_groups)
    for name, event in analysis.risks.items():
        if event.risk not in single:
            hits = (solves.hits(each, study) for each in (event, event.or_failure()))
            risks[name] = Risk(*(proportion(np.nansum(each), np.count_nonzero(~np.isnan(each))) for each in hits))
    return risks | {analysis.n1(name): risk for name, risk in _of_limits(study, solves).items() if name in single}


def _of_limits(study: Study, solves: Solves) -> dict[str, Risk]:
    """All at once, since there may be thousands."""
    outcomes, rows = solves.outcomes(study), ~solves.samples.is_train
    place = {event.name: k for k, event in enumerate(outcomes.analysis.limits.events)}
    shared = [(k, place[event.name]) for k, event in enumerate(study.limits.events) if event.name in place]
    (before, after), solved = np.array(shared, int).reshape(-1, 2).T, solves.solved[rows]
    is_whole, hits, start = solved & ~outcomes.has_failure, np.zeros((2, len(place)), int), 0
    for intact in solves.binding(rows, len(study.limits.events)):
        own = slice(start, start := start + len(intact))
        reached = outcomes.reached[own].toarray()
        reached[:, after] |= intact[:, before]
        hits += [reached[solved[own]].sum(axis=0), reached[is_whole[own]].sum(axis=0)]
    risks = Risk(proportion(hits[0], solved.sum()), proportion(hits[1] + (~is_whole).sum(), len(solved)))
    return dict(zip(place, risks.by_event(), strict=True))
