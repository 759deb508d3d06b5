"""The three ratings of a branch: `rateA` in normal operation, and `rateB` and `rateC` in an emergency."""

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.errors import InputError
from asse_cli.grid.columns import EDIT_FIELDS
from asse_cli.grid.network import Branches

RATINGS = ("rateA", "rateB", "rateC")
UNRATED_MVA = 1e10  # MATPOWER takes a rating from here up as no limit


def as_limit(rating_mva: Floats) -> Floats:
    """Resolve MATPOWER's ways to write "no limit"."""
    return np.where((rating_mva == 0) | (rating_mva >= UNRATED_MVA), np.inf, rating_mva)


def emergency_ratings(branches: Branches, name: str) -> Floats:
    """One of `RATINGS`, in MVA, with `rateA` where a branch has none. A bad value is refused here, where it is used."""
    rating: Floats = getattr(branches, EDIT_FIELDS[name])
    for row in np.flatnonzero(branches.in_service & ~(rating > 0)).tolist():
        fix = f"Correct it in the case, or add the edit {{branch: {row + 1}, {name}: 0}} to use rateA"
        raise InputError(f"branch row {row + 1}: {name} is {rating[row]:g}, and a rating is positive. {fix}")
    return np.where(np.isfinite(rating), rating, branches.rate_mva)
