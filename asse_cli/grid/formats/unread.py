"""Formats that are recognised but not read, each with the way to convert it."""

import re
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class UnreadFormat:
    name: str
    conversion: str
    suffixes: tuple[str, ...] = ()
    signature: bytes | None = None  # a pattern for the start of the content

    def __str__(self) -> str:
        return f"this is {self.name}, which asse does not read. {self.conversion}"


_BY_POWSYBL = 'Convert it to XIIDM with pypowsybl: pypowsybl.network.load("{}").save("grid.xiidm")'
_TO_RAW = "Open it in {}, and save it as a PSS/E RAW file of revision 33"

CGMES = UnreadFormat(
    "CGMES (CIM)",
    _BY_POWSYBL.format("grid.zip") + ", with all its profiles in grid.zip",
    (".rdf",),
    rb"(?s)\s*<.*?rdf:RDF|PK\x03\x04.{0,300}?_(?:EQ|TP|SSH|SV|DL|GL|DY)[\w.-]*\.(?:xml|zip)",
)
PYPSA = UnreadFormat(
    "a PyPSA network, or other netCDF or HDF5 data",
    "Write a folder with PyPSA's export_to_csv_folder, and make a MATPOWER case of it with the package powerio: "
    'powerio.emit(powerio.parse("folder"), "matpower", "grid.m")',
    (".nc", ".h5", ".hdf5"),
    rb"\x89HDF\r\n|CDF[\x01\x02\x05]",
)
UNREAD = (
    UnreadFormat(
        "a MAT file of version 7.3", "In MATLAB, save it again with: save -v7 grid.mat mpc", (), rb"MATLAB 7\.3"
    ),
    CGMES,
    PYPSA,
    UnreadFormat(
        "a PSS/E saved case (.sav)", _TO_RAW.format("PSS/E (or in PSLF, if it is from there)"), (".sav",), rb"FuP_pHyS"
    ),
    UnreadFormat("a PowerWorld case", _TO_RAW.format("PowerWorld Simulator"), (".pwb", ".pwd", ".aux")),
    UnreadFormat("a PSLF case", _TO_RAW.format("PSLF or PowerWorld"), (".epc",)),
    UnreadFormat("a PowerFactory project", "Export it from PowerFactory as PSS/E RAW or UCTE", (".pfd", ".dgs")),
    UnreadFormat(
        "in the IEEE Common Data Format", "Convert it with MATPOWER's cdf2mpc", (".cdf",), rb".*\n+BUS DATA FOLLOWS"
    ),
    UnreadFormat(
        "PowSyBl's JSON or binary format",
        _BY_POWSYBL.format("grid.jiidm"),
        (".jiidm", ".biidm"),
        rb'(?s)\s*\{.{0,500}"caseDate"',
    ),
    UnreadFormat(
        "a Python pickle, whose loading could run any code",
        'If it is your own pandapower network: pandapower.to_json(pandapower.from_pickle("grid.p"), "grid.json")',
        (".p", ".pkl", ".pickle"),
    ),
    UnreadFormat(
        "a kind of archive",
        f"Unpack it, and name the grid file. If it holds CGMES: {CGMES.conversion}",
        (".zst", ".7z", ".rar", ".tar", ".tgz"),
    ),
    UnreadFormat(
        "a workbook",
        'If it is a pandapower network: pandapower.to_json(pandapower.from_excel("grid.xlsx"), "grid.json")',
        (".xlsx",),
    ),
)


def unread_by_content(head: bytes) -> UnreadFormat | None:
    return next((each for each in UNREAD if each.signature and re.match(each.signature, head)), None)


def unread_by_suffix(path: Path) -> UnreadFormat | None:
    return next((each for each in UNREAD if path.suffix.lower() in each.suffixes), None)


def unread_folder(path: Path) -> UnreadFormat | None:
    """The two formats that are a folder of files."""
    return PYPSA if any(path.glob("buses.csv")) else CGMES if any(path.glob("*_EQ*.xml")) else None
