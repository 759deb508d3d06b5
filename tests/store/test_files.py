import csv

import pyarrow as pa
import pytest

from asse_cli.store.atomic import replacing
from asse_cli.store.export import write_outside
from asse_cli.study.blocks import LazyTable


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def fail_half_way():
        with replacing(tmp_path / "table") as partial:
            partial.write_text("half")
            raise OSError("No space left on device")

    (tmp_path / "table").write_text("old")
    with pytest.raises(OSError, match="No space"):
        fail_half_way()
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"table": "old"}


def test_no_name_in_a_csv_file_can_become_a_formula(tmp_path):
    table = pa.table({"=1+1": [-1.5, None, 2], "event": ["@SUM(A1)", ' -2,"x"', "Zürich"]})
    write_outside(tmp_path / "a.csv", LazyTable.of(table))
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.reader(file))
    assert rows == [["'=1+1", "event"], ["-1.5", "'@SUM(A1)"], ["", '\' -2,"x"'], ["2", "Zürich"]]
