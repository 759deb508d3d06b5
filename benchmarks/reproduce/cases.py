"""What is run for each of the paper's cases."""

from dataclasses import dataclass
from pathlib import Path

from benchmarks.bench import FEW_EVALUATIONS, Bench
from benchmarks.reproduce.figures import ALL_GENERATORS, COST_INDEX, Figures, figures_of
from benchmarks.reproduce.published import published_tables

TREES = ["asse", "asse-grad"]
ONLY_ALIKE = "This is not the paper's problem."


@dataclass(frozen=True)
class Case:
    name: str  # of its config, and of its published tables
    title: str
    note: str
    on_all: list[str]  # methods that are fitted to every generator, which a cost index needs
    on_shown: list[str]  # methods too slow for that: only to the outputs that the tables name


CASES = (
    Case("case1", "Case 1: 9 buses, 5 inputs", "This is the paper's own problem.", [*TREES, "spce", "gpr"], []),
    Case(
        "case2",
        "Case 2: 118 buses, 12 inputs",
        "The dispatch is the paper's own problem. The costs are not, because its cost coefficients are not public.",
        [*TREES, "spce"],
        ["gpr"],
    ),
    Case("case3", "Case 3: 30 dependent inputs", ONLY_ALIKE, TREES, ["spce", "gpr", "dnn"]),
    Case("case4", "Case 4: 51 dependent inputs", ONLY_ALIKE, TREES, ["spce", "gpr"]),
    Case("case5", "Case 5: recorded weather", ONLY_ALIKE, [*TREES, "spce"], ["gpr", "dnn"]),
    Case("case101", "The 101-input case", "The paper gives no figures for it.", [], [*TREES, "spce", "gpr"]),
)


def run_case(bench: Bench, case: Case, config: str | Path) -> Figures:
    """Every method sees the same samples, since the runs have one seed."""
    named = {table.output for table in published_tables(case.name)}
    shown = sorted(named - {ALL_GENERATORS, COST_INDEX})
    figures: Figures = {}
    for methods, outputs in ((case.on_shown, shown), (case.on_all, [ALL_GENERATORS, *shown])):
        if methods:
            study = bench.config(config, fit={"methods": methods}, outputs=outputs, evaluate=FEW_EVALUATIONS)
            figures |= figures_of(bench.run(study), methods, shown, all_generators=ALL_GENERATORS in outputs)
    return figures
