"""Render `report.html`, `sweep.html` and `compare.html`: each one file, with its data, styles and scripts inside."""

from collections.abc import Mapping, Sequence
from functools import cache
from importlib import resources, util
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from asse_cli.report import (
    answer,
    comparison,
    contingencies,
    figures,
    operation,
    plants,
    reliability,
    steps,
    totals,
    trust,
    wording,
)
from asse_cli.report import sweep as swept
from asse_cli.report.content import METRIC_NAMES, Content, Sweep
from asse_cli.report.encoding import encode
from asse_cli.study.comparison.results import ComparisonSummary

ASSETS = resources.files("asse_cli.report") / "templates"
COMMON_STYLE = "page.css"
COMMON_SCRIPTS = ("data", "text", "tables", "charts")
RESULT_SCRIPTS = ("outputs", "distribution", "closeups", "search", "explorer", "address", "ranges", "accuracy")
DIAGRAM_SCRIPTS = ("diagram_places", "diagram_view", "diagram_drawing", "diagram")
RANGED = {"pg", "vm", "loading"}  # the groups that are drawn against their limits


def render_report(content: Content) -> str:
    summary = content.summary
    labels = {"is_exact": answer.is_exact(summary), "solves": "Every step" if summary.every_step else "Monte Carlo"}
    data = labels | {
        "inputs": content.inputs,
        "results": content.results,
        **_sweep_data(content.sweep),
        "steps": steps.curves(summary, content.risk_labels),
        "diagram": content.diagram,
        "hourly": content.hourly,
        "limits_by_step": content.limits_by_step,
        "metric_names": METRIC_NAMES,
        "period": summary.period,
        "period_hours": summary.period_hours or summary.hours_a_year,
        **summary.model_dump(include={"bounds", "phase_seconds"}),
    }
    scripts = [*(RESULT_SCRIPTS if content.results else ()), "inputs", *(["sweep"] if content.sweep else ())]
    scripts += ["shades", *(DIAGRAM_SCRIPTS if content.diagram else ()), *(["hours"] if content.hourly else ())]
    scripts += ["steps"] if summary.steps else []
    return _render(
        "report.html",
        data,
        scripts,
        content=content,
        answer=answer,
        opening=answer.answer_of(summary),
        ranged=RANGED & {kind.group for kind in content.results.outputs.kinds} if content.results else (),
        figures=figures,
        totals=totals,
        trust=trust,
        operation=operation,
        plants=plants,
        reliability=reliability,
        contingencies=contingencies,
        steps=steps,
        **labels,
        **vars(content),
    )


def render_sweep(sweep: Sweep, config: str, problems: Sequence[str], risks_above_limits: Sequence[str]) -> str:
    """`config` is that of the first run, as YAML."""
    context = {"sweep": sweep, "config": config, "problems": problems, "risks_above_limits": risks_above_limits}
    return _render("sweep.html", _sweep_data(sweep), ["sweep"], **context)


def _sweep_data(sweep: Sweep | None) -> dict[str, Any]:
    places = {id(curve): place for place, curve in enumerate(sweep.curves if sweep else ())}
    return {"sweep": sweep, "main_curves": [places[id(curve)] for curve in swept.main_curves(sweep)]} if sweep else {}


def render_comparison(summary: ComparisonSummary) -> str:
    """It has no chart that needs a script."""
    page = _templates().get_template("compare.html")
    return page.render(say=wording, shown=comparison, summary=summary, style=_style(), script=None)


@cache
def _templates() -> Environment:
    loader = PackageLoader("asse_cli.report")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)


def _render(template: str, data: Mapping[str, Any], scripts: Sequence[str], **context: Any) -> str:
    script = "\n".join(_asset(f"{name}.js") for name in (*COMMON_SCRIPTS, *scripts))
    embedded = {"data": encode(data), "style": _style(), "plotly": _plotly(), "script": script}
    return _templates().get_template(template).render(say=wording, swept=swept, **embedded, **context)


def _asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


def _style() -> str:
    """Every style sheet among the templates, with the common one first so that the others can override it."""
    own = sorted(each.name for each in ASSETS.iterdir() if each.name.endswith(".css") and each.name != COMMON_STYLE)
    return "\n".join(map(_asset, [COMMON_STYLE, *own]))


def _plotly() -> str:
    """The JavaScript library that Plotly's Python package ships, found without the cost of importing that."""
    package = util.find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("the report needs the package plotly", name="plotly")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
