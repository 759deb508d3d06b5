"""Injections of either sign."""

import math
from typing import Annotated, Literal

from pydantic import Field

from asse_cli.config.kinds.base import BUS_HELP, PowerSource
from asse_cli.config.section import AnyCase
from asse_cli.config.selection import Selection


class Injection(PowerSource):
    """Power that enters a bus, in MW of either sign, and is never curtailed."""

    possible = (-math.inf, math.inf)

    kind: Annotated[Literal["injection"], AnyCase]
    bus: Selection = Field(description=BUS_HELP)
