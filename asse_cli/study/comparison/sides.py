"""One alternative's solved samples, as a comparison reads them."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from asse_cli.arrays import Bools, Floats
from asse_cli.outputs.events import NO_SOLUTION, CompoundEvent
from asse_cli.outputs.kinds import KINDS, LIMIT_VIOLATED
from asse_cli.outputs.output import Output, OutputBlock
from asse_cli.study.operation.scheduling import as_solved
from asse_cli.study.resources import Resources
from asse_cli.study.results import Solves
from asse_cli.study.study import Study
from asse_cli.study.tail.refinement import empty_tail
from asse_cli.study.tail.samples import TailSamples
from asse_cli.study.tail.search import search
from asse_cli.uncertainty.proposals import Mixture

# A study that lacks one of these risks never runs it: it cannot shed or spill, or it keeps its limits.
NEVER_IF_LACKING = {
    *(kind.when_positive for kind in KINDS.values()),
    *("voltage_violated", "branch_overloaded", LIMIT_VIOLATED),
}


class Side:
    """One alternative. Its samples are its validation samples, and then those that `Pairing` adds."""

    def __init__(
        self, name: str, study: Study, solves: Solves, resources: Resources, annual_cost: float, fingerprint: str
    ) -> None:
        self.name, self.study, self.solves, self.annual_cost = name, as_solved(study, solves)[0], solves, annual_cost
        self.fingerprint, self._resources, self._rows = fingerprint, resources, ~solves.samples.is_train
        self.outputs = {output.name: output for output in study.columns if output.has_value}
        self.is_pooled = False
        self._measured: tuple[int, dict[Output, Floats]] = 0, {}  # with the number of batches that it is of

    @cached_property
    def _searcher(self) -> tuple[TailSamples, partial[list[Mixture]]]:
        tail, space, outages = empty_tail(self.study, self.solves, self._resources)
        return tail, partial(outages) if outages else partial(search, tail, space)

    @property
    def tail(self) -> TailSamples:
        return self._searcher[0]

    @property
    def solved(self) -> Bools:
        """At the validation samples."""
        return self.solves.solved[self._rows]

    @property
    def added_solves(self) -> int:
        return self.tail.all_solves if self.is_pooled else 0

    def proposals_for(self, events: Sequence[CompoundEvent], size: int, most_solves: int) -> list[Mixture]:
        return self._searcher[1](events, size, most_solves) if events else []

    def values(self, outputs: Sequence[Output], pooled: bool = False) -> Floats:
        """(outputs, samples), at the validation samples or at all."""
        if not pooled:
            return OutputBlock(outputs).onto_limits(np.array(list(self.solves.values(outputs, self._rows))))
        kept = self._of_whole_grid()
        if all(each in kept for each in outputs):
            return np.array([kept[each] for each in outputs])
        return np.array(list(self.tail.values(outputs)))

    def _of_whole_grid(self) -> dict[Output, Floats]:
        """At all samples. Every pair asks for these one by one, and measuring one costs as much as measuring all."""
        if self._measured[0] != len(self.tail.batches):
            outputs = [each for each in self.outputs.values() if not each.element]
            self._measured = len(self.tail.batches), dict(zip(outputs, self.tail.values(outputs), strict=True))
        return self._measured[1]

    def failed(self, pooled: bool) -> Bools:
        return self.hits(NO_SOLUTION, pooled) == 1

    def hits(self, name: str, pooled: bool = False) -> Floats:
        """1 where it happens, 0 where not, and NaN where that is not known."""
        if name not in self.risks:
            return np.where(self.failed(pooled), np.nan, 0 if name in NEVER_IF_LACKING else np.nan)
        event = self.study.event(name)
        found = self.tail.hits(event) if pooled else self.solves.hits(event, self.study)
        return np.nan_to_num(found, nan=1) if name in self.of_all_samples else found

    @cached_property
    def risks(self) -> set[str]:
        return set(self.study.risk_names)

    @cached_property
    def overall_risks(self) -> list[str]:
        """Those that are about no single limit."""
        study = self.study
        single = {event.name for event in study.limits.events if event.output.element}
        single |= study.contingencies.minor_risks if study.contingencies else set()
        return [name for name in study.risk_names if name not in single]

    @cached_property
    def of_all_samples(self) -> set[str]:
        """The risks that count the samples with no solution: in a power flow, those are violations."""
        violated = self.study.violation_with_failures
        return {NO_SOLUTION, violated} if violated else {NO_SOLUTION}

    @cached_property
    def limit_hits(self) -> dict[str, np.ndarray]:
        """For each single limit that ever binds or is violated: at which validation samples, as packed bits."""
        events = self.study.limits.events
        binding = np.concatenate(list(self.solves.binding(self._rows, len(events))))
        return {events[k].name: np.packbits(binding[:, k]) for k in np.flatnonzero(binding.any(axis=0))}

    @cached_property
    def components(self) -> dict[tuple[str, str, int], float]:
        """The probability of each that can fail, by its input and its place."""
        outages = self.study.inputs.outages
        own = outages.components if outages else ()
        return {(each.owner, *outages.elements.place(each.elements[0])): each.probability for each in own if outages}
