"""A kind of input is one class and one row of `KINDS`."""

import json
import re
from pathlib import Path
from typing import Literal

import numpy as np
import pytest

from asse_cli import api
from asse_cli.config.inputs import KINDS
from asse_cli.config.kinds.base import PowerSource
from asse_cli.config.selection import Selection


class Tidal(PowerSource):
    unit, quantities, possible = "m/s", ("speed",), (0.0, 10.0)
    curtailable = is_weather = True

    kind: Literal["tidal"]
    bus: Selection
    rated_mw: float

    def megawatts(self, values, demand_mw):
        return self.rated_mw * (values / 3).clip(0, 1) ** 3


def test_a_kind_is_one_class_and_one_row(write, monkeypatch):
    knots = np.linspace(1, 5, 80)
    file = write("current (kn)\n" + "".join(f"{value}\n" for value in [*knots, 70.0]))
    config = {
        "network": {"case": "case9"},
        "inputs": {"race": {"kind": "tidal", "bus": 5, "rated_mw": 40, "series": {"file": str(file)}}},
        "samples": {"train": 30, "validation": 30},
        "solver": {"audit": 0},
        "outputs": ["pg", "loss"],
        "evaluate": {"samples": 500},
    }
    with pytest.raises(api.InputError, match="tidal is not one of"):
        api.study(config)
    monkeypatch.setitem(KINDS, "tidal", Tidal)

    study = api.study(config)
    speed, solutions = study.sample()["race"].to_numpy(), study.solve()
    assert np.isclose(speed[:, None], knots * 1852 / 3600).any(axis=1).all(), "in m/s, without the impossible one"
    generated = sum(solutions[f"pg_{row}"].to_numpy() for row in (1, 2, 3)) - solutions["loss"].to_numpy()
    np.testing.assert_allclose(generated, 315 - 40 * (speed / 3) ** 3, atol=1e-3)
    assert study.check().balance.renewable.mean == pytest.approx(40 * np.mean((knots * 1852 / 10800) ** 3), rel=0.01)
    assert study.evaluate().summary.outputs["pg_1"].metrics["e_val"] < 0.01
    assert "tidal" in json.dumps(json.loads(api.config_schema())["properties"]["inputs"])


def test_no_other_code_compares_the_name_of_a_kind():
    package, names = Path(api.__file__).parents[1], "|".join(KINDS)
    comparison = re.compile(rf"""kinds? *(==|!=|in) *[(\[]?["']({names})["']""")
    assert [file.name for file in package.rglob("*.py") if comparison.search(file.read_text(encoding="utf-8"))] == []
