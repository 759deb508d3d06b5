"""An independent random stream for each purpose, so that a change to one draw never moves another."""

from enum import IntEnum, unique

import numpy as np


@unique
class Purpose(IntEnum):
    TRAIN = 0
    VALIDATION = 1
    ROWS = 2
    FIT = 3
    EVALUATE = 4
    SOBOL = 5
    TAIL = 6
    SEARCH = 7
    OUTAGES = 8
    STEPS = 12
    SCHEDULE = 17
    BY_NAME = 20
    PAIRED = 21


def stream(seed: int, purpose: Purpose, *numbers: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, *(numbers or [0]))))
