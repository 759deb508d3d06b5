"""The `fit` stage: a surrogate for each method and output."""

from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa

from asse_cli.config.schema import Method
from asse_cli.report.summary import EnrichmentOutcome
from asse_cli.stages.fitting.enrichment import OUTCOMES, reason_to_stop
from asse_cli.stages.fitting.fits import PHASES, Fits, fit_missing
from asse_cli.stages.fitting.models import Region, write_models, write_region
from asse_cli.stages.setup.streams import Purpose, stream
from asse_cli.stages.state.artifacts import read_samples, read_solved
from asse_cli.stages.state.details import FitDetails
from asse_cli.stages.state.run import Run, Written
from asse_cli.store.checkpoints import Checkpoints
from asse_cli.store.directory import FITS
from asse_cli.store.tables import number_field, write_rows
from asse_cli.surrogate.coverage import fit_coverage
from asse_cli.surrogate.feasibility import fit_feasibility

SCHEMA = pa.schema(
    [
        ("method", pa.string()),
        ("output", pa.string()),
        ("round", pa.int64()),
        number_field("e_asse", "1"),
        ("splits", pa.int64()),
        ("depth", pa.int64()),
        *(number_field(name, "s") for name in ("seconds", *(f"{phase}_seconds" for phase in PHASES))),
    ]
)


def fit(run: Run) -> Written:
    methods = [] if run.config.solves_every_step else run.config.fit.methods
    samples, solved = read_samples(run), read_solved(run)
    usable = samples.is_train & solved
    if not methods or (usable & (samples.round == 0)).sum() < 2:
        write_rows(run.directory / FITS, SCHEMA, [])
        notes = ["Fewer than 2 training samples have a solution, so nothing was fitted."] if methods else []
        return Written([FITS], FitDetails(methods=[], train=0, phase_seconds={}, notes=notes))
    checkpoints = Checkpoints(run.fits_folder)

    def fit_until(method: Method, round_: int) -> Fits:
        return fit_missing(run, checkpoints, method, samples, usable & (samples.round <= round_), round_)

    rounds, enrichment = _fit_rounds(run, lambda round_: fit_until(methods[0], round_))
    final = [rounds[-1], *(fit_until(method, rounds[-1].round) for method in methods[1:])]
    used = samples.is_train & (samples.round <= rounds[-1].round)
    mw = run.study.inputs.megawatts(samples.values[used])
    feasibility = fit_feasibility(mw, solved[used], stream(run.config.seed, Purpose.FIT))
    region = Region(feasibility, fit_coverage(mw[solved[used]], run.study.inputs.p_map.sum(axis=0)))

    files = [FITS, write_region(run, region), *(write_models(run, checkpoints, fits) for fits in final)]
    _write_fits(run, [*rounds[:-1], *final])
    notes = [_describe(enrichment)] if enrichment else []
    if unused := int(np.sum(samples.is_train & ~used)):
        notes.append(f"{unused:,} of the training samples are from an enrichment that this fit does not use.")
    if "asse-grad" in methods and run.config.solver.backend == "pypower":
        notes.append("PYPOWER gives no sensitivities, so asse-grad was fitted on values alone, which is less accurate.")
    details = FitDetails(
        methods=list(methods),
        train=int(solved[used].sum()),
        phase_seconds={fits.method: _phase_seconds(fits) for fits in final},
        enrichment=enrichment,
        notes=notes,
    )
    return Written(files, details)


def _fit_rounds(run: Run, fit_until: Callable[[int], Fits]) -> tuple[list[Fits], EnrichmentOutcome | None]:
    """Fit the first method round by round, for as long as the rounds that this config asks for have been solved."""
    spec, rounds = run.config.fit.enrich, [fit_until(0)]
    if spec is None:
        return rounds, None
    available = run.study.inputs.rows
    budget = spec.max_train if available is None else min(spec.max_train, available - run.config.samples.validation)
    sizes: list[int] = []
    while True:
        errors = [fits.figures["e_asse"].to_numpy() for fits in rounds]
        room = budget - run.config.samples.train - sum(sizes)
        if not (outcome := reason_to_stop(spec, errors, room)):
            sizes.append(min(spec.step, room))
        if outcome or run.rounds[: len(sizes)] != sizes:
            worst = [float(round_.max()) for round_ in errors]
            return rounds, EnrichmentOutcome(outcome=outcome or "unfinished", rounds=sizes, e_asse=worst)
        rounds.append(fit_until(len(sizes)))


def _describe(enrichment: EnrichmentOutcome) -> str:
    added = sum(enrichment.rounds[: len(enrichment.e_asse) - 1])
    worst = enrichment.e_asse[-1]
    return f"Enrichment added {added:,} samples: {OUTCOMES[enrichment.outcome]}. The worst e_asse is {worst:.2g}."


def _phase_seconds(fits: Fits) -> dict[str, float]:
    seconds = {name: float(fits.figures[name].to_numpy().sum()) for name in ("seconds", *PHASES)}
    return {"fit": seconds.pop("seconds"), **{phase: spent for phase, spent in seconds.items() if spent}}


def _write_fits(run: Run, all_fits: Sequence[Fits]) -> None:
    rows = [
        {"method": fits.method, "output": output.name, "round": fits.round, **figures}
        | {f"{phase}_seconds": figures[phase] for phase in PHASES}
        for fits in all_fits
        for output, figures in zip(run.study.outputs, fits.figures.to_pylist(), strict=True)
    ]
    write_rows(run.directory / FITS, SCHEMA, rows)
