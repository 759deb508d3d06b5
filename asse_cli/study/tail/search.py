"""Look for rare events: scouts go in all directions, and then each event's own proposal is tried and corrected.

These solves are then set aside, and every estimate rests on fresh ones.
"""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from asse_cli.arrays import Bools, Ints
from asse_cli.estimation.importance import effective_size
from asse_cli.outputs.events import CompoundEvent, Event
from asse_cli.study.cached_solves import measured, softened
from asse_cli.study.sensitivities import differentiate
from asse_cli.study.tail.aims import Aim
from asse_cli.study.tail.guides import Guide, LatentMap, classifier_guides, tangent_guide
from asse_cli.study.tail.samples import TailSamples
from asse_cli.uncertainty.latent import Latent
from asse_cli.uncertainty.proposals import Mixture, likelihood_ratios

MOST_ROUNDS = 6
SCOUT_SHARE = 0.25  # of `size`, in each round after the first
GOOD_YIELD = 0.08  # effective hits for each draw, at which a proposal is good enough
MOST_CLAUSES = 16  # of an event, that are followed in a round
HITS_GUIDING, MISSES_GUIDING = 128, 16  # samples of a round that are differentiated, for each clause


def search(
    tail: TailSamples, space: LatentMap, events: Sequence[CompoundEvent], size: int, most_solves: int
) -> list[Mixture]:
    """A proposal for each event that was found. A round has `size` draws for each event that is still sought."""
    aims, scouts, first = [Aim(event) for event in events], space.scouts(), len(tail.searched)
    plan, history, sought = [(scouts, min(size, most_solves))], list[tuple[Mixture, int]](), list[Aim]()
    for _ in range(MOST_ROUNDS):
        rng = tail.next_stream()
        batch = tail.search(Latent.joined([mixture.draw(count, rng) for mixture, count in plan]))
        history += plan
        points = Latent.joined([each.latent for each in tail.searched[first:]])
        weights = likelihood_ratios(history, points) / len(points)
        tried, sought = sought, []
        for aim in aims:
            hits = tail.hits_at(batch, aim.event) == 1
            aim.hits = np.r_[aim.hits, hits]
            is_poor = aim in tried and effective_size(weights[-len(hits) :][hits]) < GOOD_YIELD * size
            was_heavy = aim in tried and aim.adapt(points[aim.hits], weights[aim.hits])
            probability, seed = float(weights[aim.hits].sum()), int(rng.integers(2**63))
            is_new = aim.follow(_guides(aim, tail, hits, rng), space, probability, seed)
            if aim.live and (is_poor or was_heavy or is_new or not tried):
                sought.append(aim)
        plan = [(scouts, int(SCOUT_SHARE * size)), *((aim.draw_from(size), size) for aim in sought)]
        if not sought or len(points) + sum(count for _, count in plan) > most_solves:
            break
    return [aim.mixture for aim in aims if aim.live and aim.hits.any()]


def _guides(aim: Aim, tail: TailSamples, hits: Bools, rng: np.random.Generator) -> Iterator[Guide]:
    """From the last round's hits that no guide explains, and from its near misses where hits are few."""
    batch, outputs = tail.searched[-1], aim.event.outputs
    mw = batch.scenarios.mw
    needs_softening = any(event.output.wider_range and _is_beyond_limits(event) for event in chain(*aim.event.clauses))
    if outputs and all(map(tail.study.can_differentiate, outputs)) and not needs_softening:
        values = dict(zip(outputs, measured(tail.study, batch.solves, outputs).T, strict=True))
        margins = [CompoundEvent("", (clause,)).margin(values) for clause in aim.event.clauses]
        nearest = np.argsort([-np.fmax.reduce(margin, initial=-np.inf) for margin in margins], kind="stable")
        for index in nearest[:MOST_CLAUSES]:
            order = np.argsort(np.abs(margins[index]), kind="stable")
            order = order[~softened(batch.solves, tail.study.problem)[order]]
            inside, outside = order[margins[index][order] > 0], order[margins[index][order] <= 0]
            misses = outside[: MISSES_GUIDING * (len(inside) < MISSES_GUIDING)]
            samples = np.r_[inside[aim.unexplained(mw[inside])][:HITS_GUIDING], misses]
            for sample, guide in _tangents(tail, aim.event.clauses[index], samples):
                if sample in misses or aim.unexplained(mw[[sample]])[0]:
                    yield guide
    if aim.unexplained(mw[hits]).sum() > hits.sum() / 4:
        yield from classifier_guides(mw, hits, rng)


def _is_beyond_limits(event: Event) -> bool:
    return bool(event.margin(np.array(event.output.upper if event.above else event.output.lower)) <= 0)


def _tangents(tail: TailSamples, clause: Sequence[Event], samples: Ints) -> Iterator[tuple[int, Guide]]:
    if len(samples):
        batch, outputs = tail.searched[-1], [event.output for event in clause]
        scenarios = batch.scenarios[samples]
        pieces = differentiate(
            tail.study, outputs, scenarios, batch.solves[samples], tail.resources, np.arange(len(samples))
        )(outputs)
        for place, sample in enumerate(samples):
            if guide := tangent_guide(clause, pieces, place, scenarios.mw[place]):
                yield sample, guide
