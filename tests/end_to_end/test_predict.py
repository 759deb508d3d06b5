import json

import numpy as np
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

TOMORROW = {
    "wind2": {"rated_mw": 80, "distribution": {"type": "normal", "mean": 9, "std": 1}},
    "load5": {"distribution": {"mean": 1.03, "std": 0.02}},
}


@pytest.fixture
def predict(finished, asse, tmp_path):
    def predict(*arguments, out="out.parquet", code=0):
        return asse("predict", "--run-dir", finished.run_dir, "--out", tmp_path / out, *arguments, code=code)

    return predict


def test_the_stored_model_gives_the_runs_own_predictions(finished, predict, tmp_path):
    predict("--inputs", finished.run_dir / "samples.parquet")
    table = pq.read_table(tmp_path / "out.parquet")
    assert table["sample_id"] == finished.table("samples")["sample_id"]
    for name in ("pg_1", "vm_min", "net"):
        np.testing.assert_allclose(table[name].to_numpy()[80:], finished.column("predictions", name)[:300], rtol=1e-13)
    assert not table["outside"].to_numpy()[:80].any()


def test_points_outside_the_training_are_flagged_and_checked(predict, tmp_path):
    points = tmp_path / "points.csv"
    points.write_text("load9;load7;load5;solar3;wind2 (km/h)\n1;1;1;500;32,4\n1;1;1,9;500;32,4\n")
    counts = json.loads(predict("--inputs", points, "--json", out="out.csv").stdout)
    assert (counts["points"], counts["outside"]) == (2, 1)
    table = pyarrow.csv.read_csv(tmp_path / "out.csv")
    assert table["outside"].to_pylist() == [False, True]
    assert table["solvable"].to_pylist() == [True, None]
    supplied = table["Area"][0].as_py() + 50 + 100 * (9 - 5.5) / 6.5
    assert supplied == pytest.approx(315 + table["loss"][0].as_py(), abs=0.05)
    assert "checks.max_outside" in predict("--inputs", points, "--set", "checks.max_outside=0.1", code=3).stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wind2,solar3,load5,load7\n9,500,1,1\n", "no column for load9"),
        ("wind2,solar3,load5,load7,load9\n9,500,1,1,1\n9,,1,1,1\n", "line 3: solar3 has no value"),
        ("wind2 (MW),solar3,load5,load7,load9\n9,500,1,1,1\n", "takes m/s"),
    ],
)
def test_a_bad_table_is_refused(predict, tmp_path, text, message):
    (tmp_path / "points.csv").write_text(text)
    assert message in predict("--inputs", tmp_path / "points.csv", code=2).stderr


def test_a_forecast_agrees_with_a_run_of_its_own(study, predict, tmp_path):
    study.write(inputs=TOMORROW, events={"dear": "cost > 3000"}, samples={"train": 200, "validation": 3000})()
    predict("--config", study.config)
    predicted = {(row["output"], row["statistic"]): row for row in pq.read_table(tmp_path / "out.parquet").to_pylist()}
    for solved in study.rows("statistics", method="asse-grad"):
        row = predicted[solved["output"], solved["statistic"]]
        assert row["low"] <= solved["value"] <= row["high"], row
    assert predicted["pg_1", "mean"]["high"] - predicted["pg_1", "mean"]["low"] < 1
    risks = {row["event"]: row for row in pq.read_table(tmp_path / "out_risks.parquet").to_pylist()}
    assert (
        risks["dear"]["low"]
        < study.row("risks", method="asse-grad", event="dear")["probability"]
        < risks["dear"]["high"]
    )
    predict("--config", study.config, "--set", "checks.max_risk={dear: 0.01}", code=5)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("network.edit=[{branch: 2, status: 0}]", "differs from the run's in its branches"),
        ("network.cost_curve=[1, 1, 1]", "differs from the run's in its generators"),
        ("network.objective=loss", "the run has cost"),
        ("inputs.wind2.bus=4", "bus or power factor differs"),
        ("totals={net: [pg_1]}", "no model of net as it is defined here"),
        ("inputs.load9=null", "only one of the two configs has load9"),
    ],
)
def test_another_system_is_refused(study, predict, override, message):
    assert message in predict("--config", study.config, "--set", override, code=2).stderr


def test_a_model_of_wind_speeds_cannot_take_another_rating(study, twin, asse, tmp_path):
    study("run", "fit.methods=[asse]")
    arguments = ("predict", "--run-dir", study.run_dir, "--config", twin.write(inputs=TOMORROW).config, "--out")
    assert "rating or power curve" in asse(*arguments, tmp_path / "out", code=2).stderr
    assert "would overwrite" in asse(*arguments, study.run_dir, code=2).stderr


def test_a_forecast_far_outside_the_training_is_not_trusted(study, predict, tmp_path):
    result = predict("--config", study.config, "--set", "inputs.load5.distribution.mean=3.5", code=3)
    assert "outside the training" in result.stderr
    assert set(pq.read_table(tmp_path / "out.parquet")["low"].to_pylist()) == {None}


def test_a_forecast_has_the_checks_of_its_config(study, predict):
    predict("--config", study.config, "--set", "checks.max_risk={pg_1_at_max: 0.1}")
    assert (
        "without solves"
        in predict("--config", study.config, "--set", "checks.max_risk={branch_at_limit: 0.1}", code=5).stderr
    )
    assert "max_e_val" in predict("--config", study.config, "--set", "checks.max_e_val=1e-14", code=3).stderr


def test_a_series_is_never_overwritten(series_study, finished, asse):
    arguments = ("--config", series_study.config, "--out", series_study.folder / "weather.csv")
    assert "would overwrite" in asse("predict", "--run-dir", finished.run_dir, *arguments, code=2).stderr
