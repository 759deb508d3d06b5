"""No command replaces or deletes a file of the user's, but the one that `--out` names."""

import csv
import io
import os
import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from asse_cli import api


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def unmark(folder):
    """Leave the files as a copy, or a release that marked none, has them."""
    for file, content in contents(folder).items():
        file.unlink()
        file.write_bytes(content)


def resaved(text):
    with io.StringIO() as file:
        csv.writer(file).writerows(csv.reader(text.lstrip("\ufeff").splitlines()))
        return "\ufeff" + file.getvalue()


@pytest.fixture
def writers(finished, asse):
    at, samples = ("--run-dir", finished.run_dir, "--out"), finished.run_dir / "samples.parquet"
    forecast = ("--config", finished.config, "--set", "evaluate.samples=1000")
    return {
        "export": lambda out, code=0: asse("export", *at, out, code=code),
        "points": lambda out, code=0: asse("predict", *at, out, "--inputs", samples, code=code),
        "forecast": lambda out, code=0: asse("predict", *at, out, *forecast, code=code),
        "init": lambda out, code=0: asse("init", "starter", out, code=code),
    }


@pytest.mark.parametrize(
    ("command", "out", "theirs"),
    [
        ("export", ".", "costs.csv"),
        ("points", ".", "predictions.parquet"),
        ("forecast", "t.csv", "t_risks.csv"),
        ("forecast", "t.parquet", "t_risks.parquet"),
        ("forecast", ".", "statistics.parquet"),
        ("init", ".", "asse.schema.json"),
    ],
)
def test_only_asses_own_output_is_replaced(writers, tmp_path, command, out, theirs):
    (tmp_path / theirs).write_text("unit,cost\nA,12\n")
    before = contents(tmp_path)
    assert theirs in writers[command](tmp_path / out, code=2).stderr
    assert contents(tmp_path) == before
    (tmp_path / theirs).rename(tmp_path / "moved")
    writers[command](tmp_path / out)
    unmark(tmp_path)
    writers[command](tmp_path / out)


@pytest.mark.parametrize(
    "edit",
    [
        resaved,
        lambda text: text + "checked by AB\n",
        lambda text: text + "total,,1,2,3\n",
        lambda text: text.replace("\n", ',"note"\n'),
    ],
)
def test_an_export_that_was_edited_is_the_users(writers, tmp_path, edit):
    writers["export"](tmp_path)
    (tmp_path / "costs.csv").write_bytes(edit((tmp_path / "costs.csv").read_text("utf-8")).encode())
    unmark(tmp_path)
    assert "costs.csv" in writers["export"](tmp_path, code=2).stderr


def test_one_changed_digit_is_noticed_where_files_have_attributes(writers, tmp_path):
    try:
        os.setxattr(tmp_path, "user.probe", b"")
    except (AttributeError, OSError):
        pytest.skip("this file system has no extended attributes")
    writers["export"](tmp_path)
    writers["export"](tmp_path)
    (tmp_path / "costs.csv").write_bytes((tmp_path / "costs.csv").read_bytes().replace(b"1", b"2", 1))
    writers["export"](tmp_path, code=2)


def test_a_table_that_another_program_saved_is_the_users_unless_out_names_it(writers, tmp_path):
    writers["points"](tmp_path)
    file = tmp_path / "predictions.parquet"
    pq.write_table(pq.read_table(file)[:3], file)
    unmark(tmp_path)
    writers["points"](tmp_path, code=2)
    writers["points"](file)
    assert pq.read_table(file).num_rows == 380


@pytest.mark.parametrize("command", ["export", "points", "forecast", "init"])
@pytest.mark.parametrize("out", ["notes.txt", "out.xlsx", "new.json", "notes.txt/a", "notes.txt/a.csv", "pipe", "-"])
def test_an_out_that_cannot_be_is_refused_before_any_work(writers, tmp_path, monkeypatch, command, out):
    monkeypatch.chdir(tmp_path)
    Path("notes.txt").write_text("mine")
    os.mkfifo("pipe")
    writers[command](out, code=2)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["notes.txt", "pipe"]


def test_a_folder_may_have_a_dot_in_its_name(writers, tmp_path):
    writers["init"](tmp_path / "v1.2")
    assert "create it first" in writers["init"](tmp_path / "study.new", code=2).stderr
    (tmp_path / "study.new").mkdir()
    writers["init"](tmp_path / "study.new")


def test_another_runs_results_are_not_replaced(writers, tiny):
    tiny("sample")
    writers["points"](tiny.run_dir / "samples.parquet", code=2)
    writers["points"](tiny.run_dir / "mine.parquet")


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *(("run", name) for name in ("summary.json", "costs.parquet", "models/asse-grad.parquet", "models")),
        *(("sweep", name) for name in ("sweep.html", "sweep")),
    ],
)
def test_a_run_refuses_a_name_that_the_user_has_taken(tiny, command, name):
    tiny("sample")
    file = tiny.run_dir / name
    file.parent.mkdir(exist_ok=True)
    file.write_text("mine")
    assert name in tiny(command, "--force", *["--vary=seed=1"] * (command == "sweep"), code=2).stderr
    assert file.read_text() == "mine"
    assert not (tiny.run_dir / "solutions.parquet").exists()


def test_a_name_is_free_again_once_its_results_are_outdated(tiny):
    tiny()
    tiny("sample", "seed=2")
    (tiny.run_dir / "summary.json").write_text("mine")
    tiny("sample", "seed=3")
    tiny("run", code=2)
    (tiny.run_dir / "summary.json").rename(tiny.run_dir / "mine.json")
    notes = [folder / "notes.arrow" for folder in (tiny.run_dir, *tiny.run_dir.rglob("*")) if folder.is_dir()]
    for file in notes:
        file.write_text("mine")
    for sets in (["--force"], ["network.cost_curve=[1, 1, 1]"], ["network.cost_curve=[2, 1, 1]"]):
        tiny("solve-opf", "seed=3", *sets)
    assert all(file.read_text() == "mine" for file in [*notes, tiny.run_dir / "mine.json"])


@pytest.mark.parametrize("name", ["samples.parquet", "inputs/series.parquet", "predictions.parquet"])
def test_a_series_in_the_run_directory_is_kept(tiny, name):
    tiny("sample")
    file, content = tiny.run_dir / name, (tiny.run_dir / "samples.parquet").read_bytes()
    file.write_bytes(content)
    fewer = ("samples={train: 10, validation: 10}", "inputs.wind2.series.column=wind2")
    assert "Move it out" in tiny("run", *fewer, f"inputs.wind2.series.file={file}", code=2).stderr
    assert file.read_bytes() == content
    tiny("sample", *fewer, f"inputs.wind2.series.file={file.rename(tiny.folder / 'wind.parquet')}")


def test_a_config_that_was_edited_by_hand_is_kept(tiny):
    tiny("sample")
    saved = tiny.run_dir / "config.yaml"
    text = saved.read_text().replace("seed: 1", "seed: 7  # as agreed")
    saved.write_text(text)
    assert api.run_stage("sample", run_dir=tiny.run_dir).ran == ["sample"]
    assert "edited by hand" in tiny("sample", code=2).stderr
    assert saved.read_text() == text
    api.run_stage("sample", saved.rename(tiny.run_dir / "mine.yaml"), run_dir=tiny.run_dir, overrides=["seed=8"])
    saved.write_text(saved.read_text()[:-30])
    tiny("sample", "seed=8")


def test_what_an_interrupted_stage_left_is_asses_own(tiny):
    with pytest.raises(ZeroDivisionError):
        api.run(tiny.config, run_dir=tiny.run_dir, progress=lambda *_: 1 / 0)
    (tiny.run_dir / "solutions.parquet").write_text("mine")
    tiny("solve-opf", code=2)
    shutil.copy(tiny.run_dir / "samples.parquet", tiny.run_dir / "solutions.parquet")  # as if written before a kill
    tiny("sample", "seed=2")
    tiny("solve-opf", "seed=2")


@pytest.mark.parametrize("name", ["manifest.json", "report.html", "summary.json", "costs.parquet", "sweep.html"])
def test_a_lost_manifest_gives_no_claim_to_the_users_files(ran, name):
    (ran.run_dir / "manifest.json").unlink()
    (ran.run_dir / name).write_text('{"mine": 1}')
    ran(*["sweep", "--vary=seed=1"] if name == "sweep.html" else ["run"], code=2)
    assert (ran.run_dir / name).read_text() == '{"mine": 1}'


@pytest.mark.parametrize("overrides", [[], ["samples.train=10"]])
def test_a_value_that_was_edited_in_the_config_is_not_reverted(tiny, overrides):
    tiny("sample")
    saved = tiny.run_dir / "config.yaml"
    saved.write_text(saved.read_text().replace("seed: 1", "seed: 7"))
    assert "edited by hand" in tiny("sample", code=2).stderr
    assert api.run_stage("sample", run_dir=tiny.run_dir, overrides=overrides).ran == ["sample"]
    assert "seed: 7" in saved.read_text()
    assert api.status(tiny.run_dir).stages["sample"].state == "done"
