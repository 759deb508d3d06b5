"""The `evaluate` stage."""

from asse_cli.pipeline.resources import resources_of
from asse_cli.pipeline.run import Run, Written
from asse_cli.store.results import load_solves, load_surrogates, save
from asse_cli.study.steps.evaluation import evaluate_study


def execute(run: Run, force: bool) -> Written:
    solves, surrogates = load_solves(run.directory), load_surrogates(run.directory)
    evaluation = evaluate_study(run.study, solves, surrogates, resources_of(run, "solve-opf", run.solves_folder))
    return Written(save(run.directory, evaluation.tables), evaluation.details)
