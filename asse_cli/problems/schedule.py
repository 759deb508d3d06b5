"""The set-points that a power flow holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.errors import InputError
from asse_cli.grid.labels import mention
from asse_cli.grid.network import Network
from asse_cli.problems.solutions import Solutions


@dataclass(frozen=True)
class Schedule:
    """Every array has a row a step, which `Scenarios.step` chooses. A plain study has one step."""

    pg_mw: Floats  # (steps, generators)
    vg: Floats  # at its regulated bus. NaN: it holds `qg_mvar` instead
    qg_mvar: Floats
    share: Floats  # of the imbalance, in proportion to the others of its island that are free to move
    dc_mw: Floats  # (steps, DC lines): taken at the from bus
    dc_vm: Floats  # (steps, 2 · DC lines): at the from ends, then at the to ends. NaN: that end holds `dc_mvar`
    dc_mvar: Floats
    mw: Floats  # (steps, inputs): what it was made for. Each scenario starts from the flow there
    vm: Floats  # (steps, buses): a first guess at that flow
    va_deg: Floats

    @classmethod
    def as_filed(cls, network: Network, share: Floats, mw: Floats) -> Self:
        """The case's own, for one row of `mw`. As in MATPOWER, a generator at a PQ bus holds its Q."""
        buses, generators, lines = network.buses, network.generators, network.dc_lines
        _check_filed(network)
        return cls(
            pg_mw=np.where(generators.in_service, generators.pg_mw, 0.0)[None],
            vg=np.where((buses.is_pv | buses.is_reference)[generators.bus], generators.vg, np.nan)[None],
            qg_mvar=np.where(generators.in_service, generators.qg_mvar, 0.0)[None],
            share=share[None],
            dc_mw=np.where(lines.in_service, lines.pf_mw, 0.0)[None],
            dc_vm=np.r_[lines.vf, lines.vt][None],
            dc_mvar=np.nan_to_num(np.r_[lines.qf_mvar, lines.qt_mvar])[None],
            mw=mw[None],
            vm=buses.vm[None],
            va_deg=buses.va_deg[None],
        )

    @classmethod
    def flat(cls, network: Network, mw: Floats) -> Self:
        """Each set-point as near to no power, and to 1 p.u., as its limits allow. No generator has a share."""
        buses, generators, lines = network.buses, network.generators, network.dc_lines
        vm, nothing = np.clip(1.0, buses.vmin, buses.vmax)[None], np.zeros((1, len(generators)))
        return cls(
            pg_mw=nothing.clip(generators.pmin_mw, generators.pmax_mw),
            vg=np.where(generators.is_dispatchable_load, np.nan, vm[:, generators.regulated_bus]),
            qg_mvar=nothing,
            share=nothing,
            dc_mw=np.clip(0.0, lines.pmin_mw, lines.pmax_mw)[None],
            dc_vm=vm[:, np.r_[lines.from_bus, lines.to_bus]],
            dc_mvar=np.zeros((1, 2 * len(lines))),
            mw=mw[None],
            vm=vm,
            va_deg=buses.va_deg[None],
        )

    @classmethod
    def of_solutions(cls, network: Network, solutions: Solutions, share: Floats, mw: Floats) -> Self:
        """A step for each solved OPF, whose flow at its row of `mw` is that solution."""
        generators, lines = network.generators, network.dc_lines
        return cls(
            pg_mw=solutions.pg_mw,
            vg=np.where(generators.is_dispatchable_load, np.nan, solutions.vm[:, generators.regulated_bus]),
            qg_mvar=solutions.qg_mvar,
            share=np.tile(share, (len(mw), 1)),
            dc_mw=solutions.dc_mw,
            dc_vm=solutions.vm[:, np.r_[lines.from_bus, lines.to_bus]],
            dc_mvar=np.hstack([solutions.dc_from_mvar, solutions.dc_to_mvar]),
            mw=mw,
            vm=solutions.vm,
            va_deg=solutions.va_deg,
        )

    @classmethod
    def stacked(cls, schedules: Sequence[Self]) -> Self:
        return cls(*map(np.vstack, zip(*(vars(each).values() for each in schedules), strict=True)))

    def __len__(self) -> int:
        return len(self.pg_mw)

    def __getitem__(self, steps: Ints | slice | list[Any]) -> Self:
        return type(self)(*(array[steps] for array in vars(self).values()))


def _check_filed(network: Network) -> None:
    """Only a power flow reads these columns."""
    buses, generators, lines = network.buses, network.generators, network.dc_lines
    regulates = (buses.is_pv | buses.is_reference)[generators.bus]
    for matrix, column, values, is_bad, need in (
        ("gen", "PG", generators.pg_mw, ~np.isfinite(generators.pg_mw), "a number"),
        ("gen", "QG", generators.qg_mvar, ~np.isfinite(generators.qg_mvar), "a number"),
        ("gen", "VG", generators.vg, regulates & ((generators.vg <= 0) | (generators.vg >= 2)), "a voltage in p.u."),
        ("dcline", "PF", lines.pf_mw, ~np.isfinite(lines.pf_mw), "a number"),
        ("dcline", "VF", lines.vf, (lines.vf <= 0) | (lines.vf >= 2), "a voltage in p.u."),
        ("dcline", "VT", lines.vt, (lines.vt <= 0) | (lines.vt >= 2), "a voltage in p.u."),
    ):
        for row in np.flatnonzero(is_bad & (generators if matrix == "gen" else lines).in_service).tolist():
            where = f"{network.name}: {mention(network, matrix, row)}"
            raise InputError(f"{where} has {column} = {values[row]:g}, which a power flow holds. Give it {need}")
