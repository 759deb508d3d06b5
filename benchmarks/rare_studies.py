"""Studies of rare events whose true risks are known, by closed forms or by quadrature.

Most are on a star: one generator, and a lossless line to each load. Its output is then the sum of the loads, and each
line's flow is its own load.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from asse_cli.config.load import load_config
from asse_cli.outputs.measuring import measure
from asse_cli.solvers.native.backend import NativeSolver
from asse_cli.study.study import read_study

LOAD_MW, SPREAD = 10.0, 0.1
NORMAL = {"type": "normal", "mean": 1, "std": SPREAD}
NODES, NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(200)
NODE_WEIGHTS = NODE_WEIGHTS / NODE_WEIGHTS.sum()
CASE9_SHEDDING = {
    "network": {"case": "case9", "shedding_price": 10_000},
    "inputs": {"demand": {"kind": "load", "bus": "all", "distribution": {"type": "normal", "mean": 1.4, "std": 0.25}}},
}


@dataclass(frozen=True)
class RareStudy:
    config: dict[str, Any]
    truth: float  # the risk of `rare`


def star(folder: Path, loads: int, pmax: float = 1e4) -> str:
    buses = "".join(f"{k + 2} 1 {LOAD_MW} 0 0 0 1 1 0 110 1 1.1 0.9;\n" for k in range(loads))
    branches = "".join(f"1 {k + 2} 0 0.01 0 0 0 0 0 0 1 -360 360;\n" for k in range(loads))
    path = folder / f"star{loads}.m"
    path.write_text(
        f"mpc.version = '2';\nmpc.baseMVA = 100;\nmpc.bus = [1 3 0 0 0 0 1 1 0 110 1 1.05 0.95;\n{buses}];\n"
        f"mpc.gen = [1 0 0 500 -500 1 100 1 {pmax} -1000];\nmpc.branch = [{branches}];\n"
        "mpc.gencost = [2 0 0 3 0.01 30 0];\n"
    )
    return str(path)


def _study(case: str, event: str, distribution: dict[str, Any] = NORMAL, correlation: float = 0) -> dict[str, Any]:
    dependence = [{"inputs": ["load"], "correlation": correlation}] if correlation else []
    return {
        "network": {"case": case},
        "inputs": {"load": {"kind": "load", "bus": "all", "each": True, "distribution": distribution}},
        "dependence": dependence,
        "outputs": ["pg_1"],
        "events": {"rare": event},
        "precision": {"targets": {"rare": 0.1}},
    }


def total_above(folder: Path, risk: float, loads: int = 1, correlation: float = 0) -> RareStudy:
    deviation = LOAD_MW * SPREAD * np.sqrt(loads * (1 + (loads - 1) * correlation))
    threshold = stats.norm.isf(risk, loads * LOAD_MW, deviation)
    return RareStudy(_study(star(folder, loads), f"pg_1 > {threshold}", correlation=correlation), risk)


def both_ends(folder: Path, high: float, low: float) -> RareStudy:
    upper, lower = stats.norm.isf(high, LOAD_MW, LOAD_MW * SPREAD), stats.norm.ppf(low, LOAD_MW, LOAD_MW * SPREAD)
    return RareStudy(_study(star(folder, 1), f"pg_1 > {upper} or pg_1 < {lower}"), high + low)


def any_line(folder: Path, loads: int, deviations: float, correlation: float) -> RareStudy:
    """An extreme, so the config does not tell the ways apart."""
    given_common = stats.norm.logcdf((deviations - np.sqrt(correlation) * NODES) / np.sqrt(1 - correlation))
    threshold = LOAD_MW * (1 + SPREAD * deviations) / 50
    config = _study(star(folder, loads), f"loading_max > {threshold}", correlation=correlation)
    config["network"]["edit"] = [{"branch": "all", "rateA": 50}]
    return RareStudy(config, float(NODE_WEIGHTS @ -np.expm1(loads * given_common)))


def two_at_once(folder: Path, deviations: float) -> RareStudy:
    high, low = (LOAD_MW * (1 + sign * SPREAD * deviations) for sign in (1, -1))
    return RareStudy(_study(star(folder, 5), f"pf_1 > {high} and pf_2 < {low}"), stats.norm.sf(deviations) ** 2)


def bounded_loads(folder: Path, loads: int, risk: float) -> RareStudy:
    """The sum of uniform variables has Irwin and Hall's distribution."""
    threshold = LOAD_MW * (0.5 * loads + stats.irwinhall(loads).isf(risk))
    return RareStudy(
        _study(star(folder, loads), f"pg_1 > {threshold}", {"type": "uniform", "low": 0.5, "high": 1.5}), risk
    )


def clayton_pair(folder: Path, level: float, theta: float = 2.0) -> RareStudy:
    """Both loads below their quantile at `level`: the copula's own value there."""
    threshold = stats.norm.ppf(level, LOAD_MW, LOAD_MW * SPREAD)
    config = _study(star(folder, 2), f"pf_1 < {threshold} and pf_2 < {threshold}")
    config["dependence"] = [{"inputs": ["load"], "vine": "c", "trees": [{"family": "clayton", "parameters": [theta]}]}]
    return RareStudy(config, (2 * level**-theta - 1) ** (-1 / theta))


def series_and_noise(folder: Path, threshold: float, rows: int = 4000) -> RareStudy:
    """One load follows a series, and the other is normal."""
    series = np.random.default_rng(0).lognormal(0, 0.15, rows).round(4)
    (folder / "load.csv").write_text("factor\n" + "\n".join(map(str, series)))
    config = _study(star(folder, 2), f"pg_1 > {threshold}")
    config["inputs"] = {
        "recorded": {"kind": "load", "bus": 2, "series": {"file": str(folder / "load.csv")}},
        "noise": {"kind": "load", "bus": 3, "distribution": NORMAL},
    }
    return RareStudy(config, float(stats.norm.sf(threshold / LOAD_MW - series, 1, SPREAD).mean()))


def beyond_capacity(folder: Path, risk: float, loads: int, name: str) -> RareStudy:
    """`name` is shedding or no_solution. Neither has a measure of how near a sample came."""
    pmax = stats.norm.isf(risk, loads * LOAD_MW, LOAD_MW * SPREAD * np.sqrt(loads))
    config = _study(star(folder, loads, pmax), "") | {"events": {}, "precision": {"targets": {name: 0.1}}}
    config["network"] |= {"shedding_price": 1000} if name == "shedding" else {}
    return RareStudy(config, risk)


def impossible(folder: Path, budget: int) -> dict[str, Any]:
    """The load is at most 15 MW."""
    config = _study(star(folder, 1), "pg_1 > 16", {"type": "uniform", "low": 0.5, "high": 1.5})
    return config | {"precision": {"targets": {"rare": 0.1}, "max_solves": budget}}


def gated(folder: Path, risk: float, limit: float) -> dict[str, Any]:
    return total_above(folder, risk).config | {"precision": None, "checks": {"max_risk": {"rare": limit}}}


def case9_truths(points: int) -> dict[tuple[str, ...], float]:
    """Of `CASE9_SHEDDING`, by the trapezoidal rule over 5 standard deviations below the mean and 7 above."""
    study, z = read_study(load_config(CASE9_SHEDDING).config), np.linspace(-5, 7, points)
    weights, named = stats.norm.pdf(z) / stats.norm.pdf(z).sum(), {output.name: output for output in study.outputs}
    solutions = NativeSolver(study.problem).solve(study.scenarios(1.4 + 0.25 * z[:, None]))
    cost, shed = measure(study.problem, solutions, [named["total_cost"], named["shed"]]).T
    shed, quantile = named["shed"].onto_limits(shed), np.interp(stats.norm.ppf(0.95), z, cost)
    return {
        ("total_cost", "mean"): weights @ cost,
        ("total_cost", "cvar0.95"): quantile + weights @ np.maximum(cost - quantile, 0) / 0.05,
        ("shed", "mean"): weights @ shed,
        ("shedding",): weights @ (shed > 0),
    }
