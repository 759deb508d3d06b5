"""Resolutions and accuracy follow a grid's size, whatever its MVA base."""

from dataclasses import replace

import numpy as np
import pytest

from asse_cli.grid.network import with_cost_curve
from asse_cli.grid.read import read_case
from asse_cli.outputs.events import BindingLimits
from asse_cli.outputs.measuring import measure
from asse_cli.outputs.output import all_outputs
from asse_cli.problems.scale import Scale
from asse_cli.solvers.backends import BACKENDS
from tests.solvers.samples import BASE_CASE, edited, plain, study

CASE9 = with_cost_curve(edited(read_case("case9"), "generators", 0, pmax_mw=60), (0.1, 5, 0))


def shrunk(factor, base_mva=100.0, price=1.0):
    """case9 with every power times `factor` and every price times `price`, written on this base."""

    def scaled(part, by, *fields):
        return replace(part, **{field: getattr(part, field) * by for field in fields})

    ratio = base_mva / (100 * factor)
    network = replace(
        CASE9,
        base_mva=base_mva,
        buses=scaled(CASE9.buses, factor, "pd_mw", "qd_mvar"),
        generators=scaled(CASE9.generators, factor, "pg_mw", "pmin_mw", "pmax_mw", "qmin_mvar", "qmax_mvar"),
        branches=scaled(scaled(scaled(CASE9.branches, ratio, "r", "x"), 1 / ratio, "b"), factor, "rate_mva"),
    )
    return with_cost_curve(network, (0.1 * price / factor, 5 * price, 0))


@pytest.mark.parametrize("case", ["case9", "case14", "case30", "case118", "case300"])
def test_transmission_grids_have_the_usual_resolutions(case):
    outputs = [output for output in all_outputs(plain(read_case(case))) if not output.parts]
    assert all(output.resolution == output.kind.resolution for output in outputs)


@pytest.mark.parametrize("backend", ["native", pytest.param("pypower", marks=pytest.mark.slow)])
@pytest.mark.parametrize(("base_mva", "price"), [(0.01, 1), (100, 1), (100, 1e-3)])
def test_a_small_grid_has_the_answers_of_a_large_one_to_scale(backend, base_mva, price):
    large, small = plain(CASE9), plain(shrunk(1e-4, base_mva, price))
    outputs, factors = all_outputs(small), {"MW": 1e-4, "MVAr": 1e-4, "$/h": 1e-4 * price, "$/MWh": price}
    expected, found = (
        BACKENDS["native"].prepare(large).solve(BASE_CASE),
        BACKENDS[backend].prepare(small).solve(BASE_CASE),
    )
    wanted = measure(large, expected, [each for each in all_outputs(large) if not each.parts])[0]
    outputs = [each for each in outputs if not each.parts]
    for output, value, right in zip(outputs, measure(small, found, outputs)[0], wanted, strict=True):
        factor = factors.get(output.unit, 1)
        assert value == pytest.approx(right * factor, abs=output.resolution * (1 if backend == "native" else 20))
        assert output.resolution <= 101 * factor * output.kind.resolution
    binding = BindingLimits(all_outputs(small)).binding(small, found)
    assert binding.tolist() == BindingLimits(all_outputs(large)).binding(large, expected).tolist()


def test_plants_give_a_grid_with_little_demand_its_size():
    problem, _ = study(shrunk(1e-6), "cost", {4: 8}, {})
    assert Scale.of(problem).power == pytest.approx(1e-2)
    assert Scale.of(plain(edited(CASE9, "buses", pd_mw=0, qd_mvar=0))) == Scale()


def test_a_generous_substation_does_not_make_a_feeder_large():
    network = edited(shrunk(1e-4), "generators", 0, pmax_mw=9999, qmin_mvar=-9999, qmax_mvar=9999)
    problem = plain(with_cost_curve(network, (0, 50, 0)))
    assert Scale.of(problem).power == pytest.approx(1e-4)
    assert not np.any(BACKENDS["native"].prepare(problem).solve(BASE_CASE).status)
