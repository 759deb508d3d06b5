"""The sections of a RAW file and the fields of their records, under RAWX's names, as far as they are used."""

from typing import TypeAlias

from asse_cli.grid.formats.records import Record
from asse_cli.grid.values import ReadError

Tables: TypeAlias = dict[str, list[Record]]  # by RAWX's name

REVISIONS = range(32, 36)
HEADER = ("ic", "sbase", "rev", "xfrrat", "nxfrat")
SECTIONS = {  # in their order
    "bus": "bus",
    "load": "load",
    "fixshunt": "fixed shunt",
    "generator": "generator",
    "acline": "branch",
    "sysswd": "system switching device",
    "transformer": "transformer",
    "area": "area",
    "twotermdc": "two-terminal DC line",
    "vscdc": "VSC DC line",
    "impcor": "impedance correction",
    "ntermdc": "multi-terminal DC line",
    "msline": "multi-section line",
    "zone": "zone",
    "iatrans": "inter-area transfer",
    "owner": "owner",
    "facts": "FACTS device",
    "swshunt": "switched shunt",
    "gne": "GNE device",
    "indmach": "induction machine",
    "sub": "substation",
}
OPTIONAL = ("gne", "indmach", "sub")  # a file may end before these
OF_SUBSTATIONS = {
    "subnode": "substation node",
    "subswd": "substation switching device",
    "subterm": "substation terminal",
}


def revision_of(header: Record) -> int:
    if not header.has("rev") or (revision := header.whole("rev")) not in REVISIONS:
        stated = f"revision {header.text('rev')}" if header.has("rev") else "revision 30 or older, as it states none"
        fix = "Open it in PSS/E or PowerWorld, and save it as RAW 33; or convert it with MATPOWER's psse2mpc"
        raise ReadError(f"this is PSS/E RAW {stated}, and revisions 32 to 35 are read. {fix}", header.line)
    if header.whole("ic", 0):
        raise header.error(
            "ic is not 0, so the file holds changes to another case. Apply them, and save the whole case"
        )
    return revision


def fields_of(revision: int) -> dict[str, list[list[str]]]:
    """For each table, the fields on each line of a record."""

    def since(first: int, names: str, before: str = "") -> str:
        return names if revision >= first else before

    def ratings(prefix: str) -> str:
        return " ".join(f"{prefix}rate{k}" for k in range(1, 13 if revision >= 34 else 4))

    owners = "o1 f1 o2 f2 o3 f3 o4 f4"
    winding = f"windv# nomv# ang# {ratings('wdg#')} cod# cont# {since(35, 'node#')} rma# rmi# vma# vmi# ntp# tab#"
    bridge = f"ip# nb# anmx# anmn# rc# xc# ebas# tr# tap# tmx# tmn# stp# ic# {since(35, 'nd#')} if# it# id# xcap#"
    converter = "ibus# type# mode# dcset# acset# aloss# bloss# minloss# smax# imax# pwf# maxq# minq# vsreg#"
    lines = {
        "bus": ["ibus name baskv ide area zone owner vm va nvhi nvlo"],
        "load": [f"ibus loadid stat area zone pl ql ip iq yp yq owner scale {since(34, 'intrpt dgenp dgenq dgenm')}"],
        "fixshunt": ["ibus shntid stat gl bl"],
        "generator": [
            f"ibus machid pg qg qt qb vs ireg {since(35, 'nreg')} mbase zr zx rt xt gtap stat rmpct pt pb "
            f"{since(35, 'baslod')} {owners} wmod wpf"
        ],
        "acline": [f"ibus jbus ckt rpu xpu bpu {since(34, 'name')} {ratings('')} gi bi gj bj stat met len"],
        "sysswd": [f"ibus jbus ckt xpu {ratings('')} stat nstat met stype name"],
        "transformer": [
            f"ibus jbus kbus ckt cw cz cm mag1 mag2 nmet name stat {owners} vecgrp {since(34, 'zcod')}",
            "r1_2 x1_2 sbase1_2 r2_3 x2_3 sbase2_3 r3_1 x3_1 sbase3_1 vmstar anstar",
            *(winding.replace("#", k) for k in "123"),
        ],
        "area": ["iarea isw pdes ptol arname"],
        "twotermdc": ["name mdc rdc setvl vschd vcmod rcomp", *(bridge.replace("#", end) for end in "ri")],
        "vscdc": ["name mdc rdc", *(converter.replace("#", k) for k in "12")],
        "ntermdc": ["name nconv ndcbs ndcln mdc"],
        "msline": [f"ibus jbus mslid met {' '.join(f'dum{k}' for k in range(1, 10))}"],
        "zone": ["izone zoname"],
        "owner": ["iowner owname"],
        "facts": [
            "name ibus jbus mode pdes qdes vset shmx trmx vtmn vtmx vsmx imx linx rmpct owner set1 set2 vsref fcreg"
        ],
        "swshunt": [
            f"ibus {since(35, 'shntid')} modsw adjm stat vswhi vswlo swreg {since(35, 'nreg')} rmpct rmidnt binit"
        ],
        "indmach": ["ibus imid stat"],
        "sub": ["isub name lati long"],
        "subnode": ["inode name ibus stat"],
        "subswd": ["inode jnode swdid name type stat"],
    }
    return {table: [names.split() for names in lines.get(table, [""])] for table in (*SECTIONS, *OF_SUBSTATIONS)}
