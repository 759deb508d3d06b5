"""Where the diagram puts each bus, and how values become shades."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from asse_cli.grid.read import read_case
from asse_cli.report import shading
from asse_cli.report.diagram.layout import place_buses


def located(network, **columns):
    cells = {name: tuple(None if np.isnan(each) else float(each) for each in own) for name, own in columns.items()}
    return replace(network, attributes={"bus": cells})


def ends(network, points):
    branches = network.branches
    return points[branches.from_bus[branches.in_service]], points[branches.to_bus[branches.in_service]]


def crossings(start, end):
    sides = [((each[:, None] - start) * np.conj(end - start)).imag for each in (start, end)]
    straddles = sides[0] * sides[1] < -1e-12
    return int((straddles & straddles.T).sum()) // 2


def spacing(points):
    return pdist(np.column_stack([points.real, points.imag])).min()


@pytest.mark.parametrize("case", ["case33bw", "case85"])
def test_a_radial_feeder_has_no_crossing(shared, case):
    network = read_case(str(shared / f"grids/matpower/{case}.m"))
    start, end = ends(network, points := place_buses(network).points)
    assert crossings(start, end) == 0
    assert spacing(points) > 0.3 * np.median(abs(start - end))


def test_a_meshed_grid_is_untangled_and_always_the_same():
    network = read_case("case118")
    start, end = ends(network, points := place_buses(network).points)
    assert crossings(start, end) < len(start) / 3  # at random, there are some twenty for each branch
    assert spacing(points) > 0.15 * np.median(abs(start - end))
    assert np.ptp(points.real) > np.ptp(points.imag)
    assert np.array_equal(points, place_buses(network).points)


def test_a_large_grid_keeps_neighbours_near(shared):
    network = read_case(str(shared / "grids/formats/Texas2000_June2016.raw"))
    start, end = ends(network, points := place_buses(network).points)
    assert np.quantile(abs(start - end), 0.99) < np.ptp(points.real) / 10
    assert len(np.unique(points.round(3))) == len(points)


def test_islands_and_lone_buses_stand_apart():
    network = read_case("case9")  # all its branches but these: a triangle, a pair, and four buses on their own
    start, end = np.array([[0, 1, 2, 3, 3, 3, 3, 3, 3], [1, 2, 0, 4, 4, 4, 4, 4, 3]])
    points = place_buses(replace(network, branches=replace(network.branches, from_bus=start, to_bus=end))).points
    island = np.array([0, 0, 0, 1, 1, 2, 3, 4, 5])
    apart = abs(points - points[:, None])
    assert apart[island != island[:, None]].min() > apart[island == island[:, None]].max()


def test_degrees_keep_their_proportions_across_the_date_line():
    lat, lon = 60 + np.array([-1, 1, 0, 0, -2, 2, -3, 3, 0]), np.array([179, 179, 178, -178, 177, 177, 176, 176, 175])
    layout = place_buses(located(read_case("case9"), lat=lat, lon=lon))
    assert layout.is_geographic
    assert layout.points[1] - layout.points[0] == pytest.approx(2j)
    assert layout.points[3] - layout.points[2] == pytest.approx(2)  # at 60°, a degree east is half a degree north


@pytest.mark.parametrize("every", [2, 10, 60])
def test_buses_with_no_coordinates_fall_among_those_with_them(every):
    network = read_case("case118")
    truth = 1000 * np.conj(place_buses(network).points) * np.exp(1j) + (5e5 + 4e6j)
    given = np.where(np.arange(118) % every == 0, truth, complex(np.nan, np.nan))
    layout = place_buses(located(network, x=given.real, y=given.imag))
    assert np.array_equal(layout.points[::every], truth[::every])
    assert layout.is_located.sum() == len(truth[::every])
    lengths = [abs(np.subtract(*ends(network, each))) for each in (layout.points, truth)]
    assert lengths[0] == pytest.approx(lengths[1], rel=1e-3)


def test_placeholders_are_no_coordinates_and_a_substation_is_opened_out():
    network = read_case("case9")
    assert not place_buses(located(network, x=np.ones(9), y=np.ones(9))).is_located.any()
    layout = place_buses(located(network, lat=[0, 50, 50, 50, 51, 52, 53, 52, 51], lon=[0, 8, 8, 8, 9, 9, 8, 7, 7]))
    assert layout.is_located.tolist() == [False, *[True] * 8]
    assert abs(layout.points[0] - layout.points[3]) < 3
    assert spacing(layout.points) > 0.1


def test_only_nothing_has_the_shade_of_nothing():
    scale = shading.risk_scale()
    shades = scale.of(np.array([0, 1e-12, 0.001, 0.178, 1]))
    assert [scale.legend[each] for each in shades] == [
        "never seen",
        "under 0.1%",
        "0.1 to 1%",
        "5 to 20%",
        "50% or more",
    ]
    assert scale.of(np.array([np.nan])) == shading.UNKNOWN
    assert shading.relative_risk_scale(0.0003).legend[-2:] == ["0.01 to 0.02%", "0.02% or more"]


def test_levels_have_round_steps_that_an_outlier_does_not_stretch():
    prices = np.r_[np.linspace(19, 41, 99), 10_000]
    expected = ["under 20", "20 to 25", "25 to 30", "30 to 35", "35 to 40", "40 or more"]
    assert shading.level_scale(prices, 1e-3, "level").legend == expected
    assert shading.level_scale(20 + np.array([-1e-5, 1e-5]), 1e-3, "level").legend == ["about 20.000"]
