"""What is redone, and what is kept, when something changes."""

import json
import os
import shutil

import pytest

from asse_cli.store.manifest import FORMAT

STAGES = ["sample", "solve-opf", "fit", "evaluate", "report"]


def test_a_change_redoes_its_stage_and_those_after_it(study, ran):
    sets = []
    for override, first in [
        ("solver.workers=1", 5),
        ("checks.max_failed=0.5", 4),
        ("evaluate.quantiles=[0.1]", 3),
        ("fit.min_samples=30", 2),
        ("network.cost_curve=[0.2, 1, 0]", 1),
        ("seed=2", 0),
    ]:
        sets.append(override)
        assert study.json("run", *sets)["ran"] == STAGES[first:], override
    assert study.json("run", *sets, "--force")["ran"] == STAGES
    assert study.details("solve-opf")["reused"] == 0


def test_a_fix_to_a_stage_outdates_its_results(study, ran, revise):
    revise("solve-opf")
    assert study.json()["ran"] == STAGES[1:]
    assert study.details("solve-opf")["reused"] == 0


def test_more_samples_keep_the_solves_that_exist(study, twin):
    study("run", "samples.design=sobol")
    more = ("samples.design=sobol", "samples.train=100", "samples.validation=450")
    study("run", *more)
    twin("run", *more)
    assert study.details("solve-opf")["reused"] == 380
    assert study.tables() == twin.tables()


def test_an_edited_file_is_noticed_though_its_date_is_not(series_study, asse):
    series_study()
    file = series_study.folder / "weather.csv"
    was = file.stat()
    file.write_text(file.read_text().replace(",5.", ",6."))
    os.utime(file, ns=(was.st_atime_ns, was.st_mtime_ns))
    stages = json.loads(asse("status", "--run-dir", series_study.run_dir, "--json").stdout)["stages"]
    assert {stage["state"] for stage in stages.values()} == {"out_of_date"}
    assert stages["sample"]["reason"] == "a series file changed"
    assert "asse sample" in series_study("evaluate", code=2).stderr
    series_study("sample")
    assert series_study.column("samples", "wind2").min() >= 6
    assert not {"report.html", "summary.json", "statistics.parquet"} & set(os.listdir(series_study.run_dir))  # noqa: PTH208


def test_a_run_directory_stands_alone(series_study, twin, asse):
    series_study()
    shutil.move(series_study.run_dir, twin.run_dir)
    shutil.rmtree(series_study.folder)
    assert json.loads(asse("run", "--run-dir", twin.run_dir, "--json").stdout)["ran"] == []
    asse("run", "--run-dir", twin.run_dir, "--set", "samples.validation=400")
    assert twin.table("solutions").num_rows == 480


@pytest.mark.parametrize(
    "file", ["inputs/buses.parquet", "solutions.parquet", "models/asse-grad.parquet", "risks.parquet", "manifest.json"]
)
def test_damage_is_noticed_and_mended(study, ran, file):
    tables, path = study.tables(), study.run_dir / file
    path.write_bytes(path.read_bytes()[:-20])
    assert file in study().stderr
    assert study.tables() == tables
    path.unlink()
    study()
    assert path.exists()


def test_a_newer_format_is_refused(study):
    study("sample")
    (study.run_dir / "manifest.json").write_text(json.dumps({"format": FORMAT + 1}))
    assert "newer asse" in study(code=2).stderr
    assert (study.run_dir / "manifest.json").read_text() == json.dumps({"format": FORMAT + 1})


@pytest.mark.parametrize("name", ["report.html", "manifest.json", "config.yaml"])
def test_other_peoples_files_are_left_alone(study, name):
    study.run_dir.mkdir()
    (study.run_dir / name).write_text("{}")
    assert "holds other files" in study("run", "--force", code=2).stderr
    assert {file.name: file.read_text() for file in study.run_dir.iterdir()} == {name: "{}"}


def test_enrichment_solves_only_what_it_adds_and_says_why_it_stopped(study, twin):
    sets = ("outputs=[pg_1]", "fit.methods=[asse, spce]")
    enrich = "fit.enrich={target: 1e-9, step: 100, max_train: 230}"
    study("run", *sets)
    assert "only `asse run`" in study("fit", *sets, enrich).stderr
    summary = study.json("run", *sets, enrich)
    assert (summary["enrichment"]["outcome"], summary["enrichment"]["rounds"]) == ("budget_spent", [100, 50])
    assert study.details("solve-opf")["reused"] == 480
    assert [(row["method"], row["round"]) for row in study.rows("fits")] == [
        *(("asse", k) for k in range(3)),
        ("spce", 2),
    ]
    assert len(set(study.column("samples", "sample_id"))) == len(set(study.column("samples", "wind2"))) == 530
    assert study.json("run", *sets, enrich)["ran"] == []

    assert study.json("run", *sets)["ran"] == STAGES[2:]
    twin("run", *sets)
    assert study.table("statistics") == twin.table("statistics")
    assert study.json("run", *sets, "fit.enrich={target: 0.5}")["enrichment"]["outcome"] == "target_met"


def test_a_plant_that_stands_in_for_a_generator_shares_no_solve_with_one_beside_it(study):
    plant = "inputs.farm={kind: plant, %s: 3, distribution: {type: uniform, low: 0, high: 20}}"
    study("run", plant % "bus")
    study("run", plant % "gen")
    assert study.details("solve-opf")["reused"] == 0
    assert not study.column("solutions", "pg_3").any()


def test_an_interrupted_fit_keeps_its_finished_outputs(study, monkeypatch):
    from asse_cli.surrogate import methods

    study("run", "fit.methods=[asse-grad]", "fit.min_samples=30")  # loads the kernels
    fit, fitted = methods.fit, []

    def three_then_a_fault(*arguments):
        fitted.append(1)
        return fit(*arguments) if len(fitted) != 4 else 1 / 0

    monkeypatch.setattr(methods, "fit", three_then_a_fault)
    study("fit", "solver.workers=1", code=1)
    study("sample")
    fitted[:] = range(10)
    study("fit")
    assert len(fitted) == 10 + 2


def test_a_refused_key_is_not_saved(study, ran, asse):
    study("evaluate", "checks.max_risk={typo: 0.1}", code=2)
    asse("run", "--run-dir", study.run_dir)


def test_the_sweep_of_another_study_is_not_exported(study, asse, tmp_path):
    study("sweep", "--vary=seed=1")
    study()
    assert "sweep.csv" in asse("export", "--run-dir", study.run_dir, "--out", tmp_path).stdout
    study("run", "inputs.wind2.rated_mw=10")
    assert "sweep.csv" not in asse("export", "--run-dir", study.run_dir, "--out", tmp_path).stdout
