"""A grid whose results have closed forms: a cheap generator, a lossless line of 100 MVA, and a dear one at the load."""

from dataclasses import dataclass
from pathlib import Path

import pyarrow.parquet as pq
import pytest
import yaml

from asse_cli import api
from asse_cli.config.layers import merge

GRID = """
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 138 1 1.1 0.9; 2 2 100 0 0 0 1 1 0 138 1 1.1 0.9];
mpc.gen = [1 0 0 100 -100 1 100 1 300 0; 2 0 0 100 -100 1 100 1 200 0];
mpc.branch = [1 2 0 0.001 0 100 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 30 0];
"""
STUDY = {
    "network": {"case": "grid.m"},
    "inputs": {"demand": {"kind": "load", "bus": 2, "distribution": {"type": "uniform", "low": 0.8, "high": 1.2}}},
    "samples": {"validation": 256},
    "solver": {"audit": 0, "workers": 1},
    "outputs": ["cost"],
}


@dataclass
class Comparison:
    folder: Path

    def __post_init__(self):
        self.config, self.run_dir = self.folder / "study.yaml", self.folder / "run"
        (self.folder / "grid.m").write_text(GRID)

    def write(self, alternatives, **keys):
        self.config.write_text(yaml.safe_dump(merge(STUDY, keys) | {"alternatives": alternatives}, sort_keys=False))
        return self

    def __call__(self, *overrides, **options):
        return api.compare(self.config, run_dir=self.run_dir, overrides=overrides, **options)

    def rows(self, **matching):
        table = pq.read_table(self.run_dir / "comparison.parquet")
        return [row for row in table.to_pylist() if matching.items() <= row.items()]

    def row(self, alternative, output, statistic="mean"):
        (row,) = self.rows(alternative=alternative, output=output, statistic=statistic)
        return row

    def samples(self, alternative):
        return pq.read_table(self.run_dir / "alternatives" / alternative / "samples.parquet")


@pytest.fixture
def comparison(tmp_path):
    return Comparison(tmp_path)


@pytest.fixture(scope="module")
def shared_comparison(tmp_path_factory):
    return Comparison(tmp_path_factory.mktemp("comparison"))
