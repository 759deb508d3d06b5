"""Checks of a path that the user gives for results, made before the work that would be lost."""

import os
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path

from asse_cli.errors import InputError

FILE_TYPE = re.compile(r"\.([a-z]+|h5|hdf5|bz2|7z)", re.IGNORECASE)  # but not the end of `tables.v2` or `run-0.5`


def check_out_file(file: Path, read: Iterable[Path] = ()) -> None:
    """`file` can be written or replaced, and is none of the files that the command has `read`."""
    if os.path.lexists(file) and not file.is_file():
        kind = "a folder" if file.is_dir() else "not a regular file"
        raise InputError(f"--out would overwrite {file}, which is {kind}. Choose another path.")
    if file.resolve() in {path.resolve() for path in read}:
        raise InputError(f"--out would overwrite {file}, which this command reads. Choose another path.")
    check_writable(file.parent, "--out")


def check_out_folder(folder: Path, takes: str) -> None:
    """`folder` can be written in, and does not look like the name of a file. `takes` says what is expected."""
    if not os.path.isdir(folder):  # noqa: PTH112 (this takes any name without raising)
        if os.path.lexists(folder) or str(folder) == "-":
            raise InputError(f"{folder} is a file or a stream. {takes}.")
        if FILE_TYPE.fullmatch(folder.suffix):
            raise InputError(f"{folder} is named like a file. {takes}. If it is to be a folder, create it first.")
    check_writable(folder, "folder")


def check_writable(folder: Path, what: str) -> None:
    """Files can be made in `folder`, once it is created. This leaves nothing behind."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if os.path.lexists(place))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, and in the way of the folder {folder}. Choose another {what}.")
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"{folder} cannot be written to: {error.strerror}. Choose another {what}.") from None
