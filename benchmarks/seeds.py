"""One study on many seeds, in memory, and how its intervals fare against a truth."""

import logging
import multiprocessing
import os
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from asse_cli import api
from asse_cli.arrays import Floats
from asse_cli.report.summary import Summary


@dataclass(frozen=True)
class SeedResult:
    summary: Summary
    rows: dict[tuple[str, ...], tuple[float, float, float]]  # by method, output and statistic, or by method and event


@dataclass(frozen=True)
class Intervals:
    """Arrays whose first axis is the seed."""

    value: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, results: list[SeedResult], *keys: tuple[str, ...]) -> Self:
        return cls(*np.moveaxis(np.array([[each.rows[key] for key in keys] for each in results], float), -1, 0))

    @property
    def half_width(self) -> Floats:
        return (self.high - self.low) / 2

    def coverage_pct(self, truth: Any) -> Floats:
        return 100 * np.mean((self.low <= truth) & (truth <= self.high), axis=0)

    def rmse(self, truth: Any) -> Floats:
        return np.sqrt(np.mean((self.value - truth) ** 2, axis=0))

    def padding(self, truth: Any) -> Floats:
        """The median half-width over the root mean squared error: 1.96 for a normal error. NaN where that is 0."""
        rmse = self.rmse(truth)
        return np.median(self.half_width, axis=0) / np.where(rmse > 0, rmse, np.nan)


def run_seed(config: dict[str, Any]) -> SeedResult:
    logging.getLogger("asse_cli").setLevel(logging.ERROR)
    results = api.study(config, overrides=["solver.audit=0", "solver.workers=1"]).evaluate()
    columns = {
        "statistics": ["method", "output", "statistic", "value", "low", "high"],
        "risks": ["method", "event", "probability", "low", "high"],
    }
    rows = [list(row.values()) for name, own in columns.items() for row in results.table(name, own).to_pylist()]
    return SeedResult(results.summary, {tuple(row[:-3]): tuple(row[-3:]) for row in rows})


@contextmanager
def seed_runner(seeds: int) -> Iterator[Any]:
    """A function from a config to its results on the seeds 1 to `seeds`."""
    with ProcessPoolExecutor(min(os.cpu_count() or 1, seeds), multiprocessing.get_context("spawn")) as pool:
        spread = pool.map if seeds > 2 else map
        yield lambda config: list(spread(run_seed, [config | {"seed": seed + 1} for seed in range(seeds)]))
