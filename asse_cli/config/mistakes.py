"""Pydantic's errors, reworded for the person who typed the config."""

import re
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from asse_cli.errors import Key, Mistake, suggest


def mistakes_in(error: ValidationError, schema: type[BaseModel], data: Any) -> list[Mistake]:
    """One mistake for each key, where pydantic reports one for each member of a union."""
    by_key: dict[Key, Mistake] = {}
    for detail in error.errors():
        key = _written_key(detail, data)
        by_key.setdefault(key, Mistake(key, _problem(detail, schema)))
    return list(by_key.values())


def _written_key(detail: ErrorDetails, data: Any) -> Key:
    """The error's location without the names that pydantic gives to the members of a union."""
    key: list[str | int] = []
    for part in detail["loc"]:
        in_list = isinstance(data, list) and isinstance(part, int) and part < len(data)
        if in_list or (isinstance(data, dict) and part in data):
            key.append(part)
            data = data[part]
    return (*key, detail["loc"][-1]) if detail["type"] == "missing" else tuple(key)


def _problem(detail: ErrorDetails, schema: type[BaseModel]) -> str:
    context, given = detail.get("ctx", {}), detail["input"]
    match detail["type"]:
        case "missing":
            return "required, but missing. Add it"
        case "extra_forbidden":
            known = _keys_at(schema, detail["loc"][:-1])
            return "unknown key" + (suggest(str(detail["loc"][-1]), known) or f". The keys here are {', '.join(known)}")
        case "value_error":
            return str(context["error"])
        case "literal_error" if choices := re.findall(r"'([^']*)'", context["expected"]):
            return f"expected one of {', '.join(choices)}, not {_shown(given)}{suggest(_shown(given), choices)}"
        case "model_type" | "dict_type" | "model_attributes_type":
            return f"expected a mapping of keys to values, not {_shown(given)}"
        case "float_parsing" | "int_parsing" if "," in str(given):
            return f"{given} is not a number here. Use a point for decimals, and nothing between thousands"
    message = detail["msg"].removeprefix("Input ").removesuffix(", unable to parse string as a number")
    return message if isinstance(given, dict | list) else f"{message[0].lower()}{message[1:]}, not {_shown(given)}"


def _shown(value: Any) -> str:
    return "an empty value" if value is None else str(value)[:60]


def _keys_at(schema: type[BaseModel], location: Key) -> list[str]:
    """The keys that the mapping at `location` may have."""
    models = [schema]
    for part in location:
        fields = [model.model_fields[str(part)] for model in models if part in model.model_fields]
        models = [inner for field in fields for inner in _models_in(field.annotation)] or models
    return list(dict.fromkeys(field.alias or name for model in models for name, field in model.model_fields.items()))


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
