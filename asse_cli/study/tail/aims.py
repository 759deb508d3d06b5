"""The proposal for one rare event, with a tilt for each way in which it happens.

Guides place the tilts, and the cross-entropy method (Rubinstein, 1997; for mixtures, Kurtz and Song, 2013) corrects
them by the hits.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtr, softmax

from asse_cli.arrays import Bools, Floats
from asse_cli.estimation.importance import effective_size
from asse_cli.outputs.events import CompoundEvent
from asse_cli.study.tail.goals import RARE
from asse_cli.study.tail.guides import Guide, LatentMap
from asse_cli.uncertainty.latent import Latent
from asse_cli.uncertainty.proposals import Mixture, Tilt, shift_for_mean

MOST_WAYS = 100
SAME_DIRECTION = 0.95  # a cosine
SAME_PLACE = 1.3  # standard deviations: a tilt that is off by this much needs five times the draws
NEGLIGIBLE, NOTABLE, HEAVY = 1e-3, 0.02, 0.25  # shares of the event's probability
COMMON = 0.25  # a probability that the samples so far would have shown
FAIR_TRIAL = 25  # draws after which a tilt is judged by its hits
LEAST_EFFECTIVE = 10  # hits that may move a tilt
EVEN_SHARE = 0.3  # of the draws, since the tilts' estimated shares are rough


@dataclass
class Way:
    tilt: Tilt
    share: float | None = None  # of the event's probability; None until it has been drawn from
    draws: float = 0

    @property
    def is_live(self) -> bool:
        return self.share is None or self.draws < FAIR_TRIAL or self.share > NEGLIGIBLE


@dataclass(eq=False)
class Aim:
    event: CompoundEvent
    ways: list[Way] = field(default_factory=list)
    guides: list[Guide] = field(default_factory=list)
    hits: Bools = field(default_factory=lambda: np.zeros(0, bool))  # at all samples of the search

    @property
    def live(self) -> list[Way]:
        return [way for way in self.ways if way.is_live]

    @property
    def mixture(self) -> Mixture:
        live = self.live
        shares = np.array([1 / len(live) if way.share is None else way.share for way in live])
        shares = (1 - EVEN_SHARE) * shares / (shares.sum() or 1) + EVEN_SHARE / len(live)
        return Mixture([way.tilt for way in live], shares / shares.sum())

    def draw_from(self, count: int) -> Mixture:
        mixture = self.mixture
        for way, share in zip(self.live, mixture.shares, strict=True):
            way.draws += count * share
        return mixture

    def unexplained(self, mw: Floats) -> Bools:
        return ~np.any([np.zeros(len(mw), bool), *(guide.holds(mw) for guide in self.guides)], axis=0)

    def follow(self, guides: Iterable[Guide], space: LatentMap, probability: float, seed: int) -> bool:
        """Add a tilt for each guide that leads to a new place. Says whether one of them may matter.

        The direction alone does not tell the place: as demand rises, one limit binds after another.
        """
        places: list[tuple[Floats, float]] = []
        matters = False
        for guide in guides:
            self.guides.append(guide)
            if not (direction := space.direction(guide)):
                continue
            vector, distance = direction.vector, space.distance(guide)
            if all(vector @ other < SAME_DIRECTION or abs(distance - far) > SAME_PLACE for other, far in places):
                places.append((vector, distance))
                matters |= self._add(space.reaching(guide, direction, seed), probability)
        return matters

    def adapt(self, hits: Latent, weights: Floats) -> bool:
        """A step of expectation-maximisation. Says whether some hits were so ill served that they got a new tilt."""
        if not self.live or not weights.any():
            for way in self.live:
                way.share = 0.0
            return False
        has_strays = self._add_for_strays(hits, weights)
        live, mixture = self.live, self.mixture
        densities = np.log(mixture.shares)[:, None] + [tilt.log_ratio(hits) for tilt in mixture.tilts]
        responsibilities = softmax(densities, axis=0)
        for way, own in zip(live, responsibilities * weights, strict=True):
            way.share, way.tilt = float(own.sum() / weights.sum()), moved(way.tilt, hits, own)
        heaviest = int(weights.argmax())
        nearest = live[int(responsibilities[:, heaviest].argmax())].tilt
        is_heavy = weights[heaviest] > HEAVY * weights.sum()
        return (is_heavy and self._add(replace(nearest, shift=hits.z[heaviest]), float(weights.sum()))) or has_strays

    def _add_for_strays(self, hits: Latent, weights: Floats) -> bool:
        """For hits that the tilts aim away from, which would drag them to a place between, where nothing happens.

        No guide tells these apart if they have the same MW, as a storm that stops a wind farm has those of a calm.
        """
        strays = weights * (self.mixture.log_ratio(hits) < 0)
        if strays.sum() <= NOTABLE * weights.sum():
            return False
        return self._add(replace(self.live[0].tilt, shift=hits.z[strays.argmax()]), float(weights.sum()))

    def _add(self, tilt: Tilt, probability: float) -> bool:
        chance = ndtr(-tilt.radius)  # of the half-space that it aims at
        is_new = all(np.linalg.norm(tilt.vector - way.tilt.vector) > SAME_PLACE for way in self.ways)
        is_refuted = chance > COMMON and probability < RARE  # from a tangent that is nearly flat, and holds anywhere
        if is_new and not is_refuted and chance > NEGLIGIBLE * probability and len(self.live) < MOST_WAYS:
            self.ways.append(Way(tilt))
            return bool(chance > NOTABLE * probability)
        return False


def moved(tilt: Tilt, hits: Latent, weights: Floats) -> Tilt:
    """To the hits' mean. Sideways, James and Stein's (1961) shrinkage takes out what many dimensions add by chance."""
    count = effective_size(weights)
    if count < LEAST_EFFECTIVE:
        return tilt
    step, outward = weights @ hits.z / weights.sum() - tilt.shift, tilt.shift / (np.linalg.norm(tilt.shift) or 1)
    sideways = step - (step @ outward) * outward
    noise = min(1.0, 1.5 * (len(step) - 1) / count / (sideways @ sideways)) if sideways.any() else 0.0
    row_shift = shift_for_mean(tilt.row_scores, float(weights @ tilt.row_scores[hits.rows] / weights.sum()))
    return replace(tilt, shift=tilt.shift + step - noise * sideways, row_shift=row_shift)
