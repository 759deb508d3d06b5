"""How a config names equipment. `grid/selection.py` finds it."""

import math
from typing import Annotated, Any, TypeAlias

from pydantic import WrapValidator

from asse_cli.grid.selection import ALL, number_or_name

FROM_NAME = "from_name"  # for an input: the equipment that its own name gives

_Value: TypeAlias = bool | int | float | str
_Item: TypeAlias = int | str | dict[str, _Value | list[_Value]]


def _selection(value: Any, _: Any) -> Any:
    """With one message, in place of one for each form."""
    return [_item(item) for item in value] if isinstance(value, list | tuple) and value else _item(value)


def _item(value: Any) -> Any:
    if type(value) is int or (type(value) is float and value.is_integer()):
        return int(value)
    if isinstance(value, str) and (word := value.strip().lower()):
        return word if word in (ALL, FROM_NAME) else number_or_name(value.strip())
    if not (isinstance(value, dict) and value):
        forms = "a whole number, a name, a list of those, all, or a filter such as {area: 1}"
        raise ValueError(f"expected {forms}, not {str(value)[:60] or 'an empty value'}")
    for column, wanted in value.items():
        if not all(map(_is_value, wanted if isinstance(wanted, list) and wanted else [wanted])):
            raise ValueError(f"a filter gives {column} a value or a list of them, not {str(wanted)[:60]}")
    return {str(column): wanted for column, wanted in value.items()}


def _is_value(value: Any) -> bool:
    return isinstance(value, int | str) or (isinstance(value, float) and math.isfinite(value))


Selection = Annotated[_Item | list[_Item], WrapValidator(_selection)]
