"""Each fix that a message about a config's text or schema suggests is applied, and must work."""

import pytest

from asse_cli.config.load import load_config
from asse_cli.config.variations import combinations
from asse_cli.errors import InputError

SOME = "distribution: {type: uniform, low: 1, high: 2}"
GOOD = f"network: {{case: case9}}\ninputs:\n  x: {{kind: wind, bus: 5, rated_mw: 9, {SOME}}}\n"
SERIES = ["inputs.x.distribution=null", "inputs.x.series={file: a.csv}"]
GUMBEL = "[{family: gumbel, parameters: [2]}]"


@pytest.fixture
def load(tmp_path):
    def load(text=GOOD, overrides=()):
        (tmp_path / "study.yaml").write_text(text)
        return load_config(tmp_path / "study.yaml", overrides)

    (tmp_path / "base.yaml").write_text(GOOD)
    return load


def refusal(action, *arguments):
    with pytest.raises(InputError) as caught:
        action(*arguments)
    return str(caught.value)


# Faulty keys, words of their error, and what to set on top of them in order to follow it.
KEYS = [
    (["fit.degree=[3, 1]"], "lower end first: [1, 3]", ["fit.degree=[1, 3]"]),
    (["fit.degree=[1, 2, 3]"], "one number, or [lowest, highest]", ["fit.degree=2"]),
    (["network.cost_curve=[-1, 1, 0]"], "must not be negative", ["network.cost_curve.0=0"]),
    (["network.objective=loss", "network.shedding_price=9"], "Remove it", ["network.shedding_price=null"]),
    (["network.objective=loss", "network.shedding_price=9"], "minimise cost", ["network.objective=cost"]),
    (["network.objective=cots"], "did you mean cost?", ["network.objective=cost"]),
    (["network={}"], "required, but missing. Add it", ["network.case=case9"]),
    (["solver.workers=0"], "auto or a whole number from 1 to 1024", ["solver.workers=auto"]),
    (["solver.worker=1"], "did you mean workers?", ["solver={workers: 1}"]),
    (["samples.train=1,000"], "nothing between thousands", ["samples.train=1000"]),
    (["inputs.x.rated_mw=1,5"], "a point for decimals", ["inputs.x.rated_mw=1.5"]),
    (["events.e=vm_12 >= 1"], '"vm_12 > 1.05"', ["events.e=vm_12 > 1.05"]),
    (["outputs=[]"], "[pg, loss, cost]", ["outputs=[pg, loss, cost]"]),
    (["history.mode=all"], "no input has a `series`", SERIES),
    (["samples.train=1"], "at least 2. Raise it", ["samples.train=2"]),
    (["samples.train=1"], "`fit.methods: []`", ["fit.methods=[]"]),
    (["fit.methods=[]", "samples.validation=1"], "of at least 2", ["samples.validation=2"]),
    (["inputs.x.power_factor=0"], "1 means none", ["inputs.x.power_factor=1"]),
    (["inputs.x.bus=1.5"], "a whole number, a name", ["inputs.x.bus=from_name"]),
    (["inputs.x.kind=wnd"], "did you mean wind?", ["inputs.x.kind=wind"]),
    (["inputs.x.distribution={low: 1, high: 2}"], "needs `type`", ["inputs.x.distribution.type=uniform"]),
    (
        ["inputs.x.distribution=3"],
        "{type: weibull, ...}",
        ["inputs.x.distribution={type: weibull, scale: 8, shape: 2}"],
    ),
    (["inputs.x.distribution.high=0"], "must be above low (1)", ["inputs.x.distribution.high=1.1"]),
    (
        [f"inputs.time={{kind: plant, bus: 5, {SOME}}}"],
        "another name",
        ["inputs.time=null", f"inputs.y={{kind: plant, bus: 5, {SOME}}}"],
    ),
    (SERIES[1:], "only one of them", SERIES[:1]),
    (["inputs.x.cut_in=14"], "below rated_speed (13.5", ["inputs.x.cut_in=13"]),
    (["inputs.x.cut_out=13"], "not be below rated_speed (13.5", ["inputs.x.cut_out=13.5"]),
    (["inputs.x.hub_height=90"], "a distribution for the speed at the hub itself", ["inputs.x.hub_height=null"]),
    ([*SERIES, "inputs.x.shear=0.2"], "without `hub_height`", ["inputs.x.hub_height=90"]),
    (["inputs.x.kind=solar", "inputs.x.knee=1200"], "above standard (1000", ["inputs.x.knee=1000"]),
    (["inputs.x.kind=plant", "inputs.x.gen=1"], "`bus` or `gen`", ["inputs.x.bus=null"]),
    ([f"inputs.x={{kind: load, {SOME}}}"], "`bus` or `area`", ["inputs.x.area=1"]),
    (
        ["inputs.x={kind: load, bus: all, each: true, series: {file: a.csv}}"],
        "leave it out",
        ["inputs.x={kind: load, bus: all, series: {file: a.csv}}"],
    ),
    ([*SERIES, "inputs.x.series={file: a.csv, column: a, columns: b}"], "not both", ["inputs.x.series.columns=null"]),
    (
        [*SERIES, "inputs.x.series.scale=0"],
        "remove the input",
        ["inputs.x=null", f"inputs.y={{kind: plant, bus: 5, {SOME}}}"],
    ),
    (
        [*SERIES, "inputs.x.series.start=2020-01-01"],
        "`step_minutes` too, such as 60",
        ["inputs.x.series.step_minutes=60"],
    ),
    (["dependence=[{inputs: x}]"], "`vine` or `correlation`", ["dependence.0.correlation=0.5"]),
    (["dependence=[{inputs: x, vine: c}]"], GUMBEL, [f"dependence.0.trees={GUMBEL}"]),
    ([f"dependence=[{{inputs: x, vine: fit, trees: {GUMBEL}}}]"], "only with `vine: c`", ["dependence.0.vine=c"]),
    (
        [f"dependence=[{{inputs: x, vine: r, trees: {GUMBEL}}}]"],
        "`structure` go together",
        ["dependence.0.structure=[[1, 1], [2, 0]]"],
    ),
    (["network.edit=[{pmin: 0}]"], "{gen: all, pmin: 0}", ["network.edit=[{gen: all, pmin: 0}]"]),
    (["network.edit=[{gen: 1}]"], "some of status, pmin", ["network.edit.0.status=0"]),
    (["network.edit=[{gen: 1, vmax: 1}]"], "Its columns are status, pmin", ["network.edit=[{gen: 1, pmin: 1}]"]),
    (["network.edit=[{branch: 1, tap: 1, ratio: 1}]"], "Keep one", ["network.edit=[{branch: 1, tap: 1}]"]),
]


@pytest.mark.parametrize(("faulty", "words", "fix"), KEYS)
def test_keys(load, faulty, words, fix):
    assert words in refusal(load, GOOD, faulty)
    load(GOOD, [*faulty, *fix])


@pytest.mark.parametrize(
    ("faulty", "words", "mended"),
    [
        ("seed", "--set samples.train=500", "samples.train=500"),
        ("network.case.file=case14", "Set that key itself", "network.case=case14"),
        ("outputs.1=cost", "numbered from 0", "outputs.0=cost"),
    ],
)
def test_overrides(load, faulty, words, mended):
    assert words in refusal(load, GOOD, ["outputs=[pg]", faulty])
    load(GOOD, ["outputs=[pg]", mended])


@pytest.mark.parametrize(
    ("faulty", "words", "mended"),
    [
        (GOOD.replace("  x", "\tx"), "Use spaces", GOOD),
        (GOOD + "outputs: [pg\n", "brackets", GOOD + "outputs: [pg]\n"),
        (GOOD + "seed: !!int 2\n", "Remove it", GOOD + "seed: 2\n"),
        (GOOD + "seed: 1\nseed: 2\n", "Keep one of the two", GOOD + "seed: 2\n"),
        (GOOD + "solver: {<<: 1}\n", "takes a mapping", GOOD + "solver: {<<: {audit: 1}}\n"),
        (GOOD + "#\0\n", "Save it as UTF-8", GOOD + "#\n"),
        ("- case9\n", "`network: {case: ...}` and `inputs`", GOOD),
        ("extends: [base.yaml]\n", "the path of one config", "extends: base.yaml\n"),
        ("extends: configs/base.yaml\n", "relative to this config", "extends: base.yaml\n"),
        (GOOD + "extends: study.yaml\n", "Remove one link", GOOD),
    ],
)
def test_text(load, faulty, words, mended):
    assert words in refusal(load, faulty)
    load(mended)


def test_files_that_are_no_config(load, tmp_path):
    assert "network.case" in refusal(load_config, tmp_path / "grid.m")
    assert load(GOOD.replace("case9", "grid.m")).config.network.case.endswith("grid.m")
    assert "Check the config's path" in refusal(load_config, tmp_path / "bass.yaml")
    load_config(tmp_path / "base.yaml")


@pytest.mark.parametrize(
    ("faulty", "words", "mended"),
    [
        ((["samples.train"], 1), "--vary samples.train=100,200,400", (["samples.train=100,200,400"], 1)),
        ((["seed=1", "seed=2"], 1), "in one --vary", (["seed=1,2"], 1)),
        ((["seed=1,2"], 2), "Use one of them", (["seed=1,2"], 1)),
        ((["fit.folds=2,3"], 9000), "or of --repeats", (["fit.folds=2,3"], 5000)),
    ],
)
def test_sweeps(faulty, words, mended):
    assert words in refusal(combinations, *faulty)
    assert len(combinations(*mended)) > 1
