"""The keys of `solvers.backends.BACKENDS`, for the config and `--help`, which must not load a solver."""

from typing import Literal

BackendName = Literal["native", "pypower"]
