"""The `sample` stage."""

from asse_cli.pipeline.archives import gone_notes
from asse_cli.pipeline.run import Run, Written
from asse_cli.pipeline.stored import store_study
from asse_cli.store.results import save
from asse_cli.study.steps.sampling import sample_study


def execute(run: Run, force: bool) -> Written:
    samples = sample_study(run.study, run.rounds)
    samples.details.notes[:0] = gone_notes(run.sources)
    copies = store_study(run.study, run.directory, run.sources)
    return Written([*copies, *save(run.directory, samples.tables)], samples.details)
