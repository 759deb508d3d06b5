"""The grids have ten wind farms. The `cost` input is a lognormal factor (s = 0.3) on every third generator. The
`rating` input is a factor of 1 to 1.5 on the branch with the highest shadow price. The `capacity` input is 60 to 100%
of the generator that gives most. Coverage is for a 400 MW farm at bus 87, against 100,000 solves.

The last table is of case118_ieee with all three inputs. Each figure is a difference, relative to the largest value of
its kind. Sensitivities are compared only where no limit starts to bind within the step.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from asse_cli import api
from asse_cli.outputs.measuring import measure as measure_outputs
from asse_cli.problems.conditions import Conditions
from asse_cli.problems.quantities import objective_value
from asse_cli.problems.scenarios import Scenarios
from asse_cli.solvers.backends import BACKENDS
from asse_cli.solvers.interface import DifferentiatingSolver
from asse_cli.study.cached_solves import anchored_task
from asse_cli.study.study import Study
from benchmarks.bench import Bench, study_of
from benchmarks.ipopt import IpoptPeer
from benchmarks.rows import Cell, Row, at_least, at_most
from benchmarks.seeds import Intervals, seed_runner
from benchmarks.studies import WIND, monte_carlo, pglib_file, wind_study
from benchmarks.timing import draw, least_seconds

STEP_MW = 0.02
PAID = ("plants", "shadow_price", "rent")
RATIOS = {"capacity_factor": "delivered_farm", "curtailed_share": "curtailed_farm", "capture_price": "revenue_farm"}


def measure(bench: Bench) -> Iterator[Row]:
    for case, count in bench.size({"case118_ieee": 2000, "case1354_pegase": 100}, {"case30_ieee": 8}).items():
        yield from _times(bench, case, count)
    case = bench.size("case118_ieee", "case30_ieee")
    study = _study(bench, case, _controls(bench, case), outputs=["cost", "lmp", *PAID])
    scenarios = draw(study, bench.size(20, 2))
    yield from _against_peers(study, scenarios)
    yield from _against_differences(study, scenarios)
    yield _rents(study, draw(study, bench.size(500, 4)))
    yield from _ratios(bench)


def _study(bench: Bench, case: str, more: dict[str, Any], **sections: Any) -> Study:
    study = wind_study(case)
    return study_of(bench.config(None, network=study["network"], inputs=study["inputs"] | more, **sections))


def _controls(bench: Bench, case: str) -> dict[str, Any]:
    study = _study(bench, case, {})
    solved, generators = study.backend.prepare(study.problem).solve(draw(study, 8)), study.problem.network.generators
    assert solved.shadow_price is not None
    branch, largest = (int(np.nanmean(each, axis=0).argmax()) for each in (solved.shadow_price, solved.pg_mw))
    pmax, every_third = float(generators.pmax_mw[largest]), (1 + np.flatnonzero(generators.in_service)[::3]).tolist()
    places = {"cost": {"gen": every_third}, "rating": {"branch": branch + 1}, "capacity": {"gen": largest + 1}}
    distributions = {
        "cost": {"type": "lognorm", "s": 0.3},
        "rating": {"type": "uniform", "low": 1, "high": 1.5},
        "capacity": {"type": "uniform", "low": 0.6 * pmax, "high": pmax},
    }
    return {kind: {"kind": kind, "distribution": distributions[kind], **place} for kind, place in places.items()}


def _times(bench: Bench, case: str, count: int) -> Iterator[Row]:
    studies = {"": _study(bench, case, {})}
    studies |= {kind: _study(bench, case, {kind: entry}) for kind, entry in _controls(bench, case).items()}
    work = {kind: (anchored_task(study), draw(study, count)) for kind, study in studies.items()}
    seconds = np.min([[least_seconds(partial(*each), 1) for each in work.values()] for _ in range(6)], axis=0)
    for kind, own in list(zip(work, seconds, strict=True))[1:]:
        yield at_most(Cell("A sample's time over that without the input", case, f"`{kind}`"), own / seconds[0], 1.3)


def _against_peers(study: Study, scenarios: Scenarios) -> Iterator[Row]:
    problem, conditions = study.problem, Conditions(study.problem, scenarios.mw)
    ours, theirs = (BACKENDS[name].prepare(problem).solve(scenarios) for name in ("native", "pypower"))
    ipopt = [IpoptPeer(conditions.edited(row)).solve(scenarios.mw[[row]]).objective[0] for row in range(len(scenarios))]
    errors = objective_value(problem, ours) / ipopt - 1
    yield at_most("Objective with all three, from Ipopt's on the edited case", abs(errors).max(), 1e-5)
    both = ours.status + theirs.status == 0
    assert ours.shadow_price is not None
    assert theirs.shadow_price is not None
    check = f"Shadow prices, from PYPOWER's multipliers in {both.sum()} samples"
    yield at_most(check, _difference(ours.shadow_price[both], theirs.shadow_price[both]), 1e-3)


def _against_differences(study: Study, scenarios: Scenarios) -> Iterator[Row]:
    problem, outputs = study.problem, study.outputs
    solver, groups = study.backend.prepare(problem), np.array([output.family for output in outputs])
    solved, cost = solver.solve(scenarios), [output.name for output in outputs].index("cost")
    values, wanted = measure_outputs(problem, solved, outputs), [(output.group, output.index) for output in outputs]
    gradients = cast(DifferentiatingSolver, solver).differentiate(scenarios, solved, wanted).gradients
    for kind in ("cost", "rating", "capacity"):
        column = study.inputs.names.index(kind)
        move = STEP_MW * (np.arange(len(study.inputs.names)) == column)
        ahead, behind = (
            (measure_outputs(problem, solver.solve(replace(scenarios, mw=scenarios.mw + by * move)), outputs) - values)
            / (by * STEP_MW)
            for by in (1, -1)
        )
        central, is_smooth = (ahead + behind) / 2, abs(ahead - behind).max(axis=1) <= 0.01 * abs(ahead).max()
        errors = [
            _difference(gradients[is_smooth][:, groups == group, column], central[is_smooth][:, groups == group])
            for group in np.unique(groups)
        ]
        yield at_most(
            f"Sensitivities to `{kind}`, from central differences in {is_smooth.sum()} samples", max(errors), 1e-3
        )
        if kind == "rating":
            assert problem.controls
            assert solved.shadow_price is not None
            prices = solved.shadow_price[:, problem.controls.rating.indices[0]]
            yield at_most("That branch's shadow price, from the same", _difference(prices, -central[:, cost]), 1e-3)


def _rents(study: Study, scenarios: Scenarios) -> Row:
    problem, solved = study.problem, study.backend.prepare(study.problem).solve(scenarios)
    buses, solved = problem.network.buses, solved.at(np.flatnonzero(solved.status == 0))
    assert solved.mw is not None
    withdrawn = buses.pd_mw + buses.gs_mw * solved.vm**2 - (problem.injections.p @ solved.mw.T).T
    paid = (withdrawn * solved.lmp).sum(axis=1) - (solved.pg_mw * solved.lmp[:, problem.network.generators.bus]).sum(
        axis=1
    )
    rents = measure_outputs(problem, solved, [each for each in study.outputs if each.group == "rent"]).sum(axis=1)
    return at_most("The sum of the rents, from what is paid less what is earned", _difference(rents, paid), 1e-6)


def _ratios(bench: Bench) -> Iterator[Row]:
    case, bus, rated_mw = bench.size(("case118_ieee", 87, 400), ("case30_ieee", 10, 100))
    demand = {"kind": "load", "bus": "all", "distribution": {"type": "uniform", "low": 0.5, "high": 0.9}}
    farm = WIND | {"bus": bus, "rated_mw": rated_mw, "power_factor": 1}
    config = {"network": {"case": pglib_file(case), "curtailment": True}, "inputs": {"farm": farm, "demand": demand}}
    config |= {"outputs": ["plants"], "solver": {"audit": 0}}
    exact = api.study(config | monte_carlo(bench.size(100_000, 64))).evaluate().summary.outputs
    sizes = {
        "samples": {"train": bench.size(100, 30), "validation": bench.size(500, 30)},
        "evaluate": {"samples": 16384},
    }
    with seed_runner(bench.size(50, 1)) as run:
        results = run(config | sizes)
    for statistic, output in RATIOS.items():
        for method in ("asse-grad", "mc"):
            truth, found = exact[output].statistics[statistic], Intervals.of(results, (method, output, statistic))
            cell = Cell("Coverage of", f"`{statistic}`, {truth:.4g}", f"`{method}`")
            yield at_least(cell, found.coverage_pct(truth)[0], 90, f"% at ± {np.median(found.half_width):.2g}")


def _difference(ours: np.ndarray, theirs: np.ndarray) -> float:
    return float(abs(ours - theirs).max(initial=0) / max(abs(theirs).max(initial=0), 1e-3))
