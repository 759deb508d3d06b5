"""Small real runs of each kind, and a browser to open their pages in."""

import shutil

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
def year(run_study, tmp_path_factory):
    """Two weeks of a plant that gives ten times the hour of the day, in MW, with the fifth day missing."""
    times = np.delete(np.arange("2023-03-01T00", "2023-03-15T00", dtype="datetime64[h]"), np.s_[96:120])
    path = tmp_path_factory.mktemp("series") / "plant.csv"
    path.write_text("time,mw\n" + "".join(f"{time}:00,{10 * time.item().hour}\n" for time in times))
    plant = {"kind": "plant", "bus": 7, "series": {"file": str(path), "column": "mw"}}
    return run_study(inputs={"plant": plant}, history={"mode": "all"}, totals={"all_units": ["pg_1", "pg_2", "pg_3"]})


@pytest.fixture(scope="session")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH (on Debian: apt-get install chromium)")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        yield browser
        browser.close()


@pytest.fixture
def open_page(browser):
    """Opens a file with the network off. The test fails on any error in the console, and on any request."""
    context, faults = browser.new_context(offline=True, viewport={"width": 1200, "height": 800}), []
    context.set_default_timeout(120_000)  # ms: a busy machine is slow, not wrong

    def open_(path, fragment=""):
        page = context.new_page()
        page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on(
            "request", lambda sent: sent.url.startswith((path.as_uri(), "data:", "blob:")) or faults.append(sent.url)
        )
        page.goto(path.as_uri() + fragment)
        return page

    yield open_
    context.close()
    assert faults == []
