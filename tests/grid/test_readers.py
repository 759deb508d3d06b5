import json
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

from asse_cli.config.load import load_config
from asse_cli.errors import InputError
from asse_cli.grid.read import read_case
from asse_cli.grid.readers import READERS, GridReader
from asse_cli.grid.values import ReadError
from asse_cli.study.study import read_study
from tests.grid.small import mat


def read_vmax(path, data):
    """A format that names a library's case and gives it one upper voltage limit."""
    try:
        fields = json.loads(data)
    except json.JSONDecodeError as error:
        raise ReadError("not JSON", error.lineno) from None
    import_module(fields.get("library", "json"))
    network = read_case("case9")
    return replace(network, name=path.stem, buses=replace(network.buses, vmax=np.full(9, fields["vmax"])))


@pytest.fixture
def added():
    READERS.append(GridReader("Voltage", read_vmax, (".volt",), signature=rb'\s*\{"vmax"', extra="formats"))
    yield
    READERS.pop()


@pytest.mark.usefixtures("added")
class TestAnAddedReader:
    @pytest.mark.parametrize(
        ("text", "suffix"), [('{"a": 0, "vmax": 1.07}', ".VOLT"), (' {"vmax": 1.07}', ".txt"), ('{"vmax": 1.07}', "")]
    )
    def test_is_chosen_by_suffix_or_content(self, read, text, suffix):
        assert read(text, suffix).buses.vmax.tolist() == [1.07] * 9

    def test_has_its_network_checked_and_edited_in_a_study(self, tmp_path):
        (tmp_path / "grid.volt").write_text('{"vmax": 0.5}')
        load = {"kind": "load", "bus": 5, "distribution": {"type": "normal", "mean": 1, "std": 0.05}}
        config = {"network": {"case": tmp_path / "grid.volt"}, "inputs": {"load": load}}
        with pytest.raises(InputError, match=r"grid\.volt: bus row 1: no value lies between VMIN 0\.9 and VMAX 0\.5"):
            read_study(load_config(config).config)
        study = read_study(load_config(config, ["network.edit=[{bus: all, vmax: 1.2}]"]).config)
        assert study.problem.network.buses.vmax.tolist() == [1.2] * 9

    def test_has_its_errors_located(self, read):
        with pytest.raises(InputError, match=r"small\.volt, line 2: not JSON"):
            read("{\n?", ".volt")
        with pytest.raises(InputError, match=r"small\.volt: reading Voltage .* pip install '\.\[formats\]'"):
            read('{"library": "not_installed"}', ".volt")

    def test_is_known_to_every_message(self, read, tmp_path):
        (tmp_path / "north.volt").touch()
        formats = r"a file of MATPOWER \(\.m, \.mat\), .* or Voltage \(\.volt\)$"
        with pytest.raises(InputError, match=f"is a folder; name {formats}"):
            read_case(tmp_path)
        with pytest.raises(InputError, match=f"not a text file; a case is {formats}"):
            read(b"\x7fELF\x00\x00")
        with pytest.raises(InputError, match=r"did you mean north\.volt"):
            read_case(tmp_path / "nort.volt")
        with pytest.raises(InputError, match="this is a case, not a config"):
            load_config(tmp_path / "north.volt")


def test_a_mat_file_is_recognised_under_another_suffix(read):
    with pytest.raises(InputError, match="not a complete MATPOWER case"):
        read(mat({"baseMVA": 100}), ".m")
