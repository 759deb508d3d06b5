"""A run directory of each released format, as this project wrote it, must open in every later version.

`format-1` is a small study of Case 1 on a made-up wind series whose file no longer exists. It is kept without its
checkpoints, its log and its 5 MB report, all of which a run does without. Never regenerate it.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

from asse_cli import api
from asse_cli.digests import digest, file_digest
from asse_cli.store.manifest import FORMAT


@pytest.fixture(params=sorted(Path(__file__).parent.glob("format-*")), ids=lambda folder: folder.name)
def old(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "run")


def test_its_tables_open(old, tmp_path):
    assert [stage.state for stage in api.status(old).stages.values()][:4] == ["out_of_date"] * 4
    assert "not current: the version of asse changed" in api.open_run(old).notes[0]
    assert api.open_run(old).summary.samples.solved == 70
    assert api.open_run(old).table("solutions").num_rows == 70
    assert len(api.export(old, tmp_path / "csv")) == 9


@pytest.mark.parametrize("name", ["pg_1", "cost", "vm_min"])
def test_its_models_predict_what_they_did(old, tmp_path, name):
    api.predict(old, tmp_path / "again.parquet", inputs=old / "samples.parquet")
    then = pq.read_table(old / "predictions.parquet", filters=[("method", "=", "asse-grad")])[name]
    np.testing.assert_allclose(pq.read_table(tmp_path / "again.parquet")[name][40:], then, rtol=1e-9)


def test_it_can_be_carried_on(old):
    then = pq.read_table(old / "metrics.parquet")["value"].to_numpy()
    notes = api.run(run_dir=old, overrides=["samples.validation_design=random"]).summary.notes
    assert any("wind.csv is gone" in note and "earlier version" in note for note in notes)
    assert api.run(run_dir=old, overrides=["evaluate.samples=2000"]).ran == ["evaluate", "report"]
    np.testing.assert_allclose(pq.read_table(old / "metrics.parquet")["value"].to_numpy(), then, rtol=1e-4)
    assert api.run(run_dir=old, overrides=["samples.validation=50"]).summary.samples.solved == 90


@pytest.fixture
def first(tmp_path):
    """A copy of `format-1`, and its manifest to edit."""
    folder = shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "run")
    return folder, json.loads((folder / "manifest.json").read_text())


def test_format_1_is_changed_by_a_run_and_not_by_reading(first, tmp_path):
    folder, manifest = first
    assert api.status(folder).stages["sample"].reason == "the version of asse changed"
    api.export(folder, tmp_path / "csv")
    assert json.loads((folder / "manifest.json").read_text()) == manifest
    api.run_stage("sample", run_dir=folder)
    assert json.loads((folder / "manifest.json").read_text())["format"] == FORMAT


@pytest.mark.parametrize("swept", ["this study", "another"])
def test_a_sweep_of_format_1_stays_tied_to_its_run(first, tmp_path, swept):
    folder, manifest = first
    table = shutil.copy(folder / "metrics.parquet", folder / "sweep.parquet")
    study = manifest["stages"]["evaluate"]["fingerprint"] if swept == "this study" else digest(swept)
    manifest["sweep"] = {"study": study, "files": {table.name: file_digest(table)}}
    (folder / "manifest.json").write_text(json.dumps(manifest))
    assert (tmp_path / "csv/sweep.csv" in api.export(folder, tmp_path / "csv")) == (swept == "this study")
    assert api.open_run(folder).table("sweep") == pq.read_table(table)


def test_no_stage_of_format_1_is_current_whatever_its_revision(first):
    """Its fingerprints are of other names, so no later stage could be chained to it."""
    folder, manifest = first
    manifest["stages"]["sample"]["parts"]["the version of asse"] = digest(2)  # the last one of that format
    (folder / "manifest.json").write_text(json.dumps(manifest))
    assert len(api.run(run_dir=folder).ran) == 5
    assert api.open_run(folder).table("risks").num_rows
