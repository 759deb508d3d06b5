"""A run with names: where its labels show, and its tables as sources."""

import csv
import json
import re
import shutil

import pyarrow.parquet as pq
import pytest

from asse_cli import api
from asse_cli.errors import InputError

NAME = "=</script><b>[red]"
CONFIG = """
network: {case: case9, data: {bus: buses.csv}, edit: [{branch: Dale-Hill, rateA: 200}]}
inputs: {load: {kind: load, bus: {owner: us}, distribution: {type: normal, mean: 1, std: 0.05}}}
outputs: [loading_2, vm_9, cost]
events: {hot: loading_2 > 0.1}
samples: {train: 12, validation: 20}
evaluate: {samples: 100}
solver: {workers: 1, audit: 0}
"""


def test_labels_show_everywhere_and_the_run_stands_alone(asse, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table, run = tmp_path / "buses.csv", tmp_path / "run"
    table.write_text(f"bus,name,owner\n4,Dale,\n5,Hill,us\n9,{NAME},us\n")
    (tmp_path / "study.yaml").write_text(CONFIG)
    line = "Dale–Hill (4–5)"
    shown = asse("run", "study.yaml", "--run-dir", run, "--details").stdout
    for name, label in (("loading_2", line), ("vm_9", f"{NAME} (9)"), ("hot", line)):
        assert re.search(rf"^{name} .* {re.escape(label)} *$", shown, re.MULTILINE)
    for name in ("statistics", "metrics", "sobol"):
        found = pq.read_table(run / f"{name}.parquet")
        assert "label" in found.column_names[-2:]
        pairs = {(row["output"], row["label"]) for row in found.to_pylist()}
        assert pairs == {("loading_2", line), ("vm_9", f"{NAME} (9)"), ("cost", None)}
    risks = {row["event"]: row["label"] for row in pq.read_table(run / "risks.parquet").to_pylist()}
    assert (risks["hot"], risks["loading_2_at_max"], risks["branch_at_limit"]) == (line, line, None)
    page = (run / "report.html").read_text()
    assert f"[{line}]" in page
    assert NAME not in page
    api.export(run, tmp_path / "csv")
    with (tmp_path / "csv/statistics.csv").open(encoding="utf-8-sig") as file:
        assert f"'{NAME} (9)" in {row["label"] for row in csv.DictReader(file)}

    with pytest.raises(InputError, match=r"buses\.csv"):
        api.predict(run, table, inputs=run / "samples.parquet")
    with pytest.raises(InputError, match=r"network\.data\.bus changed"):
        api.predict(run, tmp_path / "p.csv", inputs=run / "samples.parquet", overrides=["network.data=null"])
    table.write_text(table.read_text().replace(NAME, "Ford"))
    assert api.status(run).stages["sample"].reason == "network.data.bus changed"
    api.run_stage("sample", run_dir=run)
    table.unlink()
    moved = shutil.move(run, tmp_path / "moved")
    assert api.run(run_dir=moved).summary.outputs["vm_9"].label == "Ford (9)"
    assert json.loads((moved / "manifest.json").read_text())["stages"]["solve-opf"]["details"]["reused"] == 32
