"""How a study hands the solver its anchors. This file must not import numba."""

from dataclasses import dataclass, replace

from asse_cli.arrays import Floats
from asse_cli.problems.opf import Injections, Problem

ANCHORS = 64  # twice as many save under a tenth more iterations, and cost as much again in each sample's start


@dataclass(frozen=True)
class AnchoredInjections(Injections):
    anchor_mw: Floats  # (anchors, inputs): fixed draws, between whose solutions each sample starts


def with_anchors(problem: Problem, mw: Floats) -> Problem:
    return replace(problem, injections=AnchoredInjections(**vars(problem.injections), anchor_mw=mw))


def anchors_of(injections: Injections) -> Floats | None:
    return injections.anchor_mw if isinstance(injections, AnchoredInjections) else None
