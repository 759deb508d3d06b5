"""The table of stages. Each has a module of its name in this package, with `execute(run, force) -> Written`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Stage:
    purpose: str
    example: str
    revision: int  # raise it with any change that alters the stage's results, so that no older one passes as current
    depends_on: Callable[[Any, Mapping[str, str]], dict[str, Any]]  # from the config, and its files' digests
    tables: tuple[str, ...] = ()  # the public ones
    private_tables: tuple[str, ...] = ()
    needs_extras: bool = False


def _plain(section: Any, exclude: Any = None) -> Any:
    """Null keys are left out, so that a later version can add one without outdating every run directory."""
    return section.model_dump(mode="json", exclude_none=True, exclude=exclude)


def _file_of(schedule: Any) -> Any:
    return {"schedule": {"file"}} if hasattr(schedule, "file") else None


def data_part(matrix: str) -> str:
    """The part of a fingerprint for one table of `network.data`. A config without that table has no such part."""
    return "operation.schedule" if matrix == "schedule" else f"network.data.{matrix}"


STAGES = {
    "sample": Stage(
        "Draw the inputs.",
        "asse sample study.yaml",
        revision=6,
        depends_on=lambda config, sources: {
            "case": sources.get(config.network.case, config.network.case),
            "series": [sources.get(str(spec.series.file)) for spec in config.inputs.values() if spec.series],
            **{
                data_part(matrix): [sources.get(str(spec.file)), _plain(spec, exclude={"file"})]
                for matrix, spec in config.tables.items()
            },
            "edit": _plain(config.network).get("edit"),
            "inputs": {name: _plain(spec, exclude={"series": {"file"}}) for name, spec in config.inputs.items()},
            "dependence": list(map(_plain, config.dependence)),
            "history": _plain(config.history),
            "samples": _plain(config.samples),
            "seed": config.seed,
        },
        tables=("samples",),
    ),
    "solve-opf": Stage(
        "Solve each sample: an AC optimal power flow, or a power flow under a schedule.",
        "asse solve-opf study.yaml --set solver.workers=4",
        revision=8,
        depends_on=lambda config, _: {
            "network": _plain(config.network, exclude={"case", "data"}),
            "solver": _plain(config.solver, exclude={"workers", "scheduler"}),
            **({"operation": _plain(config.flow, exclude=_file_of(config.flow.schedule))} if config.flow else {}),
            "outputs": [config.outputs, config.event_outputs, *config.targets],
            "totals": config.model_dump(include={"totals"}),
            **({"contingencies": _plain(config.contingencies)} if config.contingencies else {}),
        },
        tables=("solutions", "schedule", "margins", "violations"),
        private_tables=(
            "sensitivities",
            "limits",
            "unserved",
            "set_points",
            "contingency_samples",
            "contingency_limits",
            "step_contingency_limits",
        ),
        needs_extras=True,
    ),
    "fit": Stage(
        "Fit a surrogate to each output.",
        "asse fit study.yaml --set 'fit.methods=[asse, spce]'",
        revision=2,
        depends_on=lambda config, _: {"fit": _plain(config.fit)},
        tables=("fits",),
        private_tables=("region",),
        needs_extras=True,
    ),
    "evaluate": Stage(
        "Estimate statistics, errors, cost bounds and risks.",
        "asse evaluate --run-dir runs/study",
        revision=7,
        depends_on=lambda config, _: {
            "evaluate": _plain(config.evaluate),
            "events": config.events,
            "precision": config.precision and _plain(config.precision),
            "checks.max_risk": config.checks.max_risk,
        },
        tables=(
            "predictions",
            "statistics",
            "metrics",
            "costs",
            "sobol",
            "risks",
            "tail",
            "reliability",
            "criticality",
            "contingencies",
            *(f"step_{name}" for name in ("statistics", "risks", "metrics", "sobol", "contingencies")),
        ),
        needs_extras=True,
    ),
    "report": Stage(
        "Write report.html and summary.json, and show the results.",
        "asse report --run-dir runs/study",
        revision=8,
        depends_on=lambda config, _: {"checks": _plain(config.checks)},
    ),
}
TABLES = {table: name for name, stage in STAGES.items() for table in stage.tables}
ONLY_WITH = {  # what a table needs
    "tail": "samples added for `precision` or for a rare event",
    "schedule": "`operation.mode: schedule`",
    "violations": "`operation.mode: schedule`",
    "margins": "an operation.max_risk",
    "contingencies": "`contingencies` in its config",
    "reliability": "a network.shedding_price, and no `history.mode: each`,",
    "criticality": "outage inputs and a network.shedding_price, and no `history.mode: each`,",
    **dict.fromkeys(("step_statistics", "step_risks"), "`history.mode: each`"),
    **dict.fromkeys(("step_metrics", "step_sobol"), "`history.mode: each` and a method in fit.methods"),
    "step_contingencies": "`history.mode: each` and `contingencies`",
}


def up_to(last: str) -> list[str]:
    return list(STAGES)[: list(STAGES).index(last) + 1]
