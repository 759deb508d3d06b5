"""The tables `reliability` and `criticality`, from the validation and the tail together."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array, vstack

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.estimation.estimates import ratio
from asse_cli.estimation.importance import Weighting
from asse_cli.estimation.reliability import INDICES, Adequacy, Blame, LossOfLoad
from asse_cli.estimation.statistics import MethodEstimates
from asse_cli.grid.labels import label, mention
from asse_cli.percentages import percent
from asse_cli.problems.dark import has_demand
from asse_cli.problems.solutions import SolveStatus
from asse_cli.study.blocks import LazyTable, number_field
from asse_cli.study.cached_solves import softened
from asse_cli.study.details import ReliabilityDetails
from asse_cli.study.results import Solves
from asse_cli.study.study import Study
from asse_cli.study.tail.samples import TailSamples
from asse_cli.study.unserved import read_unserved, unserved_table

OF_INDEX = "1 for lolp, and else as the index's name ends"
RELIABILITY = pa.schema(
    [
        *((name, pa.string()) for name in ("scope", "index")),
        *(number_field(name, OF_INDEX) for name in ("value", "low", "high")),
        ("label", pa.string()),
        number_field("soft_share", "1"),
        ("warning", pa.string()),
    ]
)
CRITICALITY = pa.schema(
    [
        *((name, pa.string()) for name in ("element", "label")),
        *(number_field(name, "1") for name in ("share", "excess", "outage_probability", "share_low", "share_high")),
    ]
)
SYSTEM = "system"
NAMED, NOTABLE_EXCESS = 5, 0.05  # outages in a message


@dataclass(frozen=True)
class PooledSolves:
    weighting: Weighting
    solved: Bools
    softened: Bools
    unserved_mw: csr_array  # (samples, buses)
    mw: Floats  # (samples, inputs)
    out: csr_array | None

    @classmethod
    def of(cls, study: Study, solves: Solves, tail: TailSamples | None) -> "PooledSolves":
        rows, problem, batches = ~solves.samples.is_train, study.problem, tail.batches if tail else []
        count, out, more = int(rows.sum()), solves.samples.out(study), [batch.solves for batch in batches]
        statuses = [each.take(["status"])[0].to_numpy() for each in more]
        unserved = [read_unserved(problem, unserved_table(problem, each)) for each in more]
        return cls(
            tail.weighting if tail else Weighting(np.ones(count), np.zeros(count, np.int64), np.ones(count, bool)),
            np.concatenate([solves.solved[rows], *(each == SolveStatus.SOLVED for each in statuses)]),
            np.concatenate([solves.softened[rows], *(softened(each, problem) for each in more)]),
            vstack([read_unserved(problem, solves.tables["unserved"])[rows], *unserved], format="csr"),
            study.inputs.megawatts(tail.inputs() if tail else solves.samples.values(rows)),
            None if out is None else vstack([out[rows], *(batch.scenarios.out for batch in batches)], format="csr"),
        )


class Reliability:
    """The system's figures are the `headline` method's own, and those of its parts are scaled alike."""

    def __init__(self, study: Study, samples: PooledSolves, headline: MethodEstimates) -> None:
        self._study, self._samples = study, samples
        shed = next(each for each in headline.outputs if each.output.group == "shed")
        self._adequacy = Adequacy(samples.weighting, samples.solved, samples.softened, shed.output.resolution)
        own = self._adequacy.of(samples.unserved_mw.sum(axis=1), self._peak_mw.sum())
        epns = shed.statistics["mean"]
        if own.epns_mw.warning:  # a few samples cannot show how large a loss may be
            epns = replace(epns.spanning(own.epns_mw), warning=own.epns_mw.warning)
        self._system = replace(own, lolp=headline.risks["shedding"].among_solved, epns_mw=epns)
        self._factors = [
            float(ratio(getattr(self._system, name).value, getattr(own, name).value)) or 1.0
            for name in ("lolp", "epns_mw")
        ]
        self._hours = study.year.hours * headline.solved_share

    def tables(self) -> dict[str, LazyTable]:
        tables = {"reliability": LazyTable.of_rows(RELIABILITY, self._rows())}
        if self._study.inputs.outages is not None:
            tables["criticality"] = LazyTable.of_rows(CRITICALITY, self._criticality())
        return tables

    def details(self) -> ReliabilityDetails:
        year = self._study.year
        return ReliabilityDetails(
            hours_a_year=year.hours,
            is_annual=year.is_annual,
            period_hours=year.period_hours,
            unsolved=self._unsolved(),
        )

    @cached_property
    def _peak_mw(self) -> Floats:
        """(buses,): at least the demand of any sample."""
        problem, mw = self._study.problem, self._samples.mw
        draws = -problem.injections.p.multiply(~problem.injections.curtailable)
        extremes = draws.maximum(0) @ mw.max(axis=0, initial=0) + draws.minimum(0) @ mw.min(axis=0, initial=0)
        return np.maximum(problem.network.buses.pd_mw, 0) + extremes

    def _rows(self) -> Iterator[tuple[Any, ...]]:
        network, loaded = self._study.problem.network, np.flatnonzero(has_demand(self._study.problem))
        buses, by_bus = network.buses, self._samples.unserved_mw.tocsc()
        scopes: list[tuple[str, str | None, Ints]] = []
        scopes += [(f"area_{area}", None, loaded[buses.area[loaded] == area]) for area in np.unique(buses.area[loaded])]
        scopes += [(f"bus_{buses.number[bus]}", label(network, "bus", bus), np.array([bus])) for bus in loaded.tolist()]
        yield from self._indices(SYSTEM, None, self._system)
        never = self._adequacy.of(np.zeros(by_bus.shape[0]), 1.0)
        for scope, its_label, own in scopes:
            peak_mw = float(self._peak_mw[own].sum())
            if len(own) == len(loaded):
                found = self._system
            elif by_bus.indptr[own + 1].sum() > by_bus.indptr[own].sum():
                found = self._scaled(self._adequacy.of(by_bus[:, own].sum(axis=1), peak_mw, self._system))
            else:
                found = self._within_system(replace(never, epns_mw=never.epns_mw.times(peak_mw)))
            yield from self._indices(scope, its_label, found)

    def _scaled(self, found: LossOfLoad) -> LossOfLoad:
        """The factors have an error of their own, so each interval keeps all that it held before."""
        pairs = zip((found.lolp, found.epns_mw), self._factors, strict=True)
        lolp, epns = (own.times(factor).spanning(own) for own, factor in pairs)
        return self._within_system(replace(found, lolp=lolp.within(0, 1), epns_mw=epns))

    def _within_system(self, found: LossOfLoad) -> LossOfLoad:
        lolp, epns = (
            replace(own, high=max(own.value, min(own.high, whole.high)))
            for own, whole in ((found.lolp, self._system.lolp), (found.epns_mw, self._system.epns_mw))
        )
        return replace(found, lolp=lolp, epns_mw=epns)

    def _indices(self, scope: str, its_label: str | None, found: LossOfLoad) -> Iterator[tuple[Any, ...]]:
        for index, (behind, is_annual) in INDICES.items():
            own = (found.epns_mw if behind == "shed" else found.lolp).times(self._hours if is_annual else 1)
            ends = (own.value, own.value) if self._study.is_exact else (own.low, own.high)
            warning = None if self._study.is_exact else own.warning or None
            yield scope, index, own.value, *ends, its_label, found.soft_shares[behind == "shed"], warning

    def _blame(self, amounts: Floats) -> tuple[list[int], Blame]:
        """The elements that can fail, the most to blame first."""
        outages, out = self._study.inputs.outages, self._samples.out
        assert outages is not None
        assert out is not None
        blame = Blame.of(self._samples.weighting.weights * amounts, out, outages.element_probabilities)
        elements = np.flatnonzero(outages.may_fail)
        return elements[np.argsort(-blame.excess[elements], kind="stable")].tolist(), blame

    def _behind(self, failed: Bools) -> Iterator[tuple[int, float]]:
        """Elements with their shares of these samples. Each explains some that those before it did not.

        So one that was merely out at the same time as another is not named.
        """
        weights, out, left = self._samples.weighting.weights, self._samples.out, failed
        assert out is not None
        for turn in range(NAMED):
            ranked, blame = self._blame(left.astype(np.float64))
            explained = blame.excess[ranked[0]] * (weights @ left) / (weights @ failed)
            if not explained > (NOTABLE_EXCESS if turn else 0):
                return
            is_out = out[:, ranked[:1]].toarray()[:, 0]
            yield ranked[0], weights @ (failed & is_out) / (weights @ failed)
            left = left & ~is_out

    def _criticality(self) -> Iterator[tuple[Any, ...]]:
        outages, network = self._study.inputs.outages, self._study.problem.network
        assert outages is not None
        (ranked, blame), chances = self._blame(self._samples.unserved_mw.sum(axis=1)), outages.element_probabilities
        for k in ranked:
            names = outages.elements.name(k), label(network, *outages.elements.place(k))
            yield *names, blame.share.value[k], blame.excess[k], chances[k], blame.share.low[k], blame.share.high[k]

    def _unsolved(self) -> str | None:
        """Why not to trust the indices, if they would leave their intervals were all load lost in unsolved samples."""
        study, samples, outages, system = self._study, self._samples, self._study.inputs.outages, self._system
        failed = samples.weighting.weights * ~samples.solved / samples.weighting.weights.sum()
        injections, network = study.problem.injections, study.problem.network
        demand_mw = network.buses.pd_mw.sum() - samples.mw @ (injections.p.sum(axis=0) * injections.is_load)
        worst = {
            "LOLP": (system.lolp, failed.sum() * (1 - system.lolp.value)),
            "EPNS": (system.epns_mw, failed @ (demand_mw - system.epns_mw.value)),
        }
        moved = [(name, own.value, own.value + more) for name, (own, more) in worst.items() if more > own.width / 2]
        if not (outages and moved):
            return None
        name, value, at_worst = moved[0]
        culprits = [
            f"{mention(network, *outages.elements.place(k))} (out in {share:.0%} of them)"
            for k, share in self._behind(~samples.solved)
        ]
        fix = "Set `network.soft_limits: true`, with the native solver, so that they count"
        if study.problem.soft_limits:
            fix = "Where generators or plants cannot come down, set `pmin: 0` in an edit, or network.curtailment"
        return (
            f"Samples with no solution have a probability of {percent(failed.sum())}, and the reliability indices "
            f"leave them out. Were their load lost, the {name} would be {at_worst:.3g} and not {value:.3g}, which is "
            f"beyond its interval. The outages behind them: {', '.join(culprits) or 'none in particular'}. {fix}."
        )
