"""Ten years of five-minute data in 20 columns: the time to read it as series, against Arrow's CSV reader alone."""

import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from asse_cli.config.inputs import Uncertainty
from asse_cli.inputs.history import read_history

ROWS, COLUMNS, REPEATS = 3653 * 288, 20, 5


def write_files(folder: Path) -> dict[str, Path]:
    rng = np.random.default_rng(0)
    times = pa.array(np.datetime64("2010-01-01T00:00:00") + 300 * np.arange(ROWS))
    speeds = {f"wind{index}": pa.array((8 * rng.weibull(2, ROWS)).round(2)) for index in range(COLUMNS)}
    german = {name: pc.replace_substring(values.cast(pa.string()), ".", ",") for name, values in speeds.items()}
    files = {"clean": folder / "clean.csv", "decimal commas, day first": folder / "german.csv"}
    clean, other = files.values()
    pyarrow.csv.write_csv(pa.table({"time": times} | speeds), clean)
    dotted = pc.strftime(times, "%d.%m.%Y %H:%M")
    options = pyarrow.csv.WriteOptions(delimiter=";", quoting_style="none")
    pyarrow.csv.write_csv(pa.table({"time": dotted} | german), other, options)
    return files


def read_series(file: Path) -> None:
    wind = {"kind": "wind", "bus": 1, "rated_mw": 1, "series": {"file": file, "columns": "wind*"}}
    history = read_history(Uncertainty(inputs={"wind": wind}))
    assert history.values.shape == (ROWS, COLUMNS)


def peak_gib(file: Path) -> float:
    read_series(file)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20)


def seconds(read: Callable[[Path], object], file: Path) -> tuple[float, float]:
    """On the clock, and of the processor."""
    wall, processor = time.perf_counter(), time.process_time()
    read(file)
    return time.perf_counter() - wall, time.process_time() - processor


def in_new_process(function, argument):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, argument).result()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        files = in_new_process(write_files, Path(folder))
        peaks = {name: in_new_process(peak_gib, file) for name, file in files.items()}
        for name, file in files.items():
            pairs = [
                [seconds(read_series, file), seconds(pyarrow.csv.read_csv, files["clean"])] for _ in range(REPEATS)
            ]
            wall, processor = np.divide(*np.min(pairs, axis=0))
            print(
                f"{name}: {wall:.2f} times pyarrow.csv.read_csv's time on the clean file "
                f"({processor:.2f} in processor time), {peaks[name]:.2f} GiB at most"
            )


if __name__ == "__main__":
    main()
