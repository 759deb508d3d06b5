"""From an input's value to its megawatts."""

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.config.inputs import Injection, InputSpec, Load, Plant, Solar, Wind


def wind_mw(plant: Wind, speed: Floats) -> Floats:
    """Nothing below cut-in or above cut-out, a straight line up to the rated speed, and the rating from there."""
    share = np.clip((speed - plant.cut_in) / (plant.rated_speed - plant.cut_in), 0, 1)
    return plant.rated_mw * np.where(speed > plant.cut_out, 0, share)


def solar_mw(plant: Solar, irradiance: Floats) -> Floats:
    """Quadratic below the knee, a straight line up to the standard irradiance, and the rating above it."""
    useful = np.clip(irradiance, 0, plant.standard)
    efficiency = np.minimum(useful, plant.knee) / plant.knee if plant.knee else 1.0
    return plant.rated_mw * efficiency * useful / plant.standard


def megawatts(spec: InputSpec, values: Floats, demand_mw: float) -> Floats:
    """The MW of one input. A load's is its demand above `demand_mw`, the case's own at its buses."""
    match spec:
        case Wind():
            return wind_mw(spec, values)
        case Solar():
            return solar_mw(spec, values)
        case Plant():
            return np.clip(values, 0, spec.rated_mw)
        case Load():
            return (values - 1) * demand_mw
        case Injection():
            return values
