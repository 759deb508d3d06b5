"""Check the native power flow against PYPOWER's on a few samples of a run."""

import numpy as np

from asse_cli.errors import counted
from asse_cli.problems.opf import Problem
from asse_cli.problems.solutions import Solutions, SolveStatus
from asse_cli.solvers.audit import NOTHING
from asse_cli.solvers.audit_result import Audit
from asse_cli.solvers.pypower.flow import unsupported

MAX_BUSES = 3000  # beyond this, PYPOWER's outer loop takes longer than a whole study on the native solver
TOLERANCE = 1e-5  # p.u.: the resolution of a voltage


def reason_to_skip(problem: Problem) -> str | None:
    buses = int(problem.network.buses.in_service.sum())
    if buses > MAX_BUSES:
        return f"PYPOWER would take most of the run on {buses:,} buses (the limit is {MAX_BUSES:,})"
    return unsupported(problem)


def compare(ours: Solutions, theirs: Solutions) -> Audit:
    """By the complex voltages. That PYPOWER did not converge says nothing either way."""
    we_solved, they_solved = (each.status == SolveStatus.SOLVED for each in (ours, theirs))
    voltages = [np.nan_to_num(each.vm * np.exp(1j * np.radians(each.va_deg))) for each in (ours, theirs)]
    gaps = abs(voltages[0] - voltages[1])[we_solved & they_solved].max(axis=1)
    largest, faults, remarks = float(gaps.max()) if len(gaps) else None, [], []
    if missed := int((they_solved & ~we_solved).sum()):
        faults.append(f"PYPOWER solved {counted(missed, 'sample')} that the native power flow did not")
    if apart := int((gaps > TOLERANCE).sum()):
        faults.append(f"the voltages differ from PYPOWER's on {counted(apart, 'sample')}, by up to {largest:.1e} p.u.")
    if len(gaps):
        remarks.append(f"PYPOWER agrees on {counted(len(gaps), 'sample')} (voltages within {largest:.1e} p.u.)")
    if unsolved := int((~we_solved & ~they_solved).sum()):
        remarks.append(f"neither solver solves {counted(unsolved, 'sample')}")
    if unchecked := int((we_solved & ~they_solved).sum()):
        remarks.append(f"{counted(unchecked, 'sample')} went unchecked, because PYPOWER did not converge")
    unsure = not (faults or len(gaps))
    note = f"{NOTHING * unsure}Audit: {'; '.join(faults or remarks) or 'there were no samples to audit'}."
    samples = int(they_solved.sum())
    return Audit(samples=samples, max_difference=largest, disagrees=bool(faults), checked_nothing=unsure, note=note)
