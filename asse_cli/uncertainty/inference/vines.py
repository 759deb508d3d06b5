"""Select a vine for a group of series by Dissmann's algorithm: a maximum spanning tree on |tau|, tree by tree."""

from typing import Any

from asse_cli.arrays import Floats
from asse_cli.config.dependence import DependenceSpec, PairCopula
from asse_cli.uncertainty.inference.regimes import Regimes

# One parameter each, by inversion of Kendall's tau. Likelihoods and two-parameter families take many times as long,
# and so does drawing from Frank's copula, which pyvinecopulib inverts by bisection.
_FAMILIES = ("indep", "gaussian", "clayton", "gumbel")
_WEAKEST_TAU = 0.02  # below it a pair counts as independent, which makes drawing quicker
_MOST_STEPS = 10_000  # they give tau to about 0.007
_MOST_PAIRS = 600  # in all trees together, though the first three are always fitted


def select_vine(names: list[str], values: Floats) -> DependenceSpec:
    """The vine of the series (steps, names), as a config would give it."""
    import pyvinecopulib as pv

    size = len(names)
    controls = pv.FitControlsVinecop(
        family_set=[getattr(pv.BicopFamily, family) for family in _FAMILIES],
        parametric_method="itau",
        selection_criterion="bic",
        threshold=_WEAKEST_TAU,
        trunc_lvl=min(size - 1, max(3, _MOST_PAIRS // size)),
    )
    vine = pv.Vinecop.from_data(Regimes.of(values).pseudo_observations(_MOST_STEPS), controls)
    trees: list[PairCopula | list[PairCopula]] = [[_described(pair) for pair in tree] for tree in vine.pair_copulas]
    return DependenceSpec(inputs=names, vine="r", structure=vine.matrix.tolist(), trees=trees)


def _described(pair: Any) -> PairCopula:
    parameters = [float(f"{value:.6g}") for value in pair.parameters.ravel()]
    return PairCopula(family=pair.family.name, parameters=parameters, rotation=pair.rotation)
