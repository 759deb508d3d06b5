import numpy as np
import pytest

from asse_cli.grid.read import read_case
from asse_cli.problems.solutions import SolveStatus
from asse_cli.solvers import audit
from asse_cli.solvers.audit import compare, reason_to_skip, rows_to_audit
from tests.solvers.samples import plain

INFEASIBLE, STUCK = SolveStatus.INFEASIBLE, SolveStatus.NOT_CONVERGED


def judge(native, pypower, objective="cost"):
    """Each result is an objective, or the status of a failure."""

    def arrays(results):
        status = np.array([result if isinstance(result, SolveStatus) else SolveStatus.SOLVED for result in results])
        return status, np.where(status == SolveStatus.SOLVED, results, np.nan)

    return compare(plain(read_case("case9"), objective), *arrays(native), *arrays(pypower))


@pytest.mark.parametrize(
    ("native", "pypower", "samples", "disagrees", "note"),
    [
        ([5000.0, 6000.0], [5000.01, 6000.0], 2, False, "agrees on 2 samples"),
        ([1e-4], [-1e-5], 1, False, "agrees"),
        ([5000.0], [STUCK], 0, False, "1 sample went unchecked"),
        ([INFEASIBLE, STUCK], [STUCK, INFEASIBLE], 1, False, "neither solver solves 2 samples"),
        ([], [], 0, False, "no samples"),
        ([5000.0, 6002.0], [5000.0, 6000.0], 2, True, "6002 $/h from the native solver, and 6000 $/h"),
        ([5998.0], [6000.0], 1, True, "differs on 1 sample"),
        ([0.5], [0.0], 1, True, "differs"),
        ([np.nan], [6000.0], 1, True, "differs"),
        ([INFEASIBLE, STUCK], [1.0, 2.0], 2, True, "PYPOWER solved 2 samples that the native solver did not"),
        ([5000.0], [INFEASIBLE], 1, True, "exceeds the capacity"),
    ],
)
def test_verdicts(native, pypower, samples, disagrees, note):
    result = judge(native, pypower)
    assert (result.samples, result.disagrees) == (samples, disagrees)
    assert note in result.note


def test_the_largest_difference_is_relative_and_over_samples_that_both_solved():
    assert judge([100.0, 1002.0, 7.0], [100.1, 1000.0, STUCK]).max_difference == pytest.approx(2e-3)
    assert judge([7.0], [STUCK]).max_difference is None


def test_loss_is_held_to_its_resolution():
    assert not judge([2.0005], [2.0], "loss").disagrees
    assert judge([2.002], [2.0], "loss").disagrees


def test_skipping(monkeypatch):
    assert reason_to_skip(plain(read_case("case300"))) is None
    assert "piecewise-linear" in reason_to_skip(plain(read_case("case30pwl")))
    monkeypatch.setattr(audit, "MAX_BUSES", 299)
    assert "300 buses" in reason_to_skip(plain(read_case("case300")))


def test_the_first_solved_and_the_first_failed_samples_are_audited():
    assert rows_to_audit(np.array([1, 0, 0, 0, 2, 1]), 2).tolist() == [1, 2, 0, 4]
