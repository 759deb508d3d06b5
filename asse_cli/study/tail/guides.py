"""Guesses at where an event happens, and the tilts that aim there.

A guide is a polyhedron of the inputs' MW. It comes from the solver's sensitivities or else from a classifier, and it is
aimed at as in the first-order reliability method (Hasofer and Lind, 1974): at its point nearest to the origin.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from asse_cli.arrays import Bools, Floats
from asse_cli.outputs.events import Event
from asse_cli.outputs.pieces import Piece
from asse_cli.study.blocks import blocks
from asse_cli.surrogate.feasibility import fit_feasibility
from asse_cli.uncertainty.build import Inputs
from asse_cli.uncertainty.latent import Latent, normal_scores
from asse_cli.uncertainty.proposals import Mixture, Tilt

SECANT = 2.0  # standard deviations to each side: a power curve is flat in places, so its derivative would mislead
RADII = np.arange(0, 8.01, 0.25)  # the inputs' levels end at 7 standard deviations
DRAWS_A_RADIUS = 48
PROBE_RADIUS = 5.0  # for a guide that no draw reaches: solves there give a better one
SCOUT_SCALES, SCOUT_RADII = (2.0, 3.0), (2.5, 4.0, 5.5)


@dataclass(frozen=True)
class Guide:
    normals: Floats  # (faces, inputs)
    offsets: Floats  # (faces,)

    def holds(self, mw: Floats) -> Bools:
        return (mw @ self.normals.T + self.offsets).min(axis=1) > 0


def tangent_guide(clause: Sequence[Event], pieces: Sequence[list[Piece]], sample: int, mw: Floats) -> Guide | None:
    """Where the clause would hold if its outputs were linear, about one sample. None if they are flat there."""
    normals, offsets = [], []
    for event, own in zip(clause, pieces, strict=True):
        leader, sign = max(own, key=lambda piece: event.output.side * piece.values[sample]), 1 if event.above else -1
        assert leader.gradients is not None
        normal, margin = sign * leader.gradients[sample], event.margin(leader.values[sample])
        if np.abs(normal) @ (1 + np.abs(mw)) > event.output.resolution:
            normals.append(normal)
            offsets.append(margin - normal @ mw)
        elif margin <= 0:
            return None
    return Guide(np.array(normals), np.array(offsets)) if normals else None


def classifier_guides(mw: Floats, hits: Bools, rng: np.random.Generator) -> Iterator[Guide]:
    faces = fit_feasibility(mw, ~hits, rng)
    return (Guide(-normal[None], -offset[None]) for normal, offset in zip(faces.weights.T, faces.offsets, strict=True))


class LatentMap:
    """The inputs' MW as a roughly linear function of the latent variables, by which guides become tilts."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, dimensions, rows = inputs, inputs.dimensions, inputs.rows or 1
        self.plain = Tilt(np.zeros(dimensions), np.zeros(rows))
        of_rows = self._mw(Latent(np.zeros((rows, dimensions)), np.arange(rows)))
        self._centre, self._of_rows = of_rows.mean(axis=0), of_rows - of_rows.mean(axis=0)
        secants = [csr_array((0, len(inputs.names)))]
        for block in blocks(dimensions, dimensions):
            steps = SECANT * np.eye(block.stop - block.start, dimensions, block.start)
            up, down = (self._mw(Latent(z, np.zeros(len(z), np.int64))) for z in (steps, -steps))
            secants.append(csr_array((up - down) / (2 * SECANT)))
        self._jacobian = vstack(secants)  # (dimensions, inputs)

    def scouts(self) -> Mixture:
        """Wider distributions (scaled-sigma sampling, Sun and Li, 2015), and rays to high and to low net demand."""
        spread = self._of_rows.std(axis=0)
        oddness = normal_scores(np.abs(self._of_rows / np.where(spread > 0, spread, 1)).max(axis=1, initial=0))
        wide = [Tilt(self.plain.shift, oddness, scale - 1, scale) for scale in SCOUT_SCALES]
        net = self._inputs.net
        rays = [ray.times(radius) for sign in (1, -1) if (ray := self._along(sign * net)) for radius in SCOUT_RADII]
        shares = np.array([7.0] * len(wide) + [1.0] * len(rays))
        return Mixture([*wide, *rays], shares / shares.sum())

    def direction(self, guide: Guide) -> Tilt | None:
        """Towards its nearest point, by least distance programming (Lawson and Hanson, 1974, chapter 23)."""
        from scipy.optimize import nnls

        of_z, of_rows = self._jacobian @ guide.normals.T, self._of_rows @ guide.normals.T
        faces = np.vstack([of_z, of_rows / np.sqrt(len(of_rows))])
        lengths = np.linalg.norm(faces, axis=0)
        if not lengths.all():
            return None
        distances = -(guide.normals @ self._centre + guide.offsets) / lengths
        system = np.vstack([faces / lengths, distances])
        multipliers = nnls(system, np.r_[np.zeros(len(faces)), 1])[0] if len(lengths) > 1 else np.ones(1)
        return self._along(multipliers / lengths @ guide.normals)

    def distance(self, guide: Guide) -> float:
        """Roughly, in standard deviations: that of its furthest face. It must have a `direction`."""
        of_z, of_rows = self._jacobian @ guide.normals.T, self._of_rows @ guide.normals.T
        lengths = np.sqrt((of_z**2).sum(axis=0) + of_rows.var(axis=0))
        return float(np.max(-(guide.normals @ self._centre + guide.offsets) / lengths).clip(0, RADII[-1]))

    def reaching(self, guide: Guide, direction: Tilt, seed: int) -> Tilt:
        """The least tilt in this direction that puts half of its draws in the guide, or else the most of them."""
        draws = [direction.times(radius).draw(DRAWS_A_RADIUS, np.random.default_rng(seed)) for radius in RADII]
        shares = guide.holds(self._mw(Latent.joined(draws))).reshape(len(RADII), -1).mean(axis=1)
        return direction.times(RADII[np.argmax(shares >= min(0.5, shares.max()))] if shares.any() else PROBE_RADIUS)

    def towards_shortfall(self) -> tuple[Floats, Floats, float]:
        """What a unit of each normal variable, and each row, add to the MW of net demand; and its mean."""
        net = self._inputs.net
        return -(self._jacobian @ net), -(self._of_rows @ net), float(-self._centre @ net)

    def _along(self, normal: Floats) -> Tilt | None:
        """The tilt of radius 1 that raises `normal @ mw` most."""
        of_rows = self._of_rows @ normal
        tilt = Tilt(self._jacobian @ normal, normal_scores(of_rows), float(of_rows.std()))
        return tilt.times(1 / tilt.radius) if tilt.radius > 0 else None

    def _mw(self, points: Latent) -> Floats:
        return self._inputs.megawatts(self._inputs.at(points))
