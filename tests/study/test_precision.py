"""Whole studies in memory, against closed forms. Coverage over many seeds is measured in `benchmarks/`."""

import numpy as np
import pytest
from scipy import stats

from asse_cli import api
from asse_cli.errors import InputError
from asse_cli.study.tail import guides, refinement
from asse_cli.study.tail.refinement import Refinement
from benchmarks import rare_studies as studies

SMALL = {"samples": {"train": 100, "validation": 300}, "solver": {"audit": 0}, "evaluate": {"samples": 8192}}
RARE = {
    "one input": lambda folder: studies.total_above(folder, 1e-6),
    "dependent inputs": lambda folder: studies.total_above(folder, 1e-4, 8, 0.3),
    "both ends": lambda folder: studies.both_ends(folder, 1e-4, 1e-4),
    "any line": lambda folder: studies.any_line(folder, 4, 4.0, 0.3),
    "two at once": lambda folder: studies.two_at_once(folder, 2.5),
    "bounded inputs": lambda folder: studies.bounded_loads(folder, 4, 1e-4),
    "a copula": lambda folder: studies.clayton_pair(folder, 1e-4),
    "a series": lambda folder: studies.series_and_noise(folder, 28, rows=1000),
    "shedding": lambda folder: studies.beyond_capacity(folder, 1e-4, 3, "shedding"),
    "no solution": lambda folder: studies.beyond_capacity(folder, 1e-4, 3, "no_solution"),
}


def evaluated(config, *overrides):
    return api.study(config | SMALL, overrides=overrides).evaluate()


def assert_near(interval, truth):
    """Within twice its half-width, which an honest interval fails once in 10,000."""
    assert abs(interval.value - truth) <= interval.high - interval.low


@pytest.mark.parametrize("name", RARE)
def test_a_rare_risk_is_found_to_the_precision_asked(name, tmp_path):
    study = RARE[name](tmp_path)
    (target,) = study.config["precision"]["targets"]
    summary = evaluated(study.config).summary
    risk = summary.risks[target].among_solved
    assert summary.trusted
    assert (risk.high - risk.low) / 2 <= 0.1 * risk.value
    assert summary.solves < 20_000
    assert_near(risk, study.truth)


@pytest.mark.parametrize("overrides", [["fit.methods=[]"], ["fit.methods=[asse, spce]"]])
def test_it_needs_no_particular_surrogate(overrides, tmp_path):
    study = studies.total_above(tmp_path, 1e-4)
    assert_near(evaluated(study.config, *overrides).summary.risks["rare"].among_solved, study.truth)


def test_wrong_sensitivities_do_not_bias_the_estimate(tmp_path, monkeypatch):
    def askew(*arguments):
        guide = guides.tangent_guide(*arguments)
        return guide and guides.Guide(guide.normals * [1.3, 0.7, 1, 1], guide.offsets)

    monkeypatch.setattr("asse_cli.study.tail.search.tangent_guide", askew)
    study = studies.total_above(tmp_path, 1e-4, 4)
    assert_near(evaluated(study.config).summary.risks["rare"].among_solved, study.truth)


def calm_or_storm(folder):
    """The wind farm gives under 0.01 MW at both ends of the wind's range, which no guide in MW can tell apart."""
    weibull = {"type": "weibull", "scale": 8.2, "shape": 2}
    config = studies.total_above(folder, 1e-4).config | {"events": {"rare": "pg_1 > 9.99"}, "fit": {"methods": []}}
    farm = {"kind": "wind", "bus": 2, "rated_mw": 2, "cut_in": 0.01, "rated_speed": 14.01, "distribution": weibull}
    speed = stats.weibull_min(2, scale=8.2)
    return studies.RareStudy(config | {"inputs": {"farm": farm}}, speed.cdf(0.08) + speed.sf(25))


def test_a_calm_and_a_storm_are_each_aimed_at(tmp_path):
    study = calm_or_storm(tmp_path)
    summary = evaluated(study.config, "precision.max_solves=10000").summary
    assert summary.trusted
    assert_near(summary.risks["rare"].among_solved, study.truth)


def test_the_first_of_several_limits_in_one_direction_is_aimed_at():
    """A branch reaches its rating 3.5 standard deviations up, and others follow beyond 5."""
    demand = {"kind": "load", "bus": "all", "distribution": {"type": "normal", "mean": 0.8, "std": 0.04}}
    config = {"network": {"case": "case30"}, "inputs": {"demand": demand}, "fit": {"methods": []}}
    assert evaluated(config | {"precision": {"targets": {"branch_at_limit": 0.2}, "max_solves": 4000}}).trusted


def test_the_rounds_grow_when_only_the_scouts_find_the_event(tmp_path, monkeypatch):
    rounds, add = [], refinement.TailSamples.add

    def counted(tail, counts):
        rounds.append(counts)
        assert len(rounds) < 50
        add(tail, counts)

    monkeypatch.setattr(refinement.TailSamples, "add", counted)
    monkeypatch.setattr(refinement, "search", lambda tail, space, *_: [refinement.Mixture([space.plain])])
    study = studies.total_above(tmp_path, 1e-6)
    assert_near(evaluated(study.config, "precision.max_solves=30000").summary.risks["rare"].among_solved, study.truth)


@pytest.mark.parametrize(
    ("override", "advice"),
    [
        ("precision.targets={pg_1: {absolute: 1e-7}}", "the solver's accuracy allows no less than"),
        ("precision.max_solves=400", "left to search for it. Raise precision.max_solves"),
    ],
)
def test_a_missed_target_gets_advice_that_would_help(override, advice, tmp_path):
    (problem,) = evaluated(studies.total_above(tmp_path, 1e-6).config, override).summary.problems
    assert advice in problem


def test_sampling_more_rows_than_a_series_has_points_to_solving_them_all(tmp_path):
    config = studies.series_and_noise(tmp_path, 24, rows=500).config
    del config["inputs"]["noise"]
    notes = evaluated(config, "precision.max_solves=1500").summary.notes
    assert any("`history.mode: all` gives exact figures with only 500 solves" in note for note in notes)


def test_collapsed_weights_are_said_and_meet_no_target(tmp_path, monkeypatch):
    """Every proposal overshoots, so that a few hits near the threshold carry all the weight."""

    def overshooting(tail, space, *_):
        return [refinement.Mixture([guides.Tilt(np.array([6.9]), np.zeros(1))])]

    monkeypatch.setattr(refinement, "search", overshooting)
    monkeypatch.setattr(guides.LatentMap, "scouts", lambda self: refinement.Mixture([self.plain]))
    results = evaluated(studies.total_above(tmp_path, 1e-4).config, "precision.max_solves=3000")
    assert "the weights collapsed" in results.summary.risks["rare"].among_solved.warning
    assert any("the weights collapsed" in note for note in results.summary.notes)
    assert not results.trusted


def test_the_tail_table_alone_estimates_any_mean(tmp_path):
    results = evaluated(studies.total_above(tmp_path, 1e-4).config)
    tail = {name: np.array(column) for name, column in results.table("tail").to_pydict().items()}
    assert list(tail)[:4] == ["sample_id", "weight", "load_2", "status"]
    assert len(set(tail["sample_id"])) + 400 == results.summary.solves
    assert tail["weight"].sum() == pytest.approx(1, abs=0.1)
    assert tail["weight"] @ (tail["pg_1"] > 14) == pytest.approx(stats.norm.sf(4), rel=0.2)
    np.testing.assert_allclose(tail["pg_1"], 10 * tail["load_2"], atol=1e-4)


def test_a_finer_target_and_a_larger_budget_keep_every_solve(tmp_path):
    config = studies.total_above(tmp_path, 1e-4).config
    first, second = (
        set(evaluated(config, override).table("tail")["load_2"].to_pylist())
        for override in ("precision.max_solves=3900", "precision.targets.rare=0.06")
    )
    assert first < second


def test_an_event_that_cannot_happen_ends_with_a_bound_from_unweighted_draws(tmp_path):
    config = studies.impossible(tmp_path, budget=4000)
    summary = evaluated(config).summary
    assert summary.solves <= 4000
    assert 3.68 / 4000 < summary.risks["rare"].among_solved.high < 2e-3
    assert any("Clopper and Pearson's" in note for note in summary.notes)
    assert "rare: {absolute: 0.001}" in summary.problems[0]
    assert evaluated(config, "precision.targets={rare: {absolute: 0.001}}").trusted


def test_a_mean_reaches_a_precision_that_the_validation_alone_does_not(tmp_path):
    config = studies.total_above(tmp_path, 1e-4).config | {"precision": {"targets": {"PG_1": 0.002}}}
    summary = evaluated(config, "fit.methods=[]").summary
    outcome, needed = summary.precision["pg_1"], (1.96 * 0.1 / 0.002) ** 2
    assert outcome.met
    assert needed * 0.9 < summary.solves < needed * 1.6
    assert outcome.value == pytest.approx(10, abs=0.04)
    preview = api.check(config | SMALL, overrides=["fit.methods=[]"])
    assert preview.added_solves == pytest.approx(needed, rel=0.3)
    assert preview.estimated_seconds < preview.most_seconds


@pytest.mark.parametrize(("risk", "is_shut"), [(1e-5, False), (1e-3, True)])
def test_a_gate_at_one_in_ten_thousand_is_decided_with_few_solves(risk, is_shut, tmp_path):
    results = evaluated(studies.gated(tmp_path, risk, limit=1e-4))
    assert bool(results.risks_above_limits) == is_shut
    assert results.summary.solves < 2500


def test_a_gate_that_a_few_plain_draws_decide_needs_no_search(tmp_path):
    results = evaluated(studies.gated(tmp_path, 1e-9, limit=0.008))
    assert not results.risks_above_limits
    assert results.summary.solves == pytest.approx(100 + 3.69 / 0.008, abs=5)


def test_a_surrogate_that_is_wild_in_the_tail_is_clipped_and_not_given_up():
    """With this seed one training sample sheds load, and its tree is worse than a constant."""
    summary = api.study(studies.CASE9_SHEDDING | {"seed": 21, "solver": {"audit": 0}}).evaluate().summary
    assert summary.outputs["total_cost"].metrics["e_val"] < 0.9


def test_a_gate_that_the_validation_decides_adds_nothing(tmp_path):
    results = evaluated(studies.gated(tmp_path, 1e-4, limit=0.05))
    assert results.summary.solves == 400
    with pytest.raises(InputError, match="no table tail: only a study with"):
        results.table("tail")


def test_shedding_is_looked_for_by_default(monkeypatch):
    asked, reached = [], Refinement.reached
    monkeypatch.setattr(Refinement, "reached", lambda self, event: asked.append(event.name) or reached(self, event))
    results, truths = evaluated(studies.CASE9_SHEDDING), studies.case9_truths(2001)
    assert asked == ["shedding"] * 2  # once for the search and once for the warnings, not once an output
    assert truths["total_cost", "mean"] == pytest.approx(9424.6, abs=0.5)
    for row in results.table("statistics").to_pylist():
        if row["method"] == "asse-grad" and (truth := truths.get((row["output"], row["statistic"]))):
            assert abs(row["value"] - truth) <= row["high"] - row["low"]
            assert row["warning"] is None
    assert_near(results.summary.risks["shedding"].among_solved, truths["shedding",])


def test_a_tail_that_is_not_looked_for_is_said():
    summary = evaluated(studies.CASE9_SHEDDING, "precision.max_solves=0").summary
    assert "the tail was not reached" in summary.outputs["total_cost"].warnings["mean"]
    assert summary.outputs["total_cost"].warnings.keys() == {"mean", "variance", "cvar0.95", "per_year"}
    assert not summary.outputs["cost"].warnings


@pytest.mark.parametrize(("freedom", "warned"), [(1, {"mean", "variance", "per_year"}), (3, {"variance"}), (30, set())])
def test_an_input_with_too_heavy_a_tail_is_said(freedom, warned, tmp_path):
    config = studies.total_above(tmp_path, 1e-4).config | {"precision": None}
    heavy = f"inputs.load.distribution={{type: t, df: {freedom}, loc: 1, scale: 0.01}}"
    assert evaluated(config, heavy).summary.outputs["pg_1"].warnings.keys() == warned


def test_every_step_is_solved_again_in_whole_passes(tmp_path):
    config = studies.series_and_noise(tmp_path, 24, rows=200).config | {"history": {"mode": "all"}, "events": {}}
    config |= {"precision": {"targets": {"pg_1": 0.002}}, "solver": {"audit": 0}}
    summary = api.study(config).evaluate().summary
    series = np.loadtxt(tmp_path / "load.csv", skiprows=1)
    assert summary.solves % 200 == 0
    assert summary.precision["pg_1"].met
    assert summary.precision["pg_1"].value == pytest.approx(10 * series.mean() + 10, abs=0.08)


def test_and_binds_before_or_and_each_method_counts_the_same_event(tmp_path):
    config = studies.two_at_once(tmp_path, 1).config | {"precision": None, "outputs": ["pf"]}
    config["events"] = {"a": "pf_1 > 11 or pf_2 > 10 and pf_3 < 10", "b": "(pf_1 > 11 OR pf_2 > 10) AND pf_3 < 10"}
    results, low = evaluated(config), stats.norm.cdf(1)
    flows = [results.table("solutions")[f"pf_{row}"].to_numpy()[100:] for row in (1, 2, 3)]
    counted = {row["event"]: row["probability"] for row in results.table("risks").to_pylist() if row["method"] == "mc"}
    assert counted["a"] == np.mean((flows[0] > 11) | ((flows[1] > 10) & (flows[2] < 10)))
    assert_near(results.summary.risks["a"].among_solved, 1 - 0.75 * low)
    assert_near(results.summary.risks["b"].among_solved, (1 - low / 2) / 2)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("precision.targets={rar: 0.1}", "precision.targets.rar: there is no such output or risk .did you mean rare"),
        ("precision.targets={rare: 5}", "precision.targets.rare"),
        ("events.rare='pg_1 > 12 and'", "joined by `and` and `or`"),
        ("events.rare='(pg_1 > 12 or pg_9 < 3)'", "pg_9"),
    ],
)
def test_mistakes_are_named(override, message, tmp_path):
    with pytest.raises(InputError, match=message):
        evaluated(studies.total_above(tmp_path, 1e-4).config, override)
