"""Render `report.html`."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from asse_cli.report.summary import Summary


def render_page(summary: Summary) -> str:
    templates = Environment(loader=PackageLoader("asse_cli.report"), autoescape=True, undefined=StrictUndefined)
    return templates.get_template("page.html").render(summary=summary)
