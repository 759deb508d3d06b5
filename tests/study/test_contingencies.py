from dataclasses import replace

import numpy as np
import pyarrow.parquet as pq
import pytest
import yaml
from pypower.api import case30, ppoption, runpf
from scipy.stats import binomtest, norm

from asse_cli import api
from asse_cli.config.contingencies import ContingenciesSpec
from asse_cli.config.load import load_config
from asse_cli.errors import InputError
from asse_cli.grid.read import read_case
from asse_cli.problems.scenarios import Pairs
from asse_cli.study.contingencies.listing import Contingencies
from asse_cli.study.n1.solving import ContingencyTask
from asse_cli.study.study import read_study
from tests.solvers.samples import with_dc_line

PLAIN = {"fit": {"methods": []}, "solver": {"workers": 1, "audit": 0}}
SLACK_ALONE = {"mode": "schedule", "schedule": "case", "response": "slack", "q_limits": False}
HEAVY = {"operation": SLACK_ALONE, "contingencies": {"branch": [2, 5]}, "events": {"heavy": "pf_3 < -103.5"}}


def demand(low, high):
    return {"demand": {"kind": "load", "bus": "all", "distribution": {"type": "uniform", "low": low, "high": high}}}


def evaluated(network, inputs, count, **sections):
    return api.study(
        PLAIN | {"network": network, "inputs": inputs, "samples": {"validation": count}} | sections
    ).evaluate()


def by_pair(results):
    return {(row["contingency"], row["event"]): row for row in results.table("contingencies").to_pylist()}


def risks(results):
    return {row["event"]: row for row in results.table("risks").to_pylist()}


def pypower_excesses(factor, branch, rating_factor):
    """By the name of each violated limit."""
    case = case30()
    case["bus"][:, 2:4] *= factor
    case["branch"][branch, 10] = 0
    solved, converged = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    assert converged
    bus, flows = solved["bus"], solved["branch"]
    mva = np.maximum(np.hypot(flows[:, 13], flows[:, 14]), np.hypot(flows[:, 15], flows[:, 16]))
    found = {
        "loading_{}_above_max": mva / (rating_factor * flows[:, 5]) - 1,
        "vm_{}_above_max": bus[:, 7] - bus[:, 11],
        "vm_{}_below_min": bus[:, 12] - bus[:, 7],
    }
    return {name.format(row + 1): each[row] for name, each in found.items() for row in np.flatnonzero(each > 1e-5)}


def test_power_flows_give_the_pairs_and_risks_that_pypower_does():
    branches, count = [1, 7, 10, 25, 36, 38, 40], 6
    network = {"case": "case30", "edit": [{"branch": "all", "scale": {"rateB": 1.2}}]}
    results = evaluated(network, demand(0.6, 1.1), count, operation=SLACK_ALONE, contingencies={"branch": branches})
    factors, table = results.table("samples")["demand"].to_numpy(), by_pair(results)
    intact = [pypower_excesses(factor, [], 1) for factor in factors]
    after = {row: [pypower_excesses(factor, row - 1, 1.2) for factor in factors] for row in branches}
    expected = {(f"branch_{row}", name) for row, found in after.items() for each in found for name in each}
    assert len(expected) > 10
    assert {pair for pair in table if pair[1].endswith(("_max", "_min"))} == expected
    for (contingency, name), row in table.items():
        found = after[int(contingency.removeprefix("branch_"))]
        if (contingency, name) in expected:
            excess = [each[name] for each in found if name in each]
            interval = binomtest(len(excess), count).proportion_ci()
            assert (row["probability"], row["low"], row["high"]) == pytest.approx((len(excess) / count, *interval))
            assert (row["mean_excess"], row["worst_excess"]) == pytest.approx((np.mean(excess), max(excess)), abs=1e-6)
            assert row["intact_probability"] == pytest.approx(np.mean([name in each for each in intact]))
        elif name == "limit_violated":
            assert row["probability"] == pytest.approx(np.mean(list(map(bool, found))))
    anywhere = [set().union(*each) for each in zip(intact, *after.values(), strict=True)]
    found = {name: row["probability"] for name, row in risks(results).items()}
    for name in {name for _, name in expected}:
        assert found[f"n1_{name}"] == pytest.approx(np.mean([name in each for each in anywhere]))
    overloaded = np.mean([any("loading" in name for name in each) for each in anywhere])
    assert found["branch_overloaded"] <= found["n1_branch_overloaded"] == pytest.approx(overloaded)
    assert results.summary.solves == count * (1 + len(branches))


def test_a_contingency_is_the_opf_of_the_edited_case_with_each_samples_own_outages():
    inputs = demand(0.9, 1.1) | {"unit": {"kind": "outage", "gen": 6, "probability": 0.4}}
    network, count = {"case": "case30", "shedding_price": 1000, "soft_limits": True}, 16
    common = {"events": {"dear": "cost > 620"}, "precision": {"max_solves": 0}}
    results = evaluated(
        network | {"edit": [{"branch": 10, "rateC": 36}]},
        inputs,
        count,
        contingencies={"branch": 36, "gen": 2, "rating": "RATEC"},
        **common,
    )
    table, sheds = by_pair(results), [results.table("solutions")["shed"].to_numpy() > 1e-3]
    for name, edit in {"branch_36": {"branch": 36, "status": 0}, "gen_2": {"gen": 2, "status": 0}}.items():
        edited = evaluated(network | {"edit": [{"branch": 10, "rateA": 36}, edit]}, inputs, count, **common)
        shed, cost = (edited.table("solutions")[column].to_numpy() for column in ("shed", "cost"))
        sheds.append(shed > 1e-3)
        assert table[name, "shedding"]["probability"] == sheds[-1].mean() > 0
        assert table[name, "shedding"]["worst_excess"] == pytest.approx(shed.max(), abs=1e-3)
        assert table[name, "dear"]["probability"] == (cost > 620).mean()
        assert table[name, "branch_at_limit"]["probability"] == risks(edited)["branch_at_limit"]["probability"]
    assert risks(results)["n1_shedding"]["probability"] == np.any(sheds, axis=0).mean()


@pytest.mark.parametrize(("branch", "is_counted"), [("all", False), (["all", 34], True), ({"to": 26}, False)])
def test_a_split_counts_only_if_named_and_no_solution_only_with_failures(branch, is_counted):
    """Branch 34 alone feeds bus 26, whose demand cannot be shed here."""
    results = evaluated(
        {"case": "case30"}, demand(0.4, 0.5), 4, events={"dear": "cost > 1e4"}, contingencies={"branch": branch}
    )
    found, rows = risks(results), results.table("contingencies").to_pylist()
    assert (rows[-1]["contingency"], rows[-1]["splits"], rows[-1]["counted"]) == ("branch_34", True, is_counted)
    assert by_pair(results)["branch_34", "no_solution"]["probability"] == 1
    assert by_pair(results)["branch_34", "dear"]["probability"] is None
    assert by_pair(results)["branch_34", "dear"]["probability_with_failures"] == 1
    assert found["n1_no_solution"]["probability"] == is_counted
    for name in ("n1_dear", "n1_loading_1_at_max"):
        assert (found[name]["probability"], found[name]["probability_with_failures"]) == (0, is_counted)
    assert ("branch_34" in results.summary.contingencies.set_apart) != is_counted


def test_a_transformer_is_one_contingency_and_its_star_point_splits_nothing():
    network = read_case("case9")
    windings = np.flatnonzero((network.branches.from_bus == 4) | (network.branches.to_bus == 4))
    element = np.arange(9)
    element[windings] = windings[0]
    star = replace(network.buses, is_auxiliary=np.arange(9) == 4)
    network = replace(network, buses=star, branches=replace(network.branches, element=element))
    listed = Contingencies.listed(ContingenciesSpec(branch="all"), network)
    assert len(listed) == 8
    assert listed.out[[listed.names.index(f"branch_{windings[0] + 1}")]].nnz == 2
    assert [name for name, splits in zip(listed.names, listed.splits, strict=True) if splits] == [
        "branch_1",
        "branch_4",
        "branch_7",
    ]


@pytest.mark.parametrize("is_only_link", [False, True])
def test_a_dc_line_splits_the_grid_if_it_is_the_only_link(is_only_link):
    network = with_dc_line(read_case("case9"), 0, 3, 0, 100)
    in_service = np.arange(9) >= is_only_link
    network = replace(network, branches=replace(network.branches, in_service=in_service))
    listed = Contingencies.listed(ContingenciesSpec(dcline="all"), network)
    assert (listed.names, listed.splits.tolist()) == (["dcline_1"], [is_only_link])


def rare_overload(**sections):
    """Without branch 2, branch 3 carries the 90 MW of bus 5 times a normal factor, and little else."""
    inputs = {"demand": {"kind": "load", "bus": 5, "distribution": {"type": "normal", "mean": 1, "std": 0.05}}}
    return evaluated({"case": "case9"}, inputs, 200, **HEAVY, **sections)


def test_precision_finds_a_rare_risk_under_contingencies_and_counts_their_solves():
    """At its from bus, which is 5, the flow is that demand exactly: above 103.5 MW at 3 standard deviations."""
    results = rare_overload(precision={"targets": {"n1_heavy": 0.1}})
    found, summary = risks(results)["n1_heavy"], results.summary
    assert summary.precision["n1_heavy"].met
    assert found["probability"] == pytest.approx(norm.sf(3), abs=found["high"] - found["low"])
    assert summary.solves == 3 * (200 + len(results.table("tail"))) < 40_000


def test_the_budget_holds_contingency_solves_too():
    summary = rare_overload(precision={"targets": {"n1_heavy": 0.001}, "max_solves": 3000}).summary
    assert 2500 < summary.solves <= 3000
    assert f"missed after {summary.solves:,} solves" in summary.problems[0]


@pytest.mark.parametrize(("limit", "is_above"), [(0.0005, True), (0.003, False)])
def test_a_gate_on_an_n1_risk_is_decided(limit, is_above):
    results = rare_overload(checks={"max_risk": {"n1_heavy": limit}}, precision={})
    assert bool(results.risks_above_limits) == is_above


def test_a_safe_schedule_withstands_the_contingencies():
    network = {"case": "case9", "edit": [{"branch": 8, "rateB": 125}]}
    operation, listed = {"mode": "schedule", "max_risk": 0.1}, {"branch": [6]}
    found = [
        risks(evaluated(network, demand(0.95, 1.05), 200, operation=each, contingencies=listed))["n1_limit_violated"]
        for each in (operation | {"max_risk": None}, operation)
    ]
    assert found[0]["probability"] > 0.5
    assert found[1]["low_with_failures"] < 0.1


def test_every_step_of_a_series_gives_exact_shares_and_hours(tmp_path):
    (tmp_path / "load.csv").write_text("factor\n1.0\n1.1\n1.2\n1.3\n")
    inputs = {"demand": {"kind": "load", "bus": 5, "series": {"file": str(tmp_path / "load.csv"), "unit": "pu"}}}
    results = evaluated({"case": "case9"}, inputs, 2, history={"mode": "all"}, **HEAVY)
    row, risk = by_pair(results)["branch_2", "heavy"], risks(results)["n1_heavy"]
    assert (row["probability"], row["low"], row["high"], risk["hours_per_year"]) == (0.5, 0.5, 0.5, 4380)
    assert row["worst_excess"] == pytest.approx(1.3 * 90 - 103.5)


def test_a_run_keeps_its_solves_and_shows_its_contingencies(config, run_with):
    listed, folder = ["contingencies.branch=[2, 3]", "solver.audit=1"], config.parent / "run"
    first = run_with(*listed, "events.dear=cost > 5500").contingencies
    assert (first.solves, first.reused, first.audit.samples, first.audit.disagrees) == (60, 0, 1, False)
    assert 'id="contingencies"' in (folder / "report.html").read_text()
    assert len(api.export(folder, config.parent / "tables")) == len(list((config.parent / "tables").iterdir()))
    assert (config.parent / "tables" / "contingencies.csv").exists()
    assert run_with(*listed, "events.dear=cost > 100").risks["n1_dear"].among_solved.value == 1
    assert run_with(*listed, "events.dear=cost > 100", "samples.validation=40").contingencies.reused == 60
    with pytest.raises(InputError, match="contingencies: no surrogate knows"):
        api.predict(folder, config.parent / "out", config=config, overrides=listed)
    assert run_with().contingencies is None
    assert not (folder / "contingencies.parquet").exists()


def test_check_counts_them(config):
    preview = api.check(config, overrides=["contingencies={branch: all, gen: all}"])
    assert (preview.contingencies, preview.contingency_solves) == (12, 360)


def test_a_users_name_wins(study_with):
    names = study_with("contingencies.gen=1", "events.n1_no_solution=cost > 1").risk_names
    assert names.count("n1_no_solution") == 1
    assert {"asse_n1_no_solution", "n1_n1_no_solution"} <= set(names)


def test_a_filter_replaces_the_one_that_it_extends(config):
    config.write_text(config.read_text() + "contingencies: {branch: {from: 4}, rating: rateC}\n")
    child = config.with_name("child.yaml")
    child.write_text(yaml.safe_dump({"extends": config.name, "contingencies": {"branch": {"to": 9}}}))
    assert load_config(child, []).config.contingencies == ContingenciesSpec(branch={"to": 9}, rating="rateC")


def test_an_emergency_rating_below_the_normal_one_is_noted(study_with):
    notes = study_with("contingencies.gen=1", "network.edit=[{branch: 3, rateA: 400}]").notes
    assert any("rateB is below rateA for branch 3" in note for note in notes)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["contingencies={}"], "name a `branch`, `gen` or `dcline`"),
        (["contingencies={branch: 10}"], "has no branch 10"),
        (["contingencies={branch: [2, 2]}"], "lists branch 2 twice"),
        (["contingencies={dcline: all}"], "has no dcline rows"),
        (["contingencies={gen: 1, rating: rateD}"], "rateB"),
        (["contingencies={branch: 2}", "network.edit=[{branch: 2, status: 0}]"], "out of service already"),
        (["contingencies={gen: 1}", "samples.validation=0"], "Raise samples.validation"),
        (["checks.max_risk={n1_no_solution: 0.1}"], "no such risk"),
    ],
)
def test_mistakes_are_named(config, overrides, message):
    with pytest.raises(InputError, match=message):
        api.study(config, overrides=overrides)


@pytest.mark.parametrize("q_limits", [False, True])
def test_a_flow_that_starts_from_its_sample_and_its_contingency_ends_where_any_other_does(q_limits):
    inputs = demand(0.8, 1.2) | {"lines": {"kind": "outage", "branch": "all", "probability": 0.02}}
    config = {"network": {"case": "case30"}, "inputs": inputs, "contingencies": {"branch": "all", "gen": "all"}}
    config["operation"] = {"mode": "schedule", "schedule": "case", "q_limits": q_limits}
    study, rng = read_study(load_config(config).config), np.random.default_rng(0)
    out = study.inputs.outages.out(study.inputs.outages.draw(6, lambda *_: rng))
    scenarios, listed = study.scenarios(study.inputs.draw(6, "random", rng), out=out), study.contingencies.listed
    pairs, solver = (
        Pairs(scenarios, listed.out, *np.divmod(np.arange(6 * len(listed)), len(listed))),
        ContingencyTask.of(study).solver,
    )
    near, plain = solver.solve_pairs(pairs), solver.solve(pairs.joined())
    assert out.nnz
    assert near.iterations.sum() < plain.iterations.sum()
    for name in ("status", "vm", "va_deg", "pg_mw", "qg_mvar", "shed_mw"):
        np.testing.assert_allclose(getattr(near, name), getattr(plain, name), atol=1e-6)
    np.testing.assert_array_equal(solver.solve_pairs(pairs[5::7]).vm, near.vm[5::7])


@pytest.mark.slow
@pytest.mark.parametrize("solver", [{"backend": "pypower", "workers": 2}, {"scheduler": "local", "workers": 2}])
def test_other_processes_give_the_same_table(solver):
    config = HEAVY | {"contingencies": {"branch": "all", "gen": 2}}
    ours, theirs = (
        by_pair(evaluated({"case": "case9"}, demand(0.9, 1.4), 6, **config, solver=each))
        for each in (PLAIN["solver"], solver)
    )
    assert ours.keys() == theirs.keys()
    assert all(theirs[pair] == pytest.approx(row, abs=1e-5) for pair, row in ours.items())


def test_a_sweep_varies_them(config):
    outcome = api.sweep(
        config, vary=["contingencies.gen=1,2"], run_dir=config.parent / "sweep", overrides=["fit.methods=[]"]
    )
    table = pq.read_table(config.parent / "sweep" / "sweep_risks.parquet").to_pylist()
    assert not outcome.problems
    assert [row["contingencies.gen"] for row in table if row["event"] == "n1_no_solution"] == [1, 2]
