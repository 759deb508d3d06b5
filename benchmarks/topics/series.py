"""Reading: ten years of five-minute wind speeds in 20 columns, as a clean CSV file and as a German spreadsheet saves it
(semicolons, decimal commas, the day first). Each is timed on the clock, at its best of three, against
`pyarrow.csv.read_csv` on the clean file. Memory is that of `asse check` on a study that uses all the columns.

Fitting: `history.mode: fit` on ERA5's wind and irradiance at twelve sites for 2012, and 50,000 draws from the result.
In the data, some of the five Danish sites are dark and others are not in 2.8% of hours.
"""

import timeit
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from scipy import stats

from asse_cli.config.load import load_config
from asse_cli.uncertainty.history import read_history
from benchmarks.bench import ERA5, Bench, study_of
from benchmarks.command import asse, warm_up
from benchmarks.rows import Row, at_most, reported

ROWS, COLUMNS = 3653 * 288, 20
DRAWS = 50_000


def measure(bench: Bench) -> Iterator[Row]:
    yield from _reading(bench)
    yield from _fitting(bench)


def _reading(bench: Bench) -> Iterator[Row]:
    files = _write_files(bench.new_folder(), bench.size(ROWS, 1000))
    configs = [_config(bench, file, {"wind": "wind*"}) for file in files]
    arrow = _best_seconds(partial(pyarrow.csv.read_csv, files[0]))
    clean, german = (_best_seconds(partial(read_history, load_config(config).config)) for config in configs)
    yield at_most("Read the clean file, against Arrow", clean / arrow, 3, "times")
    yield reported("Read the German file, against Arrow on the clean one", german / arrow, "times")
    warm_up(bench)
    yield at_most("Memory, for the worse of the two", max(asse("check", config).gib for config in configs), 2, "GiB")


def _best_seconds(read: Callable[[], object]) -> float:
    return min(timeit.repeat(read, number=1, repeat=3))


def _write_files(folder: Path, rows: int) -> tuple[Path, Path]:
    rng, clean, german = np.random.default_rng(0), folder / "clean.csv", folder / "german.csv"
    times = pa.array(np.datetime64("2010-01-01T00:00:00") + 300 * np.arange(rows))
    speeds = {f"wind{index}": pa.array((8 * rng.weibull(2, rows)).round(2)) for index in range(COLUMNS)}
    pyarrow.csv.write_csv(pa.table({"time": times} | speeds), clean)
    commas = {name: pc.replace_substring(values.cast(pa.string()), ".", ",") for name, values in speeds.items()}
    options = pyarrow.csv.WriteOptions(delimiter=";", quoting_style="none")
    pyarrow.csv.write_csv(pa.table({"time": pc.strftime(times, "%d.%m.%Y %H:%M")} | commas), german, options)
    return clean, german


def _config(bench: Bench, file: Path, patterns: dict[str, str], **sections: Any) -> Path:
    """A small plant for each column that matches the pattern of its kind."""
    inputs = {
        kind: {"kind": kind, "bus": 5, "rated_mw": 1, "series": {"file": str(file), "columns": pattern}}
        for kind, pattern in patterns.items()
    }
    return bench.config(None, network={"case": "case9"}, inputs=inputs, **sections)


def _fitting(bench: Bench) -> Iterator[Row]:
    file = bench.public_file(ERA5)
    inputs = study_of(_config(bench, file, {"wind": "ws100_*", "solar": "ghi_*"}, history={"mode": "fit"})).inputs
    drawn = dict(
        zip(inputs.names, inputs.draw(bench.size(DRAWS, 1000), "random", np.random.default_rng(1)).T, strict=True)
    )
    recorded = pyarrow.csv.read_csv(file)
    data = {name: recorded[name].to_numpy() for name in drawn}
    wind, solar, danish = ([name for name in drawn if name.startswith(start)] for start in ("ws100", "ghi", "ghi_dk"))

    taus = [[stats.kendalltau(of[a], of[b]).statistic for a, b in combinations(wind, 2)] for of in (drawn, data)]
    yield at_most("Kendall's τ of pairs of wind sites, largest gap", np.abs(np.subtract(*taus)).max(), 0.05)
    ksd = max(stats.ks_2samp(drawn[name], data[name], method="asymp").statistic for name in drawn)
    yield at_most("Largest KSD of a marginal", ksd, 0.02)
    gap = max(abs(np.mean(drawn[name] == 0) - np.mean(data[name] == 0)) for name in solar)
    yield at_most("A site's share of dark hours, largest gap", 100 * gap, 1, "points")
    dark = np.array([drawn[name] == 0 for name in danish])
    yield at_most("Some Danish sites dark and others not", 100 * np.mean(dark.any(axis=0) & ~dark.all(axis=0)), 4, "%")
