"""`asse compare`: its directory, its refusals, and what it shows."""

import csv
import json

import pytest
from typer.testing import CliRunner

from asse_cli import api
from asse_cli.cli import app
from asse_cli.config.alternatives import read_alternatives

DOUBLED = {"network": {"edit": [{"branch": 1, "scale": {"rateA": 2}}]}}
STAGES = ["sample", "solve-opf", "fit", "evaluate", "report"]


def asse(*arguments, code=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def test_only_what_changed_is_redone(comparison):
    assert comparison.write({"today": {}, "a/b": DOUBLED})().ran == {"today": STAGES, "a/b": STAGES}
    page = comparison.run_dir / "compare.html"
    written = page.stat().st_mtime_ns
    assert comparison().ran == {"today": [], "a/b": []}
    assert page.stat().st_mtime_ns == written
    assert {each.state for each in api.status(comparison.run_dir / "alternatives/a_b").stages.values()} == {"done"}
    outcome = comparison.write({"today": {}, "a/b": DOUBLED | {"annual_cost": 1e7}})()
    assert (outcome.ran["a/b"], outcome.summary.ranking[0].alternative) == ([], "today")
    assert comparison("alternatives.a/b.network.edit=[{branch: 1, rateA: 110}]").ran == {"today": [], "a/b": STAGES}
    assert comparison(force=True).ran == {"today": STAGES, "a/b": STAGES}


def test_it_resumes_after_an_interruption(comparison):
    def interrupt(task, done, total):
        if (comparison.run_dir / "alternatives/doubled/samples.parquet").exists():
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        comparison.write({"today": {}, "doubled": DOUBLED})(progress=interrupt)
    assert comparison().ran == {"today": [], "doubled": STAGES[1:]}


def test_the_tables_open_and_export_and_damage_is_mended(comparison, tmp_path):
    comparison.write({"today": {}, "=1+1": DOUBLED})()
    table = api.open_run(comparison.run_dir).table("comparison")
    assert ",".join(table.column_names[:8]) == "alternative,output,statistic,value,difference,low,high,unit"
    for _ in range(2):
        assert [path.name for path in api.export(comparison.run_dir, tmp_path)] == ["comparison.csv", "ranking.csv"]
    with (tmp_path / "ranking.csv").open(encoding="utf-8-sig") as file:
        assert [row["alternative"] for row in csv.DictReader(file)] == ["'=1+1", "today"]
    (comparison.run_dir / "comparison.parquet").write_text("damaged")
    with pytest.raises(api.InputError, match="Run `asse compare` again"):
        api.open_run(comparison.run_dir).table("comparison")
    comparison()
    assert api.open_run(comparison.run_dir).table("comparison") == table


def test_a_users_file_is_not_overwritten(comparison):
    api.run(comparison.write({"today": {}, "doubled": DOUBLED}).config, run_dir=comparison.run_dir)
    (comparison.run_dir / "compare.html").write_text("mine")
    with pytest.raises(api.InputError, match="was not written by this run"):
        comparison()
    assert (comparison.run_dir / "compare.html").read_text() == "mine"


@pytest.mark.parametrize(
    ("second", "keys", "words"),
    [
        (
            {"inputs": {"demand": {"bus": 7}}},
            {},
            r"study.yaml:\d+: inputs.demand.bus: .*\nThis is in the alternative b",
        ),
        ({"network": {"edit": [{"branch": 9, "status": 0}]}}, {}, r"study.yaml:\d+: network.edit\[0\].branch"),
        ({"netwrk": {}}, {}, "did you mean network"),
        ({"seed": 3}, {}, "alternatives.b.seed: all alternatives share this"),
        ({"annual_cost": "4 M$"}, {}, "expected . a year as a number"),
        ({"network": {"objective": "loss"}}, {}, "it must be that of a"),
        ({"annual_cost": 1}, {"network": {"objective": "loss"}}, "annual_cost: has no meaning"),
        ({}, {"outputs": ["cost", "pg_9"]}, "there is no output pg_9"),
        ({}, {"precision": {"targets": {"kost": 0.1}}}, "did you mean cost"),
    ],
)
def test_a_mistake_is_found_before_any_work(comparison, second, keys, words):
    with pytest.raises(api.InputError, match=words):
        comparison.write({"a": {}, "b": second}, **keys)()
    assert not comparison.run_dir.exists()


def test_a_later_layer_removes_an_alternative_with_null(comparison):
    comparison.write({"today": None, "doubled": DOUBLED, "twice": DOUBLED, "nul": {}})
    child = comparison.folder / "child.yaml"
    child.write_text("extends: study.yaml\nalternatives: {twice: null}\n")
    found = read_alternatives(child, ["alternatives.doubled=null"])
    assert [(each.name, each.folder) for each in found] == [("today", "today"), ("nul", "nul_")]


def test_the_other_commands_know_of_alternatives(comparison):
    config = comparison.write({"today": {}, "doubled": DOUBLED}).config
    assert "`asse compare` runs" in asse("run", config, "--run-dir", comparison.run_dir).stderr
    assert "All 2 alternatives" in asse("check", config).stderr
    assert "alternative doubled" in asse("check", config, "--set", "alternatives.doubled.inputs.x=1", code=2).stderr
    assert "needs from 2" in asse("compare", config, "--set", "alternatives=null", code=2).stderr


def test_the_terminal_and_the_page_rank_and_name_what_congests(comparison):
    name = "<b>today</b> [red]"
    words = "compare", comparison.write({"doubled": DOUBLED, name: {}, "same": DOUBLED}).config
    shown = asse(*words, "--run-dir", comparison.run_dir).stdout
    page = (comparison.run_dir / "compare.html").read_text()
    for text in (shown, page):
        assert "The best are doubled and same, which have the same generation cost." in text
        assert "branch 1 [bus 1 to 2]" in text
    assert f"3. {name}" in shown
    assert "real" in shown
    assert name not in page
    assert 'href="alternatives/_b_today__b_%20%5Bred%5D/report.html"' in page
    assert (comparison.run_dir / "alternatives/_b_today__b_ [red]/report.html").exists()
    summary = json.loads(asse(*words, "--run-dir", comparison.run_dir, "--json").stdout)
    assert [each["alternative"] for each in summary["newly_congested"]] == [name]
