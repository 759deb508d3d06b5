"""The values of outputs in solutions."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.outputs.kinds import KINDS, FromFlows
from asse_cli.outputs.output import TOTALS, Output
from asse_cli.problems.opf import Problem
from asse_cli.problems.quantities import flows_mva, sum_rows
from asse_cli.problems.solutions import Solutions, SolveStatus


def elementary(outputs: Iterable[Output]) -> list[Output]:
    """The outputs that a solution gives directly, from which all of these follow."""
    return list(dict.fromkeys(part for output in outputs for part in output.parts or (output,)))


def measure(problem: Problem, solutions: Solutions, outputs: Sequence[Output]) -> Floats:
    """Values (samples, outputs). NaN stands for null: an unsolved sample, a branch with no rating, no costs."""
    flows = cache(lambda branches: flows_mva(problem, solutions, np.array(branches)))

    @cache
    def of_kind(group: str, elements: tuple[int, ...]) -> Floats:
        how, index = KINDS[group].measure, np.array(elements)
        if isinstance(how, FromFlows):
            return how.of(problem, solutions, index, flows(elements))
        return how(problem, solutions, index)

    return _assemble(of_kind, solutions, outputs)


def _assemble(
    of_kind: Callable[[str, tuple[int, ...]], Floats], solutions: Solutions, outputs: Sequence[Output]
) -> Floats:
    values, columns_of = np.empty((len(solutions.status), len(outputs)), order="F"), defaultdict(list)
    for column, output in enumerate(outputs):
        if output.parts:
            signed = _assemble(of_kind, solutions, output.parts) * output.signs
            greatest = np.fmax.reduce  # of the buses that are not dark
            values[:, column] = sum_rows(signed) if output.group == TOTALS else output.side * greatest(signed, axis=1)
        else:
            columns_of[output.group].append(column)
    for group, columns in columns_of.items():
        elements = tuple(outputs[column].index for column in columns)
        values[:, columns] = of_kind(group, elements).reshape(len(values), len(columns))
    values[solutions.status != SolveStatus.SOLVED] = np.nan
    values[:, [not output.has_value for output in outputs]] = np.nan
    return values
