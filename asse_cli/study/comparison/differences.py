"""Each statistic and risk of one alternative, and its paired difference from another's."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.estimation.estimates import Estimate, Score, column, mean_score
from asse_cli.estimation.monte_carlo import MonteCarlo
from asse_cli.estimation.paired import Averager, on_both, quantile_differences
from asse_cli.estimation.risks import proportion
from asse_cli.estimation.statistics import BARRIER_NOISE, quantile_name
from asse_cli.outputs.kinds import COST, TOTAL_COST
from asse_cli.outputs.output import Output
from asse_cli.outputs.ratios import Ratio
from asse_cli.outputs.statistic_names import ANNUAL_UNITS, PER_YEAR
from asse_cli.study.blocks import blocks
from asse_cli.study.comparison.pairing import Pairing
from asse_cli.study.comparison.results import HOURS, PROBABILITY
from asse_cli.study.comparison.sides import NEVER_IF_LACKING, Side

VALUES_AT_ONCE = 500_000


@dataclass(frozen=True)
class Difference:
    output: str  # or risk
    statistic: str
    value: Estimate
    difference: Estimate  # NaN where the other side has no such figure
    unit: str
    label: str | None = None

    @property
    def cells(self) -> tuple[str | float | None, ...]:
        """In the order of the table."""
        paired = self.difference.value, self.difference.low, self.difference.high
        own = self.value.low, self.value.high
        return self.output, self.statistic, self.value.value, *paired, self.unit, self.label, *own

    def times(self, statistic: str, unit: str, own: float, paired: float) -> "Difference":
        value, difference = self.value.times(own), self.difference.times(paired)
        return replace(self, statistic=statistic, unit=unit, value=value, difference=difference)


@dataclass(frozen=True)
class SidePair:
    """`side` less `other`. The outputs and risks in `refined` also rest on the samples that `pairing` added."""

    pairing: Pairing
    side: Side
    other: Side
    refined: Collection[str] = ()

    @property
    def is_same(self) -> bool:
        return self.side.fingerprint == self.other.fingerprint

    def all(self) -> Iterator[Difference]:
        """With the amounts a year, which leave out the hours that have no solution."""
        year, both = self.side.study.year, self.side.solved & self.other.solved
        hours = year.hours * self.side.solved.mean(), year.hours * both.mean()
        for each in self._of_outputs():
            yield each
            if year.has_amounts and each.statistic == "mean" and each.unit in ANNUAL_UNITS:
                yield each.times(PER_YEAR, ANNUAL_UNITS[each.unit], *hours)
        for each in (*map(self.risk, self._overall_risks), *self._of_limits()):
            yield each
            if year.has_amounts:
                yield each.times(HOURS, "h", *((year.hours,) * 2 if each.output in self.side.of_all_samples else hours))

    def mean(self, output: Output) -> Difference:
        return self._average([output], "mean", self._values([output], output.name in self.refined), mean_score)[0]

    def risk(self, name: str) -> Difference:
        ours, theirs = self._hits(name)
        return self._of_hits([name], ours, theirs, self._averager(name))[0]

    def at_each_sample(self, name: str, output: Output | None) -> Floats:
        """(1, samples): the difference in an output, or else in a risk."""
        ours, theirs = self._values([output], name in self.refined) if output else self._hits(name)
        return ours - theirs

    def _hits(self, name: str) -> list[Floats]:
        return [side.hits(name, name in self.refined)[None] for side in (self.side, self.other)]

    def _averager(self, name: str) -> Averager:
        return self.pairing.pooled if name in self.refined else self.pairing.plain

    @property
    def _overall_risks(self) -> list[str]:
        """All but those of single limits, which may be thousands."""
        lacking = [name for side in self.pairing.sides for name in side.overall_risks if name in NEVER_IF_LACKING]
        names = dict.fromkeys([*self.side.overall_risks, *lacking])
        return [*names, *(name for name in sorted(self.refined) if name in self.side.risks and name not in names)]

    def _of_outputs(self) -> Iterator[Difference]:
        chosen = set(self.side.study.outputs)
        asked = [each for each in self.side.outputs.values() if each in chosen or each.name == COST]
        anywhere = {each.name: each for side in self.pairing.sides for each in side.study.outputs}
        outputs = asked + [
            each for name, each in anywhere.items() if name not in self.side.outputs and _is_amount(each)
        ]
        plain = [each for each in outputs if each.name not in self.refined]
        groups = [[each] for each in outputs if each.name in self.refined]
        groups += [plain[block] for block in blocks(len(plain), self.pairing.validation, VALUES_AT_ONCE)]
        found = [each for group in groups for each in self._statistics(group)]
        order = {each.name: k for k, each in enumerate(outputs)}
        return iter(sorted([*found, *self._ratios()], key=lambda each: order[each.output]))

    def _statistics(self, outputs: Sequence[Output]) -> Iterator[Difference]:
        """Of outputs that are all refined, or none. Quantiles rest on the validation samples alone."""
        requested, averager = self.side.study.requested, self._averager(outputs[0].name)
        both = self._values(outputs, outputs[0].name in self.refined)
        yield from self._average(outputs, "mean", both, mean_score)
        yield from self._average(outputs, "variance", both, averager.variance_score)
        if costs := [k for k, each in enumerate(outputs) if each.is_cost]:
            level = requested.cvar_level
            yield from self._average(
                [outputs[k] for k in costs], f"cvar{level!r}", both[:, costs], averager.cvar_score(level)
            )
        ours, theirs = both[:, :, : self.pairing.validation]
        values = MonteCarlo(ours, averager.is_stratified).quantiles(requested.levels)
        differences = quantile_differences(*on_both(ours, theirs), requested.levels)
        for level, value, difference in zip(requested.levels, values, differences, strict=True):
            yield from self._rows(outputs, quantile_name(level), value, difference)

    def _average(self, outputs: Sequence[Output], statistic: str, both: Floats, score: Score) -> list[Difference]:
        averager = self._averager(outputs[0].name)
        ours, theirs = on_both(*both)
        difference = averager.mean(score(ours) - score(theirs))
        return self._rows(outputs, statistic, averager.mean(score(both[0])), difference)

    def _ratios(self) -> Iterator[Difference]:
        theirs = {(ratio.numerator.name, ratio.statistic): ratio for ratio in self.other.study.ratios}
        for ratio in self.side.study.ratios:
            row = self._ratio(ratio, theirs.get((ratio.numerator.name, ratio.statistic)))
            yield from [] if np.isnan(row.value.value) else [replace(row, unit=ratio.unit)]

    def _ratio(self, ratio: Ratio, twin: Ratio | None) -> Difference:
        terms = [each.name for each in (ratio.numerator, ratio.denominator) if isinstance(each, Output)]
        pooled = any(name in self.refined for name in terms)
        averager = self.pairing.pooled if pooled else self.pairing.plain

        def score(side: Side, ratio: Ratio, lacking: Floats | float = 0.0) -> Floats:
            top, bottom = side.values([ratio.numerator], pooled) + lacking, ratio.denominator
            below = (side.values([bottom], pooled) if isinstance(bottom, Output) else bottom) + 0 * top
            return averager.ratio_score(top, below, bottom.resolution if isinstance(bottom, Output) else 0)

        failed = self.side.failed(pooled) | self.other.failed(pooled)
        own, lacking = score(self.side, ratio), np.where(failed, np.nan, 0)
        paired = score(self.side, ratio, lacking) - score(self.other, twin, lacking) if twin else np.nan * own
        value, difference = averager.mean(own), averager.mean(paired)
        below = ratio.denominator
        size = abs(self.side.values([below])[0][self.side.solved].mean()) if isinstance(below, Output) else below
        return self._rows([ratio.numerator], ratio.statistic, value, difference, size or 1)[0]

    def _of_limits(self) -> Iterator[Difference]:
        """Those that bind or are violated on either side. A limit that one lacks never does there."""
        seen = self.side.limit_hits | self.other.limit_hits
        events = [*self.side.study.limits.events, *self.other.study.limits.events]
        names = list(dict.fromkeys(each.name for each in events if each.name in seen and each.name not in self.refined))

        def hits(side: Side, chosen: Sequence[str]) -> Floats:
            never = np.packbits(np.zeros(len(side.solved), bool))
            bits = np.unpackbits([side.limit_hits.get(name, never) for name in chosen], axis=1, count=len(side.solved))
            return np.where(side.solved, bits, np.nan)

        for block in blocks(len(names), self.pairing.validation, VALUES_AT_ONCE):
            yield from self._of_hits(
                names[block], hits(self.side, names[block]), hits(self.other, names[block]), self.pairing.plain
            )

    def _of_hits(self, names: Sequence[str], ours: Floats, theirs: Floats, averager: Averager) -> list[Difference]:
        solved = (~np.isnan(ours)).sum(axis=1)
        value = averager.probability(ours) if averager.weighting else proportion(np.nansum(ours, axis=1), solved)
        value = value.within(0, np.where(solved, 1, np.nan))
        values, differences = self._settled(value, averager.probability(ours - theirs))
        labels = self.other.study.labels.risks | self.side.study.labels.risks
        return [
            Difference(name, PROBABILITY, own, difference, "1", labels.get(name))
            for name, own, difference in zip(names, values, differences, strict=True)
        ]

    def _values(self, outputs: Sequence[Output], pooled: bool) -> Floats:
        """(2, outputs, samples). What a side lacks carries and earns nothing. With no shedding, none is paid."""

        def of(side: Side) -> Floats:
            names = [
                COST if each.name == TOTAL_COST and each.name not in side.outputs else each.name for each in outputs
            ]
            has = np.array([name in side.outputs for name in names])
            nothing = np.where(side.failed(pooled), np.nan, 0)
            values = column([0 if _is_amount(each) else np.nan for each in outputs]) + nothing
            if has.any():
                values[has] = side.values([side.outputs[name] for name in names if name in side.outputs], pooled)
            return values

        return np.array([of(self.side), of(self.other)])

    def _rows(
        self, outputs: Sequence[Output], statistic: str, value: Estimate, difference: Estimate, per: float = 1.0
    ) -> list[Difference]:
        """No difference is known better than the solver's noise. A ratio's is `per` its denominator."""
        power = 2 if statistic == "variance" else 1
        floor = (np.array([*map(paired_noise, outputs)]) / per) ** power
        values, differences = self._settled(value, difference, floor)
        labels = self.other.study.labels.outputs | self.side.study.labels.outputs
        return [
            Difference(
                each.name,
                statistic,
                own,
                paired,
                f"({each.unit})^2" if power == 2 else each.unit,
                labels.get(each.name),
            )
            for each, own, paired in zip(outputs, values, differences, strict=True)
        ]

    def _settled(
        self, value: Estimate, difference: Estimate, floor: Floats | float = 0.0
    ) -> tuple[list[Estimate], ...]:
        """Nothing is sampled where every step is solved, and two runs of one study do not differ."""
        is_exact = self.side.study.is_exact and self.other.study.is_exact
        value = Estimate.around(value.value, 0, "") if self.side.study.is_exact else value
        difference = Estimate.around(difference.value, 0, "") if is_exact or self.is_same else difference
        return value.by_output(), (difference if self.is_same else difference.at_least(floor)).by_output()


def paired_noise(output: Output) -> float:
    """By how much two solves of equivalent problems may differ."""
    return BARRIER_NOISE * output.resolution


def _is_amount(output: Output) -> bool:
    return output.unit in ANNUAL_UNITS and not output.parts and output.group != COST
