"""The public test files of PowSyBl, VeraGrid and pandapower, in the formats other than MATPOWER's. Each is solved as
by `asse pf --no-q-limits`, and compared with the state that it stores or else with another program's flow. One of them,
`ThreeMIB_T3W_modified.raw`, is a weak reference: its stored state is stale, so its figures are Open Load Flow's alone.
Reading is from the file to a checked network.
"""

import csv
from collections.abc import Iterator

from asse_cli import api
from asse_cli.grid.read import read_case
from benchmarks.bench import Bench
from benchmarks.rows import Row, at_most, below
from benchmarks.timing import PYPOWER_SOLVES, least_seconds, pypower_seconds

FOLDER = "grids/formats"


def measure(bench: Bench) -> Iterator[Row]:
    references = list(csv.DictReader(bench.public_file(f"{FOLDER}/reference.csv").read_text("utf-8").splitlines()))
    flows = list(api.power_flows([bench.public_file(f"{FOLDER}/{row['file']}") for row in references], q_limits=False))

    def errors(name: str, is_relative: bool = False) -> list[float]:
        pairs = [(getattr(flow, name), float(row[name])) for flow, row in zip(flows, references, strict=True)]
        return [100 * abs(ours / theirs - 1) if is_relative else abs(ours - theirs) for ours, theirs in pairs]

    yield at_most(f"Error in the load, over {len(flows)} files", errors("load_mw", True), 0.01, "%")
    yield at_most("Error in the loss", errors("loss_mw", True), 0.1, "%")
    yield at_most("Error in the least or the greatest voltage", errors("vm_min") + errors("vm_max"), 2e-4, "p.u.")
    texas = bench.public_file(f"{FOLDER}/Texas2000_June2016.raw")
    seconds = least_seconds(lambda: read_case(texas), bench.size(3, 1))
    yield below("Read Texas2000 (RAW 32, 2,007 buses)", seconds / pypower_seconds(bench), 3, PYPOWER_SOLVES)
