import io
import tempfile

import numpy as np
import pytest

from asse_cli.study.packing import pack, unpack
from asse_cli.study.scratch import Scratch


def test_packed_arrays_keep_their_shapes_and_types():
    arrays = {"a": np.arange(6).reshape(2, 3).T, "b": np.float32([0.1]), "c": np.empty((0, 4)), "d": np.array(np.inf)}
    for name, array in unpack(pack([arrays])[0]).items():
        np.testing.assert_array_equal(array, arrays[name], strict=True)


@pytest.mark.parametrize("on_disk", [False, True])
def test_scratch_gives_back_rows(tmp_path, on_disk):
    first, second = np.random.default_rng(0).random((2, 5, 3))
    with tempfile.TemporaryFile(dir=tmp_path) if on_disk else io.BytesIO() as file:
        scratch = Scratch(file)
        for array in (first, np.empty(0), second.T):
            scratch.append(array)
        np.testing.assert_array_equal(scratch.read(0, slice(2, 9)), first[2:])
        np.testing.assert_array_equal(scratch.read(2), second.T)
        assert (scratch.read(1).size, list(tmp_path.iterdir())) == (0, [])
