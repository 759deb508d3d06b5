"""What a run says of a small grid, a dark island, a failed audit and a part of a year."""

import numpy as np
import pytest

from asse_cli import api
from asse_cli.cli.check import check
from asse_cli.cli.results import show_summary
from asse_cli.cli.terminal import Terminal

FEEDER = """function mpc = feeder
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 0.4 1 1 1; 2 1 0.03 0 0 0 1 1 0 0.4 1 1.1 0.9];
mpc.gen = [1 0 0 10 -10 1 100 1 10 0];
mpc.branch = [1 2 50 0 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 0.25 0];
"""
CUT = "network.edit=[{branch: [2, 3], status: 0}]"
FARM = "inputs.farm={kind: plant, bus: 5, distribution: {type: uniform, low: 0, high: 50}}"


@pytest.fixture
def shown(config, capsys):
    """The terminal's text and the page's, without its scripts."""

    def show(summary):
        show_summary(summary, config.parent, (), details=True)
        return capsys.readouterr().out, (config.parent / "run/report.html").read_text().split("</main>")[0]

    return show


def test_a_feeder_of_30_kw_shows_its_loss_and_cost(config, run_with, shown, no_processes):
    (config.parent / "feeder.m").write_text(FEEDER)
    summary = run_with(f"network.case={config.parent / 'feeder.m'}", "solver.audit=1")
    load = 0.03 * np.linspace(0.9, 1.1, 1001)
    loss = ((1 - np.sqrt(1 - 2 * load)) - load).mean()  # P − P²·r = load, with r = 0.5 per MW
    mean, cost = (summary.outputs[name].statistics["mean"] for name in ("loss", "cost"))
    assert (mean, cost) == pytest.approx((loss, 0.25 * (0.03 + loss)), rel=2e-3)
    assert summary.outputs["loss"].metrics["e_val"] < 1e-3
    (index,) = [row["first"] for row in api.open_run(config.parent / "run").table("sobol").to_pylist()][-2:-1]
    assert index == pytest.approx(1, abs=0.02)
    assert (summary.trusted, summary.audit.samples) == (True, 1)
    terminal, page = shown(summary)
    assert f"{mean:.7f}" in terminal
    assert f"{cost:.7f}" in terminal
    assert f"{cost:.7f}" in page


def test_a_dark_island_in_a_run(config, run_with, no_processes):
    summary = run_with(CUT, FARM, "network.shedding_price=5000", "outputs=[lmp_5, vm, vm_min]", "solver.audit=1")
    assert (summary.trusted, summary.audit.samples) == (True, 1)
    assert summary.outputs["shed"].statistics["mean"] == pytest.approx(90, abs=0.2)
    assert not {"lmp_5", "vm_5"} & set(summary.outputs)
    solutions = api.open_run(config.parent / "run").table("solutions")
    assert [solutions[name].null_count for name in ("lmp_5", "vm_5", "vm_min")] == [60, 60, 0]
    (note,) = [note for note in summary.notes if "dark" in note]
    assert all(words in note for words in ("island of bus 5", "90 MW on average counts as shed", "by farm"))


def test_check_names_a_dark_island_and_leaves_it_out_of_the_balance(config):
    preview = api.check(config, overrides=[CUT, FARM])
    assert "island of bus 5 is dark" in preview.base_case.reason
    assert "leaves the OPF without a solution" in preview.warnings[0]
    assert (preview.balance.demand.mean, preview.balance.renewable.mean) == pytest.approx((225, 0), abs=0.01)


def test_opf_names_a_dark_island(tmp_path):
    for demand, status in ((0.01, "infeasible"), (0, "solved")):
        (tmp_path / "cut.m").write_text(FEEDER.replace("0.9];", f"0.9; 7 1 {demand} 0 0 0 1 1 0 0.4 1 1.1 0.9];"))
        for backend in ("native", "pypower"):
            (result,) = api.solve_cases([str(tmp_path / "cut.m")], "cost", backend)
            assert result.status == status
            assert "island of bus 7 is dark" in result.notes[0]


def broken(*_):
    raise ValueError("no such column")


def test_a_fault_in_the_converter_fails_the_audit(run_with, monkeypatch, no_processes):
    monkeypatch.setattr("asse_cli.solvers.pypower.backend.to_pypower", broken)
    summary = run_with("solver.audit=1", "fit.methods=[]")
    assert not summary.trusted
    assert "no such column" in summary.problems[0]
    assert "`solver.audit: 0`" in summary.problems[0]
    assert run_with("solver.audit=0", "fit.methods=[]").trusted


@pytest.mark.parametrize(("case", "reason"), [("case9", "no such column"), ("case30pwl", "piecewise-linear")])
def test_a_run_with_nothing_audited_says_so(run_with, monkeypatch, no_processes, case, reason):
    monkeypatch.setattr("pypower.opf.opf", broken)
    summary = run_with(f"network.case={case}", "solver.audit=1", "fit.methods=[]")
    assert any("Nothing could be audited" in note and reason in note for note in summary.notes)
    assert "converge" not in summary.audit.note


@pytest.fixture
def two_days(config):
    times = np.arange("2023-07-01T00:00", "2023-07-03T00:00", 60, dtype="datetime64[m]")
    (config.parent / "load.csv").write_text("time,mw\n" + "".join(f"{t},{600 + k}\n" for k, t in enumerate(times)))
    return f"inputs.demand={{kind: load, bus: all, series: {{file: {config.parent}/load.csv, unit: MW, scale: 0.5}}}}"


@pytest.mark.parametrize(("only", "hours"), [("history.months=7", 48), ("history.hours=[11, 12]", 4)])
def test_totals_are_for_the_period_that_was_solved(config, run_with, shown, two_days, only, hours):
    summary = run_with(two_days, "history.mode=all", only)
    cost = api.open_run(config.parent / "run").table("solutions")["cost"].to_numpy().sum()
    for text in shown(summary):
        assert f"in {hours} hours" in text
        assert f"{cost:,.0f}" in text
        assert not any(words in text.lower() for words in ("a year", "the year"))


def test_check_says_which_demand_is_scaled(config, two_days, capsys):
    check(Terminal(), config, [two_days, "samples.train=10"])
    lines = capsys.readouterr().out.splitlines()
    assert "mean before scaling" in lines[1]
    assert "623.5" in lines[3]
    assert any("before scaling" in line and "315.00" in line for line in lines)
    assert any("after scaling" in line and "311.75" in line for line in lines)
