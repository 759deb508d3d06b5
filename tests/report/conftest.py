"""Small real runs of each kind."""

import numpy as np
import pytest
import yaml

from asse_cli import api

LOAD = {"kind": "load", "bus": 5, "distribution": {"type": "normal", "mean": 1, "std": 0.05}}
WIND = {"kind": "plant", "bus": 7, "distribution": {"type": "uniform", "low": 0, "high": 270}}
STUDY = {
    "network": {"case": "case9"},
    "inputs": {"wind": WIND, "load": LOAD},
    "samples": {"train": 100, "validation": 300},
    "solver": {"audit": 0},
    "evaluate": {"samples": 2000},
}


@pytest.fixture(scope="session")
def write_study(tmp_path_factory):
    def write(**keys):
        path = tmp_path_factory.mktemp("study") / "study.yaml"
        path.write_text(yaml.safe_dump(STUDY | keys, sort_keys=False), encoding="utf-8")
        return path

    return write


@pytest.fixture(scope="session")
def run_study(write_study):
    def run(**keys):
        path = write_study(**keys)
        return api.run(path, run_dir=path.parent / "run")

    return run


@pytest.fixture(scope="session")
def fitted(run_study):
    """So much wind that the generators are often at their minimum."""
    outputs, fit = ["pg", "vm", "loading", "loss", "cost"], {"methods": ["asse-grad", "spce"]}
    return run_study(outputs=outputs, fit=fit, events={"dear": "cost > 4000"})


@pytest.fixture(scope="session")
def named(run_study, tmp_path_factory):
    """Three methods on a grid with names, with plants, and with only some of its outputs."""
    folder = tmp_path_factory.mktemp("names")
    names = {
        "bus": ["Abel", "Adams", "Adler", "Agricola", "Aiken", "Alber", "Zürich Süd", "Alger", "Ali"],
        "gen": ["Coal 3", "101_CT_1", "Peaker"],
        "branch": [f"A{10 + row}" for row in range(1, 10)],
    }
    for matrix, own in names.items():
        (folder / f"{matrix}.csv").write_text("\n".join(["name", *own]), encoding="utf-8")
    data = {matrix: {"file": str(folder / f"{matrix}.csv"), "key": "none"} for matrix in names}
    return run_study(
        network={"case": "case9", "data": data, "curtailment": True},
        inputs={"north": WIND, "load": LOAD},
        samples={"train": 40, "validation": 40},
        outputs=["pg", "loading", "vm_7", "loss", "cost", "plants"],
        fit={"methods": ["asse-grad", "asse", "spce"]},
    )


@pytest.fixture(scope="session")
def year(run_study, tmp_path_factory):
    """Two weeks of a plant that gives ten times the hour of the day, in MW, with the fifth day missing.

    In the first hour it gives 1.5 kW: less than half a step of the 16 bits that the page has for a value.
    """
    times = np.delete(np.arange("2023-03-01T00", "2023-03-15T00", dtype="datetime64[h]"), np.s_[96:120])
    power = [0.0015, *(10 * time.item().hour for time in times[1:])]
    path = tmp_path_factory.mktemp("series") / "plant.csv"
    path.write_text("time,mw\n" + "".join(f"{time}:00,{mw}\n" for time, mw in zip(times, power, strict=True)))
    plant = {"kind": "plant", "bus": 7, "series": {"file": str(path), "column": "mw"}}
    return run_study(
        inputs={"plant": plant},
        history={"mode": "all"},
        totals={"all_units": ["pg_1", "pg_2", "pg_3"]},
        outputs=["pg", "loss", "cost", "available_plant"],
    )
