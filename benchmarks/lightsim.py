"""lightsim2grid, as the peer of the power flow: Newton-Raphson with one slack, on KLU."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.grid.columns import COLUMNS, PQ, PV, REF
from asse_cli.grid.network import Network
from asse_cli.solvers.pypower.case import branch_matrix, bus_matrix
from asse_cli.solvers.pypower.units import Sample

ITERATIONS, TOLERANCE_MVA = 20, 1e-6


class Lightsim:
    """For a network with everything in service. Its methods prepare a batch, and return the call that solves it."""

    def __init__(self, network: Network) -> None:
        from lightsim2grid import lightsim2grid_cpp
        from lightsim2grid.network import init_from_matpower

        buses, generators = network.buses, network.generators
        bus = bus_matrix(network, Sample([], buses.pd_mw, buses.qd_mvar))
        bus[:, COLUMNS["bus"].index("BUS_TYPE")] = np.select([buses.is_reference, buses.is_pv], [REF, PV], PQ)
        bus[:, COLUMNS["bus"].index("BASE_KV")] = 100.0
        ones = np.ones(len(generators))
        gen = [generators.bus + 1, generators.pg_mw, generators.qg_mvar, 1e9 * ones, -1e9 * ones, generators.vg]
        gen += [100 * ones, ones, generators.pmax_mw, generators.pmin_mw]
        case = {"baseMVA": network.base_mva, "bus": bus, "gen": np.column_stack(gen), "branch": branch_matrix(network)}
        with warnings.catch_warnings(action="ignore"):
            self._grid, self._cpp = init_from_matpower(case), lightsim2grid_cpp
        self._base = self._grid.ac_pf(np.ones(len(buses), complex), ITERATIONS, TOLERANCE_MVA)
        self._load_buses = [load.bus_id for load in self._grid.get_loads()]

    def demands(self, pd_mw: Floats, qd_mvar: Floats) -> Callable[[], np.ndarray]:
        sweep = self._batch(self._cpp.InjectionSweepCPP)
        sweep.modify_load_p(np.ascontiguousarray(pd_mw[:, self._load_buses]))
        sweep.modify_load_q(np.ascontiguousarray(qd_mvar[:, self._load_buses]))
        return lambda: self._voltages(sweep)

    def contingencies(self, ends: Ints) -> Callable[[], np.ndarray]:
        """Of every branch between one of these (2, pairs) of buses."""
        analysis, pairs = self._batch(self._cpp.ContingencyAnalysisCPP), set(zip(*ends.tolist(), strict=True))
        branches = [*self._grid.get_lines(), *self._grid.get_trafos()]
        analysis.add_multiple_n1([k for k, each in enumerate(branches) if (each.bus1_id, each.bus2_id) in pairs])
        return lambda: self._voltages(analysis)

    def _batch(self, kind: Any) -> Any:
        batch = kind(self._grid)
        batch.change_algorithm(self._cpp.AlgorithmType.NRSing_KLU)
        return batch

    def _voltages(self, batch: Any) -> np.ndarray:
        batch.compute(self._base.copy(), ITERATIONS, TOLERANCE_MVA)
        return batch.get_voltages()
