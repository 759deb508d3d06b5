"""Proposal distributions for importance sampling: mixtures of exponential tilts of the latent distribution."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.special import logsumexp, softmax

from asse_cli.arrays import Floats
from asse_cli.uncertainty.latent import Latent

DRAWS_AT_ONCE = 2**20
NEWTON_STEPS, MOST_ROW_SHIFT = 12, 8.0


@dataclass(frozen=True, eq=False)
class OutageTilt:
    """Each component fails with another probability than its own. One that is always down stays so."""

    own: Floats  # (components,)
    drawn: Floats

    def draw(self, count: int, rng: np.random.Generator) -> csr_array:
        size = max(1, DRAWS_AT_ONCE // len(self.own))
        counts = np.diff([*range(0, count, size), count]) if count else [0]
        return vstack([csr_array(rng.random((each, len(self.own))) < self.drawn) for each in counts], format="csr")

    def log_ratio(self, failed: csr_array) -> Floats:
        if_down, if_up = self._log_ratios
        return failed @ (if_down - if_up) + if_up.sum()

    @property
    def divergence(self) -> float:
        """Kullback and Leibler's, from the components' own distribution."""
        if_down, if_up = self._log_ratios
        return float(self.drawn @ if_down + (1 - self.drawn) @ if_up)

    @cached_property
    def _log_ratios(self) -> tuple[Floats, Floats]:
        up = np.divide(1 - self.drawn, 1 - self.own, out=np.ones(len(self.own)), where=self.own < 1)
        return np.log(self.drawn / self.own), np.log(up)


@dataclass(frozen=True, eq=False)
class Tilt:
    """The normal variables are shifted and scaled, and a row's probability is multiplied by exp(row_shift · score)."""

    shift: Floats  # (dimensions,)
    row_scores: Floats  # (rows,): the normal score of each row's rank, by what matters of it
    row_shift: float = 0.0
    scale: float = 1.0
    outages: OutageTilt | None = None  # None: nothing fails

    @cached_property
    def vector(self) -> Floats:
        """Its length is the distance from the inputs' own distribution, in standard deviations."""
        return np.r_[self.shift, self.row_shift * self.row_scores / np.sqrt(len(self.row_scores))]

    @property
    def radius(self) -> float:
        return float(np.linalg.norm(self.vector))

    def times(self, factor: float) -> "Tilt":
        return replace(self, shift=factor * self.shift, row_shift=factor * self.row_shift)

    def draw(self, count: int, rng: np.random.Generator) -> Latent:
        z = self.shift + self.scale * rng.standard_normal((count, len(self.shift)))
        rows = rng.choice(len(self.row_scores), count, p=softmax(self.row_shift * self.row_scores))
        return Latent(z, rows, self.outages.draw(count, rng) if self.outages else None)

    def log_ratio(self, points: Latent) -> Floats:
        """The logarithm of its density over that of the inputs' own distribution."""
        of_z = (points.z @ self.shift - self.shift @ self.shift / 2) / self.scale**2
        if self.scale != 1:
            of_z += np.einsum("ij,ij->i", points.z, points.z) * (1 - self.scale**-2) / 2
        of_outages = self.outages.log_ratio(points.failed) if self.outages and points.failed is not None else 0
        return of_z - len(self.shift) * np.log(self.scale) + self.of_rows[points.rows] + of_outages

    @cached_property
    def of_rows(self) -> Floats:
        """The logarithm of each row's probability over its own."""
        tilted = self.row_shift * self.row_scores
        return tilted - logsumexp(tilted) + np.log(len(tilted))


@dataclass(frozen=True)
class Mixture:
    tilts: Sequence[Tilt]
    shares: Floats = field(default_factory=lambda: np.ones(1))

    def draw(self, count: int, rng: np.random.Generator) -> Latent:
        counts = rng.multinomial(count, self.shares)
        return Latent.joined([tilt.draw(own, rng) for tilt, own in zip(self.tilts, counts, strict=True)])

    def log_ratio(self, points: Latent) -> Floats:
        return _log_mean(self.tilts, self.shares, points)


def likelihood_ratios(drawn: Sequence[tuple[Mixture, int]], points: Latent) -> Floats:
    """For points of which so many were drawn from each mixture: the balance heuristic of Veach and Guibas (1995).

    If a share s of them are plain draws, no ratio is above 1/s: Hesterberg's (1995) defensive mixture.
    """
    mixtures, counts = zip(*drawn, strict=True)
    return np.exp(-_log_mean(mixtures, np.array(counts) / sum(counts), points))


def _log_mean(proposals: Sequence[Tilt | Mixture], shares: Floats, points: Latent) -> Floats:
    total = np.full(len(points), -np.inf)
    for proposal, share in zip(proposals, shares, strict=True):
        if share > 0:
            total = np.logaddexp(total, np.log(share) + proposal.log_ratio(points))
    return total


def shift_for_mean(scores: Floats, mean: float) -> float:
    """The `row_shift` that gives the rows' scores this mean, by Newton's method. For normal scores, it is the mean."""
    shift = 0.0
    for _ in range(NEWTON_STEPS):
        chances = softmax(shift * scores)
        own = chances @ scores
        shift += float(np.clip((mean - own) / max(chances @ (scores - own) ** 2, 1e-9), -1, 1))
    return float(np.clip(shift, -MOST_ROW_SHIFT, MOST_ROW_SHIFT))
