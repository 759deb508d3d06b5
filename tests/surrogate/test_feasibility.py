import numpy as np
import pytest

from asse_cli.surrogate.feasibility import Feasibility, fit_feasibility

REGIONS = {
    "everything": lambda z: np.ones(len(z), bool),
    "one face": lambda z: z.sum(axis=1) < 1.7,
    "a slab": lambda z: np.abs(z.sum(axis=1)) < 2.8,
    "a corner": lambda z: (z[:, 0] < 1) & (z[:, 1] + z[:, 2] > -1.5),
}


@pytest.mark.parametrize("region", REGIONS)
@pytest.mark.parametrize("seed", range(3))
def test_the_solvable_region_is_learned(region, seed):
    rng = np.random.default_rng(seed)
    train, fresh = rng.normal(size=(500, 4)), rng.normal(size=(5000, 4))

    def megawatts(z):
        return np.column_stack([z * [1, 10, 100, 1000] + 1e4, np.zeros(len(z))])

    model = Feasibility.restore(fit_feasibility(megawatts(train), REGIONS[region](train), rng).to_arrays())
    assert np.mean(model.solvable(megawatts(fresh)) != REGIONS[region](fresh)) < 0.025


def test_failures_at_random_cut_nothing_off():
    rng = np.random.default_rng(0)
    model = fit_feasibility(rng.normal(size=(500, 5)), rng.random(500) > 0.05, rng)
    assert model.solvable(rng.normal(size=(5000, 5))).mean() > 0.995
