"""The power flow that a config's `operation` asks for."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from asse_cli.arrays import Floats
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
from asse_cli.study.schedule_steps import TIME, tables_by_step
from asse_cli.uncertainty.history import History

COLUMNS = ("pg", "vg", "qg", "share")
KEY = ("operation", "schedule")


def as_operated(
    config: Config, opf: Problem, data: Sequence[DataTable], history: History | None
) -> tuple[Problem, list[str]]:
    """The problem, and notes. An optimal schedule is left pending: see `operation/scheduling.py`."""
    if not (spec := config.flow):
        return opf, []
    if mistakes := list(_meaningless(config)):
        raise ConfigError(*mistakes)
    flow = PowerFlow(
        **vars(opf), schedule=Schedule.flat(opf.network, opf.injections.typical_mw), q_limits=spec.q_limits
    )
    table = next((table for table in data if table.matrix == SCHEDULE), None)
    try:
        tables = tables_by_step(table, history if config.is_by_step else None) if table else [None]
        givens = [_given(spec, opf.network, each) for each in tables]
    except InputError as error:
        raise ConfigError(Mistake(KEY, str(error))) from None
    if spec.schedule == "optimal":
        share = _shares(spec, flow, givens[0]["share"])
        return replace(flow, schedule=replace(flow.schedule, share=share[None]), is_pending=True), []
    schedule = Schedule.stacked([_schedule(spec, flow, given) for given in givens])
    notes = [*_unread(table), *_notes(spec, opf.network, np.array([given["pg"] for given in givens]), schedule.pg_mw)]
    return replace(flow, schedule=schedule), notes


def _schedule(spec: OperationSpec, flow: PowerFlow, given: dict[str, Floats]) -> Schedule:
    network, mw, share = flow.network, flow.injections.typical_mw, _shares(spec, flow, given["share"])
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
    return replace(schedule, vg=vg[None])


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
    if isinstance(spec.schedule, list):
        finder, seen = Finder(network, "gen"), set()
        for point in spec.schedule:
            if (row := finder.one(number_or_name(str(point.gen)))) in seen:
                raise InputError(f"it lists {mention(network, 'gen', row)} twice. Keep one of the two")
            given["pg"][row], given["vg"][row] = point.pg, point.vg
            seen.add(row)
    elif table:
        _read(replace(table, matrix="gen"), network, given)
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


def _unread(table: DataTable | None) -> Iterator[str]:
    known = *COLUMNS, TIME, "label", "name", "bus"
    if table and (others := [name for name in table.columns if name.strip().lower() not in known]):
        fix = f"If one is meant as vg, qg or share, say so, as in `columns: {{pg: pg, vg: {others[0]}}}`."
        yield f"operation.schedule does not use {some(others)} of {table.source}. {fix}"


def _notes(spec: OperationSpec, network: Network, given: Floats, pg: Floats) -> Iterator[str]:
    """Arrays are (steps, generators)."""
    generators = network.generators

    def named(chosen: np.ndarray) -> str:
        return some([mention(network, "gen", row) for row in np.flatnonzero(chosen.any(axis=0)).tolist()])

    if spec.schedule != "case" and (missing := named(generators.in_service & np.isnan(given))):
        yield f"operation.schedule gives no pg for {missing}, so the case's PG counts."
    if stopped := named(~generators.in_service & (abs(given) > 0)):
        yield f"operation.schedule gives a pg for {stopped}, which is not running, and makes nothing."
    if outside := named(generators.in_service & ((pg < generators.pmin_mw - 1e-3) | (pg > generators.pmax_mw + 1e-3))):
        yield f"The schedule's pg is outside Pmin and Pmax for {outside}. Those limits are widened to it."
