from pathlib import Path

import pytest

from asse_cli.config.load import dump_config, load_config
from asse_cli.errors import InputError

ROOT = Path(__file__).parents[2]
BASE = """\
network: {case: case9}
inputs:
  farm:
    kind: wind
    bus: 2
    rated_mw: 50
    distribution: {type: weibull, scale: 8, shape: 2}
"""


@pytest.fixture
def load(tmp_path):
    def load(text=BASE, *overrides, name="study.yaml"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
        return load_config(tmp_path / name, overrides).config

    return load


def test_defaults_are_the_documented_ones(load):
    config = load()
    assert config.samples.model_dump(exclude_none=True) == {
        "train": 500,
        "validation": 1000,
        "design": "lhs",
        "cross_fit": True,
    }
    assert (config.seed, config.outputs, config.fit.methods) == (1, ["pg", "loss", "cost"], ["asse-grad"])
    assert (config.fit.min_samples, config.fit.degree, config.fit.q_norm) == (24, (1, 3), (0.5, 0.8))
    assert (config.solver.audit, config.checks.max_failed, config.evaluate.samples) == (2, 0.05, 100_000)


def test_extends_merges_mapping_by_mapping(load):
    load(BASE + "samples: {train: 10, validation: 20}\noutputs: [pg, vm]", name="base.yaml")
    config = load("extends: base.yaml\nsamples: {train: 30}\noutputs: [loss]\ninputs: {farm: {rated_mw: 70}}")
    assert (config.samples.train, config.samples.validation, config.outputs) == (30, 20, ["loss"])
    assert (config.inputs["farm"].rated_mw, config.inputs["farm"].bus) == (70, 2)


def test_another_type_of_distribution_replaces_the_old_one(load):
    load(name="base.yaml")
    config = load("extends: base.yaml\ninputs: {farm: {distribution: {type: uniform, low: 0, high: 9}}}")
    assert config.inputs["farm"].distribution.model_dump() == {"type": "uniform", "low": 0, "high": 9}


def test_paths_are_relative_to_where_they_are_written(load, tmp_path, monkeypatch):
    series = "inputs: {tie: {kind: injection, bus: 1, series: {file: data/flows.csv, column: a}}}"
    load(f"network: {{case: grid.m}}\n{series}", name="cases/base.yaml")
    config = load("extends: cases\\base.yaml")
    assert config.network.case == str(tmp_path / "cases/grid.m")
    assert config.inputs["tie"].series.file == tmp_path / "cases/data/flows.csv"
    monkeypatch.chdir(ROOT)
    config = load("extends: cases/base.yaml", "network.case=mine.m", "inputs.tie.series={file: x.csv}")
    assert (config.network.case, config.inputs["tie"].series.file) == (str(ROOT / "mine.m"), ROOT / "x.csv")


def test_set_takes_yaml_and_reaches_into_lists(load):
    config = load(BASE + "fit: {degree: [1, 2]}", "fit.degree.1=4", "fit.threshold=1e-3", "fit.methods=[ASSE, spce]")
    assert (config.fit.degree, config.fit.threshold, config.fit.methods) == ((1, 4), 1e-3, ["asse", "spce"])


def test_options_override_for_one_method(load):
    fit = load(BASE + "fit: {degree: 2, options: {spce: {degree: [1, 6]}}}").fit
    assert (fit.settings("asse")["degree"], fit.settings("spce")["degree"]) == ((2, 2), (1, 6))


def test_all_mistakes_come_at_once_with_line_and_suggestion(load):
    with pytest.raises(InputError) as error:
        load(BASE.replace("rated_mw", "ratd_mw") + "samples:\n  train: -1\n  design: sobel\nsolvr: {}\nseed: .nan")
    lines = [line.rpartition("/")[2] for line in str(error.value).splitlines()]
    assert "study.yaml:6: inputs.farm.ratd_mw: unknown key (did you mean rated_mw?)" in lines
    assert "study.yaml:3: inputs.farm.rated_mw: required, but missing. Add it" in lines
    assert "study.yaml:9: samples.train: should be greater than or equal to 0, not -1" in lines
    assert "study.yaml:11: solvr: unknown key (did you mean solver?)" in lines
    assert any(line.startswith("study.yaml:10: samples.design") and "did you mean sobol" in line for line in lines)
    assert any(line.startswith("study.yaml:12: seed") for line in lines)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("samples.train", "expected KEY=VALUE"),
        ("sample.train=5", r"--set sample.train=5: sample: unknown key \(did you mean samples"),
        ("samples.train=true", "expected a number"),
        ("samples.train=2.5", "samples.train"),
        ("samples.train=1", "at least 2"),
        ("samples.validation=1e9", "less than or equal to 10000000"),
        ("inputs.farm.rated_mw=1,5", "Use a point"),
        ("inputs.farm.bus.x=1", "holds one value"),
        ("fit.degree=[3, 1]", "lower end first"),
        ("fit.methods=[kriging]", "expected one of asse"),
        ("evaluate.quantiles=[5, 95]", "less than 1"),
        ("solver.workers=0", "expected auto or"),
        ("network={case: case9, objective: loss, shedding_price: 9}", "no meaning"),
        ("network.cost_curve=[-1, 2, 3]", "must not be negative"),
        ("events={high: pg_1 >= 5}", "expected an output, < or >"),
        ("totals={north: {aera: 1}}", r"did you mean area"),
        ("history.mode=all", "no input has a `series`"),
    ],
)
def test_bad_values(load, override, message):
    with pytest.raises(InputError, match=message):
        load(BASE, override)


def test_a_loop_of_extends_is_named(load, tmp_path):
    (tmp_path / "other.yaml").write_text("extends: study.yaml")
    with pytest.raises(InputError, match=r"study.yaml -> other.yaml -> study.yaml"):
        load("extends: other.yaml")


@pytest.mark.parametrize("path", sorted(ROOT.glob("c*s/*.yaml")), ids=lambda path: f"{path.parent.name}/{path.name}")
def test_the_saved_config_is_the_same_config(path, load):
    config = load_config(path, ["checks.max_failed=null", "totals={a: {area: 1}, b: [pg_1, -pg_2]}"]).config
    assert load(dump_config(config)) == config.model_copy(update={"alternatives": None})  # which no run has
