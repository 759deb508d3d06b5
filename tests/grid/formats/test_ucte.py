import math

import numpy as np
import pytest

from asse_cli.errors import InputError
from asse_cli.grid.selection import select
from tests.grid.formats.flows import phasors, voltages
from tests.grid.formats.samples import UCTE


def test_the_flow_is_that_of_open_load_flow(read):
    """The figures are pypowsybl 1.17.1's."""
    kv = [400.0, 394.6959, 401.7207, 396.2265, 228.4873, 228.0, 228.0]
    expected = phasors(kv, [0.0, -1.64158, -0.04362, -2.79351, -5.56262, -7.37433, -7.37433]) / ([380] * 4 + [220] * 3)
    np.testing.assert_allclose(voltages(read(UCTE, ".uct")), expected, atol=1e-6)


def test_names_areas_and_limits_are_kept(read):
    network = read(UCTE, ".uct")
    assert select(network, "bus", ["Süd", "FBBBBB11", {"country": "BE"}], ()).tolist() == [0, 1, 5, 6]
    assert select(network, "branch", ["Ridge", "FAAAAA11-FBBBBB11-2"], ()).tolist() == [0, 1]
    assert np.c_[network.generators.pmin_mw, network.generators.pmax_mw].tolist() == [[0, 2000], [0, 200]]
    assert network.branches.rate_mva[0] == pytest.approx(math.sqrt(3) * 380 * 2)


def test_iron_loss_is_seen_from_node_1_and_a_tap_table_gives_the_impedance(read):
    text = UCTE.replace("0.000000 0.0000   1500", "0.000000 4.0000   1500", 1)
    branches = read(f"{text}##TT\nFBBBBB21 FBBBBB11 1    -3 0.2000 20.000\n", ".uct").branches
    assert branches.g[6] / branches.tap[6] ** 2 * 100 == pytest.approx(4e-6 * 220**2)
    assert branches.x[6] / branches.r[6] == pytest.approx(100)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("400.000 100.000", " 400.000 100.000", "line 6: node: P load runs into column 41"),
        ("FBBBBB21 BDDDDD21", "FBBBBB21 BDDDDD29", "line 18: line: node 2 is BDDDDD29, but there is no such node"),
        ("FBBBBB11 1 1.250", "FBBBBB11 2 1.250", "line 25: regulation: no transformer has these nodes"),
        ("2 8 1.0000", "2 5 1.0000", "status is 5"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(UCTE.replace(old, new), ".uct")


def test_plants_that_a_coupler_ties_hold_one_voltage(read):
    network = read(UCTE.replace("0 0        10.0000", "0 2 231.00 10.0000"), ".uct")
    np.testing.assert_allclose(voltages(network), voltages(read(UCTE, ".uct")), atol=1e-6)
    assert "1 generator given the voltage set-point of another" in network.notes[0]


def test_a_cut_among_the_transformers_is_refused_or_noted(read):
    before = UCTE[: UCTE.index("##R")]
    with pytest.raises(InputError, match="ends in the middle of a line"):
        read(before[:-2], ".uct")
    assert "3 transformers given no taps" in read(before, ".uct").notes[0]
