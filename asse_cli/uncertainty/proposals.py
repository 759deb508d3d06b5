"""Proposal distributions for importance sampling: mixtures of exponential tilts of the latent distribution."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, softmax

from asse_cli.arrays import Floats
from asse_cli.uncertainty.latent import Latent


@dataclass(frozen=True, eq=False)
class Tilt:
    """The normal variables are shifted and scaled, and a row's probability is multiplied by exp(row_shift · score).

    Another discrete input needs only one more such factor, in `draw` and in `log_ratio`.
    """

    shift: Floats  # (dimensions,)
    row_scores: Floats  # (rows,): the normal score of each row's rank, by what matters of it
    row_shift: float = 0.0
    scale: float = 1.0

    @cached_property
    def vector(self) -> Floats:
        """Its length is the distance from the inputs' own distribution, in standard deviations."""
        return np.r_[self.shift, self.row_shift * self.row_scores / np.sqrt(len(self.row_scores))]

    @property
    def radius(self) -> float:
        return float(np.linalg.norm(self.vector))

    def times(self, factor: float) -> "Tilt":
        return Tilt(factor * self.shift, self.row_scores, factor * self.row_shift, self.scale)

    def draw(self, count: int, rng: np.random.Generator) -> Latent:
        z = self.shift + self.scale * rng.standard_normal((count, len(self.shift)))
        return Latent(z, rng.choice(len(self.row_scores), count, p=softmax(self.row_shift * self.row_scores)))

    def log_ratio(self, points: Latent) -> Floats:
        """The logarithm of its density over that of the inputs' own distribution."""
        of_rows = self.row_shift * self.row_scores
        of_rows -= logsumexp(of_rows) - np.log(len(of_rows))
        of_z = (points.z @ self.shift - self.shift @ self.shift / 2) / self.scale**2
        if self.scale != 1:
            of_z += np.einsum("ij,ij->i", points.z, points.z) * (1 - self.scale**-2) / 2
        return of_z - len(self.shift) * np.log(self.scale) + of_rows[points.rows]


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
