"""A mapping whose schema depends on one of its own keys, such as an input's `kind`."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from asse_cli.config.section import Section
from asse_cli.errors import Key, suggest


def refuse(*problems: tuple[Key, str]) -> None:
    """From inside a validator, report each problem (if any) under its own key, not under the whole mapping."""
    if problems:
        raise ValidationError.from_exception_data("config", [_detail(*problem) for problem in problems])


def _detail(key: Key, problem: str) -> Any:
    return {"type": "value_error", "loc": key, "input": None, "ctx": {"error": ValueError(problem)}}


def _validated(schema: type[Section], value: dict[Any, Any], choice: str) -> Section:
    """An unknown key is compared with this schema's keys alone: it may be a valid key of another schema."""
    try:
        return schema.model_validate(value)
    except ValidationError as error:
        details: list[Any] = []
        for detail in error.errors():
            if detail["type"] == "extra_forbidden" and len(key := detail["loc"]) == 1:
                listed = f" for {choice}. Its keys are {', '.join(schema.model_fields)}"
                details.append(_detail(key, f"unknown key{suggest(str(key[0]), schema.model_fields) or listed}"))
            else:
                details.append(detail)
        raise ValidationError.from_exception_data("config", details) from None


def chosen_by(tag: str, schemas: Mapping[str, type[Section]], other: type[Section] | None = None) -> WrapValidator:
    """Validate with the one schema that `tag` names, in any letter case, so that errors speak of that schema alone."""

    def validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        if isinstance(value, Section):
            return handler(value)
        choices = ", ".join(schemas)
        if not isinstance(value, dict):
            raise ValueError(f"expected a mapping such as {{{tag}: {next(iter(schemas))}, ...}}")
        if tag not in value:
            raise ValueError(f"needs `{tag}`, such as {choices}")
        word = str(value[tag]).strip().lower()
        if schema := schemas.get(word, other):
            return _validated(schema, value, f"{tag}: {word}")
        return refuse(((tag,), f"{value[tag]} is not one of {choices}{suggest(word, schemas)}"))

    return WrapValidator(validate)
