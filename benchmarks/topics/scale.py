"""Each figure is of `asse run`, through every stage, on all cores. The million solves are plain Monte Carlo with the
default outputs. The ten million evaluations are of four outputs of Case 2 by `asse-grad`: outputs are evaluated one at
a time on each core, so more of them take longer but hold no more at once. The 2,000-bus grid's demand varies
by 1%.
"""

from collections.abc import Iterator

from benchmarks.bench import Bench
from benchmarks.command import asse_run, warm_up
from benchmarks.rows import Row, at_most
from benchmarks.studies import monte_carlo, varying_demand

LIMIT_GIB = 2


def measure(bench: Bench) -> Iterator[Row]:
    warm_up(bench)
    many = bench.config("cases/case2", outputs=["pg_5", "pg_19", "loss", "cost"], evaluate={"samples": 10_000_000})
    yield at_most("Memory of ten million evaluations", asse_run(bench, many).gib, LIMIT_GIB, "GiB")

    tenth, million = (
        asse_run(bench, bench.config("cases/case2", **monte_carlo(bench.size(solves, 100))))
        for solves in (100_000, 1_000_000)
    )
    yield at_most("Time of 1,000,000 solves of Case 2 against 100,000", million.seconds / tenth.seconds, 11, "times")
    yield at_most("Memory of the 1,000,000 solves", million.gib, LIMIT_GIB, "GiB")

    grid, solves = bench.size(("case2000_goc", 10_000), ("case14_ieee", 100))
    usage = asse_run(bench, varying_demand(bench, grid, outputs="all", **monte_carlo(solves)))
    yield at_most(f"Memory of {solves:,} solves of {grid} with `outputs: all`", usage.gib, LIMIT_GIB, "GiB")
