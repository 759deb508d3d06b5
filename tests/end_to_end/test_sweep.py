import json

import pytest


def solved_anew(study):
    manifests = [json.loads(file.read_text()) for file in study.run_dir.glob("sweep/*/manifest.json")]
    return sum(each["solved"] - each["reused"] for each in (m["stages"]["solve-opf"]["details"] for m in manifests))


def test_a_sweep_tabulates_each_combination_and_shares_its_solves(study, twin):
    sets = ("outputs=[pg_1]", "samples.design=sobol", "fit.methods=[asse]")
    study("sweep", *sets, "--vary=samples.train=40,80", "--vary=fit.degree=[1,1],[1,3]", "--repeats=2")
    rows = study.rows("sweep", metric="e_val")
    assert [(row["samples.train"], row["fit.degree"], row["seed"]) for row in rows] == [
        (train, degree, seed) for train in (40, 80) for degree in ("[1, 1]", "[1, 3]") for seed in (1, 2)
    ]
    assert all(row["value"] > 0 for row in study.rows("sweep", metric="fit_seconds"))
    assert solved_anew(study) == 2 * (80 + 300)
    twin("run", *sets, "seed=2")
    assert rows[-1]["value"] == twin.row("metrics", metric="e_val")["value"]


def test_a_sweep_over_the_system_uses_the_same_draws_at_every_point(study):
    result = study.write(events={"dear": "cost > 3000"})(
        "sweep", "fit.methods=[]", "--vary=inputs.solar3.rated_mw=50,50.1,100"
    )
    means = [row["value"] for row in study.rows("sweep_statistics", output="pg_1", statistic="mean")]
    assert (means[1] - means[0]) * 500 == pytest.approx(means[2] - means[0], rel=0.05)
    risks = [row["probability"] for row in study.rows("sweep_risks", event="dear")]
    assert risks[0] >= risks[1] > risks[2]
    assert all(f"{risk:,.6g}" in result.stdout for risk in risks)


@pytest.mark.parametrize(
    ("vary", "message"),
    [("samples.train", "expected KEY=V1"), ("samples.train=50,-1", "greater than"), ("fit.degre=1,2", "degree?")],
)
def test_a_mistake_shows_before_any_work(study, vary, message):
    assert message in study("sweep", f"--vary={vary}", code=2).stderr
    assert not study.run_dir.exists()
