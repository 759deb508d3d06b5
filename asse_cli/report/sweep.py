"""What a sweep found: its main figures, a sentence on each, and their table."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.outputs.events import NO_SOLUTION
from asse_cli.outputs.kinds import COST, KINDS, LOSS, TOTAL_COST
from asse_cli.report import wording as say
from asse_cli.report.content import Curve, Sweep

N1 = "n1_"
ONE_LIMIT = r"^(n1_)?[a-z_]+_\d+_(at_min|at_max|below_min|above_max)$"  # the name of a single limit's risk
BUILT_IN_RISKS = say.MAIN_RISKS | say.OTHER_RISKS
# Of those, the ones that are news if they occur at all, the gravest first.
TELLING_RISKS = (NO_SOLUTION, "shedding", "limit_violated", "slack_exceeded", "curtailment", "branch_at_limit")
METHOD_KEYS = ("samples", "fit", "evaluate", "solver", "precision", "seed")  # these change the estimate, not the grid
MOST_RISKS, MOST_MEANS, MOST_SENTENCES, MOST_NAMED = 4, 3, 4, 3


@dataclass(frozen=True)
class SweepEntry:
    value: str
    interval: str  # empty if there is none
    is_lowest: bool


def risk_title(name: str) -> str:
    """A built-in risk in words. The user's own keeps its name."""
    if clause := BUILT_IN_RISKS.get(name.removeprefix(N1)):
        return say.capitalised(clause) + " (N-1)" * name.startswith(N1)
    return name


def is_of_method(sweep: Sweep) -> bool:
    return all(key.partition(".")[0] in METHOD_KEYS for key in sweep.keys)


def main_curves(sweep: Sweep) -> list[Curve]:
    """Those that answer the sweep's question: how the grid fares, or else how well and how fast it is estimated."""
    risks, means = _main_risks(sweep), _main_means(sweep)
    if not is_of_method(sweep):
        costs = [each for each in means if each.of in (TOTAL_COST, COST)]
        return [*costs, *risks, *means[len(costs) :]]
    errors = [each for each in sweep.curves if each.quantity == "e_val" and each.of in ("median", "worst")]
    return [*errors, *means[:1], *risks[:2], *(each for each in sweep.curves if each.of == "fit_seconds")]


def _main_risks(sweep: Sweep) -> list[Curve]:
    risks = {each.of: each for each in sweep.curves if each.topic == "risk"}
    own = [name for name in risks if name.removeprefix(N1) not in BUILT_IN_RISKS and not re.match(ONE_LIMIT, name)]
    built_in = [name for risk in TELLING_RISKS for name in (N1 + risk, risk) if _occurs(sweep, name)]
    first = [NO_SOLUTION] if NO_SOLUTION in built_in else []  # the other figures leave those samples out
    return [risks[name] for name in dict.fromkeys([*first, *own, *built_in])][: max(MOST_RISKS, len(first + own))]


def _main_means(sweep: Sweep) -> list[Curve]:
    means = {each.of: each for each in sweep.curves if each.quantity == "Mean"}
    seen = [name for name in ("shed", "curtailed") if _occurs(sweep, KINDS[name].when_positive)]
    wanted = [TOTAL_COST if TOTAL_COST in means else COST, *seen, LOSS]
    return [means[name] for name in wanted if name in means][:MOST_MEANS] or list(means.values())[:MOST_MEANS]


def _occurs(sweep: Sweep, risk: str | None) -> bool:
    return any(each.topic == "risk" and each.of == risk and (each.quoted[:, 0] > 0).any() for each in sweep.curves)


def heading(curve: Curve) -> str:
    kind = KINDS.get(curve.of)
    return f"Mean {kind.title.lower()}" if curve.quantity == "Mean" and kind and not kind.gives_up_name else curve.label


def value_text(value: float | str) -> str:
    """A list or a mapping as it is written in a config, without the quotes of JSON."""
    if isinstance(value, str):
        return value.replace('"', "") if value.startswith(("[", "{")) else value
    return f"{value:.12g}"


def cells(curve: Curve) -> list[SweepEntry]:
    """One for each point. None is marked as the lowest if all are."""
    texts = _texts(curve)
    lowest = _lowest(curve.quoted[:, 0])
    marked = lowest if len({value for value, _, _ in texts} - {say.UNKNOWN}) > 1 else []
    return [
        SweepEntry(value + f" {say.MARK}" * doubtful, say.between(low, high) if low != high else "", point in marked)
        for point, ((value, low, high), doubtful) in enumerate(zip(texts, curve.is_doubtful, strict=True))
    ]


def findings(sweep: Sweep) -> list[tuple[str, str]]:
    """The subject of each of the first few sentences, and the rest of it."""
    curves = [curve for curve in main_curves(sweep) if not np.isnan(curve.quoted[:, 0]).all()]
    if is_of_method(sweep):
        curves = [curve for curve in curves if curve.topic in ("error", "time")] or curves
    return [(_subject(curve), _finding(sweep, curve).replace("p.u..", "p.u.")) for curve in curves[:MOST_SENTENCES]]


def has_unsolved(sweep: Sweep) -> bool:
    return _occurs(sweep, NO_SOLUTION)


def _subject(curve: Curve) -> str:
    if curve.topic == "risk":
        is_own = curve.of.removeprefix(N1) not in BUILT_IN_RISKS
        return f"The probability of {curve.label}" if is_own else f"The probability that {say.in_sentence(curve.label)}"
    if curve.topic == "error":
        return f"The error (e_val) of the {curve.of} output"
    return "The time to fit" if curve.topic == "time" else f"The {say.in_sentence(heading(curve))}"


def _finding(sweep: Sweep, curve: Curve) -> str:
    values, low, high = curve.quoted.T
    unit = "" if curve.topic in ("risk", "error") else f"\N{NO-BREAK SPACE}{curve.unit}"
    texts = [value + unit for value, _, _ in _texts(curve)]
    lowest, highest = _lowest(values), _lowest(-values)
    least, most = lowest[0], highest[0]
    if texts[least] == texts[most]:
        unseen = curve.topic == "risk" and values[most] == 0 and np.nanmax(high) > 0
        bound = f", but could be up to {say.percent(np.nanmax(high) / 100)}" if unseen else ""
        extent = " wherever it is known" if np.isnan(values).any() else " throughout" * (len(values) > 1)
        return f"is {texts[least]}{extent}{bound}."
    if trend := _trend(sweep, values):
        verb, first, last = trend
        start, end = _where(sweep, [first]), _where(sweep, [last], with_key=False)
        found = f"{verb} from {texts[first]} with {start} to {texts[last]} with {end}."
    else:
        best, worst = _where(sweep, lowest), _where(sweep, highest, with_key=False)
        found = f"is lowest with {best}, at {texts[least]}, and highest with {worst}, at {texts[most]}."
    rivals = [int(each) for each in np.flatnonzero(low <= high[least]) if each not in lowest]
    if most in rivals:
        found += " The intervals of the two overlap."
    elif rivals and not trend:
        found += f" The interval of the lowest overlaps that with {_where(sweep, rivals, with_key=False)}."
    doubtful = [point for point in dict.fromkeys((least, most)) if curve.is_doubtful[point]]
    if doubtful:
        found += f" The interval with {_where(sweep, doubtful, with_key=False)} cannot be trusted."
    return found


def _trend(sweep: Sweep, values: Floats) -> tuple[str, int, int] | None:
    """If the figure only rises or only falls with the one key: which, and the points at the two ends."""
    if sweep.is_quantity != [True]:
        return None
    order = np.argsort([point[0] for point in sweep.points])
    steps = np.diff(values[order])
    verb = "rises" if (steps >= 0).all() else "falls" if (steps <= 0).all() else None
    return (verb, int(order[0]), int(order[-1])) if verb else None


def _lowest(values: Floats) -> list[int]:
    return np.flatnonzero(values == np.fmin.reduce(values)).tolist()


def _where(sweep: Sweep, points: Sequence[int], *, with_key: bool = True) -> str:
    """Such as `wind.bus = 5 or 7`. The values of several keys always come with them."""
    ends = [key.partition(".")[2] or key for key in sweep.keys]
    keys = ends if len(set(ends)) == len(ends) else sweep.keys
    more = [f"{len(points) - MOST_NAMED} more"] if points[MOST_NAMED:] else []
    values = [list(map(value_text, sweep.points[point])) for point in points[:MOST_NAMED]]
    if len(keys) == 1:
        return f"{keys[0]} = " * with_key + _either([*(value for (value,) in values), *more])
    settings = (", ".join(f"{key} = {value}" for key, value in zip(keys, own, strict=True)) for own in values)
    return _either([*(f"({each})" for each in settings), *more])


def _either(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} or {last}" if others else last


def _texts(curve: Curve) -> list[list[str]]:
    """Each point's value and the ends of its interval, without the unit."""
    if curve.topic == "risk":
        return [[say.percent(each / 100) for each in point] for point in curve.quoted]
    if curve.topic == "error":
        return [
            [say.UNKNOWN if math.isnan(each) else f"{each:.2g}".replace("-", "−") for each in point]
            for point in curve.quoted
        ]
    decimals = _decimals(curve.quoted)
    return [[say.number(each, decimals) for each in point] for point in curve.quoted]


def _decimals(quoted: Floats) -> int:
    """Two digits of the widest interval, or three of the spread between the points, but no more than six in all."""
    values, low, high = quoted.T
    size = np.fmax.reduce(np.abs(values), initial=0)
    widths = np.fmax.reduce(high - low, initial=0), (np.fmax.reduce(values) - np.fmin.reduce(values)) / 10
    finest = max(min((width for width in widths if width > 0), default=size / 100), size / 1e4)
    return int(np.clip(1 - math.floor(math.log10(finest)), 0, 6)) if finest > 0 else 0
