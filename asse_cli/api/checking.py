"""Validate a study without running it."""

from collections.abc import Sequence
from pathlib import Path

from asse_cli.api.opening import AnyPath, announcing_compilation, load_checked, require_extras
from asse_cli.report.preview import Preview
from asse_cli.stages.state.sources import source_digests


def check(config: AnyPath, *, overrides: Sequence[str] = ()) -> Preview:
    """Read everything that the config names, solve its base case and a few samples, and estimate the run's time."""
    loaded = load_checked(Path(config), overrides)
    with loaded.locating_mistakes():
        require_extras(loaded.config)
        source_digests(loaded.config, {})

        from asse_cli.stages.setup.preview import preview
        from asse_cli.stages.setup.study import read_study

        with announcing_compilation("the solver"):
            return preview(loaded.config, read_study(loaded.config))
