"""Studies of a short series with an error, whose risks have a closed form.

With no resistance in the grid, the generators make the demand less the injection.
"""

import numpy as np
import pytest
from scipy import stats

from asse_cli import api

MW, STD, DEMAND = np.array([20.0, 60, 40, 10]), np.array([5.0, 20, 10, 2]), 315


@pytest.fixture
def forecast(tmp_path):
    rows = "".join(f"2030-01-01 0{hour}:00,{mw},{std}\n" for hour, (mw, std) in enumerate(zip(MW, STD, strict=True)))
    (tmp_path / "f.csv").write_text("time,mw,std\n" + rows)
    series, error = {"file": str(tmp_path / "f.csv")}, {"type": "normal", "std": {"column": "std"}}
    return {
        "network": {"case": "case9", "edit": [{"branch": "all", "r": 0}]},
        "inputs": {"wind": {"kind": "injection", "bus": 5, "series": series, "error": error}},
        "outputs": ["cost"],
        "totals": {"made": ["pg_1", "pg_2", "pg_3"]},
        "events": {"high": "made > 300", "rare": "made > 330"},
        "solver": {"audit": 0, "workers": 1},
    }


def above(made):
    return stats.norm.cdf(DEMAND - made, MW, STD)


def test_a_surrogate_and_the_tail_use_steps_again(forecast):
    keys = {"samples": {"train": 40, "validation": 200}, "evaluate": {"samples": 4000}}
    summary = api.study(forecast | keys | {"precision": {"targets": {"rare": 0.3}}}).evaluate().summary
    assert (summary.method, summary.trusted) == ("asse-grad", True)
    for name, made in (("high", 300), ("rare", 330)):
        risk = summary.risks[name].among_solved
        assert risk.low < above(made).mean() < risk.high
    assert summary.solves < 10_000  # plain draws would need 2 million


def test_every_step_makes_whole_passes_with_intervals(forecast):
    results = api.study(forecast | {"history": {"mode": "all"}, "samples": {"validation": 398}}).evaluate()
    assert np.unique(results.table("samples")["time"], return_counts=True)[1].tolist() == [100] * 4
    risk = results.summary.risks["high"].among_solved
    assert risk.low < above(300).mean() < risk.high


@pytest.mark.parametrize("mode", ["rows", "all"])
def test_a_step_that_is_used_again_meets_its_whole_error(forecast, tmp_path, mode):
    """A day of quarter hours could fall in step with Sobol' points, which have their halves by powers of 2."""
    (tmp_path / "f.csv").write_text("mw,std\n" + "".join(f"{100 * row},1\n" for row in range(96)))
    inputs = dict.fromkeys("abc", forecast["inputs"]["wind"])
    keys = {"inputs": inputs, "history": {"mode": mode}, "samples": {"validation": 96 * 40}, "fit": {"methods": []}}
    samples = api.study(forecast | keys).sample()
    for name in inputs:
        rows = np.rint(samples[name].to_numpy() / 100).astype(int)
        assert np.bincount(rows).tolist() == [40] * 96
        assert np.bincount(rows, samples[name].to_numpy() > 100 * rows).std() < 1.3 * np.sqrt(40) / 2
