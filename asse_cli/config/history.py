"""The schema of time series: where each one is, and how their rows become samples."""

from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from asse_cli.config.distributions import Positive
from asse_cli.config.section import AnyCase, File, Integer, Number, Section
from asse_cli.config.tagged import refuse


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


Text = Annotated[str, BeforeValidator(_as_text), Field(min_length=1)]  # YAML reads the column name 1 as a number
OneOrMore = BeforeValidator(lambda value: [value] if isinstance(value, int | float | str) else value)


class SeriesSpec(Section):
    """A column of a CSV, Parquet or xlsx file."""

    file: File = Field(description="The file, from the folder of the config that names it.")
    column: Text | None = Field(
        None, description="The column's name, or its number from 1. Optional if only one column can be meant."
    )
    columns: Text | None = Field(
        None, description="A pattern such as *_PV_*: an input for each matching column, named after it."
    )
    unit: Text | None = Field(None, description="The unit in the file, such as km/h or MW, if it states none.")
    scale: Number = Field(1.0, description="Multiplies every value, after the unit is converted.")
    missing: Annotated[list[Number], OneOrMore] | None = Field(
        None, description="The numbers that stand for a missing value, in place of -999 and the like; [] for none."
    )
    sheet: Text | None = Field(None, description="The sheet of a workbook.")
    lines: Text | None = Field(None, description="The lines that hold the data, such as 5-28, or 5- to the end.")
    location: Text | None = Field(None, description="The location_id to read, in a file of several locations.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, where 1.234 could mean either.")
    time: Text | None = Field(None, description="The column of times, if not the first one; none ignores times.")
    day_first: bool | None = Field(None, description="Whether 01/02/2024 is in February, if no date settles it.")
    timezone: Text | None = Field(
        None, description="The file's clock, such as Europe/Berlin or UTC+1, if it states none."
    )
    marks: Annotated[Literal["start", "end"], AnyCase] | None = Field(
        None, description="Whether a time marks the start or the end of its step, if the file does not show it."
    )
    start: datetime | None = Field(None, description="The time of the first row, for a file without times.")
    step_minutes: Positive | None = Field(None, description="The time between rows, for a file without times.")
    marginal: Annotated[str, AnyCase] = Field(
        "empirical", description="When the series is fitted: empirical, or a distribution's name, such as weibull."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.column and self.columns:
            refuse((("columns",), "give `column` or `columns`, not both"))
        if self.scale == 0:
            refuse((("scale",), "0 would wipe out the series; remove the input instead"))
        if self.start and not self.step_minutes:
            refuse((("start",), "needs `step_minutes` too, such as 60"))
        return self


class HistorySpec(Section):
    """How the inputs that have a `series` are cleaned and drawn."""

    mode: Annotated[Literal["rows", "all", "fit", "each"], AnyCase] = Field(
        "rows",
        description="rows: draw whole time steps. all: solve every step once. "
        "fit: fit marginals and a vine, then draw from them. each: every step is a study of its own.",
    )
    align: Annotated[Literal["time", "calendar"], AnyCase] | None = Field(
        None,
        description="time: pair the same instants. calendar: pair by month, day and hour, whatever the year. "
        "By default, calendar for a typical year and time for the rest.",
    )
    max_gap: Integer = Field(3, ge=0, le=10_000, description="The longest run of missing steps to interpolate.")
    screen_sigma: Positive | None = Field(
        None, description="Drop the steps at which a series is further than this many deviations from its mean."
    )
    months: Annotated[list[Annotated[Integer, Field(ge=1, le=12)]], OneOrMore, Field(min_length=1)] | None = Field(
        None, description="Keep only these months, 1 to 12."
    )
    hours: Annotated[list[Annotated[Integer, Field(ge=0, le=23)]], OneOrMore, Field(min_length=1)] | None = Field(
        None, description="Keep only the steps that start in these hours, 0 to 23, on the first series' clock."
    )
    hours_per_year: Annotated[Positive, Field(le=8784)] | None = Field(
        None, description="The hours of a year that the samples stand for, in place of what the series' length implies."
    )
