"""Gather the shares of the headline output's variance that the config's inputs explain."""

from collections import Counter

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.estimation.relative_weights import relative_weights
from asse_cli.estimation.sobol import INDEPENDENT_DEFINITION
from asse_cli.outputs.output import Output
from asse_cli.report.gathering.tables import CORRELATION_SAMPLES, pivot, read_some_inputs
from asse_cli.report.summary import DriverSummary
from asse_cli.study.results import StudyResults

MOST = 8


def summarise_drivers(results: StudyResults, headline: str | None) -> DriverSummary | None:
    """An entry of `inputs` that makes several inputs has the sum of their shares, unless it is the only entry."""
    study, details = results.study, results.evaluation.details
    if headline is None or not study.inputs.names or study.config.is_by_step:
        return None
    are_sobol = details.sobol_definition == INDEPENDENT_DEFINITION and not study.config.outages
    if are_sobol:
        labels = {"method": [str(details.method)], "output": [headline], "input": study.inputs.names}
        shares = np.nan_to_num(pivot(results.evaluation.tables["sobol"], labels, ["first"]).ravel())
        shares /= max(shares.sum(), 1)  # they are estimates
    else:
        shares = _by_regression(results, next(each for each in study.outputs if each.name == headline))
    owners = [each.owner for each in study.inputs.variables]
    totals = Counter[str]()
    for name, share in zip(owners if len(set(owners)) > 1 else study.inputs.names, shares.tolist(), strict=True):
        totals[name] += share
    return DriverSummary(measure="sobol" if are_sobol else "relative_weights", shares=dict(totals.most_common(MOST)))


def _by_regression(results: StudyResults, output: Output) -> Floats:
    """Enrichment's samples are left out, since they are no fair draws."""
    rows = np.flatnonzero(results.solves.solved & (results.samples.round == 0))
    rows, drawn = read_some_inputs(results, rows, CORRELATION_SAMPLES)
    (values,) = results.solves.values([output], rows)
    known = ~np.isnan(values)
    if not known.any() or np.ptp(values[known]) < output.resolution:
        return np.zeros(drawn.shape[1])
    return relative_weights(results.study.inputs.megawatts(drawn[known]), values[known])
