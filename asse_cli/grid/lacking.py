"""What an OPF needs and a file may lack, and the table that would supply it."""

import csv
import io
from collections.abc import Sequence

import numpy as np

from asse_cli.errors import counted
from asse_cli.grid.labels import NOUNS, name_of
from asse_cli.grid.network import MATPOWER, Network

SHOWN = 50  # rows of a table to fill in


def lacking(network: Network, needs_costs: bool) -> dict[str, str]:
    """By the matrix that lacks something: a message with a table to fill in.

    A MATPOWER file always has voltage limits, and an infinite one there is meant.
    """
    buses, generators, found = network.buses, network.generators, {}
    if needs_costs and generators.p_costs is None:
        rows = np.flatnonzero(generators.in_service & ~generators.is_auxiliary).tolist()
        cells = [[row + 1, name_of(network, "gen", row), buses.number[generators.bus[row]]] for row in rows[:SHOWN]]
        found["gen"] = (
            f"{network.name} has no costs to minimise. Minimise the loss instead (`objective: loss`), give every "
            "generator one curve with `cost_curve`, or fill in c2·P² + c1·P + c0, in $/h and MW, in a table such as "
            f"this, and name it in a config as `network: {{data: {{gen: costs.csv}}}}`:\n"
            f"{_table(['gen', 'name', 'bus', 'c2', 'c1', 'c0'], cells, len(rows), 'gen')}"
        )
    if network.format != MATPOWER and (rows := np.flatnonzero(buses.in_service & np.isinf(buses.vmax)).tolist()):
        cells = [[buses.number[row], name_of(network, "bus", row)] for row in rows[:SHOWN]]
        found["bus"] = (
            f"{network.name} has no voltage limits at {counted(len(rows), 'bus')}, and an OPF needs them. In a config, "
            "set them with `network: {edit: [{bus: all, vmin: 0.9, vmax: 1.1}]}`, or fill them in, in p.u., in a table "
            f"such as this, named as `network: {{data: {{bus: limits.csv}}}}`:\n"
            f"{_table(['bus', 'name', 'vmin', 'vmax'], cells, len(rows), 'bus')}"
        )
    return found


def _table(header: list[str], rows: Sequence[Sequence[object]], count: int, matrix: str) -> str:
    """As CSV, without a column of names where there are none."""
    kept = [k for k, name in enumerate(header) if name != "name" or any(row[k] for row in rows)]
    text = io.StringIO()
    lines: list[Sequence[object]] = [header, *([*row, *[None] * len(header)] for row in rows)]
    csv.writer(text, lineterminator="\n").writerows([line[k] for k in kept] for line in lines)
    more = [f"... and a row for each other {NOUNS[matrix]}: {count:,} in all"] * (count > len(rows))
    return "\n".join(f"    {line}" for line in (*text.getvalue().splitlines(), *more))
