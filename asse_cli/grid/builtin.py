"""The networks that come with PYPOWER."""

from importlib import import_module
from typing import Any

BUILTIN_CASES = (
    "case4gs",
    "case6ww",
    "case9",
    "case9Q",
    "case9target",
    "case14",
    "case24_ieee_rts",
    "case30",
    "case30Q",
    "case30pwl",
    "case39",
    "case57",
    "case118",
    "case300",
)


def builtin_fields(name: str) -> dict[str, Any]:
    """The MATPOWER fields of one of `BUILTIN_CASES`."""
    return getattr(import_module(f"pypower.{name}"), name)()
