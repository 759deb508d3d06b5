import json
import shutil
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
import yaml
from typer.testing import CliRunner

from asse_cli.cli import app
from asse_cli.pipeline.stages import STAGES

ROOT = Path(__file__).parents[2]
SMALL = {
    "extends": str(ROOT / "cases/case1.yaml"),
    "samples": {"train": 80, "validation": 300},
    "solver": {"audit": 0},
    "evaluate": {"samples": 8000},
}
TINY = {"samples": {"train": 20, "validation": 20}, "outputs": ["cost"], "evaluate": {"samples": 1000}}
SAVING_OFTEN = "from asse_cli import cli; from asse_cli.study import cache; cache.SAVE_EVERY_SECONDS = 0.2; cli.main()"
RESULT_TABLES = ("samples", "solutions", "predictions", "statistics", "metrics", "costs", "sobol", "risks")


@dataclass
class Study:
    """A config and its run directory, driven through the command line. By default, a small Case 1."""

    folder: Path

    def __post_init__(self):
        self.config, self.run_dir = self.folder / "study.yaml", self.folder / "run"
        self.folder.mkdir(exist_ok=True)
        self.write()

    def write(self, **keys):
        self.config.write_text(yaml.safe_dump(SMALL | keys, sort_keys=False))
        return self

    def arguments(self, command, *sets):
        words = [word for each in sets for word in ([each] if each.startswith("--") else ["--set", each])]
        return [command, str(self.config), *(["--run-dir", str(self.run_dir)] if command != "check" else []), *words]

    def __call__(self, command="run", *sets, code=0):
        return invoke(*self.arguments(command, *sets), code=code)

    def json(self, command="run", *sets, code=0):
        return json.loads(self(command, *sets, "--json", code=code).stdout)

    def start(self, command="run", *sets, **options):
        """The real command, in a process group of its own. It saves its checkpoints more often than it would."""
        words = [sys.executable, "-c", SAVING_OFTEN, *self.arguments(command, *sets)]
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(words, cwd=ROOT, start_new_session=True, **pipes | options)

    def table(self, name):
        return pq.read_table(self.run_dir / f"{name}.parquet")

    def tables(self):
        return {name: self.table(name) for name in RESULT_TABLES}

    def column(self, name, column):
        return np.array(self.table(name)[column].to_numpy())

    def rows(self, name, **matching):
        return [row for row in self.table(name).to_pylist() if matching.items() <= row.items()]

    def row(self, name, **matching):
        (row,) = self.rows(name, **matching)
        return row

    def details(self, stage):
        return json.loads((self.run_dir / "manifest.json").read_text())["stages"][stage]["details"]


def invoke(*arguments, code=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


@pytest.fixture
def asse():
    return invoke


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path / "a")


@pytest.fixture
def tiny(study):
    """The least study that goes through every stage, with its wind from a file."""
    (study.folder / "wind.csv").write_text("wind\n" + "".join(f"{6 + row / 20}\n" for row in range(100)))
    return study.write(**TINY, inputs={"wind2": {"distribution": None, "series": {"file": "wind.csv"}}})


@pytest.fixture
def revise(monkeypatch):
    """Makes this a later version of asse, in which these stages give other results."""

    def revise(*stages):
        for stage in stages:
            monkeypatch.setitem(STAGES, stage, replace(STAGES[stage], revision=STAGES[stage].revision + 1))

    return revise


@pytest.fixture
def twin(tmp_path):
    """A second study, to compare with."""
    return Study(tmp_path / "b")


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A run that tests may read, but not change."""
    study = Study(tmp_path_factory.mktemp("finished"))
    study.write(
        outputs=["all"],
        totals={"net": ["pg_1", "-pg_2"], "Area": {"area": 1}},
        events={"dear": "cost > 3500"},
        fit={"methods": ["asse-grad", "asse"]},
    )()
    return study


@pytest.fixture(scope="session")
def default_run(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("default"))
    study()
    return study


@pytest.fixture
def ran(study, default_run):
    """`study` after `asse run`, for a test to change."""
    shutil.copytree(default_run.run_dir, study.run_dir)
    return study


@pytest.fixture
def series_study(study):
    """Wind and sun from a file of 600 hours, in which each row tells its own number."""
    hours, rng = np.arange(600), np.random.default_rng(0)
    times = np.datetime64("2024-01-01T00:00") + hours * np.timedelta64(1, "h")
    rows = zip(times, 5 + hours / 100, rng.uniform(0, 900, 600).round(1), strict=True)
    (study.folder / "weather.csv").write_text("time,wind,sun\n" + "".join(f"{t},{w:.2f},{s}\n" for t, w, s in rows))
    series = {
        name: {"distribution": None, "series": {"file": "weather.csv", "column": column}}
        for name, column in (("wind2", "wind"), ("solar3", "sun"))
    }
    return study.write(inputs=series)
