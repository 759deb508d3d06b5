import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asse_cli.store.checkpoints import Checkpoints, keep_latest, keys_of


def keys(numbers):
    return keys_of(str(number).encode() for number in numbers)


def add(checkpoints, numbers):
    with checkpoints.adding():
        checkpoints.add(keys(numbers), pa.table({"square": [number**2 for number in numbers]}))


@given(st.lists(st.lists(st.integers(0, 300), min_size=1), min_size=1, max_size=4), st.randoms())
def test_rows_come_back_by_key_in_any_order(tmp_path_factory, parts, random):
    folder = tmp_path_factory.mktemp("checkpoints")
    for part in parts:
        add(Checkpoints(folder), part)
    stored = [number for part in parts for number in part]
    wanted = random.choices(stored, k=20)
    reopened = Checkpoints(folder)
    assert reopened.take(keys(wanted), ["square"])["square"].to_pylist() == [number**2 for number in wanted]
    assert np.flatnonzero(reopened.holds(keys(range(301)))).tolist() == sorted(set(stored))


def test_an_interruption_keeps_what_was_added(tmp_path):
    def interrupted():
        checkpoints = Checkpoints(tmp_path)
        with checkpoints.adding():
            checkpoints.add(keys([1]), pa.table({"square": [1]}))
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert Checkpoints(tmp_path).holds(keys([1, 2])).tolist() == [True, False]


def test_a_damaged_part_counts_as_missing(tmp_path):
    add(Checkpoints(tmp_path), [1, 2])
    (part,) = tmp_path.iterdir()
    add(Checkpoints(tmp_path), [3])
    content = bytearray(part.read_bytes())
    content[len(content) // 2] ^= 1
    part.write_bytes(content)
    assert Checkpoints(tmp_path).holds(keys([1, 2, 3])).tolist() == [False, False, True]


def test_only_the_latest_folders_are_kept(tmp_path):
    for name in ("a", "b", "a", "c"):
        keep_latest(tmp_path / (name * 32), 2)
    assert sorted(folder.name for folder in tmp_path.iterdir()) == ["a" * 32, "c" * 32]
