"""Times are wall times from the interpreter's start, on all cores, with the audit by PYPOWER. Case 2 is 10,780 solves,
with 54 generators, loss and cost fitted, evaluated and reported. Compilation is the time of a small study with an empty
`ASSE_CACHE_DIR`, less its time afterwards.
"""

from collections.abc import Iterator

from asse_cli import api
from benchmarks.bench import Bench
from benchmarks.command import asse_run, small_study, warm_up
from benchmarks.rows import Cell, Row, at_most
from benchmarks.timing import PYPOWER_SOLVES, pypower_seconds

METHODS = ("asse-grad", "asse")
RUN = "`asse run` of"


def measure(bench: Bench) -> Iterator[Row]:
    warm_up(bench)
    unit = pypower_seconds(bench)
    usage = asse_run(bench, bench.config(api.init("starter", bench.new_folder())))
    yield at_most(
        Cell(RUN, "The starter, in processor time", "Time"), usage.processor_seconds / unit, 6, PYPOWER_SOLVES
    )
    for method in METHODS:
        usage = asse_run(bench, bench.config("configs/case2", fit={"methods": [method]}))
        yield at_most(Cell(RUN, f"Case 2, `{method}`", "Time"), usage.seconds / unit, 10, PYPOWER_SOLVES)
        yield at_most(Cell(RUN, f"Case 2, `{method}`", "Memory"), usage.gib, 1, "GiB")
    usage = asse_run(bench, bench.config("configs/case101"))
    yield at_most(Cell(RUN, "The 101-input case, `asse`", "Memory"), usage.gib, 2, "GiB")
    for method in METHODS:
        config, cache = small_study(bench, [method]), bench.size({"ASSE_CACHE_DIR": str(bench.new_folder())}, {})
        first, second = (asse_run(bench, config, cache).seconds for _ in range(2))
        yield at_most(f"First-run compilation, `{method}`", first - second, 60, "s")
