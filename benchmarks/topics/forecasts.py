"""The 118-bus study of the schedules, for 24 hours under `history.mode: each`. Each plant's forecast follows a wave of
its own between 30 and 70 MW, and its error is normal with 10 MW. The times are of processor, for the whole `asse run`
on one core, with the default 1,000 samples a step. Each step's risk is then counted on 20,000 samples that the run
never saw.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

import numpy as np

from asse_cli import api
from asse_cli.problems.power_flow import PowerFlow
from asse_cli.store.tables import ParquetTable
from asse_cli.study.operation.scheduled import Scheduled
from asse_cli.study.operation.scheduler import Scheduler
from asse_cli.study.operation.verification import verify
from benchmarks.bench import NO_FIT, Bench, study_of
from benchmarks.command import asse
from benchmarks.rows import Row, at_most, reported
from benchmarks.studies import forecast_study
from benchmarks.timing import PYPOWER_SOLVES, pypower_seconds


def measure(bench: Bench) -> Iterator[Row]:
    solve, folder, flow = pypower_seconds(bench), bench.new_folder(), {"mode": "schedule"}
    asse("run", _day(bench, 1, flow | {"max_risk": 0.05}), "--run-dir", bench.new_folder())  # compiles what is lacking
    steps = bench.size(24, 1)
    usage = asse("run", config := _day(bench, steps, flow | {"max_risk": 0.05}), "--run-dir", folder)
    yield at_most("24 steps, each with its cheapest safe schedule", usage.processor_seconds / solve, 60, PYPOWER_SOLVES)
    yield at_most("The risk of each", list(_fresh_risks(bench, config, folder)), 5, "%")
    found = [step.operation and step.operation.safety for step in api.open_run(folder).summary.steps or ()]
    shares = [each.premium.value / each.least_cost.value for each in found if each and each.premium and each.least_cost]
    yield reported("Cost above the least-cost schedule's", [100 * share for share in shares], "%")
    others = {"With the least-cost schedules": flow, "With every sample optimised anew": {"mode": "optimal"}}
    for name, operation in bench.size(others, {}).items():
        usage = asse("run", _day(bench, steps, operation), "--run-dir", bench.new_folder())
        yield reported(name, usage.processor_seconds / solve, PYPOWER_SOLVES)


def _day(bench: Bench, steps: int, operation: dict[str, Any]) -> Path:
    study, file = forecast_study(), bench.new_folder() / "forecast.csv"
    mw = 50 + 20 * np.sin(2 * np.pi * (np.arange(steps)[:, None] + np.arange(len(study["inputs"]))) / 24)
    rows = (f"2030-01-01T{hour:02}:00Z," + ",".join(f"{value:.1f}" for value in own) for hour, own in enumerate(mw))
    file.write_text("\n".join([",".join(["time", *study["inputs"]]), *rows]))
    plant = {"kind": "plant", "error": {"type": "normal", "std": 10}}
    inputs = {
        name: plant | {"bus": own["bus"], "series": {"file": str(file), "column": name}}
        for name, own in study["inputs"].items()
    }
    keys = {"history": {"mode": "each"}, "operation": operation, "fit": NO_FIT, "solver": {"workers": 1}}
    return bench.config(None, **study | {"inputs": inputs} | keys)


def _fresh_risks(bench: Bench, config: Path, run_dir: Path) -> Iterator[float]:
    study, count, rng = study_of(config), bench.size(20_000, 1000), np.random.default_rng(0)
    scheduler = Scheduler(cast(PowerFlow, study.problem))
    for row, made in enumerate(Scheduled.all_in(ParquetTable(run_dir / "set_points.parquet").read())):
        fresh = study.scenarios(study.inputs.draw(count, "random", rng, np.full(count, row)))
        yield 100 * verify(scheduler, made.schedule, fresh, 1).risk.value
