"""The power flow that a config's `operation` asks for."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.config.data import DataSpec
from asse_cli.config.operation import OperationSpec
from asse_cli.config.schema import Config
from asse_cli.errors import ConfigError, InputError, Mistake, some
from asse_cli.grid.data import SCHEDULE, DataTable, rows_of
from asse_cli.grid.labels import mention
from asse_cli.grid.network import Network
from asse_cli.grid.selection import Finder, number_or_name
from asse_cli.problems.conditions import Conditions
from asse_cli.problems.opf import Problem
from asse_cli.problems.power_flow import PowerFlow
from asse_cli.problems.schedule import Schedule
from asse_cli.problems.set_points import SetPoints

COLUMNS = ("pg", "vg", "qg", "share")
KEY = ("operation", "schedule")


def as_operated(config: Config, opf: Problem, data: Sequence[DataTable]) -> tuple[Problem, list[str]]:
    """The problem, and notes. An optimal schedule is left pending: see `operation/scheduling.py`."""
    if not (spec := config.flow):
        return opf, []
    if mistakes := list(_meaningless(config)):
        raise ConfigError(*mistakes)
    network, mw = opf.network, opf.injections.typical_mw
    flow = PowerFlow(**vars(opf), schedule=Schedule.flat(network, mw), q_limits=spec.q_limits)
    given = _given(spec, network, next((table for table in data if table.matrix == SCHEDULE), None))
    share = _shares(spec, flow, given["share"])
    if spec.schedule == "optimal":
        return replace(flow, schedule=replace(flow.schedule, share=share[None]), is_pending=True), []
    generators = network.generators
    pg, vg, qg = (
        np.where(np.isnan(given[name]), own, given[name])
        for name, own in (("pg", generators.pg_mw), ("vg", generators.vg), ("qg", generators.qg_mvar))
    )
    try:
        schedule = Schedule.as_filed(
            replace(network, generators=replace(generators, pg_mw=pg, vg=vg, qg_mvar=qg)), share, mw
        )
    except InputError as error:
        raise ConfigError(Mistake(KEY, f"{error}, with network.edit or in a table")) from None
    vg = np.where(np.isnan(given["vg"]) & np.isnan(given["qg"]), schedule.vg[0], given["vg"])
    return replace(flow, schedule=replace(schedule, vg=vg[None])), list(_notes(spec, network, given["pg"], pg))


def _meaningless(config: Config) -> Iterator[Mistake]:
    other = "Remove it, or set `operation.mode: optimal`"
    reasons = {
        "curtailment": "plants deliver all that they have, and the generators respond",
        "shedding_price": "no load is shed, and what the generators cannot supply is the risk slack_exceeded",
        "soft_limits": "voltage and rating limits are monitored, and never enforced",
    }
    for key, reason in reasons.items():
        if getattr(config.network, key):
            yield Mistake(("network", key), f"this has no meaning in a power flow: {reason}. {other}")


def _given(spec: OperationSpec, network: Network, table: DataTable | None) -> dict[str, Floats]:
    """Each of `COLUMNS`, with NaN for a generator that the table gives none."""
    given = {name: np.full(len(network.generators), np.nan) for name in COLUMNS}
    try:
        if isinstance(spec.schedule, list):
            finder, seen = Finder(network, "gen"), set()
            for point in spec.schedule:
                if (row := finder.one(number_or_name(str(point.gen)))) in seen:
                    raise InputError(f"it lists {mention(network, 'gen', row)} twice. Keep one of the two")
                given["pg"][row], given["vg"][row] = point.pg, point.vg
                seen.add(row)
        elif isinstance(spec.schedule, DataSpec) and table:
            _read(replace(table, matrix="gen"), network, given)
    except InputError as error:
        raise ConfigError(Mistake(KEY, str(error))) from None
    return given


def _read(table: DataTable, network: Network, given: dict[str, Floats]) -> None:
    columns = {name.strip().lower(): cells for name, cells in table.columns.items()}
    if "pg" not in columns:
        fix = "Name it so, or say which it is with `columns: {pg: NAME}`"
        raise InputError(f"{table.source} has no column pg, only {some(list(table.columns))}. {fix}")
    ranges = {"vg": (1e-9, 2, "a voltage in p.u., such as 1.02"), "share": (0, np.inf, "a number from 0")}
    for index, row in rows_of(network, table).items():
        for name in COLUMNS:
            if name in columns and (cell := columns[name][index]) is not None:
                least, most, need = ranges.get(name, (-1e300, np.inf, "a finite number"))
                if isinstance(cell, str) or not least <= cell < most:
                    raise InputError(f"{table.place(index)}: {name} is {cell}. Give {need}")
                given[name][row] = cell


def _shares(spec: OperationSpec, flow: PowerFlow, of_table: Floats) -> Floats:
    """They sum to 1."""
    network, generators, key = flow.network, flow.network.generators, ("operation", "response")
    if isinstance(spec.response, dict):
        share, finder = np.zeros(len(generators)), Finder(network, "gen")
        for name, value in spec.response.items():
            rows = finder.select(number_or_name(name), (*key, name), live=True)
            for row in rows[~generators.in_service[rows] & (value > 0)].tolist():
                raise ConfigError(Mistake((*key, name), f"{mention(network, 'gen', row)} is not running. Name another"))
            share[rows] = value
    elif spec.response == "slack":
        intact = SetPoints(flow, Conditions.typical(flow), np.zeros(1, np.int64))
        share = intact.is_reference[0, : len(generators)].astype(float)
    elif spec.response is None and not np.isnan(of_table).all():
        share = np.nan_to_num(of_table) * generators.in_service
    else:
        share = np.where(generators.in_service, generators.pmax_mw.clip(0), 0.0)
        share = np.where(np.isinf(share), 1.0, 0.0) if np.isinf(share).any() else share
    return share / (share.sum() or 1)


def _notes(spec: OperationSpec, network: Network, given: Floats, pg: Floats) -> Iterator[str]:
    generators = network.generators

    def named(chosen: np.ndarray) -> str:
        return some([mention(network, "gen", row) for row in np.flatnonzero(chosen).tolist()])

    if spec.schedule != "case" and (missing := named(generators.in_service & np.isnan(given))):
        yield f"operation.schedule gives no pg for {missing}, so the case's PG counts."
    if stopped := named(~generators.in_service & (abs(given) > 0)):
        yield f"operation.schedule gives a pg for {stopped}, which is not running, and makes nothing."
    if outside := named(generators.in_service & ((pg < generators.pmin_mw - 1e-3) | (pg > generators.pmax_mw + 1e-3))):
        yield f"The schedule's pg is outside Pmin and Pmax for {outside}. Those limits are widened to it."
