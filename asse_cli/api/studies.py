"""A study in memory: the same stages and the same numbers, with no run directory."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from asse_cli.api.directories import read_columns, require_table, stage_of
from asse_cli.api.opening import load_checked, said
from asse_cli.api.verdict import Verdict
from asse_cli.config.alternatives import read_alternatives
from asse_cli.config.layers import ConfigSource, merge_layers
from asse_cli.config.load import LoadedConfig
from asse_cli.pipeline.environment import announcing_compilation, require_extras
from asse_cli.pipeline.executors import Executors
from asse_cli.pipeline.sources import source_digests
from asse_cli.report.summary import Summary
from asse_cli.store.manifest import current_versions
from asse_cli.study.preview_result import Preview
from asse_cli.workers import Progress, no_progress

if TYPE_CHECKING:
    import pyarrow as pa

    from asse_cli.study.resources import Resources
    from asse_cli.study.results import Solves, StudyResults


@dataclass(frozen=True)
class MemoryResults(Verdict):
    """What `open_run` gives of a run directory, and the verdict."""

    summary: Summary
    _results: "StudyResults" = field(repr=False)

    def table(self, name: str, columns: Sequence[str] | None = None) -> "pa.Table":
        """A table such as "statistics". Its `to_pandas()` gives a data frame."""
        results = self._results
        stage_of(name, "The study")
        tables = results.samples.tables | results.solves.tables | results.surrogates.tables | results.evaluation.tables
        require_table(name, tables, "The study")
        return read_columns(tables[name], columns, f"The table {name}")

    def report(self) -> str:
        """The text of `report.html`."""
        from asse_cli.report.gathering.content import gather_content
        from asse_cli.report.page import render_report

        return render_report(gather_content(self._results, self.summary))


class MemoryStudy:
    """Each step first takes those before it that have not been taken, and none is taken twice."""

    def __init__(self, loaded: LoadedConfig, progress: Progress) -> None:
        from asse_cli.study.resources import Resources
        from asse_cli.study.study import read_study

        with loaded.locating_mistakes():
            require_extras(loaded.config)
            source_digests(loaded.config, {})
            self._study = read_study(loaded.config)
        self._loaded, self._resources = loaded, Resources(progress=progress)
        self._done: dict[str, Any] = {}  # each stage's results
        self._seconds: dict[str, float] = {}

    def check(self) -> Preview:
        from asse_cli.study.preview import preview

        with self._loaded.locating_mistakes(), announcing_compilation("the solver"):
            return preview(self._study)

    def sample(self) -> "pa.Table":
        """The `samples` table. Enrichment adds to it in `fit`."""
        from asse_cli.study.steps.sampling import sample_study

        return self._once("sample", lambda _: sample_study(self._study)).tables["samples"].read()

    def solve(self) -> "pa.Table":
        """The `solutions` table."""
        from asse_cli.study.solving import solve

        self.sample()
        solves = self._once("solve-opf", lambda resources: solve(self._study, self._done["sample"], resources))
        return solves.tables["solutions"].read()

    def fit(self) -> "pa.Table":
        """The `fits` table."""
        from asse_cli.study.sampling import sample
        from asse_cli.study.solving import solve
        from asse_cli.study.steps.fitting import fit_study

        def fit_and_enrich(resources: "Resources") -> Any:
            def add_samples(rounds: list[int]) -> "Solves":
                solves = solve(self._study, sample(self._study, rounds).in_memory(), resources).in_memory()
                self._done |= {"sample": solves.samples, "solve-opf": solves}
                return solves

            return fit_study(self._study, self._done["solve-opf"], resources, add_samples)

        self.solve()
        return self._once("fit", fit_and_enrich).tables["fits"].read()

    def evaluate(self) -> MemoryResults:
        from asse_cli.report.gathering.summary import summarise
        from asse_cli.study.results import StudyResults
        from asse_cli.study.steps.evaluation import evaluate_study

        self.fit()
        study, solves, surrogates = self._study, self._done["solve-opf"], self._done["fit"]
        evaluation = self._once("evaluate", lambda resources: evaluate_study(study, solves, surrogates, resources))
        results = StudyResults(study, solves, surrogates, evaluation)
        summary = summarise(results, self._seconds, current_versions())
        return MemoryResults(summary.problems, summary.risks_above_limits, summary, results)

    def _once(self, stage: str, compute: Callable[["Resources"], Any]) -> Any:
        if stage not in self._done:
            started, loaded = time.perf_counter(), self._loaded
            with loaded.locating_mistakes(), announcing_compilation(f"kernels for {stage}"), Executors() as executors:
                self._done[stage] = compute(replace(self._resources, executor=executors.for_work)).in_memory()
            self._seconds[stage] = round(time.perf_counter() - started, 3)
            said(self._done[stage].details.notes)
        return self._done[stage]


def study(config: ConfigSource, *, overrides: Sequence[str] = (), progress: Progress = no_progress) -> MemoryStudy:
    """Read a config, which is a path or a dict, and its files. Nothing is ever written."""
    return MemoryStudy(load_checked(config, overrides), progress)


def check(config: ConfigSource, *, overrides: Sequence[str] = ()) -> Preview:
    """Read everything that the config names, solve its base case and a few samples, and estimate the run's time.

    All `alternatives` are set up, and the first with the most inputs is previewed.
    """
    if merge_layers(config, overrides).data.get("alternatives"):
        from asse_cli.pipeline.comparison_plan import plan_comparison
        from asse_cli.pipeline.originals import Originals

        sides = plan_comparison(read_alternatives(config, overrides), Originals()).sides
        shown = max(sides, key=lambda side: sum(not spec.absent for spec in side.loaded.config.inputs.values()))
        said([f"All {len(sides)} alternatives can be set up for `asse compare`. This is {shown.alternative.name}."])
        return MemoryStudy(shown.loaded, no_progress).check()
    return study(config, overrides=overrides).check()
