"""RTS-79 has the outage data of the example `reliability`, and the system's 8,736 hourly loads. For its generators
alone, the branches have no resistance, charging or rating, generators have any reactive power, the reactor is gone and
voltages may fall to 0.7 p.u. The truth is then an exact convolution, which gives the published figures. Those studies
run on 50 seeds, and ask for ±5%. The AC study has `pmin: 0`, and is timed as `asse run` on the clock.

On PGLib's grids, with ten wind farms and shedding, each generator is out for 2% of the time and each branch for 0.1%.
Samples with at least one outage, and with one of those alone, are timed against the same samples in a study with no
outage inputs.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import yaml
from scipy.sparse import csr_array

from asse_cli import api
from asse_cli.outputs.kinds import KINDS
from asse_cli.problems.conditions import Conditions
from asse_cli.problems.quantities import objective_value
from asse_cli.problems.scenarios import Scenarios
from asse_cli.study.blocks import blocks
from asse_cli.study.cached_solves import anchored
from asse_cli.study.sampling import draw_failures
from asse_cli.study.streams import Purpose
from asse_cli.study.study import Study
from benchmarks.adequacy import GENERATORS_ALONE, exact_indices
from benchmarks.bench import NO_FIT, ROOT, Bench, study_of
from benchmarks.command import asse, warm_up
from benchmarks.ipopt import IpoptPeer
from benchmarks.rows import Cell, Row, at_least, at_most, reported
from benchmarks.seeds import Intervals, seed_runner
from benchmarks.studies import monte_carlo, pglib_file, wind_study
from benchmarks.timing import PYPOWER_SOLVES, least_seconds, pypower_seconds

SEEDS, PLAIN_SAMPLES, UNTRUSTED = 50, 2_000_000, 3
UNITS, LINES = {"kind": "outage", "gen": "all"}, {"kind": "outage", "branch": "all"}
RANDOM_OUTAGES = {"units": UNITS | {"probability": 0.02}, "lines": LINES | {"probability": 0.001}}
INDICES = {"LOLP": ("mc", "shedding"), "EPNS": ("mc", "shed", "mean")}


def measure(bench: Bench) -> Iterator[Row]:
    warm_up(bench)
    yield from _against_ipopt(bench)
    for case, count in bench.size({"case118_ieee": 2000, "case1354_pegase": 100}, {"case14_ieee": 20}).items():
        yield from _outages_against_intact(bench, case, count)
    yield from _large_grid(bench, *bench.size(("case10000_goc", 1000), ("case14_ieee", 20)))
    load = {"kind": "load", "bus": "all", "series": {"file": str(bench.public_file("grids/rts79/load.csv"))}}
    with seed_runner(bench.size(SEEDS, 1)) as run:
        for name, inputs in (("the year", {"units": UNITS, "load": load}), ("at 2,850 MW", {"units": UNITS})):
            config = _rts(bench, inputs, edit=GENERATORS_ALONE)
            yield from _generators_alone(name, study_of(bench.config(None, **config)), run(config))
    yield from _with_network(bench, {"units": UNITS, "lines": LINES, "load": load})


def _large_grid(bench: Bench, case: str, solves: int) -> Iterator[Row]:
    """A run that says that its unsolved samples matter has still been measured."""
    network = {"case": pglib_file(case), "shedding_price": 10_000, "soft_limits": True}
    config = bench.config(None, network=network, inputs={"lines": LINES | {"probability": 5e-4}}, **monte_carlo(solves))
    usage = asse("run", config, "--run-dir", folder := bench.new_folder(), exit_codes=(0, UNTRUSTED))
    yield at_most(f"Memory of {solves:,} samples of {case}, each branch out for 0.05% of the time", usage.gib, 2, "GiB")
    yield reported("Those with no solution", api.open_run(folder).summary.samples.failed)


def _rts(bench: Bench, inputs: dict[str, Any], **network: Any) -> dict[str, Any]:
    example = yaml.safe_load((ROOT / "configs" / "reliability.yaml").read_text("utf-8"))["network"]
    data = {matrix: str((ROOT / "configs" / file).resolve()) for matrix, file in example["data"].items()}
    precision = {"targets": dict.fromkeys(("lolp", "epns_mw"), bench.size(0.05, 0.3))}
    spec = example | {"data": data, "soft_limits": False} | network
    return {"network": spec, "inputs": inputs, "outputs": ["cost"], "fit": NO_FIT, "precision": precision}


def _generators_alone(name: str, study: Study, results: list[Any]) -> Iterator[Row]:
    assert study.inputs.outages
    pmax = study.problem.network.generators.pmax_mw
    demand = study.history.values[:, 0] if study.history else np.array([2850.0])
    truths = exact_indices(pmax.tolist(), study.inputs.outages.element_probabilities[: len(pmax)].tolist(), demand)
    solves = [each.summary.solves for each in results]
    for (index, key), truth in zip(INDICES.items(), truths, strict=True):
        found, cell = Intervals.of(results, key), partial(Cell, "RTS-79's generators", f"{index}, {name}")
        yield reported(cell("Exact"), truth)
        yield at_most(cell("Half-width"), 100 * found.half_width / found.value, 5, "%")
        yield at_most(cell("Solves"), solves, 30_000)
        yield at_least(cell("Coverage"), found.coverage_pct(truth)[0], 90, "%")
        yield at_most(cell("Padding"), found.padding(truth)[0], 3)


def _with_network(bench: Bench, inputs: dict[str, Any]) -> Iterator[Row]:
    hard = api.study(_rts(bench, inputs)).evaluate()
    named = any("behind them: branch 10 " in problem for problem in hard.problems)
    yield at_least(
        "RTS-79 with its network and no soft limits: runs that exit 3 and name branch 10", 100 * named, 100, "%"
    )

    config, folder = bench.config(None, **_rts(bench, inputs, soft_limits=True)), bench.new_folder()
    seconds = asse("run", config, "--run-dir", folder).seconds
    yield at_most("With soft limits: time to ±5%", seconds / pypower_seconds(bench), 40, PYPOWER_SOLVES)
    summary = api.open_run(folder).summary
    assert summary.reliability
    shed = _plain_shed(study_of(config), bench.size(PLAIN_SAMPLES, 2000))
    yield at_most(f"Unsolved, of {len(shed):,} plain samples", 1e5 * np.isnan(shed).mean(), 1, "in 100,000")
    for index, values in (("lolp", shed > KINDS["shed"].resolution), ("epns_mw", shed)):
        own, plain = summary.reliability.scopes["system"].indices[index], values[~np.isnan(shed)]
        assert own.high is not None
        error = np.hypot((own.high - own.value) / 1.96, plain.std() / np.sqrt(len(plain)))
        check = f"Its `{index}` of {own.value:.4g}, from their {plain.mean():.4g}"
        yield at_most(check, abs(own.value - plain.mean()) / error, 1.96, "standard errors")


def _scenarios(study: Study, count: int) -> Scenarios:
    assert study.inputs.outages
    rng, failed = np.random.default_rng(0), draw_failures(study, count, Purpose.EVALUATE)
    rows = rng.integers(study.inputs.rows, size=count) if study.inputs.rows else None
    return study.scenarios(study.inputs.draw(count, "random", rng, rows), out=study.inputs.outages.out(failed))


def _plain_shed(study: Study, count: int) -> np.ndarray:
    solver, scenarios = study.backend.prepare(anchored(study)), _scenarios(study, count)
    chunks = (scenarios[rows] for rows in blocks(count, 1, 4000))
    return np.concatenate(list(study.threads.map(lambda each: solver.solve(each).shed_mw.sum(axis=1), chunks)))


def _studies(bench: Bench, case: str, **network: Any) -> list[Study]:
    """With no outages, and with them."""
    study = wind_study(case)
    return [
        study_of(bench.config(None, network=study["network"] | network, inputs=study["inputs"] | more))
        for more in ({}, RANDOM_OUTAGES)
    ]


def _with_outages(study: Study, count: int) -> Scenarios:
    scenarios = _scenarios(study, 20 * count)
    assert scenarios.out is not None
    return scenarios[np.flatnonzero(scenarios.out.sum(axis=1))[:count]]


def _outages_against_intact(bench: Bench, case: str, count: int) -> Iterator[Row]:
    intact, failing = _studies(bench, case, shedding_price=10_000)
    drawn = _with_outages(failing, count)
    assert drawn.out is not None
    rng, (starts, ends) = np.random.default_rng(0), (drawn.out.indptr[:-1], drawn.out.indptr[1:])
    one_each = np.ones(count, bool), drawn.out.indices[rng.integers(starts, ends)], np.arange(count + 1)

    def seconds(study: Study, out: csr_array | None) -> float:
        solver, own = study.backend.prepare(anchored(study)), replace(drawn, out=out)
        return least_seconds(lambda: [solver.solve(own[rows]) for rows in blocks(count, 1, 200)])

    plain, cell = seconds(intact, None), partial(Cell, "Time against an intact sample", case)
    yield at_most(cell("One outage"), seconds(failing, csr_array(one_each, drawn.out.shape)) / plain, 2, "times")
    yield at_most(cell("As drawn"), seconds(failing, drawn.out) / plain, 2, "times")
    yield reported(cell("Outages in each, as drawn"), drawn.out.nnz / count)


def _against_ipopt(bench: Bench) -> Iterator[Row]:
    """The peer has no shedding, and takes no dark bus."""
    _, study = _studies(bench, bench.size("case118_ieee", "case14_ieee"))
    scenarios = _with_outages(study, bench.size(40, 3))
    conditions, solutions = (
        Conditions(study.problem, scenarios.mw, scenarios.out),
        study.backend.prepare(study.problem).solve(scenarios),
    )
    rows = np.flatnonzero(conditions.is_live.all(axis=1))
    ours = objective_value(study.problem, solutions)[rows]
    theirs = np.array([IpoptPeer(conditions.edited(row)).solve(scenarios.mw[[row]]).objective[0] for row in rows])
    yield at_most(
        "Samples with outages that only one of Ipopt and asse solves", (np.isnan(ours) != np.isnan(theirs)).sum(), 0
    )
    yield at_most("Largest relative difference in their objectives", np.nanmax(np.r_[0, abs(ours / theirs - 1)]), 1e-5)
    yield reported("Samples that both solve", np.isfinite(ours + theirs).sum())
