"""Case 5 on a weather file."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import yaml

from benchmarks.bench import ERA5, ROOT, Bench, Skipped, study_of

CASE, CONFIG = ROOT / "cases" / "case5.yaml", ROOT / "configs" / "case5.yaml"
ERA5_SITES = ("dk_west", "de_north", "de_south", "fr_centre", "fr_normandy", "fr_south")
ERA5_COLUMNS = [f"{quantity}_{site}" for quantity in ("ws100", "ghi") for site in ERA5_SITES]


def case_5(bench: Bench, file: Path | None, columns: Sequence[str] | None) -> tuple[Path, str]:
    """Its config, with as many validation samples as the file allows, and a sentence on the weather.

    `columns` are six of wind and six of irradiance; by default, those that `asse weather` writes.
    """
    source = f"`{file.name}`" if file else f"ERA5's for 2012, at the sites {', '.join(ERA5_SITES)}"
    if file is None:
        file, columns = bench.public / ERA5, ERA5_COLUMNS
        if not file.is_file():
            raise Skipped(f"it needs a weather file, named with `--weather`. To get one:\n\n```\n{_download()}\n```")
    plants, samples = yaml.safe_load(CASE.read_text())["inputs"], yaml.safe_load(CONFIG.read_text())["samples"]
    columns = columns or [plant["series"]["column"] for plant in plants.values()]
    inputs = {
        name: {"series": {"file": str(file.resolve()), "column": column}}
        for name, column in zip(plants, columns, strict=True)
    }
    rows = study_of(bench.config(CONFIG, inputs=inputs)).inputs.rows
    if rows < 2 * samples["train"]:
        raise Skipped(f"{file.name} has {rows:,} usable rows, and it needs at least {2 * samples['train']:,}.")
    validation = min(samples["validation"], rows - samples["train"])
    config = bench.config(CONFIG, inputs=inputs, samples={"validation": validation})
    return config, f"The weather is {source}. It has {rows:,} usable rows, of which {validation:,} validate."


def _download() -> str:
    """The command in the comment at the head of the case."""
    return textwrap.dedent("\n".join(line[1:] for line in CASE.read_text().splitlines() if line.startswith("#   ")))
