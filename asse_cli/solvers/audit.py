"""Check the native solver against PYPOWER on a few samples of a run."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from asse_cli.arrays import Floats, Ints
from asse_cli.errors import counted
from asse_cli.problems.opf import Problem
from asse_cli.problems.scale import on_own_base
from asse_cli.problems.solutions import Failure, SolveStatus
from asse_cli.solvers.audit_result import Audit
from asse_cli.solvers.pypower.backend import BROKE_DOWN, CRASHED, ConversionFault, price_scale
from asse_cli.solvers.pypower.case import unsupported

MAX_BUSES = 600  # beyond this, a few PYPOWER solves take longer than a whole study on the native solver
RELATIVE_TOLERANCE = 1e-4  # the precision to which PGLib publishes its optima
NOISE_PU = 1e-5  # objectives count as equal within the price of this much power, which matters near zero
NOTHING = "Nothing could be audited, so no second solver confirms these results. "


def reason_to_skip(problem: Problem) -> str | None:
    buses = int(problem.network.buses.in_service.sum())
    if buses > MAX_BUSES:
        return f"PYPOWER would take most of the run on {buses:,} buses (the limit is {MAX_BUSES})"
    return unsupported(problem)


def rows_to_audit(status: Ints, count: int, out: csr_array | None = None) -> Ints:
    """The first `count` solved samples, and the first `count` failed ones.

    Of the solved, those whose outages are rarest come first, since they are the least like the case itself.
    """
    solved, failed = (np.flatnonzero(mask) for mask in (status == SolveStatus.SOLVED, status != SolveStatus.SOLVED))
    if out is not None:
        solved = solved[np.argsort(-(out @ (1 / np.maximum(out.sum(axis=0), 1)))[solved], kind="stable")]
    return np.r_[solved[:count], failed[:count]]


def compare(
    problem: Problem,
    native_status: Ints,
    native_objective: Floats,
    pypower_status: Ints,
    pypower_objective: Floats,
    pypower_failures: Sequence[Failure | None] = (),
) -> Audit:
    """Compare both solvers' results on the same samples. That PYPOWER did not converge says nothing either way."""
    crashes = {row: each for row, each in enumerate(pypower_failures) if each and each.cause in (CRASHED, BROKE_DOWN)}
    if 0 < sum(each.cause == CRASHED for each in crashes.values()) == np.sum(pypower_status != SolveStatus.INFEASIBLE):
        raise ConversionFault(f"on every sample that it was given, {crashes[min(crashes)].reason}")
    native_solved, pypower_solved = native_status == SolveStatus.SOLVED, pypower_status == SolveStatus.SOLVED
    proved_infeasible = pypower_status == SolveStatus.INFEASIBLE
    both = native_solved & pypower_solved
    ours, theirs = native_objective[both], pypower_objective[both]
    noise = NOISE_PU * on_own_base(problem).network.base_mva * price_scale(problem)
    gap, size = np.abs(ours - theirs), np.maximum(np.abs(theirs), noise)
    apart = ~(gap <= RELATIVE_TOLERANCE * size + noise)  # a NaN is apart too
    largest = float(np.max(gap / size)) if both.any() else None

    faults = []
    if missed := int((pypower_solved & ~native_solved).sum()):
        faults.append(f"PYPOWER solved {counted(missed, 'sample')} that the native solver did not")
    if impossible := int((native_solved & proved_infeasible).sum()):
        faults.append(f"the native solver solved {counted(impossible, 'sample')} whose demand exceeds the capacity")
    if apart.any():
        worst, unit = np.argmax(np.where(apart, gap / size, 0)), "$/h" if problem.objective == "cost" else "MW"
        faults.append(
            f"the objective differs on {counted(apart.sum(), 'sample')}: "
            f"at worst {ours[worst]:.8g} {unit} from the native solver, and {theirs[worst]:.8g} {unit} from PYPOWER"
        )
    remarks = []
    if both.any():
        remarks.append(f"PYPOWER agrees on {counted(both.sum(), 'sample')} (objective within {largest:.1e} relative)")
    ran = ~np.isin(np.arange(len(native_status)), list(crashes))
    if crashes:
        remarks.append(f"{counted(len(crashes), 'sample')} went unchecked, because {crashes[min(crashes)].reason}")
    if unsolved := int((ran & ~native_solved & ~pypower_solved).sum()):
        remarks.append(
            f"neither solver solves {counted(unsolved, 'sample')}{' within the limits' * problem.soft_limits}"
        )
    if unchecked := int((ran & native_solved & (pypower_status == SolveStatus.NOT_CONVERGED)).sum()):
        remarks.append(f"{counted(unchecked, 'sample')} went unchecked, because PYPOWER did not converge")
    note = "; ".join(faults or remarks) or "there were no samples to audit"
    verdicts = int((pypower_solved | proved_infeasible).sum())
    unsure = not (faults or (both.any() if native_solved.any() else verdicts))
    note = f"{NOTHING * unsure}Audit: {note}."
    return Audit(samples=verdicts, max_difference=largest, disagrees=any(faults), checked_nothing=unsure, note=note)
