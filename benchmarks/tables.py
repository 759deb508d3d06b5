"""A run directory's long tables, as rows to look up."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq

KEYS = {
    "metrics": ("method", "output", "metric"),
    "statistics": ("method", "output", "statistic"),
    "costs": ("method", "index"),
    "risks": ("method", "event"),
    "fits": ("method", "output"),
}


class Tables:
    """Holds the tables as they are now, so that a later run in the same directory does not change them."""

    def __init__(self, run_dir: Path) -> None:
        self.run_dir = run_dir
        self.rows: dict[str, dict[tuple[str, ...], dict[str, Any]]] = {
            name: {tuple(row[key] for key in keys): row for row in pq.read_table(file).to_pylist()}
            for name, keys in KEYS.items()
            if (file := run_dir / f"{name}.parquet").exists()
        }

    def metric(self, method: str, output: str, metric: str = "wasserstein") -> float:
        """One output's metric, or the mean over a group's outputs. NaN for the `e_val` of a constant."""
        values = [self.rows["metrics"][method, name, metric]["value"] for name in self._outputs(method, output)]
        return float(np.mean(np.array(values, float)))

    def fit_seconds(self, method: str) -> float:
        """Processor time an output, over those that are not constants."""
        fits = [fit for fit in self.rows["fits"].values() if fit["method"] == method and fit["e_asse"] > 0]
        return float(np.mean([fit["seconds"] for fit in fits]))

    def _outputs(self, method: str, output: str) -> Sequence[str]:
        names = [name for fitted_by, name in self.rows["fits"] if fitted_by == method]
        return [name for name in names if name.startswith(f"{output}_")] or [output]
