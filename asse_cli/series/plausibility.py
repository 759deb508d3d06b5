"""What values each kind of input can take, and which ones suggest a wrong unit."""

import numpy as np

UNITS = {"wind": "m/s", "solar": "W/m2", "load": "1", "plant": "MW", "injection": "MW"}  # of each kind's value
# The strongest gust on record is 113 m/s. Cloud edges briefly lift irradiance to about 1,900 W/m2.
POSSIBLE = {
    "wind": (0.0, 113.0),
    "solar": (0.0, 2000.0),
    "load": (0.0, np.inf),
    "plant": (0.0, np.inf),
    "injection": (-np.inf, np.inf),
}
LARGEST_MULTIPLIER = 10  # a load that is typically more times the case's own is likely in MW
_WINDIEST_MEAN = 14  # m/s; the best offshore sites average about 12
_STORMIEST_PEAK = 50  # m/s, held for a whole step
_DIMMEST_PEAK = 5  # W/m2; 1 kW/m2 is full sun
_DULLEST_PEAKS = ((7 * 24, 50), (90 * 24, 300))  # within so many hours, the sun passes so many W/m2 at most places
_DAILY_SHARE = 0.25  # of noon's irradiance, in the mean of a day
_SUNNIEST_PEAK = 1500  # W/m2, held for a whole step


def is_sunless(peak: float, steps: int, step_hours: float) -> bool:
    """Whether a series is too long to be irradiance with so low a peak, in W/m2."""
    share = 1 if step_hours <= 6 else _DAILY_SHARE
    return any(steps * step_hours >= hours and peak < share * least for hours, least in _DULLEST_PEAKS)


def doubt(kind: str, mean: float, peak: float) -> str | None:
    """Why values in the kind's own unit look like another unit, if they do."""
    if kind == "wind" and mean > _WINDIEST_MEAN:
        return f"a mean wind speed of {mean:.3g} m/s is implausibly high; is it in km/h, mph or knots?"
    if kind == "wind" and peak <= 1.5:
        return f"the wind never exceeds {peak:.3g} m/s; is it a share of a plant's rating (kind: plant)?"
    if kind == "solar" and peak < _DIMMEST_PEAK:
        return f"the irradiance never exceeds {peak:.3g} W/m2, where full sun is 1,000; is it in kW/m2, or a share?"
    if kind == "load" and mean > LARGEST_MULTIPLIER:
        return f"a load's value multiplies the case's demand, and this one averages {mean:.4g}; is it in MW?"
    return doubt_of_peak(kind, peak)


def doubt_of_peak(kind: str, peak: float) -> str | None:
    """Why even a single such value looks like another unit, if it does."""
    if kind == "wind" and peak > _STORMIEST_PEAK:
        return f"a wind speed of {peak:.3g} m/s is a strong hurricane's; is it in km/h, mph or knots?"
    if kind == "solar" and peak > _SUNNIEST_PEAK:
        return f"an irradiance of {peak:.4g} W/m2 is implausibly high; is it in another unit?"
    return None
