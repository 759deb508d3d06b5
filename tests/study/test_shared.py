"""All outputs of a grid with linear costs, fitted together."""

import numpy as np
import pyarrow.parquet as pq
import pytest

from asse_cli import api
from asse_cli.outputs.measuring import measure
from benchmarks.studies import wind_study

SMALL = {"outputs": ["all"], "solver": {"audit": 0}, "samples": {"validation": 320}, "evaluate": {"samples": 8192}}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    config = wind_study("case24_ieee_rts", share=0.2) | SMALL | {"events": {"both": "loss > 45 and pf_3 < 100"}}
    folder = tmp_path_factory.mktemp("shared") / "run"
    return api.study(config), api.open_run(api.run(config, run_dir=folder).run_dir)


@pytest.fixture(scope="module")
def truth(run):
    """Fresh samples, and their outputs."""
    study = run[0]._study
    scenarios = study.scenarios(study.inputs.draw(2048, "sobol", np.random.default_rng(7)))
    values = measure(study.problem, study.backend.prepare(study.problem).solve(scenarios), study.outputs).T
    return scenarios, {each: own for each, own in zip(study.outputs, values, strict=True) if own.std() > 1e-3}


def errors_of(results):
    rows = results.table("metrics").to_pylist()
    return {row["output"]: row["value"] for row in rows if row["metric"] == "e_val" and row["value"] is not None}


def test_the_errors_are_small_and_none_is_above_a_constants(run):
    errors = list(errors_of(run[1]).values())
    assert len(errors) > 100
    assert np.median(errors) < 0.003
    assert max(errors) <= 1
    assert any("also fitted on 320 validation samples" in note for note in run[1].summary.notes)


def test_e_val_is_what_fresh_solves_show_of_the_stored_model(run, truth, tmp_path):
    (memory, results), (scenarios, values) = run, truth
    header = ",".join(memory._study.inputs.names)
    np.savetxt(tmp_path / "points.csv", scenarios.values, delimiter=",", header=header, comments="")
    api.predict(results.run_dir, tmp_path / "out.csv", inputs=tmp_path / "points.csv")
    predicted, reported = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True), errors_of(results)
    ratios = [
        np.mean((predicted[o.name] - y) ** 2) / y.var() / reported[o.name]
        for o, y in values.items()
        if o.name in reported
    ]
    assert 1 / 3 < np.median(ratios) < 3


def test_the_intervals_hold_and_beat_plain_solves(run, truth):
    rows = {(row["output"], row["statistic"]): row for row in run[1].table("statistics").to_pylist()[::-1]}
    covered = [
        rows[output.name, name]["low"] <= statistic(output.onto_limits(y)) <= rows[output.name, name]["high"]
        for output, y in truth[1].items()
        for name, statistic in (("mean", np.mean), ("q0.95", lambda y: np.quantile(y, 0.95)))
    ]
    assert np.mean(covered) > 0.8  # one seed, whose outputs err together
    assert run[1].summary.advice.solves_for_means > 25 * 820


def test_the_intervals_hold_when_the_training_samples_are_one_sobol_sequence():
    samples = {"train": 256, "validation": 64, "design": "sobol"}
    memory = api.study(wind_study("case24_ieee_rts", share=0.3, farms=2) | SMALL | {"samples": samples})
    study, rows = memory._study, memory.evaluate().table("statistics").to_pylist()[::-1]
    scenarios = study.scenarios(study.inputs.draw(2048, "sobol", np.random.default_rng(7)))
    values = measure(study.problem, study.backend.prepare(study.problem).solve(scenarios), study.outputs).T
    found = {row["output"]: row for row in rows if row["statistic"] == "variance"}
    varying = [(found[output.name], y.var()) for output, y in zip(study.outputs, values, strict=True) if y.std() > 1e-3]
    assert np.mean([row["low"] <= variance <= row["high"] for row, variance in varying]) > 0.8


def test_in_memory_on_one_worker_it_is_the_same(run):
    memory, results = run
    again = api.study(memory._loaded.config.model_dump(mode="json"), overrides=["solver.workers=1"]).evaluate()
    for name in ("statistics", "risks", "sobol", "predictions"):
        assert again.table(name).equals(results.table(name)), name


def test_its_sobol_indices_are_those_of_a_tree(run):
    memory, results = run
    alone = api.study(memory._loaded.config.model_dump(mode="json"), overrides=["outputs=[pf_3]"]).evaluate()
    ours, theirs = (
        [(row["first"], row["total"]) for row in each.table("sobol").to_pylist() if row["output"] == "pf_3"]
        for each in (results, alone)
    )
    np.testing.assert_allclose(ours, theirs, atol=0.05)


def test_other_distributions_are_predicted_for_every_output(run, tmp_path):
    memory, results = run
    config = memory._loaded.config.model_dump(mode="json") | {"seed": 2}
    api.predict(results.run_dir, tmp_path / "out.parquet", config=config)
    then = {(r["output"], r["statistic"]): r["value"] for r in results.table("statistics").to_pylist()[::-1]}
    rows = [row for row in pq.read_table(tmp_path / "out.parquet").to_pylist() if row["statistic"] == "mean"]
    assert len(rows) == len(results.summary.outputs)
    assert np.mean([row["low"] <= then[row["output"], "mean"] <= row["high"] for row in rows]) > 0.95


def test_a_given_training_size_is_all_that_is_fitted_on():
    def predictions(validation):
        config = wind_study("case24_ieee_rts", share=0.2) | SMALL | {"samples": {"train": 96, "validation": validation}}
        study = api.study(config)
        study.fit()
        shared = study._done["fit"].models("asse-grad").shared
        return shared.ridges.predict(study._study.inputs.typical_mw[None], None)

    np.testing.assert_allclose(predictions(40), predictions(80), rtol=1e-4, atol=1e-5)


def test_nothing_is_drawn_for_training_when_nothing_is_fitted():
    config = wind_study("case24_ieee_rts", share=0.2) | {"fit": {"methods": []}}
    assert api.study(config).sample().num_rows == 1000
    assert api.study(config | {"samples": {"train": 50}}).sample().num_rows == 1050
