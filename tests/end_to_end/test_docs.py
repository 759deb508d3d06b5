"""The manual's examples, run as they are printed.

A `yaml` block that starts with `# NAME.yaml` is saved under that name, and each line of an `sh` block is run.
A `python` block is run as a script. The audits by PYPOWER take most of the time, so the quick pace leaves them out.
"""

import csv
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

from asse_cli import api
from asse_cli.config.operation import OperationSpec
from asse_cli.config.schema import Config
from asse_cli.solvers.audit_result import Audit

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SMALLER = "extends: my-study/study.yaml\nsamples: {train: 100}\nevaluate: {samples: 1000}\n"
QUICK_AND_WHOLE = pytest.mark.parametrize("pace", ["quick", pytest.param("whole", marks=pytest.mark.slow)])


@pytest.fixture
def pace():
    return "whole"


@pytest.fixture
def follow(tmp_path, monkeypatch, asse, pace):
    monkeypatch.chdir(tmp_path)
    if pace == "quick":
        monkeypatch.setattr("asse_cli.study.solving.audit", lambda *_: Audit(note="No audit."))

    def run_script(name):
        if pace == "quick":
            runpy.run_path(name, run_name="__main__")
        else:
            paths = {"PYTHONPATH": os.pathsep.join(sys.path)}
            subprocess.run([sys.executable, name], check=True, timeout=300, env=os.environ | paths)

    def follow(page, section=""):
        text = (ROOT / page).read_text()
        text = text.split(f"\n## {section}\n")[1].split("\n## ")[0] if section else text
        blocks = re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
        for language, block in blocks:
            if language == "yaml" and (name := re.match(r"# (\S+\.yaml)\n", block)):
                Path(name[1]).write_text(block)
            elif language == "python":
                Path("example.py").write_text(block)
                run_script("example.py")
            elif language == "sh":
                for line in block.splitlines():
                    if words := shlex.split(line, comments=True):
                        asse(*words[1:])

    return follow


@pytest.fixture
def public(shared, tmp_path):
    def bring(*names):
        for name in names:
            shutil.copy(next(shared.rglob(name)), tmp_path)

    return bring


def rows(path, **matching):
    return [row for row in pq.read_table(path).to_pylist() if matching.items() <= row.items()]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text()):
        file, _, anchor = target.partition("#")
        linked = page.parent / file if file else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], target


def test_the_index_has_every_page():
    linked = set(re.findall(r"\]\(([\w-]+\.md)", (ROOT / "docs/README.md").read_text()))
    assert linked == {page.name for page in PAGES} - {"README.md"}


def test_the_architecture_names_real_files_and_the_layers_in_order():
    page = (ROOT / "docs/architecture.md").read_text()
    paths = re.findall(r"`([\w/]+\.py|\w+/[\w/]*/)`", page)
    assert paths
    assert [
        path for path in paths if not (ROOT / ("" if path.startswith("tests/") else "asse_cli") / path).exists()
    ] == []
    table = page.split("\n## Packages\n")[1].split("\n## ")[0]
    layers = [" | ".join(re.findall(r"\w+", cell)) for cell in re.findall(r"^\| (`.*?) \|", table, re.MULTILINE)]
    assert (
        layers == tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"][0]["layers"]
    )


def test_the_reference_has_every_key_and_function():
    reference = (ROOT / "docs/config.md").read_text()
    for section in ("network", "samples", "solver", "fit", "evaluate", "checks"):
        for key in Config.model_fields[section].annotation.model_fields:
            assert f"`{section}.{key}`" in reference
    assert all(f"`operation.{key}`" in (ROOT / "docs/operation.md").read_text() for key in OperationSpec.model_fields)
    assert [name for name in api.__all__ if name.lower() not in (ROOT / "docs/python.md").read_text().lower()] == []


@QUICK_AND_WHOLE
def test_the_readme_then_gates_and_python(follow, pace):
    follow("README.md", "Start")
    assert Path("runs/study/report.html").exists()
    shutil.copy("my-study/study.yaml", ".")
    if pace == "quick":  # the examples take any study
        Path("study.yaml").write_text(SMALLER)
    follow("docs/automation.md")
    follow("docs/precision.md")
    follow("docs/python.md", "With a run directory")
    assert pq.read_table("predicted.parquet").num_rows == 1200


def test_a_study_in_memory_as_a_script_with_no_main_guard(follow, capfd):
    follow("docs/python.md", "In memory")
    solves, verdict, risks = capfd.readouterr().out.splitlines()
    assert (solves, verdict.split()[0], "expensive" in risks) == ("250 solves", "True", True)
    assert api.open_run("runs/python").summary.audit.samples == 2


@pytest.mark.parametrize("pace", ["quick"])
def test_looking_inside_the_solver(follow, capsys):
    follow("docs/architecture.md", "Debugging a kernel")
    assert "'iterations': array([3.])" in capsys.readouterr().out


@pytest.mark.slow
def test_a_schedule_and_the_cheapest_safe_one(follow):
    follow("docs/operation.md")
    plain, safe = (api.open_run(f"runs/{name}").summary.risks["limit_violated"] for name in ("schedule", "safe"))
    assert safe.among_solved.high <= 0.05 < 0.5 < plain.among_solved.value


@pytest.mark.slow
def test_your_own_grid(follow, public):
    public("pglib_opf_case118_ieee.m", "era5_2012_12sites.csv")
    Path("pglib_opf_case118_ieee.m").rename("grid.m")
    follow("docs/own-grid.md")
    assert Path("tables/statistics.csv").exists()


@pytest.mark.slow
def test_the_readme_answers_its_four_questions(follow):
    follow("README.md", "Your question")
    assert rows("wind/run/ranking.parquet")[0]["alternative"] != "no farm"
    assert len(rows("line/run/ranking.parquet")) > 1
    (lole,) = rows("lole/run/reliability.parquet", scope="system", index="lole_h")
    assert 0 < lole["high"] - lole["value"] <= 0.05 * lole["value"]
    assert [row["high"] <= 0.05 for row in rows("day/run/step_risks.parquet", event="limit_violated")] == [True] * 24


@pytest.mark.slow
def test_the_same_questions_of_a_psse_file(follow, public, asse):
    """Bus 30 hangs on one line, which cannot carry the farm's power."""
    public("Illinois200.raw")
    asse("init", "tomorrow", "day")
    follow("docs/psse.md")
    assert rows("runs/connect/ranking.parquet")[-1]["alternative"] == "bus 30"
    assert rows("runs/reinforce/ranking.parquet")[0]["alternative"] == "second circuit"
    (lole,) = rows("runs/lole/reliability.parquet", scope="system", index="lole_h")
    assert 0 < lole["high"] - lole["value"] <= 0.1 * lole["value"]
    assert [row["high"] <= 0.05 for row in rows("runs/safe/step_risks.parquet", event="limit_violated")] == [True] * 24


@pytest.mark.slow
def test_hosting_capacity(follow, public, asse):
    """The expected risks come from an independent power flow."""
    public("case33bw.m", "era5_2012_12sites.csv")
    follow("docs/studies.md", "Hosting capacity")
    for event, expected in (("overvoltage", [0.066, 0.222, 0.296]), ("reverse_flow", [0.015, 0.141, 0.229])):
        found = rows("runs/hosting/sweep_risks.parquet", method="asse-grad", event=event)
        assert [row["probability"] for row in found] == pytest.approx(expected, abs=0.01)
    optimised = ["--set", "operation=null", "--set", "events.reverse_flow=null", "--set", "inputs.pv.rated_mw=6"]
    assert "have no solution" in asse("run", "hosting.yaml", *optimised, code=3).stderr


@pytest.mark.slow
def test_tomorrow(follow):
    follow("docs/forecasts.md")
    risks = rows("runs/study/step_risks.parquet", event="limit_violated")
    assert [0.025 < row["probability"] < row["high"] <= 0.05 for row in risks] == [True] * 24


@pytest.mark.slow
def test_a_year(follow, public):
    public("case_RTS_GMLC.m", "DAY_AHEAD_wind.csv", "DAY_AHEAD_pv.csv", "DAY_AHEAD_regional_Load.csv")
    follow("docs/studies.md", "A year, hour by hour")
    results = api.open_run("runs/year")
    solutions = results.table("solutions")
    assert set(np.diff(solutions["time"]) / np.timedelta64(1, "h")) == {1}
    assert solutions["status"].to_pylist() == ["solved"] * 8784
    for name in ("cost", "curtailed"):
        assert results.summary.outputs[name].statistics["per_year"] == pytest.approx(np.sum(solutions[name].to_numpy()))
    assert results.summary.risks["curtailment"].hours_per_year == pytest.approx(
        np.sum(solutions["curtailed"].to_numpy() > 1e-3)
    )
    as_filed = api.check("year.yaml", overrides=["network.edit=null", "network.curtailment=false"])
    assert as_filed.balance.share_below_min == pytest.approx(0.69, abs=0.01)


@pytest.mark.slow
def test_loss_of_load(follow, public):
    public("case_RTS_GMLC.m", "bus.csv", "rts-gmlc/gen.csv", "branch.csv")
    public(*(f"DAY_AHEAD_{name}.csv" for name in ("hydro", "wind", "pv", "rtpv", "regional_Load")))
    follow("docs/reliability.md")
    assert rows("runs/rts/criticality.parquet")[0]["label"].startswith("U400")
    assert len(Path("adequacy.yaml").read_text().splitlines()) < 40
    eens = {
        row["label"] or row["scope"]: row["value"]
        for row in rows("runs/adequacy/reliability.parquet", index="eens_mwh")
    }
    assert sum(eens[f"area_{area}"] for area in (1, 2, 3)) == pytest.approx(eens["system"], rel=1e-3)
    assert eens["Alber (106)"] > 0.1 * eens["system"]


@pytest.mark.slow
def test_day_ahead_reserve(follow, public, asse):
    public("pglib_opf_case2000_goc.m")
    follow("docs/studies.md", "Day-ahead reserve")
    api.run("tomorrow.yaml", overrides=["fit.methods=[]", "samples.train=0"])
    with Path("tomorrow.csv").open(encoding="utf-8-sig") as file:
        predicted = [row for row in csv.DictReader(file) if row["output"].startswith("area")]
    today = rows("runs/reserve/statistics.parquet", method="asse-grad")
    for run, estimates in (("reserve", today), ("tomorrow", predicted)):
        for row in estimates:
            (solved,) = rows(
                f"runs/{run}/statistics.parquet", method="mc", output=row["output"], statistic=row["statistic"]
            )
            reach = solved["high"] - solved["low"]  # twice the 95% interval, since there are dozens of comparisons
            assert float(row["low"]) - reach < solved["value"] < float(row["high"]) + reach, row
    asse("run", "reserve.yaml", "--set", "events.short=area1 > 11900", code=5)
    far = ["--set", "inputs.load1.distribution.mean=1.1"]
    asse("predict", "--run-dir", "runs/reserve", "--config", "tomorrow.yaml", "--out", "far.csv", *far, code=3)
