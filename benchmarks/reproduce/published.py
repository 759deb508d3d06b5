"""The paper's tables."""

from dataclasses import dataclass
from pathlib import Path

import yaml


@dataclass(frozen=True)
class Published:
    output: str
    figures: list[str]
    rows: dict[str, list[float | None]]  # by method

    def figure(self, method: str, name: str) -> float | None:
        return self.rows[method][self.figures.index(name)] if method in self.rows else None


def published_tables(case: str) -> list[Published]:
    tables = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text("utf-8"))
    return [Published(**table) for table in tables[case]]
