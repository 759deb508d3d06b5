"""Samples that are drawn for all alternatives at once, beyond their validation samples."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from zlib import crc32

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.special import logsumexp

from asse_cli.estimation.importance import Weighting
from asse_cli.estimation.paired import Averager
from asse_cli.outputs.events import CompoundEvent
from asse_cli.study.blocks import blocks
from asse_cli.study.comparison.sides import Side
from asse_cli.study.sampling import validation_latent
from asse_cli.study.streams import Purpose, stream
from asse_cli.study.tail.samples import PLAIN, SCOUTS
from asse_cli.uncertainty.latent import Latent
from asse_cli.uncertainty.proposals import Mixture


@dataclass
class Proposal:
    side: int  # in whose inputs it is
    mixture: Mixture
    number: int  # among that side's
    count: int = 0  # of its draws


class Pairing:
    """A draw from any side's proposal is completed with plain draws of the inputs that only other sides have.

    So one weight serves a sample on every side, and each difference is an importance-sampling mean.
    """

    def __init__(self, sides: Sequence[Side]) -> None:
        self.sides, self.validation = sides, len(sides[0].solved)
        self.proposals: list[Proposal] = []
        self.plain = self.pooled = Averager(self.validation, sides[0].study.config.samples.is_stratified)
        self._events: Sequence[Sequence[CompoundEvent]] = []
        self._sources = np.full(self.validation, PLAIN)

    @property
    def has_added(self) -> bool:
        return self.pooled.weighting is not None

    def aim_at(self, events: Sequence[Sequence[CompoundEvent]], size: int, most_solves: int) -> None:
        """Search on each side for its own rare events. `most_solves` is for each."""
        self.proposals = [Proposal(0, self.sides[0].tail.proposals[PLAIN], PLAIN, self.validation)]
        self._events, scouted, searched = events, set(), set()
        for index, (side, own) in enumerate(zip(self.sides, events, strict=True)):
            side.is_pooled, inputs = True, (tuple(side.study.inputs.names), tuple(side.components))
            if own and inputs not in scouted:
                scouted.add(inputs)
                self.proposals.append(Proposal(index, side.tail.proposals[SCOUTS], SCOUTS))
            if side.fingerprint not in searched:
                searched.add(side.fingerprint)
                found = enumerate(side.proposals_for(own, size, most_solves), SCOUTS + 1)
                self.proposals += [Proposal(index, mixture, number) for number, mixture in found]

    def add(self, counts: Sequence[int]) -> None:
        """Draw so many from each proposal, and solve them on every side."""
        parts = [self._draw(proposal, count) for proposal, count in zip(self.proposals, counts, strict=True) if count]
        for side, own in zip(self.sides, zip(*parts, strict=True), strict=True):
            side.tail.include(Latent.joined(own))
        self._sources = np.r_[self._sources, np.repeat(np.arange(len(counts)), counts)]
        latents = {side: self.sides[side].tail.latent() for side in {each.side for each in self.proposals}}
        densities = [
            np.log(each.count / len(self._sources)) + each.mixture.log_ratio(latents[each.side])
            for each in self.proposals
            if each.count
        ]
        weighting = Weighting(np.exp(-logsumexp(densities, axis=0)), self._sources, self._sources == PLAIN)
        is_rare = np.zeros(len(self._sources), bool)
        for side, events in zip(self.sides, self._events, strict=True):
            for event in events:
                is_rare |= side.tail.hits(event) == 1
        self.pooled = replace(self.plain, weighting=weighting, is_rare=is_rare)

    def _draw(self, proposal: Proposal, count: int) -> list[Latent]:
        """Plain draws continue the validation samples, and keep their design."""
        owner, first = self.sides[proposal.side], proposal.count
        proposal.count += count
        if proposal.number == PLAIN:
            return [validation_latent(side.study, first + count)[first:] for side in self.sides]
        rng = stream(owner.study.config.seed, Purpose.PAIRED, crc32(owner.name.encode()), proposal.number, first)
        own, latents = proposal.mixture.draw(count, rng), []
        z = dict(zip(owner.study.inputs.dimension_names, own.z.T, strict=True))
        for side in self.sides:
            names = side.study.inputs.dimension_names
            z |= {name: rng.standard_normal(count) for name in names if name not in z}
            latents.append(Latent(np.reshape([z[name] for name in names], (len(names), count)).T, own.rows))
        failed = self._failures(owner, own, rng)
        return [replace(latent, failed=each) for latent, each in zip(latents, failed, strict=True)]

    def _failures(self, owner: Side, drawn: Latent, rng: np.random.Generator) -> list[csr_array | None]:
        """Each component has one uniform level for all sides, and fails on those where its probability is above it."""
        place = {key: k for k, key in enumerate(dict.fromkeys(key for side in self.sides for key in side.components))}
        columns = [np.array([place[key] for key in side.components], np.int64) for side in self.sides]
        chances, own = [np.array([*side.components.values()]) for side in self.sides], self.sides.index(owner)
        parts: list[list[csr_array]] = [[] for _ in self.sides]
        for block in blocks(len(drawn), len(place)):
            levels = rng.random((block.stop - block.start, len(place)))
            if drawn.failed is not None:
                given, p = levels[:, columns[own]], chances[own]
                levels[:, columns[own]] = np.where(drawn.failed[block].toarray(), p * given, p + (1 - p) * given)
            for found, its_columns, its_chances in zip(parts, columns, chances, strict=True):
                found.append(csr_array(levels[:, its_columns] < its_chances))
        return [
            vstack(found, format="csr") if side.components else None
            for side, found in zip(self.sides, parts, strict=True)
        ]
