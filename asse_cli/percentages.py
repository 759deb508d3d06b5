"""A probability as people read it, in messages, on the terminal and on the page."""

import math

ROUNDING = 1e-13  # of a share near 1


def percent(share: float) -> str:
    """With significant digits, so that only an impossible event reads 0%, and only a certain one 100%."""
    if not 0 < share < 1 - ROUNDING:
        return f"{share:z.0%}"
    if share < 1e-5:  # a row of zeros is hard to count
        return f"{share:.2e}".replace("e-0", "e-")
    digits, margin = (3, 100 * share) if share < 0.5 else (2, 100 * (1 - share))
    leading = math.floor(math.log10(float(f"{margin:.{digits}g}")))  # after rounding: 9.999 is 10.0
    return f"{100 * share:.{max(1, digits - 1 - leading)}f}%"
