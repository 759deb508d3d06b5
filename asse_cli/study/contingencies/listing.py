"""The contingencies that a config lists, and the problem that holds after one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np
from scipy.sparse import csr_array

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.config.contingencies import ContingenciesSpec
from asse_cli.errors import ConfigError, InputError, Mistake
from asse_cli.grid.islands import splits
from asse_cli.grid.labels import label, mentions
from asse_cli.grid.network import PARTS, Network
from asse_cli.grid.outages import Elements, pieces_of_equipment
from asse_cli.grid.ratings import emergency_ratings
from asse_cli.grid.selection import ALL, Finder, Selection
from asse_cli.problems.breakers import bridges
from asse_cli.problems.opf import Problem

AnyProblem = TypeVar("AnyProblem", bound=Problem)


@dataclass(frozen=True)
class Contingencies:
    names: list[str]  # such as branch_7. A three-winding transformer has that of its first winding
    labels: list[str]
    out: csr_array  # (contingencies, elements), as `grid/outages.py` numbers them
    splits: Bools  # it splits the intact grid
    is_counted: Bools  # in `n1_*` and `max_risk`: it splits nothing, or it was named singly
    rating: str
    rating_mva: Floats  # (branches,): what applies after one

    def __len__(self) -> int:
        return len(self.names)

    def after(self, problem: AnyProblem) -> AnyProblem:
        """With the emergency ratings, and with all of these able to fail."""
        network, may_fail = problem.network, self.out.sum(axis=0) > 0
        network = replace(network, branches=replace(network.branches, rate_mva=self.rating_mva))
        return replace(
            problem, network=network, may_fail=may_fail if problem.may_fail is None else may_fail | problem.may_fail
        )

    def notes(self, network: Network) -> Iterator[str]:
        branches = network.branches
        if len(lower := np.flatnonzero(branches.in_service & (self.rating_mva < branches.rate_mva))):
            yield (
                f"contingencies: {self.rating} is below rateA for {mentions(network, 'branch', lower)}, so the limit "
                f"is tighter after a contingency. If that is not meant, edit {self.rating} too, or set `rating: rateA`."
            )

    @classmethod
    def listed(cls, spec: ContingenciesSpec, network: Network) -> Self:
        elements, mistakes = Elements(network), list[Mistake]()
        groups, is_named = list[Ints](), list[bool]()
        for matrix, selection in spec.selections.items():
            try:
                pieces, named = _pieces(network, matrix, selection)
            except ConfigError as error:
                mistakes += error.mistakes
                continue
            groups, is_named = groups + [elements.of(matrix, rows) for rows in pieces], is_named + named
        try:
            rating_mva = emergency_ratings(network.branches, spec.rating)
        except InputError as error:
            mistakes.append(Mistake(("contingencies", "rating"), str(error)))
        if mistakes:
            raise ConfigError(*mistakes)
        splitting = _splitting(network, groups)
        return cls(
            names=[elements.name(group[0]) for group in groups],
            labels=[label(network, *elements.place(group[0])) for group in groups],
            out=elements.flags(groups),
            splits=splitting,
            is_counted=~splitting | np.array(is_named),
            rating=spec.rating,
            rating_mva=rating_mva,
        )


def _pieces(network: Network, matrix: str, selection: Selection) -> tuple[list[Ints], list[bool]]:
    """The rows of each piece of equipment, and whether it was named singly."""
    finder, key = Finder(network, matrix), ("contingencies", matrix)
    rows = np.sort(finder.select(selection, key, live=True, once=True))
    if len(off := rows[~getattr(network, PARTS[matrix]).in_service[rows]]):
        why = "is out of service already" + ", or a plant input stands in for it" * (matrix == "gen")
        raise ConfigError(Mistake(key, f"{mentions(network, matrix, off)} {why}. Leave it out"))
    items = [selection] if isinstance(selection, int | str | Mapping) else selection
    named = set(finder.select([each for each in items if not isinstance(each, Mapping) and each != ALL], key).tolist())
    pieces = pieces_of_equipment(network, matrix, rows)
    return pieces, [not named.isdisjoint(piece.tolist()) for piece in pieces]


def _splitting(network: Network, groups: list[Ints]) -> Bools:
    """Single branches, which may be many, are all told by one search."""
    elements = Elements(network)
    first, last = elements.span("branch").start, elements.span("branch").stop
    is_bridge = np.r_[np.zeros(first, bool), bridges(network)]
    return np.array(
        [is_bridge[group[0]] if len(group) == 1 and group[0] < last else splits(network, group) for group in groups]
    )
