"""Each figure is of the real command, `asse run`, on the clock from the interpreter's start, with all cores and with
its audit by PYPOWER. Case 2 is 10,780 solves, with 54 generators, loss and cost fitted, evaluated and reported.
The starter is that of `asse init starter`, in processor time, with that of any child process.

Compilation is the time of a small study with an empty `ASSE_CACHE_DIR`, less the time of the same study afterwards.
"""

from collections.abc import Iterator

from asse_cli import api
from benchmarks.bench import Bench
from benchmarks.command import asse_run, small_study, warm_up
from benchmarks.rows import Row, at_most
from benchmarks.timing import PYPOWER_SOLVES, pypower_seconds

METHODS = ("asse-grad", "asse")


def measure(bench: Bench) -> Iterator[Row]:
    warm_up(bench)
    unit = pypower_seconds(bench)
    usage = asse_run(bench, bench.config(api.init("starter", bench.new_folder())))
    yield at_most("The starter, in processor time", usage.processor_seconds / unit, 6, PYPOWER_SOLVES)
    for method in METHODS:
        usage = asse_run(bench, bench.config("configs/case2", fit={"methods": [method]}))
        yield at_most(f"All of Case 2, `{method}`", usage.seconds / unit, 10, PYPOWER_SOLVES)
        yield at_most(f"Its memory, `{method}`", usage.gib, 1, "GiB")
    yield at_most(
        "Memory of the 101-input case, `asse`", asse_run(bench, bench.config("configs/case101")).gib, 2, "GiB"
    )
    for method in METHODS:
        config, cache = small_study(bench, [method]), bench.size({"ASSE_CACHE_DIR": str(bench.new_folder())}, {})
        first, second = (asse_run(bench, config, cache).seconds for _ in range(2))
        yield at_most(f"First-run compilation, `{method}`", first - second, 60, "s")
