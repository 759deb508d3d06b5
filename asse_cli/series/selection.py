"""Keep the steps that the study is about."""

from collections.abc import Iterable

import numpy as np

from asse_cli.config.history import HistorySpec
from asse_cli.errors import ConfigError, Mistake
from asse_cli.series.block import Block
from asse_cli.series.tables.zones import DAY, HOUR
from asse_cli.series.timeline import shown


def select(block: Block, names: Iterable[str], spec: HistorySpec, notes: list[str]) -> Block:
    """Keep the months and hours asked for, and then screen what is left of the named series for outliers."""
    for key, wanted in (("months", spec.months), ("hours", spec.hours)):
        if wanted is None:
            continue
        if block.timeline is None:
            problem = f"{block.source} has no times; add a column of them, or set series.start and series.step_minutes"
            raise ConfigError(Mistake(("history", key), problem))
        clock = block.timeline.clock
        months = clock.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12 + 1
        kept = np.isin(months if key == "months" else clock % DAY // HOUR, wanted)
        if not kept.any():
            problem = f"leaves no steps: the series run from {shown(clock.min())} to {shown(clock.max())}"
            raise ConfigError(Mistake(("history", key), problem))
        notes.append(f"history.{key} keeps {int(kept.sum()):,} of {len(block):,} steps")
        block = block.take(kept)
    return block if spec.screen_sigma is None else _screen(block, names, spec.screen_sigma, notes)


def _screen(block: Block, names: Iterable[str], sigmas: float, notes: list[str]) -> Block:
    outlying = np.zeros(len(block), bool)
    for values in (block.series[name] for name in names):
        if np.ptp(values) > 0:
            outlying |= np.abs(values - values.mean()) > sigmas * values.std()
    if outlying.all():
        raise ConfigError(Mistake(("history", "screen_sigma"), "leaves no steps; raise it, to 3 or more"))
    why = f"at which a series is more than {sigmas:g} deviations from its mean"
    notes.append(f"history.screen_sigma dropped {int(outlying.sum()):,} of {len(block):,} steps, {why}")
    return block.take(~outlying)
