"""A grid file that is compressed, or alone in a ZIP archive."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from asse_cli.grid.formats.records import CUT_SHORT
from asse_cli.grid.formats.unread import CGMES, unread_by_content, unread_by_suffix
from asse_cli.grid.text import head_of
from asse_cli.grid.values import MAX_FILE_BYTES, ReadError

SUFFIXES = (".gz", ".bz2", ".xz", ".zip")


def _only_member(packed: IO[bytes]) -> IO[bytes]:
    archive = zipfile.ZipFile(packed)
    names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX/")]
    if len(names) != 1:
        fix = f"Unpack it, and name the grid file. If it holds CGMES: {CGMES.conversion}"
        raise ReadError(f"the archive holds {len(names):,} files, and a case is one. {fix}")
    return archive.open(names[0])


_OPENERS: dict[bytes, Callable[[IO[bytes]], Any]] = {  # by the start of the content
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"PK\x03\x04": _only_member,
}


def unpacked(path: Path, data: bytes) -> tuple[Path, bytes]:
    """The path that the file would have if it were unpacked, and its content. Any other file is returned as it is."""
    opener = next((opener for start, opener in _OPENERS.items() if data.startswith(start)), None)
    if opener is None or unread_by_content(head_of(data)) or unread_by_suffix(path):
        return path, data
    try:
        with opener(io.BytesIO(data)) as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except RuntimeError:
        raise ReadError("the archive has a password or an unknown method. Unpack it, and name the grid file") from None
    except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile):
        raise ReadError(f"it is compressed, and cannot be unpacked. {CUT_SHORT}") from None
    if len(content) > MAX_FILE_BYTES:
        raise ReadError(f"unpacked, the file is over the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return path.with_suffix("") if path.suffix.lower() in SUFFIXES else path, content
