"""The grounds for trusting an answer, in words."""

import math

from asse_cli.report import figures
from asse_cli.report import wording as say
from asse_cli.report.summary import OutputSummary, Summary

KINDS_NAMED = 4


def standing(summary: Summary) -> str:
    """The verdict of the checks, and what it rests on."""
    solves = say.counted(summary.solves or summary.samples.solved + summary.samples.failed, "solve")
    schedules = [step.operation for step in summary.steps] if summary.steps else [summary.operation]
    if fresh := sum(each.safety.samples for each in schedules if each and each.safety):
        solves += f" and {fresh:,} fresh samples for the risk"
    if not summary.trusted:
        return "These results are not to be trusted."
    if summary.risks_above_limits:
        return "A risk is above its limit."
    if summary.has_warnings:
        return f"All checks passed, on {solves}, but some intervals cannot be trusted: see the notes."
    if summary.method != "mc" and not summary.steps and not is_validated(summary):
        return f"All checks passed, on {solves}, but the surrogate's error was not measured."
    return f"All checks passed, on {solves}."


def failures(summary: Summary) -> str:
    """How the samples with no solution are counted."""
    if summary.steps:
        return (
            "Overall risks count the samples with no solution as hits. Single limits and other figures leave them out."
        )
    but = "the risks of no solution and of any violation" if summary.operation else "the risk of no solution"
    return f"All figures, but for {but}, leave out the samples that have none."


def is_validated(summary: Summary) -> bool:
    return any(output.metrics.get("ksd") is not None for output in summary.outputs.values())


def surrogate_error(summary: Summary) -> str:
    """In each output's own unit: as a share of its spread, the error of one that hardly moves would stand out."""
    if fitted := {step.method for step in summary.steps or ()} - {None, "mc"}:
        return f"Each step has its own, by {min(map(str, fitted))}, whose errors are in step_metrics.parquet."
    if summary.method == "mc":
        return "None was used: every figure comes from solved power flows."
    if not is_validated(summary):
        return "Its error was not measured, for want of solved validation samples."
    outputs = summary.outputs
    errors = {name: error for name, output in outputs.items() if (error := _rms_error(output)) is not None}
    worst: dict[str, str] = {}  # of each kind
    for name in sorted(errors, key=lambda name: (name != summary.headline, outputs[name].is_of_grid, -errors[name])):
        worst.setdefault(name if outputs[name].is_of_grid else outputs[name].title, name)
    if not worst:
        return "No output varies, so there is no error to measure."

    def clause(name: str) -> str:
        output = outputs[name]
        size = f"{say.two_digits(errors[name])} {say.OUTPUT_UNITS.get(output.unit, output.unit)}"
        if output.is_of_grid:
            return f"{size} for {figures.subject(summary, name)}"
        return f"at most {size} for {output.title.lower()} ({name})"

    return (
        f"{summary.method} predicts solves that it was not fitted on with a root-mean-square error of "
        f"{say.listed([clause(name) for name in list(worst.values())[:KINDS_NAMED]])}. The intervals allow for that."
    )


def _rms_error(output: OutputSummary) -> float | None:
    e_val = output.metrics.get("e_val")
    return None if e_val is None else math.sqrt(e_val * max(output.statistics["variance"], 0))
