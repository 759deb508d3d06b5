"""One output, and all those that a problem has."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.outputs.elements import Element
from asse_cli.outputs.kinds import DISPATCH, KINDS, PLANTS, OutputKind
from asse_cli.problems.opf import Problem
from asse_cli.problems.plants import PlantSite
from asse_cli.problems.scale import Scale

Range: TypeAlias = tuple[float, float]

TOTALS, EXTREMES = "totals", "extremes"  # the groups of the outputs that are made of others


@dataclass(frozen=True)
class Output:
    name: str
    group: str  # its row of `KINDS`, or `TOTALS` or `EXTREMES`
    index: int = 0  # of its element in the network
    lower: float = -np.inf  # the limits that the problem holds it to
    upper: float = np.inf
    number: int | None = field(default=None, compare=False)  # of its element in the case file
    resolution: float = field(default=0.0, compare=False)
    has_value: bool = field(default=True, compare=False)  # false if it is null in every solution
    # A total is the sum of its parts with their signs. An extreme is their greatest if the signs are all 1, and their
    # least if they are all −1.
    parts: tuple["Output", ...] = field(default=(), compare=False, repr=False)
    signs: tuple[int, ...] = field(default=(), compare=False, repr=False)
    wider_range: tuple[float, float] | None = field(default=None, compare=False)  # if its limits give way, or move
    plant: PlantSite | None = field(default=None, compare=False)  # then `index` is its place among the problem's

    @property
    def range(self) -> tuple[float, float]:
        """What it is within in every sample."""
        return self.wider_range or (self.lower, self.upper)

    @property
    def kind(self) -> OutputKind:
        """Its own, or that of its parts."""
        return self.parts[0].kind if self.parts else KINDS[self.group]

    @property
    def unit(self) -> str:
        return self.kind.unit

    @property
    def title(self) -> str:
        return "Total" if self.group == TOTALS else self.kind.extremes[self.name][1] if self.parts else self.kind.title

    @property
    def element(self) -> Element | None:
        return None if self.parts else self.kind.element

    @property
    def equipment(self) -> tuple[str, int] | None:
        """The matrix and the row that it is labelled with."""
        if plant := self.plant:
            return ("bus", plant.bus) if plant.generator is None else ("gen", plant.generator)
        return (self.element.key, self.index) if self.element else None

    @property
    def family(self) -> str:
        """Its group, as a config names it."""
        return PLANTS if self.plant else self.group

    @property
    def side(self) -> int:
        """−1 for a least value, and else 1."""
        return self.signs[0] if self.group == EXTREMES else 1

    @property
    def is_dispatch(self) -> bool:
        return self.group == DISPATCH

    @property
    def is_cost(self) -> bool:
        return not self.parts and self.kind.is_cost

    def is_driven_by(self, group: str) -> bool:
        if group == "curtailed" and self.plant and self.plant.generator is not None:  # that kind counts no generator
            return False
        return any(group in (part.group, part.kind.driven_by) for part in self.parts or (self,))

    def onto_limits(self, values: Floats) -> Floats:
        """Move what is within the resolution of a limit onto it: an interior-point solver only ever comes close."""
        for limit in (self.lower, self.upper):
            if np.isfinite(limit):
                values = np.where(np.abs(values - limit) < self.resolution, limit, values)
        return values


class OutputBlock:
    """Some outputs, whose values are the rows of one array."""

    def __init__(self, outputs: Sequence[Output]) -> None:
        self.outputs = outputs
        self.lower, self.upper, self.resolution = np.array(
            [(one.lower, one.upper, one.resolution) for one in outputs]
        ).T
        self.least, self.most = np.array([one.range for one in outputs]).T

    def __len__(self) -> int:
        return len(self.outputs)

    def onto_limits(self, values: Floats) -> Floats:
        """As for one output, but in place."""
        for row in np.flatnonzero(np.isfinite(self.lower) | np.isfinite(self.upper)):
            own, resolution = values[row], self.resolution[row]
            least, most = np.fmin.reduce(own, initial=np.inf), np.fmax.reduce(own, initial=-np.inf)
            for limit in (self.lower[row], self.upper[row]):
                if least - resolution < limit < most + resolution:
                    np.putmask(own, (own > limit - resolution) & (own < limit + resolution), limit)
        return values


def all_outputs(problem: Problem) -> list[Output]:
    """In the order of the columns: those that `outputs: all` names, their extremes, and then the others."""
    scale = Scale.of(problem)
    of_kind = {group: list(_of_kind(problem, group, scale)) for group in KINDS if group not in problem.absent_outputs}
    inside = problem.network.buses.is_auxiliary  # a star point's voltage is no extreme of the grid
    extremes = [
        _extreme(name, side, [each for each in outputs if not (group == "vm" and inside[each.index])])
        for group, outputs in of_kind.items()
        for name, (side, _) in KINDS[group].extremes.items()
        if outputs
    ]
    elementary = [output for outputs in of_kind.values() for output in outputs]
    return sorted([*elementary, *extremes], key=lambda output: output.kind.chosen != "by all")


def total(name: str, parts: Sequence[Output], signs: Sequence[int]) -> Output:
    def summed(ranges: Sequence[Range]) -> Range:
        ends = [sorted((sign * lower, sign * upper)) for (lower, upper), sign in zip(ranges, signs, strict=True)]
        return sum(lower for lower, _ in ends), sum(upper for _, upper in ends)

    return _made_of(name, TOTALS, summed, parts, signs)


def _extreme(name: str, side: int, candidates: Sequence[Output]) -> Output:
    """Over the candidates that have a value. If none has, it is as null as the first of them."""
    parts, pick = [part for part in candidates if part.has_value] or candidates[:1], max if side > 0 else min

    def picked(ranges: Sequence[Range]) -> Range:
        return pick(lower for lower, _ in ranges), pick(upper for _, upper in ranges)

    return _made_of(name, EXTREMES, picked, parts, [side] * len(parts))


def _made_of(
    name: str, group: str, joined: Callable[[Sequence[Range]], Range], parts: Sequence[Output], signs: Sequence[int]
) -> Output:
    limits = joined([(part.lower, part.upper) for part in parts])
    wider = joined([part.range for part in parts]) if any(part.wider_range for part in parts) else None
    whole = Output(name, group, 0, *limits, parts=tuple(parts), signs=tuple(signs), wider_range=wider)
    return replace(whole, resolution=parts[0].resolution, has_value=all(part.has_value for part in parts))


def _of_kind(problem: Problem, group: str, scale: Scale) -> Iterator[Output]:
    kind = KINDS[group]
    numbers = kind.element.numbers(problem.network).tolist() if kind.element else [0]
    lower, upper = problem.enforced_limits.get(group, (-np.inf, np.inf))
    resolution = kind.resolution * scale.of_unit(kind.unit)
    if kind.of_plants:
        for index, plant in enumerate(problem.plants):
            low = float(np.broadcast_to(lower, len(problem.plants))[index])
            yield Output(f"{kind.of_plants}_{plant.name}", group, index, low, resolution=resolution, plant=plant)
        return
    wider = problem.wider_ranges.get(group)
    columns = np.broadcast(numbers, lower, upper, kind.has_value(problem), *(wider or ()))
    for index, (number, low, high, valued, *ends) in enumerate(columns):
        name, number = (f"{group}_{number}", int(number)) if kind.element else (group, None)
        own = (float(ends[0]), float(ends[1])) if wider else None
        yield Output(name, group, index, float(low), float(high), number, resolution, bool(valued), wider_range=own)
