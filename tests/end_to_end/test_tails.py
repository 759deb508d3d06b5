"""`precision` through the command line and its run directory."""

import json

import pytest

from asse_cli import api
from benchmarks.rare_studies import CASE9_SHEDDING

TAIL = CASE9_SHEDDING | {
    "extends": None,
    "samples": {"train": 60, "validation": 200},
    "precision": {"targets": {"shedding": 0.15}},
}


def tables_of(study):
    return study.tables() | {"tail": study.table("tail")}


def test_a_budget_that_ends_first_exits_3_and_a_larger_one_goes_on(study, asse):
    short = study.write(**TAIL)("run", "precision.max_solves=1500", code=3)
    assert "Raise precision.max_solves" in short.stderr
    assert "not to be trusted" in short.stdout
    done = study()
    assert "the target is ±" in done.stderr
    assert "solve-opf: up to date" in done.stderr
    assert json.loads((study.run_dir / "summary.json").read_text())["solves"] == 260 + len(study.table("tail"))
    assert "<h3>Precision</h3>" in (study.run_dir / "report.html").read_text()
    asse("export", "--run-dir", study.run_dir, "--out", study.folder / "csv")
    assert (study.folder / "csv/tail.csv").exists()


def test_the_tables_are_the_same_after_an_interruption_and_on_any_workers(study, twin):
    study.write(**TAIL)("run", "solver.workers=1")
    twin.write(**TAIL)
    reports = []

    def stop_midway(task, done, total):
        if task == "solving tail samples" and done > total / 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        api.run(twin.config, run_dir=twin.run_dir, overrides=["solver.workers=2"], progress=stop_midway)
    api.run(twin.config, run_dir=twin.run_dir, progress=lambda task, *_: reports.append(task))
    assert "solving search samples" not in reports
    assert tables_of(twin) == tables_of(study)


def test_the_tables_are_the_same_on_dask(study, twin):
    from distributed import LocalCluster

    study.write(**TAIL)()
    with LocalCluster(n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None) as local:
        twin.write(**TAIL)("run", f"solver.scheduler={local.scheduler_address}")
    assert tables_of(twin) == tables_of(study)


def test_an_interval_that_cannot_be_trusted_is_marked_in_the_row_the_terminal_and_the_report(study):
    shown = study.write(**TAIL | {"precision": {"max_solves": 0}})().stdout
    assert "not reached" in study.row("statistics", method="asse-grad", output="shed", statistic="mean")["warning"]
    assert "Cost with shedding (!)" in shown
    assert "but this cannot be trusted: the tail was not reached" in (study.run_dir / "report.html").read_text()
    assert not (study.run_dir / "tail.parquet").exists()
