"""The values of outputs in solutions."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.outputs.kinds import KINDS
from asse_cli.outputs.output import TOTALS, Output
from asse_cli.problems.opf import Problem
from asse_cli.problems.quantities import sum_rows
from asse_cli.problems.solutions import Solutions, SolveStatus


def elementary(outputs: Iterable[Output]) -> list[Output]:
    """The outputs that a solution gives directly, from which all of these follow."""
    return list(dict.fromkeys(part for output in outputs for part in output.parts or (output,)))


def measure(problem: Problem, solutions: Solutions, outputs: Sequence[Output]) -> Floats:
    """Values (samples, outputs). NaN stands for null: an unsolved sample, a branch with no rating, no costs."""
    values, columns_of = np.empty((len(solutions.status), len(outputs))), defaultdict(list)
    for column, output in enumerate(outputs):
        if output.parts:
            signed = measure(problem, solutions, output.parts) * output.signs
            values[:, column] = sum_rows(signed) if output.group == TOTALS else output.side * signed.max(axis=1)
        else:
            columns_of[output.group].append(column)
    for group, columns in columns_of.items():
        index = np.array([outputs[column].index for column in columns])
        values[:, columns] = KINDS[group].measure(problem, solutions, index).reshape(len(values), len(columns))
    values[solutions.status != SolveStatus.SOLVED] = np.nan
    values[:, [not output.has_value for output in outputs]] = np.nan
    return values
