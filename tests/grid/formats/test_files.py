"""What holds of every format."""

import bz2
import csv
import gzip
import io
import lzma
import re
import zipfile
from contextlib import suppress

import numpy as np
import pytest

from asse_cli import api
from asse_cli.errors import InputError
from asse_cli.grid.read import read_as_written, read_case
from asse_cli.grid.tables import from_tables, to_tables
from tests.grid.formats.samples import FILES, XIIDM, raw
from tests.grid.small import CASE, assert_same

EACH = pytest.mark.parametrize("suffix", FILES)


def test_public_files_give_their_reference_flows(shared):
    folder = shared / "grids/formats"
    for row in csv.DictReader((folder / "reference.csv").read_text().splitlines()):
        (flow,) = api.power_flows([folder / row["file"]], q_limits=False)
        assert (flow.buses, flow.load_mw) == pytest.approx((int(row["buses"]), float(row["load_mw"])), rel=1e-4)
        assert flow.loss_mw == pytest.approx(float(row["loss_mw"]), rel=1e-3), row["file"]
        assert (flow.vm_min, flow.vm_max) == pytest.approx((float(row["vm_min"]), float(row["vm_max"])), abs=2e-4)
        assert any("not reproduced" in note for note in flow.notes) == ("stale" in row["answers_from"])


def test_pandapowers_case30_costs_what_pypower_finds_with_limits_in_mva(shared):
    (result,) = api.solve_cases([shared / "grids/formats/case30.json"])
    assert result.cost == pytest.approx(577.1386, abs=2e-3)


@EACH
def test_line_ends_encodings_and_letter_case_change_nothing(read, suffix):
    text, network = FILES[suffix], read(FILES[suffix], suffix)
    for content, ending in (
        (text.replace("\n", "\r\n"), suffix.upper()),
        (text.replace("\n", "\r").rstrip(), ".txt"),
        *((text.encode(encoding), ending) for encoding in ("cp1252", "utf-8-sig", "utf-16") for ending in (suffix, "")),
    ):
        other = read(content, ending)
        assert_same(other, network)
        assert other.attributes == network.attributes
    assert network.attributes["bus"]["name"][0].startswith("Süd")


def zipped(*contents):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for number, content in enumerate(contents):
            archive.writestr(f"grids/{number}", content)
    return packed.getvalue()


PACKERS = {".gz": gzip.compress, ".BZ2": bz2.compress, ".xz": lzma.compress, ".zip": zipped}


@pytest.mark.parametrize("ending", PACKERS)
def test_a_compressed_file_is_read_if_it_is_whole_and_within_the_limit(read, monkeypatch, ending):
    for suffix, text in (FILES | {".m": CASE}).items():
        packed = PACKERS[ending](text.encode())
        assert_same(network := read(packed, suffix + ending), read(text, suffix))
        assert network.name == "small"
    for length in range(6, len(packed), 20):
        with pytest.raises(InputError, match="cannot be unpacked"):
            read(packed[:length], ending)
    monkeypatch.setattr("asse_cli.grid.compressed.MAX_FILE_BYTES", len(CASE) - 1)
    with pytest.raises(InputError, match="unpacked, the file is over the limit"):
        read(packed, ending)


@EACH
def test_a_network_survives_the_run_directory(read, suffix):
    network = read(FILES[suffix], suffix)
    restored = from_tables(to_tables(network))
    assert_same(restored, network)
    assert restored.attributes == network.attributes


@EACH
def test_a_file_that_is_cut_short_is_refused(read, suffix):
    """UCTE has no mark at its end, so a cut is seen only in a field that is needed, or before the transformers."""
    text = FILES[suffix]
    end = {".raw": text.find("4.5,2,3") + 8, ".uct": text.find("##T")}.get(suffix, len(text) - 2)
    for length in range(0, end, end // 60):
        with pytest.raises(InputError, match=f"small{suffix}"):
            read(text[:length], suffix)


@EACH
def test_a_damaged_value_is_read_or_refused_and_never_a_crash(read, suffix):
    text, rng = FILES[suffix], np.random.default_rng(0)
    values = list(re.finditer(r"-?\d[\d.]*|true|false", text))
    for _ in range(120):
        value, new = (
            values[rng.integers(len(values))],
            rng.choice(["0", "-1", "1e308", "1e-320", "null", "[]", "", "7"]),
        )
        with suppress(InputError):
            network = read(text[: value.start()] + new.rjust(len(value[0])) + text[value.end() :], suffix)
            assert np.isfinite([network.branches.x, network.branches.tap]).all()


@pytest.mark.parametrize(
    ("content", "suffix", "message"),
    [
        (raw(), ".m", r"its name says MATPOWER, but its content is PSS/E RAW.* rename it to small\.raw"),
        (CASE, ".raw", "its name says PSS/E RAW, but its content is MATPOWER"),
        (FILES[".json"], ".rawx", r"its content is pandapower.* small\.json"),
        ("time,wind\n1,2\n", ".raw", "not a PSS/E RAW file"),
        ("time,wind\n1,2\n", ".uct", "not a UCTE file"),
        ('{"bus": [1]}', ".json", "no pandapower network"),
        ("<html/>", ".xml", "no XIIDM network"),
        (b"\x89PNG\r\n\x1a\n\0\0", ".xiidm", "not a text file"),
        ("0, 100.0 / PSS/E-30\n\n\n1,'A',230,3", ".raw", "RAW revision 30 or older.*save it as RAW 33"),
        (raw(36), ".raw", "RAW revision 36"),
        (raw().replace("0", "1", 1), ".raw", "changes to another case"),
        ('<?xml version="1.0"?>\n<rdf:RDF xmlns:cim="http://iec.ch/TC57/CIM100#">', ".xml", "CGMES.*pypowsybl"),
        (b"PK\x03\x04\x14\0\0\0grid_EQ_001.xml", ".zip", "CGMES.*pypowsybl"),
        (zipped(raw(), raw()), ".zip", "holds 2 files.*Unpack it"),
        (zipped(raw(), raw()), ".xlsx", "a workbook.*from_excel"),
        ("", ".json", "the file is empty"),
        (b"FuP_pHySPCD%\0\0", ".raw", r"PSS/E saved case \(\.sav\).*save it as a PSS/E RAW"),
        (b"\x98\x3a\0\0", ".PWB", "PowerWorld.*save it as a PSS/E RAW"),
        (b"\x89HDF\r\n\x1a\n", ".nc", "PyPSA.*MATPOWER"),
        (b"MATLAB 7.3 MAT-file", ".mat", r"version 7\.3.*save -v7"),
        (b"\x80\x04\x95", ".p", "pickle"),
        ('{"a":' * 40 + "1" + "}" * 40, ".json", "nested beyond the limit of 30"),
        (
            XIIDM.replace("</network>", "<a>" * 40 + "</a>" * 40 + "</network>"),
            ".xiidm",
            "nested beyond the limit of 30",
        ),
        (XIIDM.replace("<load ", "<load " + "".join(f'a{k}="" ' for k in range(200))), ".xiidm", "200 attributes"),
        (raw() + "\n" * 2_000_000, ".raw", "over the limit of 2,000,000"),
    ],
    ids=lambda value: "" if len(value) > 6 else None,
)
def test_other_files_are_refused_with_the_cause(read, content, suffix, message):
    with pytest.raises(InputError, match=message):
        read(content, suffix)


@pytest.mark.parametrize("suffix", [".raw", ".rawx", ".json"])
def test_the_limit_on_cells_holds(read, monkeypatch, suffix):
    monkeypatch.setattr("asse_cli.grid.values.MAX_CELLS", 40)
    with pytest.raises(InputError, match="cells is over the limit"):
        read(FILES[suffix], suffix)


def test_a_folder_of_pypsa_is_recognised(tmp_path):
    (tmp_path / "buses.csv").touch()
    with pytest.raises(InputError, match="PyPSA"):
        read_case(tmp_path)


def test_a_defect_has_its_line(tmp_path):
    (tmp_path / "small.raw").write_text(raw().replace("150,170", "-150,170"))
    assert [(each.matrix, each.row, each.line) for each in read_as_written(tmp_path / "small.raw").defects] == [
        ("branch", 0, 18)
    ]
