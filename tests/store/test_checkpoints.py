import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asse_cli.store.checkpoints import Checkpoints, keep_latest
from asse_cli.study.cache import keys_of


def keys(numbers):
    return keys_of(str(number).encode() for number in numbers)


def squares(folder, numbers):
    """The square of each number from the checkpoints in `folder`, and the numbers that were not there yet."""
    computed = []

    def compute(missing):
        computed.extend(numbers[place] for place in missing)
        yield pa.table({"square": [number**2 for number in computed]})

    rows = Checkpoints(folder).rows(keys(numbers), compute, lambda *_: None)
    return rows.take(["square"])["square"].to_pylist(), computed


@given(st.lists(st.lists(st.integers(0, 300), min_size=1), min_size=1, max_size=4), st.randoms())
def test_rows_come_back_by_key_in_any_order(tmp_path_factory, parts, random):
    folder = tmp_path_factory.mktemp("checkpoints")
    for part in parts:
        squares(folder, part)
    stored = [number for part in parts for number in part]
    wanted = random.choices(stored, k=20)
    assert squares(folder, wanted) == ([number**2 for number in wanted], [])
    assert squares(folder, range(301)) == ([number**2 for number in range(301)], sorted(set(range(301)) - set(stored)))


def test_an_interruption_keeps_what_was_added(tmp_path):
    def interrupted(_):
        yield pa.table({"square": [1]})
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Checkpoints(tmp_path).rows(keys([1, 2]), interrupted, lambda *_: None)
    assert squares(tmp_path, [1, 2]) == ([1, 4], [2])


def test_a_damaged_part_counts_as_missing(tmp_path):
    squares(tmp_path, [1, 2])
    (part,) = tmp_path.iterdir()
    squares(tmp_path, [3])
    content = bytearray(part.read_bytes())
    content[len(content) // 2] ^= 1
    part.write_bytes(content)
    assert squares(tmp_path, [1, 2, 3]) == ([1, 4, 9], [1, 2])


def test_only_the_latest_folders_are_kept(tmp_path):
    for name in ("a", "b", "a", "c"):
        keep_latest(tmp_path / (name * 32), 2)
    assert sorted(folder.name for folder in tmp_path.iterdir()) == ["a" * 32, "c" * 32]
