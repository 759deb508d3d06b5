"""An outage input's column in a table: for each sample, the list of the rows that are out, from 1."""

import pyarrow as pa
import pyarrow.compute as pc
from scipy.sparse import csr_array

from asse_cli.config.kinds.outage import Outage
from asse_cli.study.blocks import from_sparse_lists, sparse_lists
from asse_cli.uncertainty.outages import Outages


def outage_fields(outages: Outages | None) -> list[pa.Field]:
    matrices = {} if outages is None else outages.matrices
    return [
        pa.field(name, pa.list_(pa.int32()), metadata={"unit": f"{of} {Outage.unit}"}) for name, of in matrices.items()
    ]


def outage_columns(outages: Outages | None, failed: csr_array | None) -> list[pa.Array]:
    if outages is None or failed is None:
        return []
    lists = (sparse_lists(outages.of_input(name, failed)) for name in outages.matrices)
    return [pa.ListArray.from_arrays(each.offsets, pc.add(each.values, pa.scalar(1, pa.int32()))) for each in lists]


def elements_out(outages: Outages, table: pa.Table) -> csr_array:
    """(samples, elements), from those columns."""
    elements, out = outages.elements, csr_array((len(table), len(outages.elements)), dtype=bool)
    for name, matrix in outages.matrices.items():
        own = from_sparse_lists(table[name], len(elements) + 1)
        out += csr_array((own.data, own.indices + elements.span(matrix).start - 1, own.indptr), out.shape)
    return out
