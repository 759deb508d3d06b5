"""What the commands do: the only public Python.

Bad input raises `InputError`. Nothing here prints: messages go to the `asse_cli` logger.
"""

import logging

from asse_cli.api.cases import solve_cases
from asse_cli.api.pipeline import Outcome, run, run_stage
from asse_cli.api.sweeps import SweepOutcome, sweep
from asse_cli.api.weather import Weather, download_weather
from asse_cli.errors import InputError, RunDirectoryBusy
from asse_cli.report.case_result import CaseResult

__all__ = [
    "CaseResult",
    "InputError",
    "Outcome",
    "RunDirectoryBusy",
    "SweepOutcome",
    "Weather",
    "download_weather",
    "run",
    "run_stage",
    "solve_cases",
    "sweep",
]

logging.getLogger("asse_cli").addHandler(logging.NullHandler())
