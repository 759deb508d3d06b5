"""MATPOWER's names for the columns of its matrices, in order, and the fields of a `Network` that hold them."""

COLUMNS = {
    matrix: tuple(names.split())
    for matrix, names in {
        "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN",
        "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX "
        "RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF MU_PMAX MU_PMIN MU_QMAX MU_QMIN",
        "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX "
        "PF QF PT QT MU_SF MU_ST MU_ANGMIN MU_ANGMAX",
        "dcline": "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1 "
        "MU_PMIN MU_PMAX MU_QMINF MU_QMAXF MU_QMINT MU_QMAXT",
        "gencost": "MODEL STARTUP SHUTDOWN NCOST COST",
        "dclinecost": "MODEL STARTUP SHUTDOWN NCOST COST",
    }.items()
}

# The field of a `Network` for each column that it takes as written
FIELDS = {
    **{"PD": "pd_mw", "QD": "qd_mvar", "GS": "gs_mw", "BS": "bs_mvar", "VM": "vm", "VA": "va_deg"},
    **{"VMIN": "vmin", "VMAX": "vmax", "PG": "pg_mw", "QG": "qg_mvar", "VG": "vg"},
    **{"PMIN": "pmin_mw", "PMAX": "pmax_mw", "QMIN": "qmin_mvar", "QMAX": "qmax_mvar"},
    **{"PC1": "pc1_mw", "PC2": "pc2_mw"},
    **{"QC1MIN": "qc1min_mvar", "QC1MAX": "qc1max_mvar", "QC2MIN": "qc2min_mvar", "QC2MAX": "qc2max_mvar"},
    **{"BR_R": "r", "BR_X": "x", "BR_B": "b", "TAP": "tap", "SHIFT": "shift_deg", "RATE_A": "rate_mva"},
    **{"ANGMIN": "angmin_deg", "ANGMAX": "angmax_deg", "QMINF": "qmin_from_mvar", "QMAXF": "qmax_from_mvar"},
    **{"QMINT": "qmin_to_mvar", "QMAXT": "qmax_to_mvar", "LOSS0": "loss0_mw", "LOSS1": "loss1"},
}
# Likewise, but checked only where they are used, since an OPF in normal operation reads none of them
UNCHECKED_FIELDS = {
    "branch": {"RATE_B": "rate_b_mva", "RATE_C": "rate_c_mva"},
    "dcline": {"PF": "pf_mw", "QF": "qf_mvar", "QT": "qt_mvar", "VF": "vf", "VT": "vt"},
}
RANGES = {  # the columns of each lower limit and its upper limit
    "bus": {"VMIN": "VMAX"},
    "gen": {"PMIN": "PMAX", "QMIN": "QMAX"},
    "branch": {"ANGMIN": "ANGMAX"},
    "dcline": {"PMIN": "PMAX", "QMINF": "QMAXF", "QMINT": "QMAXT"},
}

# The columns that the headers of case files, and so edits, name otherwise
EDIT_NAMES = {
    **{"BUS_TYPE": "type", "BUS_AREA": "area", "GEN_STATUS": "status", "BR_STATUS": "status"},
    **{"BR_R": "r", "BR_X": "x", "BR_B": "b", "RATE_A": "rateA", "TAP": "ratio", "SHIFT": "angle"},
    **{"RATE_B": "rateB", "RATE_C": "rateC"},
}

EDITABLE = {
    "bus": ("type", "pd", "qd", "gs", "bs", "area", "vmin", "vmax"),
    "gen": ("status", "pmin", "pmax", "qmin", "qmax", "pg", "vg"),
    "branch": ("status", "r", "x", "b", "rateA", "rateB", "rateC", "ratio", "angle", "angmin", "angmax"),
    "dcline": ("status", "pmin", "pmax", "qminf", "qmaxf", "qmint", "qmaxt", "loss0", "loss1"),
}
# The field of a `Network` for each of those but `type`
EDIT_FIELDS = {EDIT_NAMES.get(column, column.lower()): name for column, name in FIELDS.items()}
EDIT_FIELDS |= {"status": "in_service", "area": "area", "rateB": "rate_b_mva", "rateC": "rate_c_mva"}

# Bus types and cost models
PQ, PV, REF, NONE = 1, 2, 3, 4
PW_LINEAR, POLYNOMIAL = 1, 2


def _numbered(matrix: str, *runs: tuple[int, int]) -> dict[str, int]:
    return {COLUMNS[matrix][k - 1]: k for first, last in runs for k in range(first, last + 1)}


# What MATPOWER's idx_ functions return, in their order, which is not always that of the columns
INDEX_FUNCTIONS = {
    "idx_bus": {"PQ": PQ, "PV": PV, "REF": REF, "NONE": NONE, **_numbered("bus", (1, 17))},
    "idx_gen": _numbered("gen", (1, 10), (22, 25), (11, 21)),
    "idx_brch": _numbered("branch", (1, 11), (14, 19), (12, 13), (20, 21)),
    "idx_cost": {"PW_LINEAR": PW_LINEAR, "POLYNOMIAL": POLYNOMIAL, **_numbered("gencost", (1, 5))},
}
DCLINE_INDEX = _numbered("dcline", (1, 23))  # the struct that idx_dcline returns
