"""Generators and DC lines whose ranges differ from one sample to the next.

A unit keeps the bounds of its widest range. Each sample maps that onto its own range, as offset + scale·x. So a range
that shrinks to a point, as that of a generator that is out does, leaves the unit free and of no effect. A warm start is
within bounds whatever is out.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from asse_cli.arrays import Floats, Ints
from asse_cli.grid.network import Network
from asse_cli.grid.outages import Elements
from asse_cli.problems.conditions import Conditions, down_to_zero
from asse_cli.problems.dc_lines import sending_ranges_mw
from asse_cli.problems.opf import Problem
from asse_cli.solvers.native.units import DispatchUnit, Quantity


class Affine(NamedTuple):
    offset: Floats  # (samples, parts or units), p.u.
    scale: Floats


def widest(problem: Problem, network: Network) -> Network:
    """With the limits that generators have when they are stranded, or their capacity falls, if that can be."""
    strands = problem.may_fail is not None and Elements(network).split(problem.may_fail)[1].any()
    if strands or (problem.controls and problem.controls.capacity.nnz):
        return replace(network, generators=down_to_zero(network.generators))
    return network


class Parts:
    """What each unit adds to each of `quantities`: a whole power, its part in a pool, or a segment of its cost."""

    def __init__(self, quantities: Mapping[str, Sequence[Quantity]], units: Sequence[DispatchUnit]) -> None:
        self._of = {name: _PowerParts(own, units) for name, own in quantities.items()}
        self._count = len(units)
        self.generator = np.full(len(units), -1)  # of each unit that is a generator's; for a pool, any of its members
        for name in ("pg_mw", "qg_mvar"):
            self.generator[self._of[name].unit] = self._of[name].row
        self.is_power = np.isin(np.arange(len(units)), np.concatenate([own.unit for own in self._of.values()]))

    def of_units(self, conditions: Conditions) -> Affine:
        """Other units stand for themselves."""
        offset, scale = (
            np.zeros((self._count, len(conditions))),
            np.tile(1.0 * ~self.is_power[:, None], len(conditions)),
        )
        for name, parts in self._of.items():
            if len(parts.unit):
                own = parts.mapped(*ranges(name, conditions))
                offset += parts.to_units @ own.offset.T
                scale += parts.to_units @ own.scale.T
        return Affine(offset.T, scale.T)

    def of_power(self, name: str, conditions: Conditions) -> tuple[Ints, Ints, Affine]:
        """Each part's row of the case, its unit, and its map."""
        parts = self._of[name]
        return parts.row, parts.unit, parts.mapped(*ranges(name, conditions))

    def powers(self, name: str, units: Floats, conditions: Conditions) -> Floats:
        """(samples, rows of the case), from the units' values."""
        _, unit, own = self.of_power(name, conditions)
        return (self._of[name].to_rows @ (own.offset + own.scale * units[:, unit]).T).T


class _PowerParts:
    def __init__(self, quantities: Sequence[Quantity], units: Sequence[DispatchUnit]) -> None:
        parts = []
        for row, quantity in enumerate(quantities):
            corners = [-np.inf, *np.cumsum([units[unit].upper for unit in quantity.units[:-1]]), np.inf]
            parts += [
                (row, unit, corners[k], corners[k + 1], units[unit].lower, units[unit].upper)
                for k, unit in enumerate(quantity.units)
            ]
        row, unit, self._start, self._stop, self._lower, self._upper = np.reshape(parts, (-1, 6)).T
        self.row, self.unit, each = row.astype(np.int64), unit.astype(np.int64), np.arange(len(parts))
        self.to_rows = csr_array((np.ones(len(parts)), (self.row, each)), (len(quantities), len(parts)))
        self.to_units = csr_array((np.ones(len(parts)), (self.unit, each)), (len(units), len(parts)))

    def mapped(self, least: Floats, most: Floats) -> Affine:
        """A later segment counts from its own start. A range with an infinite end is shifted, and not scaled."""
        least, most, lower, upper = least[:, self.row], most[:, self.row], self._lower, self._upper
        bottom, top = (np.minimum(np.maximum(corner, least), most) for corner in (self._start, self._stop))
        origin, width = np.where(np.isfinite(self._start), bottom, 0), upper - lower
        if np.isfinite(width).all():
            scale = (top - bottom) / np.where(width > 0, width, np.inf)
            return Affine(bottom - origin - scale * lower, scale)
        with np.errstate(invalid="ignore"):
            scale = np.where(np.isfinite(width), (top - bottom) / np.where(width > 0, width, np.inf), top > bottom)
            shifts = [bottom - scale * lower, top - scale * upper]
        return Affine(np.select([np.isfinite(lower), np.isfinite(upper)], shifts, 0.0) - origin, scale)


def ranges(name: str, conditions: Conditions) -> tuple[Floats, Floats]:
    """The least and the most (samples, rows of the case) of one of `quantities`, in p.u."""
    network = conditions.problem.network
    if name in ("pg_mw", "qg_mvar"):
        least, most = conditions.p_range if name == "pg_mw" else conditions.q_range
    else:
        lines = network.dc_lines
        of_q = {
            "dc_from_mvar": (lines.qmin_from_mvar, lines.qmax_from_mvar),
            "dc_to_mvar": (lines.qmin_to_mvar, lines.qmax_to_mvar),
        }
        least, most = (np.where(conditions.dc_lines_on, end, 0) for end in of_q.get(name) or sending_ranges_mw(network))
    return least / network.base_mva, most / network.base_mva
