"""A case's tables, with our figures beside the published ones."""

from asse_cli.surrogate.methods import MC
from benchmarks import markdown
from benchmarks.reproduce.figures import ALL_GENERATORS, COST_INDEX, Figures
from benchmarks.reproduce.published import Published

METHODS = ("asse", "asse-grad", "spce", "gpr", "dnn", MC)
BASELINES = ("spce", "gpr", "dnn")
ESTIMATES = {"mean": "mean", "variance": "variance", "median": "median", "low": "5% bound", "up": "95% bound"}
ERRORS = {"ksd": "KSD", "wasserstein": "WD", **{f"{name}_pct": "error %" for name in ESTIMATES}}
PINBALL = {"pinball_0.05": "pinball 5%", "pinball_0.95": "pinball 95%"}
EFFORT = {"solves": "solves", "solve_seconds": "solving, s", "fit_seconds": "fitting, s"}
LABELS = ESTIMATES | ERRORS | PINBALL | EFFORT
DIGITS = dict.fromkeys(ESTIMATES, 5) | dict.fromkeys(PINBALL, 4)  # the rest get three
SUBJECTS = {ALL_GENERATORS: "Mean over generators", COST_INDEX: "Cost index, $/h"}


def comparison(table: Published, ours: Figures) -> str:
    """The table, in which a baseline's figure is bold where it beats `asse`."""
    rows = [
        [f"`{method}`", *cells]
        for method in METHODS
        if any(cells := [_cell(table, ours, method, name) for name in table.figures])
    ]
    header = [SUBJECTS.get(table.output, f"`{table.output}`"), *(LABELS[name] for name in table.figures)]
    return markdown.table(header, rows)


def _cell(table: Published, ours: Figures, method: str, name: str) -> str:
    found, published = ours.get((method, table.output), {}).get(name), table.figure(method, name)
    text = "" if found is None else markdown.number(found, DIGITS.get(name, 3))
    text = f"**{text}**" if _beats_asse(table, ours, method, name) else text
    return text if published is None else f"{text or '–'} ({markdown.number(published, 6)})"


def _beats_asse(table: Published, ours: Figures, baseline: str, name: str) -> bool:
    """Whether this is an error of a baseline that is smaller than that of `asse`, at the digits shown."""

    def error(method: str) -> float:
        return float(f"{abs(ours.get((method, table.output), {}).get(name, float('nan'))):.{DIGITS.get(name, 3)}g}")

    return baseline in BASELINES and name in ERRORS | PINBALL and error(baseline) < error("asse")
