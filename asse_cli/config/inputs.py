"""The schema of what is uncertain, with the table of input kinds. A new kind is a module in `kinds/` and a row."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field, GetJsonSchemaHandler, SerializeAsAny

from asse_cli.config.dependence import DependenceSpec
from asse_cli.config.history import HistorySpec
from asse_cli.config.kinds import capacity, cost, injection, load, outage, plant, rating, solar, wind
from asse_cli.config.kinds.base import InputSpec
from asse_cli.config.section import Section
from asse_cli.config.tagged import chosen_by

KINDS: dict[str, type[InputSpec]] = {
    "wind": wind.Wind,
    "solar": solar.Solar,
    "load": load.Load,
    "plant": plant.Plant,
    "injection": injection.Injection,
    "outage": outage.Outage,
    "capacity": capacity.Capacity,
    "cost": cost.Cost,
    "rating": rating.Rating,
}
MAX_INPUTS = 10_000
# Columns of the result tables.
RESERVED_NAMES = ("sample_id", "split", "round", "time", "status", "iterations", "method", "outside", "solvable")


def _usable_name(name: str) -> str:
    if name.strip().lower() in RESERVED_NAMES:
        raise ValueError(f"{name} is a column of the result tables; give the input another name")
    if not name.strip():
        raise ValueError("an input needs a name")
    return name


class _AnyKind:
    """The JSON schema of an input, from `KINDS` as it stands."""

    def __get_pydantic_json_schema__(self, _: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return {"anyOf": [handler(kind.__pydantic_core_schema__) for kind in KINDS.values()]}


_Input = Annotated[SerializeAsAny[InputSpec], chosen_by("kind", KINDS), _AnyKind()]


class Uncertainty(Section):
    """The part of the config that says what is random."""

    inputs: dict[Annotated[str, AfterValidator(_usable_name)], _Input] = Field(
        min_length=1, max_length=MAX_INPUTS, description="The random variables, each under the name of its column."
    )
    dependence: list[DependenceSpec] = Field([], description="Groups of inputs that depend on each other.")
    history: HistorySpec = Field(HistorySpec(), description="How series are cleaned and drawn.")

    @property
    def outages(self) -> dict[str, outage.Outage]:
        return {name: spec for name, spec in self.inputs.items() if isinstance(spec, outage.Outage)}

    @property
    def numeric_inputs(self) -> dict[str, InputSpec]:
        """All but the outages."""
        return {name: spec for name, spec in self.inputs.items() if not isinstance(spec, outage.Outage)}
