"""The `fit` stage."""

from dataclasses import replace

from asse_cli.logs import logger
from asse_cli.pipeline.ownership import begin
from asse_cli.pipeline.resources import resources_of
from asse_cli.pipeline.run import Run, Written
from asse_cli.store.cleaning import discard
from asse_cli.store.directory import CHECKPOINTS
from asse_cli.store.results import load_solves, save
from asse_cli.study.results import Solves
from asse_cli.study.steps.fitting import fit_study

log = logger(__name__)


def execute(run: Run, force: bool) -> Written:
    def add_samples(rounds: list[int]) -> Solves:
        log.info("enrichment round %d: %d more training samples", len(rounds), rounds[-1])
        run.rounds = rounds
        run.refresh("sample")
        run.refresh("solve-opf")
        begin(run.directory, "fit")
        return load_solves(run.directory)

    checkpoints = run.directory / CHECKPOINTS / "fits"
    if force:
        discard(checkpoints)
    resources = replace(
        resources_of(run, "solve-opf", run.solves_folder),
        cache=lambda *key: resources_of(run, "solve-opf", run.solves_folder).cache(*key),  # anew: enrichment adds to it
        fit_cache=resources_of(run, "fit", checkpoints).cache,
    )
    surrogates = fit_study(run.study, load_solves(run.directory), resources, add_samples if run.adds_samples else None)
    files = save(run.directory, surrogates.tables)
    discard(checkpoints)  # they are of no use once the models are stored
    return Written(files, surrogates.details)
