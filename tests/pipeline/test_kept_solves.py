"""Other outputs need no new solves."""

from collections import Counter

import pytest

from asse_cli import api
from asse_cli.pipeline.stages import ONLY_WITH, TABLES
from asse_cli.solvers.native.backend import NativeSolver
from asse_cli.solvers.pypower.backend import PypowerSolver

LOAD = {"kind": "load", "bus": [5, 7], "each": True, "distribution": {"type": "uniform", "low": 0.9, "high": 1.1}}
STUDY = {
    "network": {"case": "case9"},
    "inputs": {"load": LOAD},
    "samples": {"train": 30, "validation": 20},
    "solver": {"audit": 1},
    "outputs": ["pg_1", "loss", "cost"],
    "evaluate": {"samples": 500},
}
CHANGES = [
    {"events": {"low": "vm_9 < 1.072"}},
    {"outputs": ["pg_1", "cost"]},
    {"outputs": ["pg_1", "cost", "vm", "lmp"], "totals": {"net": ["pg_1", "-pg_2"]}},
]


@pytest.fixture
def solved(monkeypatch, no_processes):
    """How many scenarios each solver has been given."""
    counts = Counter()
    for solver in (NativeSolver, PypowerSolver):

        def solve(self, scenarios, solve=solver.solve):
            counts[type(self)] += len(scenarios)
            return solve(self, scenarios)

        monkeypatch.setattr(solver, "solve", solve)
    return counts


def test_other_outputs_solve_nothing_again_and_give_the_tables_of_a_fresh_run(tmp_path, solved):
    audit = api.run(STUDY, run_dir=tmp_path).summary.audit
    assert (solved, audit.samples) == ({NativeSolver: 50, PypowerSolver: 1}, 1)
    for change in CHANGES:
        solved.clear()
        outcome = api.run(STUDY | change, run_dir=tmp_path)
        assert (solved, outcome.summary.audit, "evaluate" in outcome.ran) == ({}, audit, True), change

        kept, fresh = api.open_run(tmp_path), api.study(STUDY | change, overrides=["solver.audit=0"]).evaluate()
        for name in TABLES.keys() - ONLY_WITH.keys():
            columns = [column for column in fresh.table(name).column_names if "seconds" not in column]
            assert kept.table(name).column_names == fresh.table(name).column_names
            assert kept.table(name, columns) == fresh.table(name, columns), (change, name)
