"""Inputs of kind cost and rating, against the same study with the case edited."""

import numpy as np
import pyarrow.parquet as pq
import pytest
import yaml

from asse_cli import api
from asse_cli.config.load import dump_config, load_config
from asse_cli.errors import InputError
from asse_cli.problems.quantities import objective_value
from asse_cli.problems.scale import Scale
from asse_cli.study.study import read_study
from benchmarks.ipopt import IpoptPeer
from tests.solvers.samples import NO_INPUTS, differentiated, plain

QUIET = {"solver": {"audit": 0, "workers": 1}, "fit": {"methods": []}, "samples": {"validation": 4}}
IDLE = {"idle": {"kind": "injection", "bus": 1, "distribution": {"type": "uniform", "low": 0, "high": 1e-9}}}


def uniform(low, high):
    return {"distribution": {"type": "uniform", "low": low, "high": high}}


GAS = {"kind": "cost", "gen": [1, 3]} | uniform(0.6, 2)
DLR = {"kind": "rating", "branch": 7} | uniform(0.3, 0.5)


@pytest.fixture
def study(tmp_path):
    def of(inputs, network=None, **sections):
        config = {"network": {"case": "case9"} | (network or {}), "inputs": inputs} | QUIET | sections
        (path := tmp_path / "study.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
        path.write_text(dump_config(load_config(path).config))
        return read_study(load_config(path).config)

    return of


@pytest.fixture
def series(tmp_path):
    def of(header, *values, **keys):
        (path := tmp_path / "series.csv").write_text("\n".join([header, *map(str, values)]))
        return {"kind": "rating", "branch": 7, "series": {"file": str(path), **keys}}

    return of


@pytest.mark.parametrize(("case", "rows"), [("case9", [1, 7]), ("case30pwl", [1, 29]), ("case9Q", [1, 7])])
def test_a_sample_is_the_case_with_those_costs_and_ratings(study, case, rows):
    low = 0.9 if case == "case30pwl" else 0.4
    inputs = {"gas": GAS, "dlr": DLR | {"branch": rows} | uniform(low, low + 0.1)}
    own = study(inputs, {"case": case})
    values = own.inputs.draw(2, "lhs", np.random.default_rng(0))
    solutions = own.backend.prepare(own.problem).solve(own.scenarios(values))
    assert solutions.shadow_price.any()
    for (gas, dlr), found in zip(values.tolist(), objective_value(own.problem, solutions), strict=True):
        edits = [{"gen": [1, 3], "scale": {"cost": gas}}, {"branch": rows, "scale": {"rateA": dlr}}]
        other = study(IDLE, {"case": case, "edit": edits})
        if case == "case9":
            expected = IpoptPeer(plain(other.problem.network)).solve(NO_INPUTS).objective
        else:
            solved = other.backend.prepare(other.problem).solve(other.scenarios(np.zeros((1, 1))))
            expected = objective_value(other.problem, solved)
        assert found == pytest.approx(expected[0], rel=1e-6)


def test_gradients_match_central_differences(study):
    own = study({"gas": GAS, "dlr": DLR | {"unit": "MVA"} | uniform(80, 110)}, outputs=["all", "shadow_price", "rent"])
    mw, outputs = own.inputs.megawatts(np.array([[0.9, 85], [1.7, 105]])), [o for o in own.outputs if not o.parts]
    solver = own.backend.prepare(own.problem)
    found = differentiated(own.problem, solver, mw, outputs)[1].gradients
    for column, move in enumerate(0.01 * np.eye(2)):
        above, below = (differentiated(own.problem, solver, mw + sign * move, outputs)[1] for sign in (1, -1))
        expected = (above.unclipped - below.unclipped) / 0.02
        assert abs(expected).max() > 1
        np.testing.assert_allclose(found[:, :, column], expected, rtol=2e-3, atol=1e-3)


@pytest.mark.parametrize("backend", ["native", "pypower"])
def test_a_power_flow_has_their_loadings_and_costs(backend):
    def solved(inputs):
        sections = {"operation": {"mode": "schedule", "schedule": "case"}, "outputs": ["loading", "cost"]}
        sections |= {"solver": {"audit": 0, "workers": 1, "backend": backend}}
        results = api.study({"network": {"case": "case9"}, "inputs": inputs} | QUIET | sections).evaluate()
        return results.table("samples").to_pydict(), results.table("solutions").to_pydict()

    (drawn, found), (_, fixed) = solved({"gas": GAS | {"gen": "all"}, "dlr": DLR}), solved(IDLE)
    np.testing.assert_allclose(np.multiply(found["loading_7"], drawn["dlr"]), fixed["loading_7"], rtol=1e-6)
    np.testing.assert_allclose(np.divide(found["cost"], drawn["gas"]), fixed["cost"], rtol=1e-6)


@pytest.mark.parametrize(
    ("header", "values", "keys", "own", "unit"),
    [
        ("dlr", (0.4, 1.2), {}, {}, "1"),
        ("dlr (%)", (40, 120), {}, {}, "1"),
        ("dlr (MVA)", (100, 300), {}, {}, "1"),
        ("dlr_mw", (100, 300), {}, {}, "1"),
        ("dlr", (100, 300), {"unit": "MVA"}, {}, "MVA"),
        ("dlr", (100, 300), {}, {"unit": "MVA"}, "MVA"),
        ("dlr_kva", (1e5, 3e5), {}, {"unit": "MVA"}, "MVA"),
    ],
)
def test_a_rating_is_a_factor_or_mva(study, series, header, values, keys, own, unit):
    inputs = study({"dlr": series(header, *values, **keys) | own}).inputs
    drawn = inputs.draw(2, "random", np.random.default_rng(0), np.arange(2))
    assert inputs.units == (unit,)
    assert drawn[:, 0] == pytest.approx([100, 300] if unit == "MVA" else [0.4, 1.2])
    assert (inputs.controls.rating @ inputs.megawatts(drawn).T)[6] == pytest.approx([0.4, 1.2])


def test_mva_are_each_branchs_own_and_all_passes_over_the_unrated(study):
    dlr = DLR | {"branch": "all", "unit": "MVA"} | uniform(100, 200)
    inputs = study({"dlr": dlr}, {"edit": [{"branch": 2, "rateA": 0}]}).inputs
    factors = inputs.controls.rating @ inputs.megawatts(np.array([[120.0]]))[0]
    assert factors * [250, 1, 150, 300, 150, 250, 250, 250, 250] == pytest.approx([120, 0, *[120] * 7])
    assert study({"gas": GAS | {"each": True}}).inputs.names == ("gas_1", "gas_3")


@pytest.mark.parametrize(
    ("entry", "words", "factor"), [(GAS, "cost nothing", 0), (DLR, "a thousandth of the case's", 1e-3)]
)
@pytest.mark.parametrize("from_error", [False, True])
def test_however_seldom_a_factor_falls_below_0_that_is_said(study, series, entry, words, factor, from_error):
    normal = {"type": "normal", "mean": 0 if from_error else 1, "std": 0.22}
    source = {"series": series("x", 1, 1.1)["series"], "error": normal} if from_error else {}
    own = study({"x": entry | {"distribution": None if from_error else normal} | source})
    assert [note for note in own.notes if words in note and "under 0.02%" in note]
    controls = own.problem.controls
    matrix = controls.cost if entry is GAS else controls.rating
    assert (matrix @ own.inputs.megawatts(np.array([[-0.5]]))[0])[matrix.indices] == pytest.approx(factor)
    assert not study({"x": entry | {"distribution": {"type": "lognorm", "s": 0.3}}}).notes


def test_mistakes(study, series):
    def refusal(inputs, **network):
        with pytest.raises(InputError) as caught:
            study(inputs, network)
        return str(caught.value)

    assert "line 3, column x: a rating is above 0, and this is 0" in refusal({"a": series("x", 1, 0, 1)})
    assert "if it is in MVA, add `unit: MVA`" in refusal({"a": series("x", 100, 120)})
    assert "for several branches" in refusal({"a": series("x (MVA)", 100, 120) | {"branch": [1, 2]}})
    assert "is a factor (%)" in refusal({"a": series("x (%)", 100, 120) | {"unit": "MVA"}})
    assert "has no rating to vary" in refusal({"a": DLR}, edit=[{"branch": 7, "rateA": 0}])
    assert "is out of service" in refusal({"a": DLR}, edit=[{"branch": 7, "status": 0}])
    assert "the cost of generator 3 already belongs" in refusal({"a": GAS, "b": GAS | {"gen": 3}})
    assert "the rating of branch 7 already belongs" in refusal({"a": DLR, "b": DLR | {"branch": "all"}})
    assert "has no costs to multiply" in refusal({"a": GAS | {"gen": 1}}, case="case4gs", objective="loss")
    assert "so its mean is near 1" in refusal({"a": GAS | uniform(-1, 1)})


def test_their_size_has_no_say_in_a_small_grids_resolutions(study):
    small = {"edit": [{"bus": "all", "scale": {"pd": 1e-3, "qd": 1e-3}}]}
    assert Scale.of(study({"gas": GAS, "dlr": DLR}, small).problem) == Scale.of(study(IDLE, small).problem) != Scale()


def test_they_have_dependence_surrogates_and_predictions(tmp_path):
    config = {"network": {"case": "case9"}, "inputs": {"gas": GAS, "dlr": DLR}, "outputs": ["cost", "shadow_price_7"]}
    config |= {"dependence": [{"inputs": ["gas", "dlr"], "correlation": 0.7}], "solver": {"workers": 1}}
    config |= {"samples": {"train": 60, "validation": 60}, "evaluate": {"samples": 1024}}
    (path := tmp_path / "study.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    api.run(path, run_dir=tmp_path / "run")
    run = api.open_run(tmp_path / "run")
    assert run.summary.trusted
    assert run.summary.outputs["cost"].metrics["e_val"] < 1e-4
    drawn, solved = run.table("samples"), run.table("solutions")
    assert np.corrcoef(drawn["gas"], drawn["dlr"])[0, 1] > 0.5
    pq.write_table(drawn.select(["gas", "dlr"]), tmp_path / "points.parquet")
    api.predict(tmp_path / "run", inputs=tmp_path / "points.parquet", out=tmp_path / "out.parquet")
    np.testing.assert_allclose(pq.read_table(tmp_path / "out.parquet")["cost"], solved["cost"], rtol=5e-3)
