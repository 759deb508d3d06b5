"""The load that each bus sheds, kept as lists, since few buses do in few samples."""

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from asse_cli.outputs.kinds import KINDS
from asse_cli.problems.opf import Problem
from asse_cli.problems.scale import Scale
from asse_cli.study.blocks import LazyTable, blocks, from_lists, from_sparse_lists, sparse_lists
from asse_cli.study.cache import CachedRows

SCHEMA = pa.schema({"buses": pa.list_(pa.int32()), "mw": pa.list_(pa.float64())})
NOISE = 0.01  # of the resolution: what the solver's barrier leaves at a bus that sheds nothing is far below this


def unserved_table(problem: Problem, solves: CachedRows) -> LazyTable:
    least = NOISE * KINDS["shed"].resolution * Scale.of(problem).power

    def part(block: slice) -> pa.Table:
        mw = from_lists(solves[block].take(["shed_mw"])[0])
        shed = csr_array(np.where(mw > least, mw, 0))
        buses = sparse_lists(shed)
        return pa.table([buses, pa.ListArray.from_arrays(buses.offsets, shed.data)], schema=SCHEMA)

    return LazyTable(SCHEMA, lambda: map(part, blocks(len(solves), 4 * len(problem.network.buses))))


def read_unserved(problem: Problem, table: LazyTable) -> csr_array:
    """(samples, buses), in MW."""
    whole = table.read()
    return from_sparse_lists(whole["buses"], len(problem.network.buses), whole["mw"])
