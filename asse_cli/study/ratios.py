"""A study's ratios of means, each from the same solves and the same estimator as its terms."""

from asse_cli.estimation.estimates import Estimate
from asse_cli.estimation.monte_carlo import MonteCarlo
from asse_cli.estimation.ratios import Residual, with_ratios
from asse_cli.estimation.statistics import MethodEstimates
from asse_cli.study.assessment import Assessment
from asse_cli.study.results import Solves
from asse_cli.study.study import Study
from asse_cli.study.tail.refinement import Refinement


def estimate_ratios(
    study: Study, solves: Solves, found: MethodEstimates, assessment: Assessment | None, tail: Refinement | None
) -> MethodEstimates:
    """`assessment` is that of the method's surrogates, and `tail` the one that `found` rests on."""

    def mean_of(residual: Residual) -> Estimate:
        terms = residual.among(study.outputs)
        if tail and any(each in tail.outputs for each in terms):
            return tail.pooled.mean_of(found.method, residual)
        if assessment:
            return assessment.mean_of(residual)
        values = zip(terms, solves.values(terms, ~solves.samples.is_train), strict=True)
        solved = residual({output: output.onto_limits(own) for output, own in values})
        return MonteCarlo(solved, study.config.samples.is_stratified).mean()

    return with_ratios(found, study.ratios, mean_of)
