"""The arguments and options that several commands have."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Config = Annotated[Path, Argument(metavar="CONFIG", help="The study's YAML file.", show_default=False)]
SavedConfig = Annotated[
    Path | None, Argument(metavar="[CONFIG]", help="The study's YAML file; by default, the run directory's own.")
]
RunDir = Annotated[
    Path | None, Option("--run-dir", metavar="DIR", help="Where results go; by default, runs/NAME for NAME.yaml.")
]
Overrides = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Override one key; the value is YAML. Repeatable.")
]
Force = Annotated[bool, Option("--force", help="Redo work that is up to date.")]
Details = Annotated[bool, Option("--details", help="Show the tables behind the answer too.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Print only errors.")]
Json = Annotated[bool, Option("--json", help="Print JSON on standard output, and nothing else there.")]
Debug = Annotated[bool, Option("--debug", help="Show the traceback of an error.")]
ExistingRunDir = Annotated[Path, Option("--run-dir", metavar="DIR", help="A run directory.")]
