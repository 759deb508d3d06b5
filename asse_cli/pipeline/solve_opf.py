"""The `solve-opf` stage."""

from asse_cli.pipeline.resources import recipe_folder, resources_of
from asse_cli.pipeline.run import Run, Written
from asse_cli.store.checkpoints import keep_latest
from asse_cli.store.cleaning import discard
from asse_cli.store.results import load_samples, save
from asse_cli.study.cached_solves import problem_key
from asse_cli.study.solving import solve

PROBLEMS_KEPT = 2  # the solves of the problem before this one stay too, so that one mistaken run costs nothing


def execute(run: Run, force: bool) -> Written:
    own = recipe_folder(run.solves_folder, "solve-opf", problem_key(run.study.problem))
    if force:
        discard(own)
    solves = solve(run.study, load_samples(run.directory), resources_of(run, "solve-opf", run.solves_folder))
    if run.shared_checkpoints is None:
        keep_latest(own, PROBLEMS_KEPT)
    return Written(save(run.directory, solves.tables), solves.details)
