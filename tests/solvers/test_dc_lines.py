"""A DC line's limits, against closed forms."""

import numpy as np
import pytest

from asse_cli.errors import InputError
from asse_cli.grid.costs import Polynomial
from asse_cli.grid.read import read_case
from asse_cli.solvers.native.backend import NativeSolver
from asse_cli.solvers.pypower.backend import PypowerSolver
from tests.solvers.samples import BASE_CASE, NO_INPUTS, edited, plain, with_dc_line
from tests.solvers.verify import violation


def with_line(pmin_mw, pmax_mw, price=0.0):
    """Its to end gets 0.9·P − 3 MW. A high price pushes P to its lower limit, and a negative one to its upper."""
    network = with_dc_line(read_case("case9"), 3, 7, pmin_mw, pmax_mw, (Polynomial((price, 0)),))
    return edited(network, "dc_lines", loss0_mw=3, loss1=0.1)


@pytest.mark.parametrize("backend", [NativeSolver, pytest.param(PypowerSolver, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("pmin", "pmax", "price", "sent_mw"),
    [
        (-48, 40, 99, -50),
        (-48, 40, -99, 40),
        (-48, -21, -99, -20),
        (-48, 0, -99, 0),
        (0, 40, 99, 0),
        (10, 40, 99, 10),
        (-21, -21, 0, -20),
        (-1.2, np.inf, 99, 2),
    ],
)
def test_a_negative_limit_applies_at_the_to_end(backend, pmin, pmax, price, sent_mw):
    problem = plain(with_line(pmin, pmax, price))
    solutions = backend(problem).solve(BASE_CASE)
    assert solutions.dc_mw[0, 0] == pytest.approx(sent_mw, abs=1e-4)
    assert violation(problem, NO_INPUTS, solutions) < 1e-6


def test_pypower_takes_a_negative_limit_likewise():
    assert PypowerSolver(plain(with_line(-48, 40, 99))).solve(BASE_CASE).dc_mw[0, 0] == pytest.approx(-50, abs=1e-4)


def test_limits_that_the_losses_cross_are_refused_with_advice_that_works():
    network = with_line(-1, 1)
    with pytest.raises(InputError, match=r"DC line 1 has no room .* -2\.1 MW at most.* Lower PMIN"):
        NativeSolver(plain(network))
    for mended in ({"pmin_mw": -2.1}, {"pmin_mw": -5}, {"in_service": False}):
        assert NativeSolver(plain(edited(network, "dc_lines", **mended))).solve(BASE_CASE).status[0] == 0
