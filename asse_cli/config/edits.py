"""One entry of `network.edit`: some rows of one of the case's matrices, or new ones, and values for their columns."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, field_validator, model_validator

from asse_cli.config.section import AnyCase, Integer, Number, Section, Share
from asse_cli.config.selection import Selection
from asse_cli.errors import InputError, Key
from asse_cli.grid.additions import ENDS, Addition
from asse_cli.grid.columns import EDIT_NAMES, EDITABLE
from asse_cli.grid.costs import Polynomial
from asse_cli.grid.edits import Edit
from asse_cli.grid.labels import NOUNS, tidy
from asse_cli.grid.network import Cell
from asse_cli.grid.outage_rates import OUTAGE_COLUMNS, PROBABILITY, outage_probability
from asse_cli.grid.ratings import RATINGS
from asse_cli.grid.selection import ALL, number_or_name

# MATPOWER has two names for some columns: one in the headers of case files, and one in its code.
_SPELLINGS = {key.lower(): key for matrix, columns in EDITABLE.items() for key in (matrix, *columns)}
_SPELLINGS |= {column.lower(): name for column, name in EDIT_NAMES.items()}
_SPELLINGS |= {"f_bus": "from", "fbus": "from", "t_bus": "to", "tbus": "to", "gen_bus": "bus"}

_COLUMNS = {name for columns in EDITABLE.values() for name in columns}
_BESIDE_COLUMNS = {  # what else each matrix takes
    "bus": ("name",),
    "gen": ("name", "cost", "fuel", *OUTAGE_COLUMNS),
    "branch": ("name", *OUTAGE_COLUMNS),
    "dcline": ("name", *OUTAGE_COLUMNS),
}
_NEEDED = {"gen": ("bus", "pmax"), "branch": ("from", "to", "x")}  # by a new row that is like no other
_NOT_AMOUNTS = ("status", "type", "area")
_NEVER_ZERO = (*RATINGS, "ratio", "angmin", "angmax", "vg")  # where 0 would mean no limit, or no transformer

# A lone number is saved, and enters fingerprints, as a list
Rows = Annotated[Selection, AfterValidator(lambda value: [value] if isinstance(value, int) else value)]
NonNegative = Annotated[Number, Field(ge=0)]


def _respelt(data: Any) -> Any:
    if not isinstance(data, dict):
        return data
    written: dict[Any, Any] = {}
    for key in data:
        if (first := written.setdefault(_SPELLINGS.get(str(key).strip().lower(), key), key)) != key:
            raise ValueError(f"{first} and {key} are the same column. Keep one")
    return {name: data[key] for name, key in written.items()}


class EditSpec(Section):
    model_config = ConfigDict(serialize_by_alias=True)

    bus: Rows | None = Field(None, description="Bus numbers, names, all, or a filter")
    gen: Rows | None = Field(None, description="Rows from 1, names, all, or a filter")
    branch: Rows | None = Field(None, description="Rows from 1, names, all, or a filter")
    dcline: Rows | None = Field(None, description="Rows from 1, names, all, or a filter")

    status: int | None = Field(None, ge=0, le=1, description="1 in service, 0 out")
    type: Integer | None = Field(None, ge=1, le=4, description="3 makes a bus a reference, and 4 isolates it")
    area: Integer | None = Field(None, ge=0, lt=2**53)
    pd: Number | None = None
    qd: Number | None = None
    gs: Number | None = None
    bs: Number | None = None
    vmin: Number | None = None
    vmax: Number | None = None
    pmin: Number | None = None
    pmax: Number | None = None
    qmin: Number | None = None
    qmax: Number | None = None
    r: Number | None = None
    x: Number | None = None
    b: Number | None = None
    rateA: Number | None = Field(None, description="MVA; 0 is no limit")
    ratio: Number | None = Field(None, description="The tap; 0 is a line")
    angle: Number | None = Field(None, description="The phase shift, in degrees")
    angmin: Number | None = Field(None, description="Degrees; -360 is no limit")
    angmax: Number | None = Field(None, description="Degrees; 360 is no limit")
    qminf: Number | None = None
    qmaxf: Number | None = None
    qmint: Number | None = None
    qmaxt: Number | None = None
    loss0: Number | None = None
    loss1: Number | None = None
    rateB: Number | None = Field(None, ge=0, description="An emergency rating, in MVA; 0 falls back to rateA")
    rateC: Number | None = Field(None, ge=0, description="An emergency rating, in MVA; 0 falls back to rateA")
    pg: Number | None = Field(None, description="A generator's scheduled output, in MW")
    vg: Number | None = Field(None, gt=0, description="A generator's voltage set-point, in p.u.")

    scale: dict[str, NonNegative] | None = Field(None, description="Factors, by column, or on a generator's cost")
    add: Annotated[Literal["branch", "gen"], AnyCase] | None = Field(None, description="A new row, after the others")
    like: Selection | None = Field(None, description="The row that the new one is a copy of")
    from_: Selection | None = Field(None, alias="from", description="A new branch's from bus")
    to: Selection | None = Field(None, description="A new branch's to bus")
    cost: Annotated[list[Number], Field(min_length=3, max_length=3)] | None = Field(
        None, description="A generator's cost curve: (c2, c1, c0)"
    )
    name: str | None = None
    fuel: str | None = Field(None, description="A generator's, for filters")
    outage_probability: Share | None = None
    mttf_h: NonNegative | None = None
    mttr_h: NonNegative | None = None
    outages_per_year: NonNegative | None = None
    duration_h: NonNegative | None = None

    @property
    def matrix(self) -> str:
        return self.add or next(matrix for matrix in EDITABLE if getattr(self, matrix) is not None)

    def as_edit(self, key: Key) -> Edit:
        given, matrix = self._given, self.matrix
        ends = {end: given[end] for end in ENDS.get(matrix, ()) if end in given}
        return Edit(
            matrix,
            Addition(self.like, ends) if self.add else given[matrix],
            {name: value for name, value in given.items() if name in _COLUMNS},
            key,
            scale=self.scale or {},
            cost=Polynomial(tuple(self.cost)) if self.cost else None,
            attributes=self._attributes(),
        )

    @property
    def _given(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)

    def _attributes(self) -> dict[str, Cell]:
        """Outage data in one form replaces that in every other."""
        given = self._given
        found: dict[str, Cell] = {name: tidy(given[name]) for name in ("name", "fuel") if name in given}
        if rates := {name: given[name] for name in OUTAGE_COLUMNS if name in given}:
            return {**found, **dict.fromkeys(OUTAGE_COLUMNS), **rates, PROBABILITY: outage_probability(rates)}
        return found

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, data: Any) -> Any:
        return _respelt(data)

    @field_validator("scale", mode="before")
    @classmethod
    def _respell_factors(cls, factors: Any) -> Any:
        if factors is not None and not isinstance(factors, dict):
            raise ValueError("give a factor for each column, such as {rateA: 2}")
        return _respelt(factors) or None

    @field_validator("cost")
    @classmethod
    def _convex(cls, curve: list[float] | None) -> list[float] | None:
        if curve and curve[0] < 0:
            raise ValueError("c2, the first of (c2, c1, c0), must not be negative")
        return curve

    @field_validator("name")
    @classmethod
    def _can_be_chosen(cls, name: str | None) -> str | None:
        if name is not None and (tidy(name).lower() in ("", ALL) or isinstance(number_or_name(name), int)):
            raise ValueError("a name cannot be empty, a number or `all`. Choose another")
        return name

    @model_validator(mode="after")
    def _one_matrix_and_its_columns(self) -> Self:
        changes = [name for name in self._given if name not in self._placing()]
        matrix, columns = self.matrix, EDITABLE[self.matrix]
        if foreign := [name for name in changes if name not in (*columns, *_BESIDE_COLUMNS[matrix], "scale")]:
            raise ValueError(f"a {matrix} has no {foreign[0]}. Its columns are {', '.join(columns)}")
        if not changes and not self.add:
            raise ValueError(f"this edit changes nothing. Give a value for some of {', '.join(columns)}")
        self._check_factors()
        try:
            self._attributes()
        except InputError as error:
            raise ValueError(str(error)) from None
        return self

    def _placing(self) -> tuple[str, ...]:
        """The keys that say which rows it is about, checked."""
        given = self._given
        if not self.add:
            if of_new := [name for name in ("like", "from", "to") if name in given]:
                raise ValueError(f"`{of_new[0]}` is for a new row. Add `add: branch` or `add: gen`, or remove it")
            if sum(matrix in given for matrix in EDITABLE) != 1:
                raise ValueError(f"an edit names exactly one of {', '.join(EDITABLE)}, such as {{gen: all, pmin: 0}}")
            return (self.matrix,)
        if self.add in given:
            raise ValueError(f"a new row takes the next number. To copy a row, write `like` in place of `{self.add}`")
        if self.like is None and (lacking := [name for name in _NEEDED[self.add] if name not in given]):
            raise ValueError(f"a new {NOUNS[self.add]} needs {' and '.join(lacking)}, or `like` and a row to copy")
        if self.like is None and self.scale:
            raise ValueError("a new row has nothing to scale. Give its values, or `like` and a row to copy")
        return ("add", "like", *ENDS[self.add])

    def _check_factors(self) -> None:
        amounts = [name for name in EDITABLE[self.matrix] if name not in _NOT_AMOUNTS]
        amounts += ["cost"] * (self.matrix == "gen")
        for name, factor in (self.scale or {}).items():
            if name not in amounts:
                raise ValueError(f"a {self.matrix} has no {name} to scale. Scale some of {', '.join(amounts)}")
            if name in self._given:
                raise ValueError(f"{name} is both set and scaled. Keep one")
            if factor == 0 and name in _NEVER_ZERO:
                raise ValueError(f"a factor on {name} must be above 0. To take equipment out, set `status: 0`")
