"""Each fix that a message about a study suggests is applied, and must work."""

import json
import re

import numpy as np
import pytest
import yaml

from asse_cli import api
from asse_cli.errors import InputError
from asse_cli.outputs.measuring import measure
from asse_cli.problems.scenarios import Scenarios
from asse_cli.solvers.backends import BACKENDS
from asse_cli.study.sampling import sample_counts

SOME = "distribution: {type: uniform, low: 10, high: 20}"
FACTOR = "distribution: {type: uniform, low: 0.9, high: 1.1}"
LOSS, SHEDDING, NO_FIT = "network.objective=loss", "network.shedding_price=5000", "fit.methods=[]"
ISOLATED = "network.edit=[{bus: 5, type: 4}]"


def plant(keys, name="x", kind="plant"):
    return f"inputs.{name}={{kind: {kind}, {keys}, {SOME}}}"


def load(keys):
    return f"inputs.demand={{kind: load, {keys}, {FACTOR}}}"


def edits_in(message):
    return yaml.safe_load(re.search(r"`(network: \{edit.*?)`", message)[1])["network"]["edit"]


def with_edits(edits):
    return f"network.edit={json.dumps(edits)}"


def solved(study, mw):
    return BACKENDS["native"].prepare(study.problem).solve(Scenarios.of(mw))


def refusal(action, *arguments):
    with pytest.raises(InputError) as caught:
        action(*arguments)
    return str(caught.value)


# A faulty study, words of its error, and what to set on top of it in order to follow them.
REFUSED = [
    ([LOSS, "outputs=[lmp, loss]"], "Remove it", ["outputs=[loss]"]),
    ([LOSS, "outputs=[lmp]"], "minimise cost", ["network.objective=cost"]),
    (["outputs=[curtailed]"], "`network.curtailment: true` and a wind", ["network.curtailment=true", plant("bus: 5")]),
    ([LOSS, "outputs=[shed]"], "shedding_price`, under `objective: cost`", [SHEDDING, "network.objective=cost"]),
    (["outputs=[total_cost]"], "needs a `network.shedding_price`", [SHEDDING]),
    (
        ["network.case=case14", "network.edit=[{branch: all, rateA: 0}]", "outputs=[loading]"],
        "needs a rating",
        ["network.edit=[{branch: 1, rateA: 200}]"],
    ),
    ([ISOLATED, "outputs=[vm_5]"], "must not be isolated", ["network.edit=null"]),
    (["network.edit=[{branch: [2, 3], status: 0}]", "events.e=vm_5 < 1"], "or dark", ["network.edit=null"]),
    (["network.case=case4gs", LOSS, "outputs=[cost]"], "a cost needs curves", ["network.cost_curve=[0, 1, 0]"]),
    (["network.case=case4gs"], "Minimise the loss instead (`objective: loss`)", [LOSS]),
    (["network.case=case4gs"], "one curve with `cost_curve`", ["network.cost_curve=[0, 1, 0]"]),
    (["outputs=[pg_4]"], "Name one of pg_1 to pg_3", ["outputs=[pg_1, pg_3]"]),
    (["outputs=[los]"], "did you mean loss?", ["outputs=[loss]"]),
    (["totals.loss=[pg_1]"], "Choose another", ["totals={mine: [pg_1]}"]),
    (["totals.t=[pg_1, vm_1]"], "outputs of one unit", ["totals.t=[pg_1, loss]"]),
    (["totals.t={area: 4}"], "These have: 1", ["totals.t={area: 1}"]),
    (["events.shedding=cost > 1"], "Choose another", ["events={dear: cost > 1}"]),
    (["events.e=loading_2 < 0"], "Choose another threshold", ["events.e=loading_2 < 0.1"]),
    (["events.e=vm_2 < 0"], "Choose another threshold", ["events.e=vm_2 < 0.95"]),
    (["network.edit=[{gen: 3, status: 0}]", "events.e=pg_3 > 5"], "Ask about another", ["events.e=pg_2 > 5"]),
    (["totals.t=[pg_1, pg_2]", "events.e=t > 600"], "limits of its parts", ["network.edit=[{gen: 1, pmax: 400}]"]),
    (["checks.max_risk={dear: 0.1}"], "Define it under `events`", ["events.dear=cost > 1"]),
    (
        ["checks.max_risk={dear: 0.1}"],
        "no_solution or pg_1_at_max",
        ["checks.max_risk={no_solution: 0, pg_1_at_max: 0}"],
    ),
    ([plant("gen: 4")], "its rows are 1 to 3", [plant("gen: 3")]),
    ([plant("bus: 10")], "its buses are 1 to 9", [plant("bus: 9")]),
    ([ISOLATED, plant("bus: 5")], "choose a connected bus", [plant("bus: 7")]),
    ([plant("bus: from_name")], "starts with a bus's number", ["inputs.x=null", plant("bus: from_name", "5_x")]),
    ([plant("bus: 5", "Demand")], "rename one", ["inputs.Demand=null", plant("bus: 5")]),
    ([plant("gen: 3"), plant("gen: 3", "y")], "only one", [plant("bus: 3", "y")]),
    ([load("area: 2")], "its areas are 1", [load("area: 1")]),
    ([load("bus: [5, 5]")], "lists bus 5 twice", [load("bus: [5]")]),
    (
        [load("bus: 4")],
        "kind: injection, below 0",
        ["inputs.demand={kind: injection, bus: 4, distribution: {type: uniform, low: -9, high: -1}}"],
    ),
]


@pytest.mark.parametrize(("faulty", "words", "fix"), REFUSED)
def test_a_refused_study_is_accepted_once_mended(study_with, faulty, words, fix):
    assert words in refusal(study_with, *faulty)
    study_with(*faulty, *fix)


def test_too_many_inputs_can_be_shared(study_with, monkeypatch):
    monkeypatch.setattr("asse_cli.uncertainty.placement.MAX_INPUTS", 2)
    assert "share some" in refusal(study_with, "inputs.demand.each=true")
    study_with("inputs.demand.each=false")


@pytest.mark.parametrize("event", ["pg_1 > 250", "pg_1 < 0", "qg_2 > 400", "qg_2 < -300"])
def test_an_event_that_a_generators_limits_rule_out_is_possible_after_the_edit(study_with, event):
    message = refusal(study_with, f"events.e={event}")
    assert study_with(with_edits(edits_in(message)), f"events.e={event}").events


@pytest.mark.parametrize(
    "event", ["pf_3 > 150", "qf_3 < -200", "vm_5 > 1.1", "vm_5 < 0.05", "vm_max > 1.2", "vm_min < 0.9", "loading_7 > 1"]
)
def test_an_event_that_the_networks_limits_rule_out_is_possible_with_soft_limits(study_with, event):
    assert "set `network.soft_limits: true`" in refusal(study_with, f"events.e={event}")
    assert study_with("network.soft_limits=true", f"events.e={event}").events


@pytest.mark.parametrize("event", ["loading_max > 1", "loading_7 > 1.2"])
def test_an_overload_is_asked_for_as_a_branch_at_its_rating(study_with, event):
    instead = re.search("ask `(.*)` instead", refusal(study_with, f"events.e={event}"))[1]
    for rating, binds in ((125, True), (250, False)):
        study = study_with(f"events.e={instead}", f"network.edit=[{{branch: 7, rateA: {rating}}}]")
        (asked,), solutions = study.events, solved(study, np.zeros((1, 1)))
        assert asked.happens(measure(study.problem, solutions, asked.output.parts or [asked.output]).max()) == binds


def test_a_plant_can_keep_its_generators_reactive_support(study_with):
    (note,) = study_with(plant("gen: 3")).notes
    assert "removes its reactive support (-300 to 300 MVAr)" in note
    study = study_with(plant("gen: 3").replace("kind: plant", re.search("make the input `(.*?)`", note)[1]))
    solutions = solved(study, study.inputs.typical_mw[None])
    assert not study.notes
    assert solutions.pg_mw[0, 2] == pytest.approx(study.inputs.typical_mw[-1])
    assert abs(solutions.qg_mvar[0, 2]) > 1


def test_the_native_backend_solves_what_pypower_refuses(study_with):
    study = study_with("network.case=case30pwl", "solver.backend=pypower")
    assert "use the native backend" in refusal(study.check_backend)
    assert not solved(study, np.zeros((1, 1))).status.any()


@pytest.mark.parametrize(
    ("words", "fix"),
    [
        ("fewer samples", "samples.train=10"),
        ("longer series", "inputs.x.series.file={folder}/70.csv"),
        ("mode: fit", "history.mode=fit"),
    ],
)
def test_a_short_series(config, study_with, words, fix):
    def counts(*overrides):
        return sample_counts(study_with(*overrides))

    for rows in (50, 70):
        (config.parent / f"{rows}.csv").write_text("mw\n" + "".join(f"{row * 7 % 31}\n" for row in range(rows)))
    series = f"inputs.x={{kind: plant, bus: 5, series: {{file: {config.parent}/50.csv}}}}"
    assert words in refusal(counts, series)
    counts(series, fix.format(folder=config.parent))


def test_too_many_values(study_with, monkeypatch):
    monkeypatch.setattr("asse_cli.study.sampling.MAX_VALUES", 50)
    assert "Ask for fewer samples" in refusal(sample_counts, study_with())
    assert sample_counts(study_with("samples.train=20")) == (20, 30)


SURPLUS = ["network.edit=[{gen: all, pmin: 90}]", plant("bus: 5"), "inputs.x.distribution.high=90"]
SHORTAGE = ["network.edit=[{gen: all, pmax: 110}]"]


@pytest.mark.parametrize(
    ("faulty", "words", "fix"),
    [
        (SURPLUS, "`network: {edit: [{gen: all, pmin: 0}]}`", "network.edit=[{gen: all, pmin: 0}]"),
        (SURPLUS, "`network.curtailment: true`", "network.curtailment=true"),
        (SHORTAGE, "set network.shedding_price", SHEDDING),
        ([*SHORTAGE, LOSS], "pmax with network.edit.", "network.edit.0.pmax=150"),
    ],
)
def test_the_warnings_of_check(config, monkeypatch, faulty, words, fix):
    monkeypatch.setattr("asse_cli.study.preview.TRIAL_SAMPLES", 16)
    assert words in api.check(config, overrides=faulty).warnings[0]
    assert api.check(config, overrides=[*faulty, fix]).warnings == []


KINKED = [SHEDDING, *SHORTAGE, "outputs=[shed]", "samples.train=4", "fit.methods=[asse]"]
STRICT = [*KINKED, "checks.max_e_val=0.01"]
ENRICH = "fit.enrich={}"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("faulty", "words", "fix"),
    [
        ([], "the intervals are rough. Raise samples.validation", "samples.validation=100"),
        (["outputs=[cost]"], "Add pg to `outputs`", "outputs=[cost, pg]"),
        (KINKED, "Raise samples.train, or set `fit.enrich: {}`", "samples.train=200"),
        (KINKED, "Raise samples.train, or set `fit.enrich: {}`", ENRICH),
        (STRICT, "Raise samples.train, set `fit.enrich: {}`", "samples.train=200"),
        (STRICT, "Raise samples.train, set `fit.enrich: {}`", ENRICH),
        (STRICT, "to plain Monte Carlo", NO_FIT),
        (["checks.max_e_val=0.1", "samples.validation=0"], "Raise their numbers", "samples.validation=30"),
        (SHORTAGE, "Widen the limit with network.edit", "network.edit.0.pmax=150"),
        (SHORTAGE, "network.shedding_price", SHEDDING),
        (SURPLUS, "network.curtailment", "network.curtailment=true"),
    ],
)
def test_the_notes_and_problems_of_a_run(run_with, faulty, words, fix):
    before, after = run_with(*faulty), run_with(*faulty, fix)
    assert words in " ".join([*before.notes, *before.problems])
    assert words not in " ".join([*after.notes, *after.problems])
    assert after.trusted


@pytest.mark.slow
def test_more_solves_bring_a_risk_within_its_limit(config, run_with):
    limit = ["checks.max_risk={no_solution: 0.05}", "precision.max_solves=0", NO_FIT]
    assert "raise precision.max_solves" in run_with(*limit).risks_above_limits[0]
    assert not run_with(*limit, "precision.max_solves=200").risks_above_limits


@pytest.mark.slow
def test_a_disputed_study_can_be_checked_with_pypower(run_with, monkeypatch):
    monkeypatch.setattr("asse_cli.solvers.audit.RELATIVE_TOLERANCE", -1)
    small = [NO_FIT, "samples={train: 0, validation: 2}", "solver.audit=1"]
    assert "`solver.backend: pypower`" in run_with(*small).problems[0]
    assert run_with(*small, "solver.backend=pypower").trusted


@pytest.mark.slow
def test_more_validation_samples_give_statistics(run_with):
    rarely = [NO_FIT, "network.edit=[{gen: all, pmax: 96.3}]", "checks.max_failed=null", "samples.validation=2"]
    assert "Raise samples.validation" in run_with(*rarely).problems[0]
    assert run_with(*rarely, "samples.validation=200").trusted
