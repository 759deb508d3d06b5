"""Indices of adequacy (Billinton and Allan, 1996), and the equipment to blame, from weighted samples."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtri

from asse_cli.arrays import Bools, Floats
from asse_cli.config.precision import Tolerance
from asse_cli.estimation.estimates import TAIL, UNSEEN, Estimate, mean_score, ratio
from asse_cli.estimation.importance import LEAST_HITS, ImportanceSampling, Weighting, effective_size
from asse_cli.estimation.risks import proportion

# Each index is the risk of shedding or the mean of what is shed, for an hour or times the hours of a year.
INDICES = {
    "lolp": ("shedding", False),
    "lole_h": ("shedding", True),
    "epns_mw": ("shed", False),
    "eens_mwh": ("shed", True),
}
FEW_HITS = f"load is lost here in fewer than {LEAST_HITS} effective samples, so the interval is only a bound"


def with_indices_as_targets(
    targets: Mapping[str, Tolerance], taken: Container[str], hours: float
) -> dict[str, Tolerance]:
    """A target on an index becomes one on the risk or the output behind it. Of two on the same, the stricter counts."""
    found: dict[str, Tolerance] = {}
    for name, tolerance in targets.items():
        if name.lower() in INDICES and name not in taken and name.lower() not in taken:
            name, is_annual = INDICES[name.lower()]
            if is_annual and tolerance.absolute:
                tolerance = tolerance.model_copy(update={"absolute": tolerance.absolute / hours})
        if other := found.get(name):
            both = {key: [getattr(each, key) for each in (tolerance, other)] for key in ("relative", "absolute")}
            tolerance = Tolerance(**{key: min(filter(None, own), default=None) for key, own in both.items()})
        found[name] = tolerance
    return found


@dataclass(frozen=True)
class LossOfLoad:
    """Of the system, an area or a bus."""

    lolp: Estimate
    epns_mw: Estimate
    soft_shares: tuple[float, float] = (0.0, 0.0)  # of each: the part that is from samples in which limits gave way


@dataclass(frozen=True)
class Adequacy:
    """Samples, of which those with no solution are left out of every index."""

    weighting: Weighting
    solved: Bools
    softened: Bools
    resolution_mw: float

    def of(self, unserved_mw: Floats, peak_mw: float, system: LossOfLoad | None = None) -> LossOfLoad:
        """With few hits, the upper ends come from the unweighted draws and the peak demand, or from the `system`."""
        weights, hits = self.weighting.weights, self.solved & (unserved_mw > self.resolution_mw)
        values = [1.0 * hits, hits * unserved_mw]
        lolp, epns = (
            ImportanceSampling(self.weighting, np.where(self.solved, each, np.nan)).average(mean_score).estimate
            for each in values
        )
        plain = self.weighting.is_plain & self.solved
        counted = proportion(int(hits[plain].sum()), int(plain.sum()))
        lolp = counted if self.weighting.is_plain.all() else lolp
        if effective_size(weights[hits]) < LEAST_HITS:
            most = min(counted.high, system.lolp.high if system else 1)
            most_mw = min(most * peak_mw, system.epns_mw.high if system else np.inf)
            lolp = replace(lolp, low=min(lolp.value, counted.low), high=max(lolp.value, most), warning=FEW_HITS)
            epns = replace(epns, low=0.0, high=max(epns.value, most_mw), warning=FEW_HITS)
        of_lolp, of_epns = (float(ratio(weights @ (each * self.softened), weights @ each)) for each in values)
        return LossOfLoad(lolp.within(0, 1), epns.within(0, np.inf), (of_lolp, of_epns))


@dataclass(frozen=True)
class Blame:
    """For each element: the share of an amount that falls while it is out, and how far that exceeds chance."""

    share: Estimate
    excess: Floats  # (share − p) / (1 − p): 0 if it makes no difference, and 1 if the amount is never there without it

    @classmethod
    def of(cls, amounts: Floats, out: csr_array, probabilities: Floats) -> "Blame":
        """`amounts` are weighted, a number a sample. If they are all 0, the figures are NaN."""
        parts = ratio(amounts, amounts.sum(), np.nan)
        share = parts @ out + 0 * parts.sum()
        variance = (1 - 2 * share) * (parts**2 @ out) + share**2 * (parts @ parts)
        half = np.hypot(ndtri(1 - TAIL) * np.sqrt(np.maximum(variance, 0)), UNSEEN * parts.max())
        return cls(Estimate.around(share, half, "").within(0, 1), ratio(share - probabilities, 1 - probabilities))
