from dataclasses import replace

import numpy as np
import pytest
from pypower.api import case14, ppoption, runpf
from pypower.idx_brch import BR_STATUS, PF, PT, QF, QT, RATE_A, SHIFT
from pypower.idx_bus import VA, VM

from asse_cli.grid.costs import PiecewiseLinear, Polynomial
from asse_cli.grid.read import read_case
from asse_cli.outputs.measuring import elementary, measure
from asse_cli.outputs.output import all_outputs
from asse_cli.problems.quantities import objective_value
from asse_cli.problems.solutions import Solutions
from tests.solvers.samples import edited, plain, study, with_dc_line


def solutions_of(problem, count=1, **given):
    """Solutions with the given values, and seeded random ones for the rest."""
    network, random = problem.network, np.random.default_rng(0)
    sizes = {"vm va_deg lmp shed_mw": len(network.buses), "pg_mw qg_mvar": len(network.generators)}
    sizes |= {"dc_mw dc_from_mvar dc_to_mvar": len(network.dc_lines), "curtailed_mw": problem.injections.p.shape[1]}
    sizes |= {"shadow_price": len(network.branches)}
    values = {name: random.uniform(0.9, 1.1, (count, size)) for names, size in sizes.items() for name in names.split()}
    values |= {"status": np.zeros(count, int), "iterations": np.zeros(count, int), "failures": (None,) * count}
    return Solutions(**values | {name: np.array(value) for name, value in given.items()})


def group(problem, solutions, name):
    return measure(problem, solutions, [output for output in all_outputs(problem) if output.group == name])


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")  # PYPOWER's use of np.matrix
def test_flows_match_pypowers_through_taps_shifts_and_outages():
    case, network = case14(), read_case("case14")
    case["branch"][7, SHIFT], case["branch"][3, BR_STATUS], case["branch"][:, RATE_A] = 5, 0, 50
    network = edited(edited(network, "branches", 7, shift_deg=5), "branches", 3, in_service=False)
    problem = plain(edited(network, "branches", rate_mva=[np.inf] + [50] * 19))
    result, _ = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    solutions = solutions_of(problem, vm=[result["bus"][:, VM]], va_deg=[result["bus"][:, VA]])
    pf, qf, pt, qt = result["branch"][:, [PF, QF, PT, QT]].T
    loading = np.maximum(np.hypot(pf, qf), np.hypot(pt, qt)) / 50
    assert group(problem, solutions, "pf")[0] == pytest.approx(pf, abs=1e-9)
    assert group(problem, solutions, "qf")[0] == pytest.approx(qf, abs=1e-9)
    assert group(problem, solutions, "loading")[0] == pytest.approx([np.nan, *loading[1:]], nan_ok=True)
    assert objective_value(replace(problem, objective="loss"), solutions) == pytest.approx(pf.sum() + pt.sum())


def test_cost_covers_p_q_and_dc_lines_in_service_and_the_total_adds_shedding():
    network = edited(
        with_dc_line(read_case("case9"), 3, 8, 0, 50, (Polynomial((2, 1)),)), "generators", 2, in_service=0
    )
    p_costs = (Polynomial((1, 0, 0, 5)), PiecewiseLinear((10, 20, 30), (100, 200, 400)), Polynomial((1000,)))
    generators = replace(network.generators, p_costs=p_costs, q_costs=(Polynomial((1, 0, 0)),) * 3)
    problem, _ = study(replace(network, generators=generators), "cost", {1: 9}, {2: 9}, (), 1, True, 100)
    given = {"pg_mw": [[2, 35, 0]], "qg_mvar": [[-3, 4, 0]], "dc_mw": [[10]], "curtailed_mw": [[1, 2]]}
    solutions = solutions_of(problem, shed_mw=[[0.5] * 9], **given)
    assert group(problem, solutions, "cost") == 13 + 500 + 25 + 21
    assert group(problem, solutions, "curtailed") == 3
    assert group(problem, solutions, "shed") == 4.5
    assert objective_value(problem, solutions) == 559 + 450


def test_unsolved_samples_and_missing_costs_are_null():
    problem = plain(read_case("case4gs"), "loss")
    outputs = elementary(all_outputs(problem))
    values = measure(problem, solutions_of(problem, 2, status=[0, 1]), outputs)
    assert [output.name for output, value in zip(outputs, values[0], strict=True) if np.isnan(value)] == ["cost"]
    assert np.isnan(values[1]).all()


def test_a_value_depends_neither_on_the_batch_nor_on_the_other_outputs():
    problem = plain(read_case("case118"))
    outputs, solutions = elementary(all_outputs(problem)), solutions_of(problem, 7)
    together = measure(problem, solutions, outputs)
    for k in range(7):
        given = {name: values for name, values in vars(solutions).items() if values is not None and name != "state"}
        alone = Solutions(**{name: values[k : k + 1] for name, values in given.items()})
        np.testing.assert_array_equal(measure(problem, alone, outputs[::-1][k::3])[0], together[k, ::-1][k::3])
