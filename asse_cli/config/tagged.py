"""A mapping whose schema depends on one of its own keys, such as an input's `kind`."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from asse_cli.config.section import Section
from asse_cli.errors import Key, suggest


def refuse(*problems: tuple[Key, str]) -> None:
    """From inside a validator, report each problem (if any) under its own key, not under the whole mapping."""
    if problems:
        raise ValidationError.from_exception_data(
            "config",
            [
                {"type": "value_error", "loc": key, "input": None, "ctx": {"error": ValueError(problem)}}
                for key, problem in problems
            ],
        )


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
            return schema.model_validate(value)
        return refuse(((tag,), f"{value[tag]} is not one of {choices}{suggest(word, schemas)}"))

    return WrapValidator(validate)
