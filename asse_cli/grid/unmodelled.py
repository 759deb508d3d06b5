"""Data that a case holds beyond what the OPF models: descriptive data passes, and the rest is refused by name."""

import logging
import re

import numpy as np

from asse_cli.grid.case import Case, Matrix, located
from asse_cli.grid.columns import COLUMNS, INDEX_FUNCTIONS
from asse_cli.grid.network import Defect
from asse_cli.grid.values import Value, is_empty, is_text

log = logging.getLogger(__name__)

MODELLED = ("version", "baseMVA", "branch_g", *COLUMNS)

# What MATPOWER, its extensions, pandapower and PowerModels write, and with which they would solve another problem
UNMODELLED = {
    "user constraints or variables": "A l u z0 zl zu user_constraints",
    "user costs": "N Cw H fparm",
    "callbacks": "userfcn",
    "reserves": "reserves",
    "interface limits": "if",
    "soft limits": "softlims",
    "storage": "storage iess",
    "switches": "switch",
    "DC grids": "busdc convdc branchdc dcbus dcconv dcbranch bus_dc branch_dc source_dc vsc",
    "FACTS devices": "svc tcsc ssc",
    "three-phase networks": "bus3p gen3p load3p line3p xfmr3p shunt3p buslink",
    "candidate branches": "ne_branch",
    "voltage-dependent loads": "sys_wide_zip_loads",
    "current ratings": "c_rating_a",
    "branches whose ends differ": "branch_r_asym branch_x_asym branch_g_asym branch_b_asym g_fr g_to",
}
_FEATURES = {name: feature for feature, names in UNMODELLED.items() for name in names.split()}
_NONE_IF_ZERO = (*UNMODELLED["branches whose ends differ"].split(), "c_rating_a")

# Names, alone or after the equipment's as in `bus_name`, of what has no bearing on an OPF
_DESCRIPTIVE = re.compile(
    r"""(?:(?:bus|gen|generator|branch|line|dcline|load|shunt|area|zone|sub|substation|case|source)_?)?
    (?:name|label|id|uid|index|number|title|description|comment|note|info|meta|metadata|author|date|licen[cs]e
    |year|created|city|gis|position|colou?r|n(?:b|g|l|bus|gen|branch)
    |version|fuel|area|zone|owner|country|region|substation|circuit|ckt|length|length_km|km
    |coord|coordinate|xy|geo|loc|location|lat|latitude|lon|lng|longitude|emission|emission_factor|co2
    |f|freq|frequency|base_?(?:kv|kva|frequency)|[vsz]_?base|per_unit|time_elapsed|c_rating_[bc]|rate_[bc]
    |i(?:wind|solar|coal|hydro|ng|nuke|oil|syncgen))s?
    |(?:gen|unit|fuel|source)?_?types?|bus_?[ixy]""",
    re.VERBOSE | re.IGNORECASE,
)
_DESCRIPTIVE_IF_TEXT = ("source", "sources", "reference", "references")
# What a solve leaves in a case. The second group counts as such only beside `success`
_RESULTS = ("order", "success", "et", "iterations", "internal", "obj")
_OPF_RESULTS = "x g dg om mu var lin nle nli nln nlc qdc qcn cost raw task"
_DATA_COLUMNS = {"bus": 13, "gen": 21, "branch": 13, "dcline": 17}  # a solve fills MATPOWER's others

# pandapower's columns, from 1. A load's shares of constant current and impedance start where MATPOWER has prices
_PANDAPOWER_ZIP = 14
_PANDAPOWER_SL_FAC = {"bus": 16, "gen": 26}  # a share of the slack, which only a power flow uses


def refuse_unmodelled_fields(case: Case) -> None:
    """Text under an unknown name, and a file's working variables, are left out with a warning."""
    passing = {*MODELLED, *_RESULTS, *(_OPF_RESULTS.split() if "success" in case.fields else ())}
    passing.update(*INDEX_FUNCTIONS.values(), "~")
    unused = []
    for name, value in case.fields.items():
        if name in passing or is_empty(value) or not (parts := _undescribed(case, name, value)):
            continue
        part = next((part for part in parts if part in _FEATURES), parts[0])
        subject = "" if part == name else f"column {part}: "
        if part in _FEATURES:
            problem = f"the OPF here does not model {_FEATURES[part]}"
        elif is_text(value) or not (case.is_struct or _extends_a_matrix(name, value)):
            unused += [] if name in _DESCRIPTIVE_IF_TEXT else [name]
            continue
        else:
            problem = "the OPF here does not model this data, and it is not known to be only descriptive"
        raise case.error(name, f"{subject}{problem}; to solve without it, remove the field or set it to []")
    if unused:
        log.warning("%s", located(case.source, case.line(unused[0]), ", ".join(unused[:10]), None, "not used"))


def is_descriptive(field: str) -> bool:
    return bool(_DESCRIPTIVE.fullmatch(field))


def _extends_a_matrix(name: str, value: Value) -> bool:
    return name.partition("_")[0] in COLUMNS and not (isinstance(value, np.ndarray) and value.size == 1)


def _undescribed(case: Case, name: str, value: Value) -> list[str]:
    """The field's name, or those of its columns, where they may hold electrical data."""
    parts = {name: value}
    if (columns := case.column_names.get(name)) and name not in _FEATURES and not is_descriptive(name):
        parts = dict.fromkeys(columns, value)
        if isinstance(value, np.ndarray) and value.shape[1] == len(columns):
            parts = dict(zip(columns, np.hsplit(value, len(columns)), strict=True))
    zeros = [part for part in _NONE_IF_ZERO if isinstance(data := parts.get(part), np.ndarray) and not data.any()]
    return [part for part in parts if part not in zeros and not is_descriptive(part)]


def flag_unmodelled_columns(bus: Matrix, *others: Matrix) -> None:
    """A value after the data columns is a defect of its row. If it may be a solve's result, it is only a warning."""
    case, shares = bus.case, bus.values[:, _PANDAPOWER_ZIP - 1 : _PANDAPOWER_ZIP + 1]
    has_shares = bus.values.shape[1] in (15, 16, 18) and ((shares >= 0) & (shares <= 1)).all()
    by_pandapower = "internal" in case.fields or has_shares
    results = []
    for matrix in (bus, *others):
        name, data, keep = matrix.name, _DATA_COLUMNS[matrix.name], len(COLUMNS[matrix.name])
        extra = np.nan_to_num(matrix.values) != 0
        if by_pandapower and name in _PANDAPOWER_SL_FAC:
            extra[:, _PANDAPOWER_SL_FAC[name] - 1 : _PANDAPOWER_SL_FAC[name]] = False
        feature = "data beyond MATPOWER's columns"
        if name == "branch":
            feature += ", such as converters or tap controls"
            keep = keep if "success" in case.fields or _may_be_left_out(matrix) else data
        if by_pandapower and matrix is bus:
            keep, feature = data, "pandapower's voltage-dependent loads, or other data in these columns"
        fix = f"to solve without it, keep {data} columns: mpc.{name} = mpc.{name}(:, 1:{data})"
        for row in np.flatnonzero(extra[:, keep:].any(axis=1)).tolist():
            column = keep + int(extra[row, keep:].argmax())
            problem = f"column {column + 1} is {matrix.values[row, column]:g}, and the OPF here does not model"
            matrix.defects.append(Defect(name, row, f"{problem} {feature}; {fix}", "extra"))
        if extra[:, data:keep].any():
            results.append((name, data))
    warn_of_results(case, results)


def warn_of_results(case: Case, matrices: list[tuple[str, int]]) -> None:
    """Warn of values after the given number of columns of each matrix, unless the case says that it was solved."""
    if matrices and "success" not in case.fields:
        places = ", ".join(f"{name} from column {width + 1}" for name, width in matrices)
        problem = "not used, since MATPOWER keeps only the results of a solve there"
        log.warning("%s", located(case.source, case.line(matrices[0][0]), places, None, problem))


def _may_be_left_out(branch: Matrix) -> bool:
    """Whether the extra columns are one of notes, as in MATPOWER's case533mt, or flows: PT near −PF on some branch."""
    width, (pf, pt) = branch.values.shape[1], np.nan_to_num([branch.written("PF"), branch.written("PT")])
    return width == 14 or ((width == 17 or width >= 21) and bool((abs(pf + pt) < abs(pf) / 2).any()))
