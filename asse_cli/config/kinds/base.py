"""What a kind of input tells the rest of the package, and the keys that kinds share."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, NamedTuple, Self, TypeAlias

from pydantic import AfterValidator, Field, model_validator

from asse_cli.config.distributions import DistributionSpec
from asse_cli.config.history import SeriesSpec
from asse_cli.config.section import Number, Section
from asse_cli.config.selection import Selection
from asse_cli.config.series_errors import ErrorSpec
from asse_cli.config.tagged import refuse
from asse_cli.errors import Key

if TYPE_CHECKING:
    from asse_cli.arrays import Floats

Values: TypeAlias = "Floats"  # for the kinds to annotate with, without importing NumPy
BUS_HELP = "A bus's number or name, a filter, or from_name: the bus that the input's name gives."


def _nonzero(power_factor: float) -> float:
    if power_factor == 0:
        raise ValueError("0 would mean infinite reactive power; 1 means none")
    return power_factor


class Connection(NamedTuple):
    """Where an input acts, as the config names it."""

    key: Literal["bus", "area", "gen", "branch", "dcline"]
    value: Any
    each: bool = False  # an input for each bus, or generator
    power_factor: float = 1.0


class InputSpec(Section):
    """The base of every kind. A kind adds its keys, among them `kind: Literal[its name]`."""

    unit: ClassVar[str] = "MW"  # of its value
    quantities: ClassVar[tuple[str, ...]] = ("power",)  # that a series may be in, the likeliest first
    possible: ClassVar[tuple[float, float]] = (0.0, math.inf)
    if_impossible: ClassVar[str] = "the plant's output stays within its range"
    reminder: ClassVar[str] = ""  # of what its value means, for a distribution that is largely impossible
    is_load: ClassVar[bool] = False  # its value multiplies the demand of its buses
    curtailable: ClassVar[bool] = False
    sets: ClassVar[str | None] = None  # the field of `Controls` that it sets, in place of injecting its MW
    multiplies: ClassVar[str | None] = None  # what its value is a factor on, if its unit is 1
    is_positive: ClassVar[bool] = False  # 0 in a series could mean several things, and is refused
    is_weather: ClassVar[bool] = False  # an impossible value in a series is a sensor's fault
    zero_offset: ClassVar[float] = 0  # how far below 0 its sensor may read in place of 0
    is_small: ClassVar[bool] = False  # it cannot run into thousands, so 1,234 has a decimal comma
    has_ceiling: ClassVar[bool] = False  # a distribution fitted to a series ends at the highest value recorded

    distribution: DistributionSpec | None = Field(None, description="The distribution of the input's value.")
    series: SeriesSpec | None = Field(None, description="Recorded values, in place of a distribution.")
    absent: bool | None = Field(None, description="It is read and drawn, as the others' draws need, but does nothing.")
    error: ErrorSpec | None = Field(None, description="The series is a forecast, and this is the error's distribution.")
    if TYPE_CHECKING:
        kind: str

    @property
    @abstractmethod
    def connection(self) -> Connection: ...

    @property
    def cap_mw(self) -> float | None:
        """The most that a value in MW counts for. A series may give shares of it."""
        return None

    def megawatts(self, values: Values, demand_mw: float) -> Values:
        """The power curve. `demand_mw` is the case's own at a load's buses, or the size of a factor's equipment."""
        return values

    def unit_warning(self, mean: float, peak: float) -> str | None:
        """Why values in `unit` look like another unit, if they do."""
        return self.peak_warning(peak)

    def peak_warning(self, peak: float) -> str | None:
        """The same, of a single value."""
        return None

    def series_warning(self, peak: float, steps: int, step_hours: float) -> str | None:
        """What else is suspect in a series, as the words that follow the column's name."""
        return None

    def unit_needed(self, mean: float, peak: float, rating: float) -> str | None:
        """Why a series that states no unit is refused. `mean` is scaled; the others are in the file's numbers."""
        return None

    def height_factor(
        self, stated: float | None, usual: Callable[[], float | None], where: str, notes: list[str]
    ) -> float:
        """What multiplies a series, given the height (m) that its file states, or that is usual in such files."""
        return 1.0

    def _problems(self) -> Iterator[tuple[Key, str]]:
        if (self.distribution is None) == (self.series is None):
            yield (), "needs `distribution` or `series`, and only one of them"
        elif self.error and not self.series:
            yield ("error",), "is the error of a `series`. A `distribution` already holds all that is uncertain"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse(*self._problems())
        return self


class PowerSource(InputSpec):
    """An input that injects its MW at one bus. The kind adds the key `bus`."""

    power_factor: Annotated[Number, Field(ge=-1, le=1), AfterValidator(_nonzero)] = Field(
        1.0, description="Injects Q = P tan(acos(power_factor)); a negative one absorbs as much."
    )
    each: bool | None = Field(None, description="Make an input for each bus or generator, named <name>_<number>.")
    if TYPE_CHECKING:
        bus: Selection | None

    def _problems(self) -> Iterator[tuple[Key, str]]:
        yield from super()._problems()
        if self.each and self.series:
            yield ("each",), "would give every plant the same series; use `from_name`, with `columns` in the series"

    @property
    def connection(self) -> Connection:
        return Connection("bus", self.bus, bool(self.each), self.power_factor)
