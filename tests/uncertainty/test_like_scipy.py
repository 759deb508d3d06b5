"""What is written here to spare the import of scipy.stats gives SciPy's numbers."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import interpolate, stats

from asse_cli.config.distributions import Beta, Normal, Uniform, Weibull
from asse_cli.uncertainty.designs import EDGE
from asse_cli.uncertainty.distributions import _KNOTS, _spline, freeze
from asse_cli.uncertainty.ranks import ranks
from asse_cli.uncertainty.sobol_points import sobol_points

FAMILIES = [
    *((Weibull(type="weibull", shape=c, scale=8), stats.weibull_min(c, scale=8)) for c in (0.5, 1, 2, 2.1)),
    *(
        (Beta(type="beta", a=a, b=b, low=-5, high=995), stats.beta(a, b, -5, 1000))
        for a, b in ((1.11, 0.73), (0.05, 30), (2.97, 2), (0.5, 0.5), (400, 900))
    ),
    (Normal(type="normal", mean=0.9, std=0.03), stats.norm(0.9, 0.03)),
    (Uniform(type="uniform", low=-1, high=3), stats.uniform(-1, 4)),
]


@pytest.mark.parametrize(("spec", "theirs"), FAMILIES)
def test_the_configs_families(spec, theirs):
    ours, levels = freeze(spec, ()), np.r_[0, EDGE, np.random.default_rng(0).random(2000), 1 - EDGE, 1]
    values = np.r_[-np.inf, -1e4, theirs.ppf(levels), 1e4, np.inf, np.nan]
    assert ours.support() == theirs.support()
    np.testing.assert_array_equal(ours.ppf(levels), theirs.ppf(levels))
    np.testing.assert_array_equal(ours.cdf(values), theirs.cdf(values))


def test_the_stages_and_a_study_of_these_families_load_none_of_the_slow_packages():
    script = """
import sys, pathlib
from asse_cli.config.load import load_config
from asse_cli.pipeline import evaluate, fit, report, sample, solve_opf
from asse_cli.study.study import read_study
read_study(load_config(pathlib.Path("cases/case2.yaml")).config)
print(*{"scipy.stats", "scipy.optimize", "scipy.interpolate", "scipy.spatial"} & sys.modules.keys())
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parents[2], text=True) == "\n"


def test_the_spline():
    values = np.random.default_rng(0).random(len(_KNOTS)).cumsum()
    np.testing.assert_array_equal(_spline(values), interpolate.CubicSpline(_KNOTS, values).c)


@pytest.mark.filterwarnings("ignore:The balance properties")
@pytest.mark.parametrize(("count", "dimensions"), [(0, 2), (1, 1), (2, 3), (777, 40), (2**16, 2), (9, 2000)])
def test_sobol_points_and_their_replicates(count, dimensions):
    ours, theirs = np.random.default_rng(5), np.random.default_rng(5)
    for _ in range(2):
        expected = stats.qmc.Sobol(dimensions, rng=theirs).random(count)
        np.testing.assert_array_equal(sobol_points(count, dimensions, ours), expected)


def test_ranks_with_ties():
    values = np.random.default_rng(0).normal(size=500).round(1)
    np.testing.assert_array_equal(ranks(values), stats.rankdata(values))
