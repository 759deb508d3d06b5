"""Equipment that fails at random: components, each of which is up or down independently of all else.

A component is one piece of equipment, or all those of an input that fail `together`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.config.kinds.outage import Outage
from asse_cli.errors import ConfigError, Key, Mistake, counted
from asse_cli.grid.data import numbers
from asse_cli.grid.labels import NOUNS, mentions
from asse_cli.grid.network import PARTS, Network
from asse_cli.grid.outage_rates import PROBABILITY
from asse_cli.grid.outages import Elements, pieces_of_equipment
from asse_cli.grid.selection import Finder, is_broad
from asse_cli.series.diagnostics import Diagnostics


@dataclass(frozen=True)
class Component:
    owner: str  # its entry under `inputs`
    elements: Ints
    probability: float


@dataclass(frozen=True)
class Outages:
    """`failed` tables are (samples, components), and `out` tables (samples, elements)."""

    matrices: Mapping[str, str]  # of each input
    components: Sequence[Component]
    elements: Elements

    def __len__(self) -> int:
        return len(self.components)

    @cached_property
    def probabilities(self) -> Floats:
        return np.array([component.probability for component in self.components])

    @cached_property
    def members(self) -> csr_array:
        """(components, elements)"""
        return self.elements.flags([component.elements for component in self.components])

    @property
    def may_fail(self) -> Bools:
        return self.members.sum(axis=0) > 0

    @property
    def element_probabilities(self) -> Floats:
        """Of each element's being out, for any of its components."""
        up = np.ones(len(self.elements))
        component, element = self.members.nonzero()
        np.multiply.at(up, element, 1 - self.probabilities[component])
        return 1 - up

    def draw(self, count: int, stream: Callable[[str, str, int], np.random.Generator]) -> csr_array:
        """Which fail. Each has a stream by its input and its row, so no other equipment or input moves its draws."""
        samples = [
            np.flatnonzero(stream(each.owner, *self.elements.place(each.elements[0])).random(count) < each.probability)
            for each in self.components
        ]
        rows, starts = np.concatenate([np.zeros(0, np.int64), *samples]), np.cumsum([0, *map(len, samples)])
        return csc_array((np.ones(len(rows), bool), rows, starts), (count, len(self))).tocsr()

    def none(self, count: int) -> csr_array:
        return csr_array((count, len(self)), dtype=bool)

    def out(self, failed: csr_array) -> csr_array:
        return (failed @ self.members).tocsr().sorted_indices()

    def of_input(self, name: str, failed: csr_array) -> csr_array:
        """(samples, rows of its matrix): what one input has put out."""
        own = np.flatnonzero([component.owner == name for component in self.components])
        return (failed[:, own] @ self.members[own][:, self.elements.span(self.matrices[name])]).tocsr().sorted_indices()


def build_outages(specs: Mapping[str, Outage], network: Network, replaced: Ints, diagnostics: Diagnostics) -> Outages:
    """`replaced` has the generators that plants stand in for."""
    elements, components = Elements(network), []
    for owner, spec in specs.items():
        with diagnostics.under(("inputs", owner)):
            matrix = spec.connection.key
            groups = pieces_of_equipment(network, matrix, _rows(owner, spec, network, replaced, diagnostics.notes))
            groups = [np.concatenate(groups)] if spec.together else groups
            chances = _probabilities(owner, spec, network, groups, diagnostics.notes)
            pairs = zip(groups, chances.tolist(), strict=True)
            components += [Component(owner, elements.of(matrix, rows), chance) for rows, chance in pairs if chance > 0]
    return Outages({owner: spec.connection.key for owner, spec in specs.items()}, components, elements)


def _rows(owner: str, spec: Outage, network: Network, replaced: Ints, notes: list[str]) -> Ints:
    (matrix, selection, *_), key = spec.connection, _key(owner, spec)
    rows = Finder(network, matrix).select(selection, key, live=True, once=True)
    if len(off := rows[~getattr(network, PARTS[matrix]).in_service[rows]]):
        raise ConfigError(Mistake(key, f"{mentions(network, matrix, off)} is out of service already. Leave it out"))
    if len(plants := rows[np.isin(rows, replaced) & (matrix == "gen")]):
        problem = f"a plant input stands in for {mentions(network, matrix, plants)}, and does not fail with it"
        if not is_broad(selection) or len(plants) == len(rows):
            raise ConfigError(Mistake(key, f"{problem}. Make that input `kind: capacity`, or leave the generator out"))
        if spec.probability or np.nansum(numbers(network, matrix, PROBABILITY)[plants]):
            notes.append(f"inputs.{owner}: {problem}. To let it fail, make that input `kind: capacity`")
    return np.sort(np.setdiff1d(rows, plants))


def _probabilities(owner: str, spec: Outage, network: Network, groups: Sequence[Ints], notes: list[str]) -> Floats:
    if spec.probability is not None:
        return np.full(len(groups), spec.probability)
    (matrix, selection, *_), given = spec.connection, numbers(network, spec.connection.key, PROBABILITY)
    found = np.array([np.fmax.reduce(given[rows]) for rows in groups])
    if len(lacking := [rows[0] for rows, chance in zip(groups, found, strict=True) if np.isnan(chance)]):
        problem = f"there is no outage data for {mentions(network, matrix, np.array(lacking))}"
        if len(lacking) == len(groups) or not is_broad(selection):
            columns = "outage_probability, or mttf_h with mttr_h, or outages_per_year with duration_h"
            fix = f"Give this input a `probability`, or network.data.{matrix} a table with {columns}"
            raise ConfigError(Mistake(_key(owner, spec), f"{problem}. {fix}"))
        notes.append(f"inputs.{owner}: {problem}, so {counted(len(lacking), NOUNS[matrix])} of these can never fail")
    return np.nan_to_num(found)


def _key(owner: str, spec: Outage) -> Key:
    return "inputs", owner, spec.connection.key
