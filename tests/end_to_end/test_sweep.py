import json

import pytest

from asse_cli import api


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
    assert "0 in every run: P(no_solution), P(branch_at_limit)." in result.stdout


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ("samples.train", "expected KEY=V1"),
        ("samples.train=50,-1", "greater than"),
        ("fit.degre=1,2", "degree?"),
        ("inputs.wind2.bus=2,99", "run with inputs.wind2.bus=99"),
        ("network.case=case9,absent.m", "there is no file"),
        ("network.edit=[],[{branch: 99, status: 0}]", "99"),
        ("outputs=[cost],[pg_77]", "pg_77"),
        ("samples.train=20,90", "the series have 100"),
        ("inputs.wind2.series.column=wind,gust", "gust"),
    ],
)
def test_a_mistake_shows_before_any_work(tiny, vary, message):
    assert message in tiny("sweep", f"--vary={vary}", code=2).stderr
    assert not tiny.run_dir.exists()


def sweep(study, **options):
    return api.sweep(study.config, ["inputs.wind.rated_mw=50,60"], run_dir=study.run_dir, **options)


@pytest.fixture
def swept(tiny):
    """A study of three buses, whose case is a file."""
    bus = "".join(f"{n} {3 if n == 1 else 1} 40 0 0 0 1 1 0 230 1 1.1 0.9;" for n in (1, 2, 3))
    (tiny.folder / "grid.m").write_text(
        f"mpc.version = '2';\nmpc.baseMVA = 100;\nmpc.bus = [{bus}];\nmpc.gen = [1 0 0 300 -300 1 100 1 300 -300];\n"
        "mpc.branch = [1 2 0.01 0.05 0 0 0 0 0 0 1 -360 360; 1 3 0.01 0.05 0 0 0 0 0 0 1 -360 360];\n"
    )
    wind = {"kind": "wind", "bus": 2, "rated_mw": 50, "series": {"file": "wind.csv"}}
    network = {"case": "grid.m", "cost_curve": [0.1, 1, 0]}
    samples = {"train": 0, "validation": 40}
    return tiny.write(extends=None, network=network, inputs={"wind": wind}, samples=samples, fit={"methods": []})


def test_files_that_are_saved_midway_change_no_run(swept, caplog):
    expected = sweep(swept).headlines

    def save_both(*_):
        for name, old, new in (("grid.m", " 40 ", " 55 "), ("wind.csv", "\n6.", "\n12.")):
            (swept.folder / name).write_text((swept.folder / name).read_text().replace(old, new))

    assert sweep(swept, force=True, progress=save_both).headlines == expected
    assert "grid.m and " in caplog.text
    assert "wind.csv changed" in api.open_run(swept.run_dir).notes[0]
    assert all(new != old for new, old in zip(sweep(swept).headlines, expected, strict=True))
    assert api.open_run(swept.run_dir).notes == []


def test_a_sweep_that_stops_leaves_the_old_tables(swept):
    sweep(swept)
    before = {file: file.read_bytes() for file in swept.run_dir.glob("sweep*.*")}
    with pytest.raises(ZeroDivisionError):
        sweep(swept, force=True, progress=lambda *_: 1 / 0)
    assert len(before) == 4
    assert {file: file.read_bytes() for file in swept.run_dir.glob("sweep*.*")} == before
    assert api.open_run(swept.run_dir).table("sweep_risks").num_rows


def test_force_redoes_the_runs_and_keeps_the_users_notes(swept):
    sweep(swept)
    folders = [swept.run_dir, *(path for path in swept.run_dir.rglob("*") if path.is_dir())]
    for folder in folders:
        (folder / "notes.md").write_text("mine")
    sweep(swept, force=True)
    assert solved_anew(swept) == 2 * 40
    assert all((folder / "notes.md").read_text() == "mine" for folder in folders)
