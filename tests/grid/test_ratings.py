import pytest

from asse_cli.errors import InputError
from asse_cli.grid.edits import Edit, apply_edits
from asse_cli.grid.ratings import emergency_ratings
from tests.grid.small import CASE

INF = float("inf")
RATED = CASE + "mpc.branch(:, 11) = 1; mpc.branch(:, 6:8) = [100 120 150; 100 0 130; 0 80 0; 0 0 0];"


def ratings(network):
    return [emergency_ratings(network.branches, name).tolist() for name in ("rateA", "rateB", "rateC")]


def test_an_emergency_rating_of_zero_falls_back_to_the_normal_one(read):
    assert ratings(read(RATED)) == [[100, 100, INF, INF], [120, 100, 80, INF], [150, 130, INF, INF]]


@pytest.mark.parametrize("value", ["NaN", "-5"])
def test_a_bad_emergency_rating_is_refused_only_where_it_is_used(read, value):
    network = read(RATED + f"mpc.branch(2, 7) = {value};")
    assert emergency_ratings(network.branches, "rateC")[1] == 130
    with pytest.raises(InputError, match=r"row 2: rateB is .* \{branch: 2, rateB: 0\}"):
        ratings(network)
    assert ratings(apply_edits(network, [Edit("branch", 2, {"rateB": 0})]))[1][1] == 100
