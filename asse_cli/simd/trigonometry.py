"""Functions of angles, on lanes."""

import math

from asse_cli.compiled import step
from asse_cli.simd.lanes import Lanes, in_all_lanes


@step
def cos_sin(angle: Lanes) -> tuple[Lanes, Lanes]:
    """Taylor's series at a quarter of the angle, then two doublings. The C library has no version with lanes."""
    x = 0.25 * (angle - math.tau * round(angle / math.tau))
    cos = sin_over_x = in_all_lanes(1.0, x)
    for n in range(16, 0, -2):  # |x| ≤ π/4, so the first term left out is below 1e-17
        cos = 1.0 - cos * (x * x * (1.0 / (n * (n - 1))))
        sin_over_x = 1.0 - sin_over_x * (x * x * (1.0 / (n * (n + 1))))
    sin = x * sin_over_x
    for _ in range(2):
        cos, sin = 1.0 - 2.0 * sin * sin, 2.0 * sin * cos
    return cos, sin
