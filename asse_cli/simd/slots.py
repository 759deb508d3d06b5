"""How one sample's numbers enter and leave its lane."""

from typing import TypeAlias

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.compiled import step
from asse_cli.simd.lanes import Lanes
from asse_cli.simd.tables import NUMBER_BYTES, RowTable


class Number:
    value: float


class Cell:
    """An entry of a matrix, or any other field with lanes."""

    value: Lanes


class Slot:
    """A field through which one sample's numbers enter or leave its lane."""

    lanes: RowTable[Number]


Slots: TypeAlias = RowTable[Slot]


def slots_of(width: int, *fields: Ints) -> Slots:
    """A slot for each of these links to fields."""
    first = np.concatenate(fields)
    return RowTable(width, Slot, len(first), lanes=np.column_stack([first, first + NUMBER_BYTES * width]))


@step
def load(slots: Slots, lane: int, values: Floats, row: int) -> None:
    for column in range(values.shape[1]):
        slots[column].lanes[lane].value = values[row, column]


@step
def store(slots: Slots, lane: int, values: Floats, row: int) -> None:
    for column in range(values.shape[1]):
        values[row, column] = slots[column].lanes[lane].value
