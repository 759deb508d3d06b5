"""From solved alternatives to the tables and the summary of their comparison."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pyarrow as pa
from threadpoolctl import threadpool_limits

from asse_cli.config.precision import Tolerance
from asse_cli.errors import some
from asse_cli.study.blocks import LazyTable, number_field
from asse_cli.study.comparison.differences import SidePair
from asse_cli.study.comparison.headlines import Period, as_change, congestion, headlines
from asse_cli.study.comparison.pairing import Pairing
from asse_cli.study.comparison.precision import PairedRefinement
from asse_cli.study.comparison.ranking import Ranking, unsolved_notes
from asse_cli.study.comparison.results import ComparisonSummary, Ranked
from asse_cli.study.comparison.sides import Side
from asse_cli.study.details import TargetOutcome
from asse_cli.study.long_tables import OF_OUTPUT
from asse_cli.study.tail.caveats import NO_VARIANCE

FIGURES = [
    *((name, pa.string()) for name in ("alternative", "output", "statistic")),
    *(number_field(name, OF_OUTPUT) for name in ("value", "difference", "low", "high")),
    ("unit", pa.string()),
]
COUNTS = ("unsolved", "unsolved_here_alone", "unsolved_in_reference_alone")
COMPARISON = pa.schema(
    [*FIGURES, ("label", pa.string()), *(number_field(name, OF_OUTPUT) for name in ("value_low", "value_high"))]
)
RANKING = pa.schema(
    [("rank", pa.int64()), *FIGURES, number_field("annual_cost", "$"), *((name, pa.int64()) for name in COUNTS)]
)


@dataclass(frozen=True)
class Compared:
    tables: dict[str, LazyTable]
    summary: ComparisonSummary


def compare(sides: Sequence[Side], targets: dict[str, Tolerance], max_solves: int | None) -> Compared:
    """The first side is the reference."""
    pairing, reference, period = Pairing(sides), sides[0], Period(sides)
    refinement = PairedRefinement(pairing, targets, max_solves)
    with threadpool_limits(1), np.errstate(invalid="ignore"):
        refinement.run()
        found = {side: list(SidePair(pairing, side, reference, refinement.refined).all()) for side in sides}
        ranking, outcomes = Ranking(pairing, refinement.refined), refinement.outcomes()
        doubts, ranked = list(ranking.doubts()), list(_ranked(ranking, period, reference))
        notes = [*unsolved_notes(pairing), *ranking.caveats(), *refinement.caveats(), *_heavy_tails(sides)]
    branches = [each for side in sides[1:] for each in congestion(side, found[side], reference)]
    summary = ComparisonSummary(
        problems=[*doubts, *_missed(outcomes, refinement.solves)],
        notes=notes,
        case=reference.study.case.name,
        inputs=list(dict.fromkeys(n for s in sides for n, spec in s.study.config.inputs.items() if not spec.absent)),
        reference=reference.name,
        samples=pairing.validation,
        added=len(pairing.pooled.is_plain) - pairing.validation,
        solves=refinement.solves,
        is_exact=all(side.study.is_exact for side in sides),
        hours_a_year=reference.study.year.hours,
        period=period.words,
        ranking=ranked,
        changes=headlines(found, period),
        newly_congested=[each for each in branches if (each.difference or 0) > 0],
        relieved=[each for each in branches if (each.difference or 0) < 0],
        precision=outcomes,
    )
    rows = [(side.name, *each.cells) for side in sides for each in found[side]]
    places = [[rank, *(getattr(each, name) for name in RANKING.names[1:])] for rank, each in enumerate(ranked, 1)]
    tables = {"comparison": LazyTable.of_rows(COMPARISON, rows), "ranking": LazyTable.of_rows(RANKING, places)}
    return Compared(tables, summary)


def _ranked(ranking: Ranking, period: Period, reference: Side) -> Iterator[Ranked]:
    for side, found in ranking.order:
        unsolved = ~side.solved, ~side.solved & reference.solved, side.solved & ~reference.solved
        yield Ranked(
            **dict(as_change(side, period.of(found), ranking.output.title)),
            annual_cost=side.annual_cost,
            against_reference=as_change(side, period.of(ranking.against(side, reference)), ranking.output.title),
            **{name: int(each.sum()) for name, each in zip(COUNTS, unsolved, strict=True)},
        )


def _heavy_tails(sides: Sequence[Side]) -> Iterator[str]:
    inputs = [side.study.inputs for side in sides]
    heavy = [name for each in inputs for name in compress(each.names, each.tail_indices >= NO_VARIANCE)]
    if heavy:
        yield f"The intervals of means cannot be trusted: {some(list(dict.fromkeys(heavy)))} has no finite variance."


def _missed(outcomes: dict[str, dict[str, TargetOutcome]], solves: int) -> Iterator[str]:
    for alternative, own in outcomes.items():
        for name, target in own.items():
            if not target.met:
                yield (
                    f"The precision target of {name} is missed for {alternative} after {solves:,} solves: its "
                    f"difference is {target.value:.6g} ± {target.half_width or np.nan:.2g}, against "
                    f"±{target.wanted:.2g}. Raise precision.max_solves, or for a difference near 0 ask for a bound, as "
                    f"in `{name}: {{absolute: 1}}`."
                )
