"""A fit's time is the processor time that `fits.parquet` records, on one core, averaged over the generators that are
not constant. Cases 2 and 4 have the paper's sizes and settings. Case 4, and the growth with samples, use every ninth
generator. Evaluation is the stored models of all of Case 2's generators on 50,000 points, power curves included.
"""

from collections.abc import Iterator

import numpy as np

from asse_cli.store.directory import CONFIG, RunDirectory
from asse_cli.store.results import load_surrogates
from benchmarks.bench import Bench, study_of
from benchmarks.rows import Cell, Row, at_least, at_most
from benchmarks.tables import Tables
from benchmarks.timing import PYPOWER_SOLVES, least_seconds, pypower_seconds

CASE_2_LIMITS = {"asse": 0.3, "asse-grad": 0.15}
CASE_2_TRAINING = 780
SOME_GENERATORS = [f"pg_{row}" for row in range(1, 55, 9)]
POINTS = 50_000
FIT = "Time to fit"


def measure(bench: Bench) -> Iterator[Row]:
    unit, methods = pypower_seconds(bench), list(CASE_2_LIMITS)
    case_2 = _fit(bench, 2, methods, ["pg"])
    for method, limit in CASE_2_LIMITS.items():
        yield at_most(
            Cell(FIT, "One output of Case 2", f"`{method}`"), case_2.fit_seconds(method) / unit, limit, PYPOWER_SOLVES
        )
    case_4 = _fit(bench, 4, ["asse"], SOME_GENERATORS)
    yield at_most(Cell(FIT, "One output of Case 4", "`asse`"), case_4.fit_seconds("asse") / unit, 1, PYPOWER_SOLVES)

    few, many = (_fit(bench, 2, methods, SOME_GENERATORS, train=times * CASE_2_TRAINING) for times in (1, 10))
    for method in methods:
        growth = many.fit_seconds(method) / few.fit_seconds(method)
        yield at_most(Cell(FIT, "Ten times the samples", f"`{method}`"), growth, 15, "times")

    speed_up = unit / _seconds_a_point(case_2, bench.size(POINTS, 100))
    yield at_least("Evaluate Case 2 at a point, `asse-grad` against PYPOWER", speed_up, 50_000, "times faster")


def _fit(bench: Bench, case: int, methods: list[str], outputs: list[str], **samples: int) -> Tables:
    sections = {"fit": {"methods": methods}, "samples": {"validation": 0, **samples}, "solver": {"workers": 1}}
    return bench.run(bench.config(f"configs/case{case}", outputs=outputs, **sections), last="fit")


def _seconds_a_point(fitted: Tables, points: int) -> float:
    study, surrogates = study_of(fitted.run_dir / CONFIG), load_surrogates(RunDirectory(fitted.run_dir))
    inputs, models = study.inputs, [model for _, model in surrogates.models("asse-grad").alone(study.outputs)]
    values = inputs.draw(points, "random", np.random.default_rng(0))

    def evaluate() -> None:
        mw = inputs.megawatts(values)
        for model in models:
            model.predict(mw)

    return least_seconds(evaluate) / points
