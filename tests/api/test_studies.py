"""A study in memory and a run in a directory, each from a file or a dict."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import numpy as np
import pytest
import yaml

from asse_cli import api
from asse_cli.api.opening import opened, said
from asse_cli.pipeline.stages import ONLY_WITH, TABLES
from asse_cli.solvers.pypower import backend
from asse_cli.workers import in_order, no_progress

LOAD = {"kind": "load", "bus": [5, 7], "each": True, "distribution": {"type": "uniform", "low": 0.9, "high": 1.1}}
PLAIN = {
    "network": {"case": "case9"},
    "inputs": {"load": LOAD, "farm": {"kind": "plant", "bus": 9, "series": {"file": "farm.csv"}}},
    "samples": {"train": 30, "validation": 30},
    "solver": {"audit": 0},
    "outputs": ["pg", "cost"],
    "events": {"dear": "cost > 5000"},
    "evaluate": {"samples": 500},
}
ENRICHED = PLAIN | {"fit": {"methods": ["asse", "spce"], "enrich": {"target": 1e-12, "step": 10, "max_train": 50}}}
FAILING = PLAIN | {"network": {"case": "case9", "edit": [{"gen": "all", "pmax": 100}]}}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("farm.csv").write_text("mw\n" + "".join(f"{row * 37 % 100 / 2}\n" for row in range(100)))


def tables(results):
    """All of them, but for the times."""
    whole = {name: results.table(name) for name in TABLES.keys() - ONLY_WITH.keys()}
    return whole | {
        "fits": whole["fits"].drop_columns([name for name in whole["fits"].column_names if "seconds" in name])
    }


def findings(summary):
    return summary.outputs, summary.risks, summary.cost_indices, summary.enrichment, summary.problems


@pytest.mark.parametrize(
    ("config", "samples", "some_fail"),
    [(PLAIN, 60, False), (ENRICHED, 80, False), (FAILING, 60, True)],
    ids=["plain", "enriched", "failing"],
)
def test_a_study_in_memory_gives_the_tables_of_a_run_and_writes_nothing(tmp_path, config, samples, some_fail):
    Path("study.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    in_memory = [api.study(source).evaluate() for source in ("study.yaml", config)]
    assert sorted(file.name for file in tmp_path.iterdir()) == ["farm.csv", "study.yaml"]

    outcome = api.run("study.yaml")
    expected = tables(api.open_run(outcome.run_dir))
    assert (expected["solutions"].num_rows, outcome.summary.samples.failed > 0) == (samples, some_fail)
    for results in in_memory:
        for name, table in tables(results).items():
            assert table.equals(expected[name]), name
            assert [field.metadata for field in table.schema] == [field.metadata for field in expected[name].schema]
        assert findings(results.summary) == findings(outcome.summary)
        assert (results.trusted, results.problems) == (not some_fail, outcome.problems)


def test_each_step_gives_its_table_and_is_taken_once(monkeypatch):
    monkeypatch.setattr("tempfile.TemporaryFile", None)
    tasks = []
    study = api.study(PLAIN, overrides=["samples.train=20"], progress=lambda task, *_: tasks.append(task))
    steps = {"samples": study.sample(), "solutions": study.solve(), "fits": study.fit()}
    results, done = study.evaluate(), len(tasks)
    assert steps == {name: results.table(name) for name in steps}
    assert (steps["samples"].num_rows, "solving training samples" in tasks) == (50, True)
    assert (tables(study.evaluate()), len(tasks)) == (tables(results), done)
    assert "The expected generation cost is" in results.report()
    with pytest.raises(api.InputError, match="did you mean risks"):
        results.table("risk")
    with pytest.raises(api.InputError, match="no column pg_9"):
        results.table("solutions", ["pg_9"])


def test_a_run_takes_a_dict_with_paths_and_numpy_values():
    load = LOAD | {"bus": np.array([5, 7]), "each": np.True_}
    farm = {"kind": "plant", "bus": np.int64(9), "series": {"file": Path("farm.csv"), "scale": np.float32(1)}}
    outcome = api.run(PLAIN | {"inputs": {"load": load, "farm": farm}, "outputs": ("pg", "cost")})
    assert (outcome.run_dir, len(outcome.ran)) == (Path("runs/python"), 5)
    assert api.run(PLAIN).ran == api.run(run_dir=outcome.run_dir).ran == []


@pytest.mark.parametrize("call", [api.run, api.study])
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"samples": {"trian": 5}}, r"^the config: samples\.trian: .*did you mean train"),
        ({"inputs": {"load": LOAD | {"bus": [5, 77]}}}, r"^the config: inputs\.load\.bus.*: case9 has no bus 77"),
        ({"outputs": ["cost", "pg_4"]}, r"^the config: outputs\[1\]: there is no output pg_4"),
        ({"outputs": {"cost"}}, "^the config holds a set"),
    ],
)
def test_a_mistake_in_a_dict_is_located(call, keys, message):
    with pytest.raises(api.InputError, match=message):
        call(PLAIN | keys)


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: api.study(None), "a path or a dict, not None"),
        (lambda: api.run([1]), "a path or a dict"),
        (lambda: api.run(PLAIN, overrides="seed=2"), "`overrides` is a list"),
        (lambda: api.sweep(PLAIN, ["seed=1"], overrides="seed=2"), "`overrides` is a list"),
        (lambda: api.sweep(PLAIN, "seed=1,2"), "`vary` is a list"),
    ],
)
def test_an_argument_of_the_wrong_type_is_named(call, said):
    with pytest.raises(api.InputError, match=said):
        call()


def test_a_key_may_be_a_numpy_number():
    api.run_stage("sample", PLAIN | {"inputs": {np.int64(5): LOAD | {"bus": 5, "each": False}}}, run_dir="run")
    assert "5" in api.open_run("run").table("samples").column_names


def test_runs_in_threads_keep_their_own_logs():
    both_open = Barrier(2, timeout=30)

    def work(name):
        with opened(PLAIN, Path(name), (), no_progress, ["sample"]):
            both_open.wait()
            list(in_order(said, [[name]], 1))
            both_open.wait()
        return [line.split()[-1] for line in Path(name, "run.log").read_text().splitlines()]

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(work, "ab")) == [["a"], ["b"]]


@pytest.mark.parametrize("is_numerical", [False, True])
def test_a_programming_error_in_every_audit_fails_it(monkeypatch, no_processes, is_numerical):
    convert = backend.to_pypower
    monkeypatch.setattr(backend, "to_pypower", lambda *arguments: convert(*arguments) | {"gen": np.ones((3, 3))})
    if is_numerical:
        monkeypatch.setattr(backend.PypowerSolver, "_run", lambda *_: np.linalg.inv(np.zeros((2, 2))))
    results = api.study(PLAIN, overrides=["solver.audit=2"]).evaluate()
    assert (results.trusted, results.summary.audit.checked_nothing) == (is_numerical, True)
