import csv

import numpy as np
import pyarrow as pa
import pytest

from asse_cli.store.atomic import replacing
from asse_cli.store.export import write_outside
from asse_cli.store.packing import pack, unpack
from asse_cli.store.scratch import scratch_in


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def fail_half_way():
        with replacing(tmp_path / "table") as partial:
            partial.write_text("half")
            raise OSError("No space left on device")

    (tmp_path / "table").write_text("old")
    with pytest.raises(OSError, match="No space"):
        fail_half_way()
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"table": "old"}


def test_packed_arrays_keep_their_shapes_and_types():
    arrays = {"a": np.arange(6).reshape(2, 3).T, "b": np.float32([0.1]), "c": np.empty((0, 4)), "d": np.array(np.inf)}
    for name, array in unpack(pack([arrays])[0]).items():
        np.testing.assert_array_equal(array, arrays[name], strict=True)


def test_scratch_gives_back_rows(tmp_path):
    first, second = np.random.default_rng(0).random((2, 5, 3))
    with scratch_in(tmp_path) as scratch:
        for array in (first, np.empty(0), second.T):
            scratch.append(array)
        np.testing.assert_array_equal(scratch.read(0, slice(2, 9)), first[2:])
        np.testing.assert_array_equal(scratch.read(2), second.T)
        assert (scratch.read(1).size, list(tmp_path.iterdir())) == (0, [])


def test_no_name_in_a_csv_file_can_become_a_formula(tmp_path):
    table = pa.table({"=1+1": [-1.5, None, 2], "event": ["@SUM(A1)", ' -2,"x"', "Zürich"]})
    write_outside(tmp_path / "a.csv", table.schema, [table])
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.reader(file))
    assert rows == [["'=1+1", "event"], ["-1.5", "'@SUM(A1)"], ["", '\' -2,"x"'], ["2", "Zürich"]]
