"""A run directory of each released format, as this project wrote it, must open in every later version.

`format-1` is a small study of Case 1 on a made-up wind series whose file no longer exists. It is kept without its
checkpoints, its log and its 5 MB report, all of which a run does without. Never regenerate it.
"""

import shutil
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

from asse_cli import api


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
    notes = api.run(run_dir=old).summary.notes
    assert any("wind.csv is gone" in note and "earlier version" in note for note in notes)
    assert api.run(run_dir=old, overrides=["evaluate.samples=2000"]).ran == ["evaluate", "report"]
    np.testing.assert_allclose(pq.read_table(old / "metrics.parquet")["value"].to_numpy(), then, rtol=1e-5)
    assert api.run(run_dir=old, overrides=["samples.validation=50"]).summary.samples.solved == 90
