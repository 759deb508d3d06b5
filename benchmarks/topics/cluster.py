"""150,000 solves of Case 2, on two threads and on a local Dask cluster of two worker processes. Throughput is on the
clock over the last three quarters of the samples, so it leaves out the seconds in which the workers start and load
their code.
"""

from collections.abc import Iterator

from benchmarks.bench import Bench
from benchmarks.rows import Row, at_least
from benchmarks.studies import monte_carlo
from benchmarks.timing import solves_a_second


def measure(bench: Bench) -> Iterator[Row]:
    solves = monte_carlo(bench.size(150_000, 12_000))  # a rate needs several of the cluster's large chunks
    threads, dask = (
        solves_a_second(bench, bench.config("cases/case2", solver={"workers": 2, "scheduler": scheduler}, **solves))
        for scheduler in (None, "local")
    )
    yield at_least("Throughput of two Dask workers against two threads", 100 * dask / threads, 80, "%")
