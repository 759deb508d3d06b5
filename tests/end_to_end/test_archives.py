"""Reading needs a run directory to be intact, not current."""

import json

import pyarrow.parquet as pq
import pytest

from asse_cli import api
from asse_cli.pipeline.stages import STAGES


@pytest.fixture
def upgrade(revise):
    return lambda: revise(*STAGES)


def read_all(study, asse):
    """What each way of reading gives, and what it says."""
    at, out = ("--run-dir", study.run_dir, "--json"), study.folder / "out"
    exported = asse("export", *at, "--out", out / "csv")
    predicted = asse("predict", *at, "--inputs", study.run_dir / "samples.parquet", "--out", out)
    results = api.open_run(study.run_dir)
    for command in (exported, predicted):
        assert json.loads(command.stdout)["notes"][:1] == results.notes[:1]
        assert all(note in command.stderr for note in results.notes[:1])
    files = {file.name: file.read_bytes() for file in out.glob("csv/*")}
    return (files, pq.read_table(out / "predictions.parquet"), results.summary, results.table("risks")), results.notes


def test_results_are_read_whatever_has_changed_and_that_is_said(tiny, asse, upgrade):
    enrich = "fit.enrich={target: 1e-12, step: 10, max_train: 30}"
    tiny("sweep", enrich, "--vary=seed=1")
    tiny("run", enrich)
    expected, notes = read_all(tiny, asse)
    assert (notes, "sweep.csv" in expected[0]) == ([], True)
    wind = tiny.folder / "wind.csv"
    for change, said in [
        (lambda: wind.write_text("no longer a table"), "wind.csv changed"),
        (wind.unlink, "wind.csv is gone"),
        (upgrade, "not current: the version of asse changed"),
    ]:
        change()
        found, notes = read_all(tiny, asse)
        assert found == expected
        assert said in notes[0]
    status = api.status(tiny.run_dir)
    assert (status.stages["sample"].reason, len(status.notes)) == ("the version of asse changed", 1)


def test_a_new_revision_reads_the_originals_again_or_says_that_it_cannot(tiny, upgrade):
    tiny()
    samples, wind = tiny.table("samples"), tiny.folder / "wind.csv"
    upgrade()
    wind.rename(tiny.folder / "away")
    outcome = api.run(run_dir=tiny.run_dir)
    assert (len(outcome.ran), tiny.table("samples")) == (5, samples)
    assert "as an earlier version of asse read it" in " ".join(outcome.summary.notes)
    assert api.run(run_dir=tiny.run_dir).ran == []
    (tiny.folder / "away").rename(wind)
    assert api.status(tiny.run_dir).stages["sample"].state == "out_of_date"
    assert "earlier version" not in " ".join(api.run(run_dir=tiny.run_dir).summary.notes)
    assert api.open_run(tiny.run_dir).notes == []


def test_a_model_is_not_read_by_another_config_but_tables_need_none(tiny, asse):
    tiny()
    predict = ("predict", "--run-dir", tiny.run_dir, "--inputs", tiny.run_dir / "samples.parquet", "--out", tiny.folder)
    saved = tiny.run_dir / "config.yaml"
    saved.write_text(saved.read_text().replace("rated_mw: 100.0", "rated_mw: 50.0"))
    assert "inputs changed" in asse(*predict, code=2).stderr
    assert "inputs in config.yaml changed" in api.open_run(tiny.run_dir).notes[0]
    asse("run", "--run-dir", tiny.run_dir)
    asse(*predict)
    saved.unlink()
    assert api.open_run(tiny.run_dir).table("costs") == tiny.table("costs")
    (tiny.run_dir / "costs.parquet").write_bytes(b"PAR1")
    with pytest.raises(api.InputError, match=r"costs\.parquet changed or went missing"):
        api.open_run(tiny.run_dir).table("costs")


def test_an_older_run_is_reported_as_it_was_computed_and_stays_out_of_date(tiny, asse, upgrade):
    before = tiny.json()
    upgrade()
    (tiny.folder / "wind.csv").unlink()
    (tiny.run_dir / "report.html").unlink()
    assert "the version of asse changed" in asse("report", "--run-dir", tiny.run_dir).stderr
    assert "the version of asse changed" in (tiny.run_dir / "report.html").read_text()
    assert api.open_run(tiny.run_dir).summary.model_dump(mode="json")["outputs"] == before["outputs"]
    asse("report", "--run-dir", tiny.run_dir, "--set", "seed=2", code=2)
    assert {stage.state for stage in api.status(tiny.run_dir).stages.values()} == {"out_of_date"}
    outcome = api.run(run_dir=tiny.run_dir)
    assert (outcome.ran, "not current" in str(outcome.summary.notes)) == (list(STAGES), False)


def test_a_read_needs_only_its_own_files(ran):
    (ran.run_dir / "sensitivities.parquet").unlink()
    results = api.open_run(ran.run_dir)
    assert (results.table("statistics"), results.summary.trusted) == (ran.table("statistics"), True)
    assert ran.folder / "csv/risks.csv" in api.export(ran.run_dir, ran.folder / "csv")


def test_a_sweep_says_that_it_needs_the_originals(tiny):
    tiny("sample")
    moved = (tiny.folder / "wind.csv").rename(tiny.folder / "moved.csv")
    arguments = {"config": tiny.run_dir / "config.yaml", "vary": ["seed=1"], "run_dir": tiny.run_dir}
    with pytest.raises(api.InputError, match=r"wind\.csv is gone, and a sweep cannot use"):
        api.sweep(**arguments)
    assert api.sweep(**arguments, overrides=[f"inputs.wind2.series.file={moved}"]).points == [{"seed": 1}]
