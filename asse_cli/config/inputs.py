"""The schema of what is uncertain: plants and loads, their distributions or series, and their dependence."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, TypeAdapter, WrapValidator, model_validator

from asse_cli.config.dependence import DependenceSpec
from asse_cli.config.distributions import DistributionSpec, Positive
from asse_cli.config.history import HistorySpec, SeriesSpec
from asse_cli.config.section import AnyCase, Integer, Number, Section
from asse_cli.config.tagged import chosen_by, refuse
from asse_cli.errors import Key

__all__ = ["DependenceSpec", "HistorySpec", "InputSpec", "SeriesSpec", "Uncertainty"]

MAX_INPUTS = 10_000
# Columns of the result tables.
RESERVED_NAMES = ("sample_id", "split", "round", "time", "status", "iterations", "method", "outside", "solvable")
_INTEGER: TypeAdapter[int] = TypeAdapter(Integer)


def _numbers_or(*words: str, lists: bool) -> WrapValidator:
    """Accept a whole number, perhaps a list of them, or a word; with one message in place of one for each form."""
    forms = ["a whole number", *(["a list of them"] if lists else []), *(f"`{word}`" for word in words)]

    def validate(value: Any, _: Any) -> Any:
        if isinstance(value, str) and value.strip().lower() in words:
            return value.strip().lower()
        try:
            if lists and isinstance(value, list) and value:
                return [_INTEGER.validate_python(item) for item in value]
            return _INTEGER.validate_python(value)
        except ValueError:
            raise ValueError(f"expected {' or '.join(forms)}, not {value!r}") from None

    return WrapValidator(validate)


def _nonzero(power_factor: float) -> float:
    if power_factor == 0:
        raise ValueError("0 would mean infinite reactive power; 1 means none")
    return power_factor


def _usable_name(name: str) -> str:
    if name.strip().lower() in RESERVED_NAMES:
        raise ValueError(f"{name} is a column of the result tables; give the input another name")
    if not name.strip():
        raise ValueError("an input needs a name")
    return name


Bus = Annotated[int | Literal["from_name"], _numbers_or("from_name", lists=False)]
Buses = Annotated[int | list[int] | Literal["all", "from_name"], _numbers_or("all", "from_name", lists=True)]
_BUS = "The bus's number, or from_name: the number that starts the input's name."


class _Input(Section):
    distribution: DistributionSpec | None = Field(None, description="The distribution of the input's value.")
    series: SeriesSpec | None = Field(None, description="Recorded values, in place of a distribution.")

    def _problems(self) -> Iterator[tuple[Key, str]]:
        if (self.distribution is None) == (self.series is None):
            yield (), "needs `distribution` or `series`, and only one of them"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse(*self._problems())
        return self


class _Source(_Input):
    power_factor: Annotated[Number, Field(ge=-1, le=1), AfterValidator(_nonzero)] = Field(
        1.0, description="Injects Q = P tan(acos(power_factor)); a negative one absorbs as much."
    )


class Wind(_Source):
    """A wind plant. Its value is the wind speed at the hub, in m/s."""

    kind: Annotated[Literal["wind"], AnyCase]
    bus: Bus = Field(description=_BUS)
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


class Solar(_Source):
    """A solar plant. Its value is the irradiance, in W/m2."""

    kind: Annotated[Literal["solar"], AnyCase]
    bus: Bus = Field(description=_BUS)
    rated_mw: Number = Field(ge=0, description="The plant's greatest output.")
    knee: Number = Field(150.0, ge=0, description="The irradiance below which output is quadratic, W/m2.")
    standard: Positive = Field(1000.0, description="The irradiance at which output reaches its rating, W/m2.")

    def _problems(self) -> Iterator[tuple[Key, str]]:
        yield from super()._problems()
        if self.knee > self.standard:
            yield ("knee",), f"must not be above standard ({self.standard:g} W/m2), but is {self.knee:g}"


class Plant(_Source):
    """Any plant, by the MW that it has available."""

    kind: Annotated[Literal["plant"], AnyCase]
    bus: Bus | None = Field(None, description=_BUS)
    gen: Integer | None = Field(None, ge=1, description="The row of the generator that this plant stands in for.")
    rated_mw: Number | None = Field(None, ge=0, description="Caps the plant's output.")

    def _problems(self) -> Iterator[tuple[Key, str]]:
        yield from super()._problems()
        if (self.bus is None) == (self.gen is None):
            yield (), "needs `bus` or `gen`, and only one of them"


class Injection(_Source):
    """Power that enters a bus, in MW of either sign, and is never curtailed."""

    kind: Annotated[Literal["injection"], AnyCase]
    bus: Bus = Field(description=_BUS)


class Load(_Input):
    """Demand. Its value multiplies the P and Q demand of its buses."""

    kind: Annotated[Literal["load"], AnyCase]
    bus: Buses | None = Field(None, description="A bus's number, a list, all, or from_name.")
    area: Annotated[int | list[int], _numbers_or(lists=True)] | None = Field(
        None, description="An area's number, or a list: all the buses there."
    )
    each: bool = Field(False, description="Make an input for each bus with demand, named <name>_<bus>.")

    def _problems(self) -> Iterator[tuple[Key, str]]:
        yield from super()._problems()
        if (self.bus is None) == (self.area is None):
            yield (), "needs `bus` or `area`, and only one of them"
        if self.each and self.series:
            yield ("each",), "would give every bus the same series; leave it out, and they share one input"


KINDS: dict[str, type[Section]] = {"wind": Wind, "solar": Solar, "load": Load, "plant": Plant, "injection": Injection}
InputSpec = Annotated[Wind | Solar | Load | Plant | Injection, chosen_by("kind", KINDS)]


class Uncertainty(Section):
    """The part of the config that says what is random."""

    inputs: dict[Annotated[str, AfterValidator(_usable_name)], InputSpec] = Field(
        min_length=1, max_length=MAX_INPUTS, description="The random variables, each under the name of its column."
    )
    dependence: list[DependenceSpec] = Field([], description="Groups of inputs that depend on each other.")
    history: HistorySpec = Field(HistorySpec(), description="How series are cleaned and drawn.")
