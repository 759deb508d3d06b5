"""Read a network: a built-in case by name, or a file in any format of the table of readers."""

from contextlib import suppress
from dataclasses import replace
from os.path import isdir, isfile  # unlike Path's methods, these take any name without raising
from pathlib import Path

from asse_cli.errors import InputError, suggest
from asse_cli.grid.case import Case
from asse_cli.grid.checks import defects
from asse_cli.grid.compressed import unpacked
from asse_cli.grid.convert import to_network
from asse_cli.grid.edits import apply_edits
from asse_cli.grid.formats.unread import unread_folder
from asse_cli.grid.network import Network
from asse_cli.grid.readers import READERS, file_formats, reader_by_suffix, reader_of
from asse_cli.grid.values import MAX_FILE_BYTES, ReadError, UnknownFormat


def read_case(case: str | Path) -> Network:
    """A case that is to be solved as it stands."""
    return apply_edits(read_as_written(case), [], str(case))


def read_as_written(case: str | Path) -> Network:
    """A case with its `defects`, for `apply_edits` to check. A string is a path unless it names a built-in case."""
    builtin, path = {name: reader for reader in READERS for name in reader.cases}, Path(case)
    if isinstance(case, str) and case in builtin:
        found = builtin[case].read(path, b"")
    elif isfile(case):  # noqa: PTH113
        found = _read_file(path)
    else:
        raise InputError(f"{case}: {_why_not_found(path, list(builtin))}")
    if isinstance(found, Network):
        return replace(found, defects=found.defects or tuple(defects(found)))
    network = to_network(found)
    every = (*network.defects, *defects(network))
    return replace(network, defects=tuple(replace(one, line=found.line(one.matrix, one.row)) for one in every))


def _read_file(path: Path) -> Network | Case:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise ReadError(f"the file is over the limit of {MAX_FILE_BYTES // 2**20} MiB")
        plain, data = unpacked(path, path.read_bytes())
        reader = reader_of(plain, data)
        return reader.read(plain, data)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except UnknownFormat as error:
        raise InputError(f"{path}: {error}; a case is {file_formats()}") from None
    except ReadError as error:
        raise InputError(f"{path}, line {error.line}: {error}" if error.line else f"{path}: {error}") from None
    except (OverflowError, ZeroDivisionError):
        raise InputError(f"{path}: a value is far too large or too small to compute with; check its units") from None
    except ImportError:
        if not reader.extra:
            raise
        fix = f"In the project's folder, run: pip install '.[{reader.extra}]'"
        raise InputError(f"{path}: reading {reader.name} needs the `{reader.extra}` extra. {fix}") from None


def _why_not_found(path: Path, builtin: list[str]) -> str:
    if isdir(path):  # noqa: PTH112
        return str(unread_folder(path) or f"is a folder; name {file_formats()}")
    with suppress(OSError, ValueError):
        nearby = [file.name for file in path.parent.iterdir() if reader_by_suffix(file)]
        if hint := suggest(path.name, [*nearby, *builtin]):
            return f"no such file or built-in case{hint}"
    return f"no such file, and the built-in cases are {', '.join(builtin)}"
