"""The command line itself, and the commands around the stages."""

import csv
import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from typer.main import get_command

from asse_cli import __version__, api
from asse_cli.cli import app
from asse_cli.config.load import load_config

ROOT = Path(__file__).parents[2]
HEAVY = ("numpy", "scipy", "numba", "pyarrow")


def modules_loaded_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "asse_cli", *map(str, arguments)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT).stderr.splitlines()
    return {line.rpartition("|")[2].strip() for line in lines}


def test_help_and_a_run_that_is_up_to_date_load_no_solver(finished):
    assert not modules_loaded_by("--help") & {*HEAVY, "pydantic"}
    assert not modules_loaded_by(*finished.arguments("run")) & {"scipy", "numba"}


@pytest.mark.parametrize("command", get_command(app).commands)
def test_each_commands_help_has_an_example(asse, command):
    assert f"Example: asse {command}" in " ".join(asse(command, "--help").stdout.split())


def test_version(asse):
    assert asse("--version").stdout == f"asse {__version__}\n"


def test_quiet_prints_only_errors_and_json_only_json(study):
    assert study("run", "--quiet").output == ""
    result = study("run", "seed=x", "--json", "--quiet", code=2)
    assert json.loads(result.stdout)["exit_code"] == 2
    assert result.stderr.startswith("error: --set seed=x: seed")


def test_a_fault_has_a_traceback_only_with_debug(study, monkeypatch):
    monkeypatch.setattr("asse_cli.pipeline.sample.store_study", lambda *_: 1 / 0)
    assert "Traceback" not in study(code=1).stderr
    assert "Traceback" in study("run", "--debug", code=1).stderr


def test_names_are_never_markup(study):
    assert "[red]x[/]" in study.write(events={"[red]x[/]": "cost > 3000"})().stdout


@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_gets_a_bar_and_colours_unless_it_declines_them(study, monkeypatch, no_color):
    for name, value in {"FORCE_COLOR": "1", "TERM": "xterm", "NO_COLOR": no_color}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("asse_cli.cli.terminal.BAR_AFTER_SECONDS", -1)
    result = study("run", "samples={train: 0, validation: 10}", "fit.methods=[]")
    assert "solving validation samples" in result.stderr
    assert ("\x1b[32mAll checks passed" in result.stdout) == (not no_color)


@pytest.mark.slow
@pytest.mark.parametrize("no_color", ["", "1"])
def test_so_does_a_real_terminal_once_the_work_takes_a_while(study, no_color):
    reader, writer = pty.openpty()
    sets = ("solver={backend: pypower, workers: 1}", "samples={train: 0, validation: 10}", "fit.methods=[]")
    environment = os.environ | {"TERM": "xterm", "NO_COLOR": no_color}
    process = study.start("run", *sets, stdout=writer, stderr=writer, env=environment)
    os.close(writer)
    screen = b""
    with suppress(OSError):
        while chunk := os.read(reader, 65536):
            screen += chunk
    os.close(reader)
    assert process.wait() == 0
    assert b"solving validation samples" in screen
    assert (b"\x1b[32mAll checks passed" in screen) == (not no_color)


def test_opf_goes_on_after_a_case_that_fails(asse):
    lines = asse("opf", "case9", "absent.m", "case9target", "case14", "--json", code=2).stdout.splitlines()
    first, absent, infeasible, last = map(json.loads, lines)
    assert list(first) == ["case", "status", "buses", "load_mw", "cost", "loss_mw", "iterations", "seconds"]
    assert (first["buses"], first["load_mw"], first["cost"]) == (9, 315, pytest.approx(5296.6862))
    assert (absent["status"], infeasible["status"], last["status"]) == ("error", "infeasible", "solved")
    assert infeasible["reason"] in asse("opf", "case9target", code=3).stdout
    assert "no costs" in asse("opf", "case4gs", code=2).stderr
    least = json.loads(asse("opf", "case9", "--objective", "loss", "--backend", "pypower", "--json").stdout)
    assert least["loss_mw"] == pytest.approx(2.315798, rel=1e-4)


def test_check_adds_the_inputs_up_and_writes_nothing(series_study):
    preview = series_study.json("check")
    assert (preview["inputs"]["wind2"]["rows"], preview["inputs"]["wind2"]["mean"]) == (600, pytest.approx(7.995))
    deviation = 0.05 * (90**2 + 100**2 + 125**2) ** 0.5
    assert preview["balance"]["demand"] == pytest.approx({"mean": 315, "std": deviation}, rel=1e-3)
    assert (preview["balance"]["generators_min"], preview["balance"]["generators_max"]) == (30, 820)
    assert (preview["base_case"]["status"], preview["trial"]["failed"], preview["warnings"]) == ("solved", 0, [])
    assert not series_study.run_dir.exists()
    assert (
        "minimum output (240 MW) exceeds" in series_study("check", "network.edit=[{gen: all, pmin: 80}]", code=3).stderr
    )


@pytest.mark.parametrize("example", api.examples())
def test_an_example_is_the_shipped_study(asse, tmp_path, example):
    assert example in asse("init").stdout
    asse("init", example, tmp_path)
    written, shipped = (
        load_config(path).config for path in (tmp_path / "study.yaml", ROOT / f"configs/{example}.yaml")
    )
    paths = {"inputs": {"__all__": {"series": {"file"}}}, "network": {"data": {"gen": {"file"}, "branch": {"file"}}}}
    assert written.model_dump(exclude=paths) == shipped.model_dump(exclude=paths)


def test_init_overwrites_nothing(asse, tmp_path):
    (tmp_path / "study.yaml").write_text("mine")
    assert "exists already" in asse("init", "case1", tmp_path, code=2).stderr
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_export_writes_the_same_numbers(finished, asse, tmp_path):
    asse("export", "--run-dir", finished.run_dir, "--out", tmp_path)
    with (tmp_path / "statistics.csv").open(encoding="utf-8-sig") as file:
        values = [float(row["value"]) for row in csv.DictReader(file)]
    assert values == finished.table("statistics")["value"].to_pylist()
    assert {file.stem for file in tmp_path.iterdir()} == {*finished.tables(), "fits"}


def test_results_that_a_stage_has_outdated_are_not_handed_out(study, ran, asse, tmp_path):
    study("fit", "fit.min_samples=30")
    assert "asse evaluate" in asse("export", "--run-dir", study.run_dir, "--out", tmp_path, code=2).stderr
    assert api.open_run(study.run_dir).table("fits") == study.table("fits")
    with pytest.raises(api.InputError, match="asse evaluate"):
        api.open_run(study.run_dir).table("statistics")
