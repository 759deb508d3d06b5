"""`network.data`: the tables that are joined to the case."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from asse_cli.config.history import Text
from asse_cli.config.section import File, Section


class DataSpec(Section):
    """A CSV, Parquet or xlsx file with a row for each piece of equipment that it describes."""

    file: File = Field(description="The file, from the folder of the config that names it.")
    key: Text | None = Field(
        None, description="The column of numbers or names, if not the first; none for rows in the case's order."
    )
    columns: Annotated[dict[Text, Text], Field(min_length=1)] | None = Field(
        None, description="The file's column for each name, such as {name: GEN UID}. No other column is then read."
    )
    sheet: Text | None = Field(None, description="The sheet of a workbook.")
    lines: Text | None = Field(None, description="The lines that hold the data, such as 5-28, or 5- to the end.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, where 1.234 could mean either.")

    @property
    def is_in_order(self) -> bool:
        return self.key is not None and self.key.strip().lower() == "none"


def _file_alone(value: Any) -> Any:
    return {"file": value} if isinstance(value, str) else value


_Table = Annotated[DataSpec, BeforeValidator(_file_alone, json_schema_input_type=str | DataSpec)]


class DataSpecs(Section):
    bus: _Table | None = None
    gen: _Table | None = None
    branch: _Table | None = None
    dcline: _Table | None = None
