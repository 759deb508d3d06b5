from itertools import product

import numpy as np
import pytest

from asse_cli.surrogate.truncation import MAX_INTERACTIONS, candidates, q_values


def exponents(inputs, degree, q):
    ranks, degrees = candidates(inputs, degree, q)
    rows = np.zeros((len(ranks), inputs), int)
    np.add.at(rows, (np.arange(len(ranks))[:, None], ranks), degrees)
    return [tuple(row) for row in rows.tolist()]


@pytest.mark.parametrize(("inputs", "degree", "q"), [(1, 5, 0.5), (3, 4, 0.5), (4, 6, 0.8), (5, 3, 1.0), (4, 2, 0.8)])
def test_candidates_are_the_products_within_the_q_norm(inputs, degree, q):
    within = [e for e in product(range(degree + 1), repeat=inputs) if sum(k**q for k in e) ** (1 / q) <= degree + 1e-9]
    found = exponents(inputs, degree, q)
    assert found[0] == (0,) * inputs
    assert sorted(found) == within


def test_a_huge_basis_is_capped_but_keeps_every_input():
    found = np.array(exponents(101, 6, 1.0))  # 1.7 billion terms in full
    factors = np.count_nonzero(found, axis=1)
    assert (factors == 1).sum() == 101 * 6
    assert MAX_INTERACTIONS / 2 < (factors > 1).sum() <= MAX_INTERACTIONS
    assert not found[factors > 1, 20:].any()


def test_values_of_q_that_add_no_term_are_skipped():
    assert q_values(12, 3, (0.5, 0.8)) == pytest.approx((0.5, 0.65))  # x·y has a q-norm of 3 at q = 0.631
    assert q_values(1, 3, (0.5, 0.8)) == (0.5,)
