"""Solar plants."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from asse_cli.config.distributions import Positive
from asse_cli.config.kinds.base import BUS_HELP, PowerSource, Values
from asse_cli.config.section import AnyCase, Number
from asse_cli.config.selection import Selection
from asse_cli.errors import Key

_DIMMEST_PEAK = 5  # W/m2; 1 kW/m2 is full sun
_DULLEST_PEAKS = ((7 * 24, 50), (90 * 24, 300))  # within so many hours, the sun passes so many W/m2 at most places
_DAILY_SHARE = 0.25  # of noon's irradiance, in the mean of a day
_SUNNIEST_PEAK = 1500  # W/m2, held for a whole step


class Solar(PowerSource):
    """A solar plant. Its value is the irradiance, in W/m2."""

    unit, quantities = "W/m2", ("irradiance",)
    possible = (0.0, 2000.0)  # cloud edges briefly lift irradiance to about 1,900 W/m2
    zero_offset = 50  # a pyranometer's, in the dark
    curtailable = is_weather = has_ceiling = True

    kind: Annotated[Literal["solar"], AnyCase]
    bus: Selection = Field(description=BUS_HELP)
    rated_mw: Number = Field(ge=0, description="The plant's greatest output.")
    knee: Number = Field(150.0, ge=0, description="The irradiance below which output is quadratic, W/m2.")
    standard: Positive = Field(1000.0, description="The irradiance at which output reaches its rating, W/m2.")

    def _problems(self) -> Iterator[tuple[Key, str]]:
        yield from super()._problems()
        if self.knee > self.standard:
            yield ("knee",), f"must not be above standard ({self.standard:g} W/m2), but is {self.knee:g}"

    def megawatts(self, values: Values, demand_mw: float) -> Values:
        """Quadratic below the knee, a straight line up to the standard irradiance, and the rating above it."""
        useful = values.clip(0, self.standard)
        efficiency = useful.clip(max=self.knee) / self.knee if self.knee else 1.0
        return self.rated_mw * efficiency * useful / self.standard

    def unit_warning(self, mean: float, peak: float) -> str | None:
        if peak < _DIMMEST_PEAK:
            return f"the irradiance never exceeds {peak:.3g} W/m2, where full sun is 1,000; is it in kW/m2, or a share?"
        return self.peak_warning(peak)

    def peak_warning(self, peak: float) -> str | None:
        if peak > _SUNNIEST_PEAK:
            return f"an irradiance of {peak:.4g} W/m2 is implausibly high; is it in another unit?"
        return None

    def series_warning(self, peak: float, steps: int, step_hours: float) -> str | None:
        share = 1 if step_hours <= 6 else _DAILY_SHARE
        if any(steps * step_hours >= hours and _DIMMEST_PEAK <= peak < share * low for hours, low in _DULLEST_PEAKS):
            fix = "check the column and its unit. For a plant's output, use kind: plant"
            return f"never exceeds {peak:.3g} W/m2, where full sun is 1,000; {fix}"
        return None
