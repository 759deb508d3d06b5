"""What the design promises to whoever extends it."""

import ast
import json
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from asse_cli import api
from asse_cli.outputs.elements import GENERATOR
from asse_cli.outputs.kinds import KINDS, OutputKind
from asse_cli.surrogate.methods import METHODS, Method

LOAD = {"kind": "load", "bus": [5, 7], "each": True, "distribution": {"type": "uniform", "low": 0.9, "high": 1.1}}
STUDY = {
    "network": {"case": "case9"},
    "inputs": {"load": LOAD},
    "samples": {"train": 40, "validation": 30},
    "solver": {"audit": 0},
    "evaluate": {"samples": 500},
}
PLANE = """
from dataclasses import dataclass

import numpy as np

from asse_cli.surrogate.interface import Fit


@dataclass
class Plane:
    coefficients: np.ndarray

    def predict(self, x):
        return self.coefficients[0] + x @ self.coefficients[1:]

    def to_arrays(self):
        return vars(self)


def fit(training, settings, rng):
    x, y = training.x, training.y
    model = Plane(np.linalg.lstsq(np.column_stack([np.ones(len(x)), x]), y, rcond=None)[0])
    return Fit(model, np.var(y - model.predict(x)) / np.var(y))


def restore(arrays):
    return Plane(**arrays)
"""


def apparent_power(problem, solutions, index):
    return np.hypot(solutions.pg_mw[:, index], solutions.qg_mvar[:, index])


def test_an_output_kind_is_one_function_and_one_row(tmp_path, monkeypatch):
    config = STUDY | {"outputs": ["sg", "pg_2", "qg_2"], "totals": {"two": ["sg_1", "sg_2"]}}
    with pytest.raises(api.InputError, match="there is no output sg"):
        api.study(config)
    monkeypatch.setitem(KINDS, "sg", OutputKind("Apparent power", "MVA", 1e-3, apparent_power, GENERATOR))

    summary = api.run(config | {"events": {"hot": "sg_2 > 135"}}, run_dir=tmp_path).summary
    solutions = api.open_run(tmp_path).table("solutions")
    np.testing.assert_array_equal(solutions["sg_2"], np.hypot(solutions["pg_2"], solutions["qg_2"]))
    np.testing.assert_allclose(solutions["two"], np.add(solutions["sg_1"], solutions["sg_2"]))
    assert solutions.schema.field("sg_2").metadata[b"unit"] == b"MVA"
    assert all(summary.outputs[name].metrics["e_val"] < 1e-3 for name in ("sg_1", "sg_2", "sg_3", "two"))
    assert 0.1 < summary.risks["hot"].among_solved.value < 0.9
    assert "Apparent power" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "enum" not in json.loads(api.config_schema())["properties"]["outputs"]["items"], "which would refuse it"


def test_a_method_is_one_module_and_one_row(tmp_path, monkeypatch, request):
    config, run_dir = STUDY | {"outputs": ["pg"], "fit": {"methods": ["plane", "asse"]}}, tmp_path / "run"
    with pytest.raises(api.InputError, match="not plane"):
        api.study(config)
    (tmp_path / "plane_method.py").write_text(PLANE)
    monkeypatch.syspath_prepend(tmp_path)
    request.addfinalizer(lambda: sys.modules.pop("plane_method", None))
    monkeypatch.setitem(METHODS, "plane", Method("plane_method"))

    summary = api.run(config, run_dir=run_dir).summary
    assert (summary.method, list(summary.cost_indices)) == ("plane", ["plane", "asse", "mc"])
    assert 0 < summary.outputs["pg_1"].metrics["e_val"] < 1e-3
    assert "plane" in (run_dir / "report.html").read_text(encoding="utf-8").split("</main>")[0]
    assert "plane" in json.loads(api.config_schema())["$defs"]["FitSpec"]["properties"]["methods"]["items"]["enum"]
    assert api.predict(run_dir, tmp_path / "again.csv", inputs=run_dir / "samples.parquet").points == 70


def test_no_class_name_is_defined_twice():
    modules = (ast.parse(file.read_bytes()) for file in Path(api.__file__).parents[1].rglob("*.py"))
    names = Counter(node.name for module in modules for node in module.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
