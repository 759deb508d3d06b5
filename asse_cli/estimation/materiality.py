"""Which outputs move so little that a surrogate's error, as a share of their variance, is no news."""

from collections.abc import Sequence

import numpy as np

from asse_cli.arrays import Bools, Floats
from asse_cli.outputs.output import Output

SHARE_OF_KIND = 0.02  # of the greatest standard deviation among the outputs of the same kind
RESOLUTIONS = 100
SHARE_OF_RATING = 0.01


def hardly_move(outputs: Sequence[Output], std: Floats, e_val: Floats) -> Bools:
    """Both the standard deviation and the root-mean-square error are small, beside others of the kind or outright."""
    names = [each.group if each.element or each.plant else each.name for each in outputs]
    kinds, kind = np.unique(names, return_inverse=True)
    greatest = np.zeros(len(kinds))
    np.fmax.at(greatest, kind, std)
    small = np.maximum(SHARE_OF_KIND * greatest[kind], [RESOLUTIONS * each.resolution for each in outputs])
    return std * np.sqrt(np.fmax(e_val, 1)) < small


def err_little(outputs: Sequence[Output], std: Floats, e_val: Floats) -> Bools:
    """Loadings whose root-mean-square error is small beside the rating, whatever share of their spread it is."""
    return np.array([each.group == "loading" for each in outputs]) & (std * np.sqrt(e_val) < SHARE_OF_RATING)
