"""The equipment whose capacity, cost or rating an input sets, and what one of that input's MW does to it."""

from typing import NamedTuple

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.config.kinds.base import InputSpec
from asse_cli.errors import ConfigError, Key, Mistake
from asse_cli.grid.labels import mentions
from asse_cli.grid.network import PARTS, Network
from asse_cli.grid.selection import is_broad


class Setting(NamedTuple):
    size: float  # the input's MW at a factor of 1
    per_mw: Floats  # (rows,): its column of a matrix of `Controls`


def settable(spec: InputSpec, rows: Ints, network: Network, key: Key) -> Ints:
    """Those of these rows that the input acts on. `all` and filters pass over the branches that have no rating."""
    matrix, generators = spec.connection.key, network.generators

    def require(holds: Bools, problem: str, change: str) -> None:
        if len(faulty := rows[~holds[rows]]):
            chosen = (faulty + 1).tolist() if len(faulty) < 10 else "all"
            fix = f"Add an edit such as `network: {{edit: [{{{matrix}: {chosen}, {change}}}]}}`"
            raise ConfigError(Mistake(key, f"{mentions(network, matrix, faulty)} {problem}. {fix}"))

    require(getattr(network, PARTS[matrix]).in_service, "is out of service", "status: 1")
    if spec.sets == "capacity":
        require((generators.pmax_mw > 0) & np.isfinite(generators.pmax_mw), "has no Pmax to cap", "pmax: 100")
    elif spec.sets == "cost" and generators.p_costs is None:
        raise ConfigError(Mistake(key, f"{network.name} has no costs to multiply. Set network.cost_curve"))
    elif spec.sets == "rating":
        is_rated = np.isfinite(network.branches.rate_mva)
        if is_broad(spec.connection.value) and is_rated[rows].any():
            return rows[is_rated[rows]]
        require(is_rated, "has no rating to vary", "rateA: 100")
    return rows


def setting(spec: InputSpec, rows: Ints, network: Network) -> Setting:
    """A factor's size is the mean rating of its branches, or the capacity of its generators together."""
    if spec.sets == "capacity":
        return Setting(1.0, np.ones(len(rows)))
    if spec.sets == "rating":
        ratings = network.branches.rate_mva[rows]
        size = float(ratings.mean())
        return Setting(size, 1 / ratings if spec.unit == "MVA" else np.full(len(rows), 1 / size))
    reach = np.maximum(abs(network.generators.pmax_mw[rows]), abs(network.generators.pmin_mw[rows]))
    size = float(np.where(np.isfinite(reach), reach, network.base_mva).sum()) or network.base_mva
    return Setting(size, np.full(len(rows), 1 / size))
