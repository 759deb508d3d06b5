"""A case's tables, with our figures beside the published ones."""

from collections.abc import Iterator

from asse_cli.surrogate.methods import MC
from benchmarks import markdown
from benchmarks.reproduce.figures import ALL_GENERATORS, COST_INDEX, Figures
from benchmarks.reproduce.published import Published

METHODS = ("asse", "asse-grad", "spce", "gpr", "dnn", MC)
BASELINES = ("spce", "gpr", "dnn")
ESTIMATES = {"mean": "mean", "variance": "variance", "median": "median", "low": "5% bound", "up": "95% bound"}
ERRORS = {"ksd": "KSD", "wasserstein": "WD", **{f"{name}_pct": f"{label} error %" for name, label in ESTIMATES.items()}}
PINBALL = {"pinball_0.05": "pinball 5%", "pinball_0.95": "pinball 95%"}
EFFORT = {"solves": "solves", "solve_seconds": "solving, s", "fit_seconds": "fitting, s"}
LABELS = ESTIMATES | ERRORS | PINBALL | EFFORT
DIGITS = dict.fromkeys(ESTIMATES, 5) | dict.fromkeys(PINBALL, 4)  # the rest get three
SUBJECTS = {ALL_GENERATORS: "Mean over generators", COST_INDEX: "Cost index, $/h"}


def comparison(table: Published, ours: Figures) -> str:
    """The table, and a sentence on where a baseline beats `asse` in it."""
    rows = [
        [f"`{method}`", *cells]
        for method in METHODS
        if any(cells := [_cell(table, ours, method, name) for name in table.figures])
    ]
    header = [SUBJECTS.get(table.output, f"`{table.output}`"), *(LABELS[name] for name in table.figures)]
    wins = "; ".join(_wins(table, ours))
    return markdown.page(markdown.table(header, rows), wins and markdown.paragraph(f"`asse` is beaten here: {wins}."))


def _cell(table: Published, ours: Figures, method: str, name: str) -> str:
    found, published = ours.get((method, table.output), {}).get(name), table.figure(method, name)
    text = "" if found is None else markdown.number(found, DIGITS.get(name, 3))
    return text if published is None else f"{text or '–'} ({markdown.number(published, 6)})"


def _wins(table: Published, ours: Figures) -> Iterator[str]:
    """Each baseline's errors that are smaller than those of `asse`, at the digits shown."""

    def error(method: str, name: str) -> float:
        return float(f"{abs(ours.get((method, table.output), {}).get(name, float('nan'))):.{DIGITS.get(name, 3)}g}")

    errors = [name for name in table.figures if name in ERRORS | PINBALL]
    for baseline in BASELINES:
        if won := [LABELS[name] for name in errors if error(baseline, name) < error("asse", name)]:
            yield f"by `{baseline}` on {', '.join(won)}"
