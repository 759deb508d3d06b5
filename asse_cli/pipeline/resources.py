"""What a run hands to the core: its checkpoints as caches, its executors, and room on its disk."""

import tempfile
from functools import cache
from pathlib import Path

from asse_cli.digests import digest
from asse_cli.pipeline.run import Run
from asse_cli.pipeline.stages import STAGES, up_to
from asse_cli.store.checkpoints import Checkpoints
from asse_cli.study.resources import Resources


def resources_of(run: Run, stage: str, checkpoints: Path) -> Resources:
    return Resources(
        cache=cache(lambda recipe, name: Checkpoints(recipe_folder(checkpoints, stage, recipe) / name)),
        executor=run.executors.for_work,
        scratch_file=lambda: tempfile.TemporaryFile(dir=run.directory.path),
        progress=run.progress,
    )


def recipe_folder(checkpoints: Path, stage: str, recipe: str) -> Path:
    """Work that another revision did is never found."""
    return checkpoints / digest(recipe, [STAGES[name].revision for name in up_to(stage)])
