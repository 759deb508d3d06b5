"""A 400 MW wind farm on case118_ieee, at buses 10, 59 and 87 against none. Its wind is Weibull with a demand that
varies by 5%, and the truth is from 100,000 samples on another seed; or they are hours of ERA5 and of RTS-79's load, and
the truth is from all of those. Each of 50 seeds has 1,000 samples. The peer is the interval of the difference between
two independent random samples of the same size.

For the rare differences, RTS-79's generators stand alone at 2,850 MW, with and without one more unit of 400 MW that can
fail, and a demand that is uniform from 50% to 80% of that. The truth is an exact convolution. The target is ±10%.

Twenty alternatives put the farm at twenty buses. They are timed as processor time against `asse run` of one, with the
start-up of a run of two samples taken off both.
"""

import logging
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow.parquet as pq
import yaml

from asse_cli import api
from asse_cli.config.layers import merge
from benchmarks.adequacy import GENERATORS_ALONE, exact_indices
from benchmarks.bench import ERA5, NO_FIT, ROOT, Bench, study_of
from benchmarks.command import asse, asse_run, warm_up
from benchmarks.rows import Cell, Row, at_least, at_most, reported
from benchmarks.seeds import Intervals
from benchmarks.studies import WIND, monte_carlo, pglib_file

SEEDS, SAMPLES, TRUTH = 50, 1000, 100_000
DEMAND = {"kind": "load", "bus": "all", "distribution": {"type": "normal", "mean": 0.95, "std": 0.05}}
UNITS = {"kind": "outage", "gen": "all"}


def measure(bench: Bench) -> Iterator[Row]:
    warm_up(bench)
    logging.getLogger("asse_cli").setLevel(logging.ERROR)
    yield from _twenty(bench)
    yield from _connections(bench, "Weibull", {}, monte_carlo(bench.size(TRUTH, 128)))
    yield from _rare(bench)
    wind = {"file": str(bench.public_file(ERA5)), "column": "ws100_dk_west"}
    load = {"file": str(bench.public_file("grids/rts79/load.csv")), "scale": bench.size(1.45, 0.09)}
    inputs = {name: {"distribution": None, "series": own} for name, own in (("farm", wind), ("demand", load))}
    yield from _connections(bench, "ERA5", inputs, {"history": {"mode": "all"}}, history={"align": "calendar"})


def _farm(bench: Bench, buses: list[int], samples: int) -> dict[str, Any]:
    case = pglib_file(bench.size("case118_ieee", "case14_ieee"))
    return {
        "network": {"case": case, "curtailment": True, "shedding_price": 3000},
        "inputs": {"farm": WIND | {"bus": buses[0], "rated_mw": bench.size(400, 40)}, "demand": DEMAND},
        "outputs": ["cost", "plants"],
        "alternatives": {f"bus {bus}": {"inputs": {"farm": {"bus": bus}}} for bus in buses},
        **monte_carlo(samples),
    }


def _differences(
    bench: Bench, config: dict[str, Any], seeds: range, *figures: tuple[str, str]
) -> tuple[Intervals, Any]:
    """(seeds, alternatives after the first, figures); and the last seed's table."""
    found, folder = [], bench.new_folder()
    for seed in seeds:
        api.compare(config | {"seed": seed, "solver": {"audit": 0}}, run_dir=folder, force=True)
        rows = pq.read_table(folder / "comparison.parquet").to_pylist()
        by_key = {(row["alternative"], row["output"], row["statistic"]): row for row in rows}
        found.append([[by_key[name, *figure] for figure in figures] for name in list(config["alternatives"])[1:]])
    columns = (np.vectorize(lambda row, name=name: row[name])(found) for name in ("difference", "low", "high"))
    return Intervals(*columns), by_key


def _connections(
    bench: Bench, name: str, inputs: dict[str, Any], whole: dict[str, Any], **sections: Any
) -> Iterator[Row]:
    """`whole` has the sections that give the truth."""
    count, cost = bench.size(SAMPLES, 64), ("cost", "mean")
    study = _farm(bench, bench.size([10, 59, 87], [4]), count)
    alternatives = {"none": {"inputs": {"farm": None}}} | study["alternatives"]
    study = merge(study, {"inputs": inputs, "outputs": ["cost"]}) | {"alternatives": alternatives} | sections
    truth, rows = _differences(bench, merge(study, whole), range(1), cost)
    found, _ = _differences(bench, study, range(1, 1 + bench.size(SEEDS, 1)), cost)
    for k, bus in enumerate(list(alternatives)[1:]):
        unpaired = 1.96 * np.sqrt(sum(rows[each, "cost", "variance"]["value"] for each in (bus, "none")) / count)
        cell = partial(Cell, "Change in mean cost", f"{name}, {bus}")
        yield reported(cell("Truth"), truth.value[0, k, 0], "$/h")
        yield at_least(cell("Coverage"), found.coverage_pct(truth.value[0])[k, 0], 90, "%")
        yield reported(cell("Padding"), found.padding(truth.value[0])[k, 0])
        yield at_most(cell("Width against unpaired Monte Carlo's"), found.half_width[:, k, 0] / unpaired, 0.2)


def _rare(bench: Bench) -> Iterator[Row]:
    example = yaml.safe_load((ROOT / "configs" / "reliability.yaml").read_text("utf-8"))["network"]
    data = {"gen": str((ROOT / "configs" / example["data"]["gen"]).resolve())}
    network = example | {"data": data, "soft_limits": False, "edit": GENERATORS_ALONE}
    demand = DEMAND | {"distribution": {"type": "uniform", "low": 0.5, "high": 0.8}}
    study = {"network": network, "inputs": {"units": UNITS, "demand": demand}, "outputs": ["cost"], "fit": NO_FIT}
    unit = {
        "add": "gen",
        "bus": 18,
        "pmax": 400,
        "qmin": -999,
        "qmax": 999,
        "cost": [0, 5, 0],
        "outage_probability": 0.12,
    }
    alternatives = {"today": {}, "one more": {"network": {"edit": [unit]}}}
    precision = {"targets": dict.fromkeys(("lolp", "epns_mw"), bench.size(0.1, 1))}
    config, figures = study | {"alternatives": alternatives, "precision": precision}, ("shedding", "probability")
    found, _ = _differences(bench, config, range(1, 1 + bench.size(SEEDS, 1)), figures, ("shed", "mean"))
    today = study_of(bench.config(None, **study))
    assert today.inputs.outages
    pmax, loads = today.problem.network.generators.pmax_mw.tolist(), 2850 * (0.5 + 0.3 * np.arange(0.5, 1e5) / 1e5)
    chances = today.inputs.outages.element_probabilities[: len(pmax)].tolist()
    truth = np.subtract(exact_indices([*pmax, 400], [*chances, 0.12], loads), exact_indices(pmax, chances, loads))
    for k, name in enumerate(("LOLP", "EPNS, MW")):
        table = "Change with one more unit"
        yield reported(Cell(table, name, "Truth"), truth[k])
        yield at_least(Cell(table, name, "Coverage"), found.coverage_pct(truth)[0, k], 90, "%")
        yield reported(Cell(table, name, "Padding"), found.padding(truth)[0, k])


def _twenty(bench: Bench) -> Iterator[Row]:
    buses = bench.size(list(range(5, 105, 5)), [4, 5])
    study = _farm(bench, buses, bench.size(SAMPLES, 64))
    one = {key: value for key, value in study.items() if key != "alternatives"}
    idle = one | monte_carlo(2) | {"solver": {"audit": 0}, "network": {"case": "case9"}, "inputs": {"demand": DEMAND}}
    start, alone = (asse_run(bench, bench.config(None, **each)) for each in (idle | {"outputs": ["cost"]}, one))
    together = asse("compare", bench.config(None, **study), "--run-dir", bench.new_folder())
    spent = [each.processor_seconds - start.processor_seconds for each in (together, alone)]
    yield at_most(f"{len(buses)} alternatives, against a run of one", spent[0] / spent[1], len(buses), "times the time")
    yield at_most("Their memory", together.gib, 2, "GiB")
