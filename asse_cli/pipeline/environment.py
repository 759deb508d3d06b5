"""What a study needs of this machine: optional packages, and compiled kernels."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from asse_cli.config.schema import Config
from asse_cli.errors import ConfigError, Mistake
from asse_cli.logs import logger
from asse_cli.surrogate.methods import METHODS

log = logger(__name__)


@contextmanager
def announcing_compilation(what: str) -> Iterator[None]:
    from asse_cli.compiled import on_compilation

    with on_compilation(lambda: log.info("compiling %s: under a minute, and only this once", what)):
        yield


def require_extras(config: Config) -> None:
    needs = [(("fit", "methods"), *extra) for method in config.fit.methods if (extra := METHODS[method].extra)]
    needs += [(("solver", "scheduler"), "cluster", "distributed")] if config.solver.scheduler else []
    if mistakes := [
        Mistake(key, f"this needs the `{extra}` extra. In the project's folder, run: pip install '.[{extra}]'")
        for key, extra, module in needs
        if not _is_installed(module)
    ]:
        raise ConfigError(*mistakes)


def _is_installed(module: str) -> bool:
    try:
        return find_spec(module) is not None
    except ImportError:
        return False
