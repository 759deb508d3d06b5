"""Wind plants."""

from collections.abc import Callable, Iterator
from typing import Annotated, Literal

from pydantic import Field

from asse_cli.config.distributions import Positive
from asse_cli.config.kinds.base import BUS_HELP, PowerSource, Values
from asse_cli.config.section import AnyCase, Number
from asse_cli.config.selection import Selection
from asse_cli.errors import InputError, Key

_WINDIEST_MEAN = 14  # m/s; the best offshore sites average about 12
_STORMIEST_PEAK = 50  # m/s, held for a whole step
_LOWEST_HUB_M = 40


class Wind(PowerSource):
    """A wind plant. Its value is the wind speed at the hub, in m/s."""

    unit, quantities = "m/s", ("speed",)
    possible = (0.0, 113.0)  # the strongest gust on record
    curtailable = is_weather = is_small = True

    kind: Annotated[Literal["wind"], AnyCase]
    bus: Selection = Field(description=BUS_HELP)
    rated_mw: Number = Field(ge=0, description="The plant's greatest output.")
    cut_in: Number = Field(3.5, ge=0, description="The speed at which output starts, m/s.")
    rated_speed: Positive = Field(13.5, description="The speed at which output reaches its rating, m/s.")
    cut_out: Positive = Field(25.0, description="The speed above which the plant stops, m/s.")
    hub_height: Positive | None = Field(None, description="Scale the series to this height, m.")
    measured_height: Positive | None = Field(None, description="The series' height, m, if its name does not say.")
    shear: Number = Field(1 / 7, ge=0, le=1, description="The exponent of the power law that scales to the hub.")

    def _problems(self) -> Iterator[tuple[Key, str]]:
        yield from super()._problems()
        if self.cut_in >= self.rated_speed:
            yield ("cut_in",), f"must be below rated_speed ({self.rated_speed:g} m/s), not {self.cut_in:g}"
        if self.cut_out < self.rated_speed:
            yield ("cut_out",), f"must not be below rated_speed ({self.rated_speed:g} m/s), but is {self.cut_out:g}"
        if self.hub_height and not self.series:
            yield ("hub_height",), "scales a `series`; give a distribution for the speed at the hub itself"
        if not self.hub_height and (self.measured_height or self.shear != Wind.model_fields["shear"].default):
            yield ("measured_height" if self.measured_height else "shear",), "has no effect without `hub_height`"

    def megawatts(self, values: Values, demand_mw: float) -> Values:
        """Nothing below cut-in or above cut-out, a straight line up to the rated speed, and the rating from there."""
        share = ((values - self.cut_in) / (self.rated_speed - self.cut_in)).clip(0, 1)
        return self.rated_mw * (share * (values <= self.cut_out))

    def unit_warning(self, mean: float, peak: float) -> str | None:
        if mean > _WINDIEST_MEAN:
            return f"a mean wind speed of {mean:.3g} m/s is implausibly high; is it in km/h, mph or knots?"
        if peak <= 1.5:
            return f"the wind never exceeds {peak:.3g} m/s; is it a share of a plant's rating (kind: plant)?"
        return self.peak_warning(peak)

    def peak_warning(self, peak: float) -> str | None:
        if peak > _STORMIEST_PEAK:
            return f"a wind speed of {peak:.3g} m/s is a strong hurricane's; is it in km/h, mph or knots?"
        return None

    def height_factor(
        self, stated: float | None, usual: Callable[[], float | None], where: str, notes: list[str]
    ) -> float:
        """The wind profile power law (Hellmann's)."""
        given = self.measured_height
        if stated and given and stated != given:
            raise InputError(f"{where} is measured at {stated:g} m, not {given:g}; remove measured_height")
        height = stated or given
        if not height and (height := usual()):
            notes.append(f"{where}: took it as measured at {height:g} m, as such files are. Set measured_height if not")
        if self.hub_height is None:
            if height and height < _LOWEST_HUB_M:
                problem = f"is wind at {height:g} m, which is weaker than at a turbine's hub"
                notes.append(f"{where} {problem}; set hub_height")
            return 1.0
        if height is None:
            raise InputError(f"{where} does not say at what height it was measured; add measured_height to the input")
        return (self.hub_height / height) ** self.shear
