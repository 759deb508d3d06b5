"""What the commands do: the only public Python.

Bad input raises `InputError`. Nothing here prints: messages go to the `asse_cli` logger.
"""

import logging

from asse_cli.api.cases import power_flows, solve_cases
from asse_cli.api.comparisons import CompareOutcome, compare
from asse_cli.api.directories import Results, Status, export, open_run, status
from asse_cli.api.pipeline import Outcome, run, run_stage
from asse_cli.api.predictions import Prediction, predict
from asse_cli.api.scaffolding import config_schema, examples, init
from asse_cli.api.studies import MemoryResults, MemoryStudy, check, study
from asse_cli.api.sweeps import SweepOutcome, sweep
from asse_cli.api.weather import Weather, download_weather
from asse_cli.errors import InputError, RunDirectoryBusy
from asse_cli.report.summary import Summary
from asse_cli.study.case_result import CaseResult, FlowResult
from asse_cli.study.comparison.results import ComparisonSummary
from asse_cli.study.preview_result import Preview

__all__ = [
    "CaseResult",
    "CompareOutcome",
    "ComparisonSummary",
    "FlowResult",
    "InputError",
    "MemoryResults",
    "MemoryStudy",
    "Outcome",
    "Prediction",
    "Preview",
    "Results",
    "RunDirectoryBusy",
    "Status",
    "Summary",
    "SweepOutcome",
    "Weather",
    "check",
    "compare",
    "config_schema",
    "download_weather",
    "examples",
    "export",
    "init",
    "open_run",
    "power_flows",
    "predict",
    "run",
    "run_stage",
    "solve_cases",
    "status",
    "study",
    "sweep",
]

logging.getLogger("asse_cli").addHandler(logging.NullHandler())
