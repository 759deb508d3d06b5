"""Fit a surrogate for each method and output."""

from collections.abc import Iterator, Sequence

import pyarrow as pa

from asse_cli.study.blocks import LazyTable, number_field
from asse_cli.study.details import FitDetails
from asse_cli.study.enrichment import AddSamples, enrich
from asse_cli.study.method_fits import PHASES, MethodFits, fit_method
from asse_cli.study.operation.scheduling import as_solved
from asse_cli.study.packing import pack
from asse_cli.study.resources import Resources
from asse_cli.study.results import Solves, Surrogates
from asse_cli.study.streams import Purpose, stream
from asse_cli.study.study import Study
from asse_cli.surrogate.domain import fit_domain
from asse_cli.surrogate.feasibility import fit_feasibility
from asse_cli.surrogate.methods import METHODS

FEWEST_ORDINARY = 50  # training samples, for a surrogate to be worth fitting where others have outages

TIMES = [number_field(name, "s") for name in ("seconds", *(f"{phase}_seconds" for phase in PHASES))]
FIGURES = [number_field("e_asse", "1"), ("splits", pa.int64()), ("depth", pa.int64()), *TIMES]
FITS = pa.schema([("method", pa.string()), ("output", pa.string()), ("round", pa.int64()), *FIGURES])
FITS = FITS.append(pa.field("label", pa.string()))


def fit(study: Study, solves: Solves, resources: Resources, add_samples: AddSamples | None = None) -> Surrogates:
    """Without `add_samples`, enrichment goes only as far as the rounds that `solves` already has."""
    methods = study.config.methods
    notes = _obstacles(solves) if methods else []
    if notes or not methods:
        details = FitDetails(methods=[], train=0, phase_seconds={}, notes=notes)
        return Surrogates({"fits": LazyTable.of_rows(FITS, [])}, details)
    study, _ = as_solved(study, solves)
    solves, rounds, enrichment = enrich(study, solves, resources, add_samples)
    last = rounds[-1].round
    final = [rounds[-1], *(fit_method(study, solves, method, last, resources) for method in methods[1:])]

    samples = solves.samples
    used = samples.is_train & (samples.round <= last)
    intact = used & samples.is_intact
    mw, solved = study.inputs.megawatts(samples.values(intact)), solves.ordinary[intact]
    feasibility = fit_feasibility(mw, solved, stream(study.config.seed, Purpose.FIT))
    domain = fit_domain(mw[solved], study.inputs.net)
    region = {"name": ["feasibility", "coverage"], "arrays": pack([feasibility.to_arrays(), domain.to_arrays()])}
    tables = {"fits": _figures(study, [*rounds[:-1], *final]), "region": LazyTable.of(pa.table(region))}
    tables |= {f"models/{fits.method}": fits.models for fits in final}

    notes = [enrichment.sentence] if enrichment else []
    if unused := int((samples.is_train & ~used).sum()):
        notes.append(f"{unused:,} of the training samples are from an enrichment that this fit does not use.")
    if (more := max(fits.fitted_samples for fits in final) - int(solved.sum())) > 0:
        notes.append(
            f"The outputs' shared model was also fitted on {more:,} validation samples. Each is predicted by a fit "
            "that left it out, so errors and intervals are still out of sample. If you set samples.train, keep this "
            "with `samples.cross_fit: true`."
        )
    notes += _without_gradients(study)
    if (solves.solved & ~solves.ordinary).any():
        notes.append(
            "The surrogates, with their errors and Sobol' indices, are of the intact grid within its limits. What "
            "outages and soft limits add to each figure comes from solves."
        )
    seconds = {fits.method: fits.phase_seconds for fits in final}
    details = FitDetails(methods=methods, train=solved.sum(), phase_seconds=seconds, enrichment=enrichment, notes=notes)
    return Surrogates(tables, details)


def _obstacles(solves: Solves) -> list[str]:
    first = solves.samples.is_train & (solves.samples.round == 0)
    solved, ordinary = int((first & solves.solved).sum()), int((first & solves.ordinary).sum())
    if solved < 2:
        return ["Fewer than 2 training samples have a solution, so nothing was fitted."]
    if ordinary < min(solved, FEWEST_ORDINARY):
        return [
            f"Only {ordinary} of {solved:,} solved training samples are of the intact grid within its limits, so no "
            "surrogate was fitted, and every figure comes from solves. `fit.methods: []` saves the training."
        ]
    return []


def _without_gradients(study: Study) -> Iterator[str]:
    differentiated = set(study.differentiated)
    groups = dict.fromkeys(output.group for output in study.outputs if output not in differentiated)
    which = f" of {', '.join(groups)}" if differentiated else ""
    for method in study.config.methods:
        if groups and METHODS[method].uses_gradients:
            outcome = f"{method} was fitted on values alone, which is less accurate"
            yield f"{study.backend.title} gives no sensitivities{which}, so {outcome}."


def _figures(study: Study, all_fits: Sequence[MethodFits]) -> LazyTable:
    names = [output.name for output in study.outputs]
    labels, count = [study.labels.outputs[name] for name in names], len(names)
    tables = [
        pa.table([[fits.method] * count, names, [fits.round] * count, *fits.figures.values(), labels], schema=FITS)
        for fits in all_fits
    ]
    return LazyTable.of(pa.concat_tables(tables))
