"""One entry of `network.edit`: some rows of one of the case's matrices, and new values for their columns."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from asse_cli.config.section import Integer, Number, Section
from asse_cli.config.selection import Selection
from asse_cli.grid.columns import EDIT_NAMES, EDITABLE

# MATPOWER has two names for some columns: one in the headers of case files, and one in its code.
_SPELLINGS = {key.lower(): key for matrix, columns in EDITABLE.items() for key in (matrix, *columns)}
_SPELLINGS |= {column.lower(): name for column, name in EDIT_NAMES.items()}


# A lone number is saved, and enters fingerprints, as a list
Rows = Annotated[Selection, AfterValidator(lambda value: [value] if isinstance(value, int) else value)]


class EditSpec(Section):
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

    @property
    def matrix(self) -> str:
        return next(matrix for matrix in EDITABLE if getattr(self, matrix) is not None)

    @property
    def selection(self) -> Selection:
        return getattr(self, self.matrix)

    @property
    def values(self) -> dict[str, float]:
        return self.model_dump(exclude_none=True, exclude=set(EDITABLE))

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        written: dict[Any, Any] = {}
        for key in data:
            if (first := written.setdefault(_SPELLINGS.get(str(key).strip().lower(), key), key)) != key:
                raise ValueError(f"{first} and {key} are the same column. Keep one")
        return {name: data[key] for name, key in written.items()}

    @model_validator(mode="after")
    def _one_matrix_and_its_columns(self) -> Self:
        if sum(getattr(self, matrix) is not None for matrix in EDITABLE) != 1:
            raise ValueError(f"an edit names exactly one of {', '.join(EDITABLE)}, such as {{gen: all, pmin: 0}}")
        columns = EDITABLE[self.matrix]
        if foreign := [name for name in self.values if name not in columns]:
            raise ValueError(f"a {self.matrix} has no {foreign[0]}. Its columns are {', '.join(columns)}")
        if not self.values:
            raise ValueError(f"this edit changes nothing. Give a value for some of {', '.join(columns)}")
        return self
