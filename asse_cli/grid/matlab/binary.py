"""Read the variables of a MAT file of level 5: what MATLAB's `save -v6` and `-v7` write.

`scipy.io.loadmat` is not used: one damaged byte can crash the process in it, and it has no limit on unpacked size.
"""

import math
import zlib
from collections.abc import Iterator
from typing import Literal

import numpy as np

from asse_cli.grid.values import MAX_FILE_BYTES, MAX_NESTING, Array, Opaque, ReadError, Struct, Value, check_cells

MAX_ELEMENTS = 200_000  # arrays and their parts, leaving out what is in cell arrays

# Codes of the MAT-File Format: the types of an element, and the classes of an array
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TEXT = {16: "u1", 17: "u2", 18: "u4"}
_ARRAY, _COMPRESSED = 14, 15
_CELLS, _STRUCT, _CHARACTERS, _NUMERIC, _OBJECT = 1, 2, 4, range(6, 16), 17
_COMPLEX_FLAG = 0x800
_HEADER_BYTES = 128

Elements = Iterator[tuple[int, memoryview]]


def read_variables(data: bytes) -> Struct:
    mark = data[_HEADER_BYTES - 4 : _HEADER_BYTES]
    if mark not in (b"\x00\x01IM", b"\x01\x00MI"):
        raise ReadError("not a MAT file of version 6 or 7; in MATLAB or Octave, save it again with the option -v7")
    reader = _MatParser("little" if mark.endswith(b"IM") else "big")
    try:
        return dict(reader.variables(memoryview(data)[_HEADER_BYTES:]))
    except (zlib.error, ValueError, LookupError):
        raise ReadError("the MAT file is damaged or cut short; save or download it again") from None


class _MatParser:
    """Data that breaks the format raises ValueError or LookupError."""

    def __init__(self, order: Literal["little", "big"]) -> None:
        self._order = order
        self._elements_left, self._bytes_left = MAX_ELEMENTS, MAX_FILE_BYTES

    def variables(self, data: memoryview) -> Iterator[tuple[str, Value]]:
        for kind, content in self._elements(data):
            if kind == _COMPRESSED:
                [(kind, content)] = self._elements(self._inflate(content))
            yield self._array(kind, content, depth=0)

    def _inflate(self, content: memoryview) -> memoryview:
        inflater = zlib.decompressobj()
        data = inflater.decompress(content, self._bytes_left + 1)
        self._spend(len(data))
        if not inflater.eof:
            raise ValueError("the checksum is missing")
        return memoryview(data)

    def _spend(self, size: int) -> None:
        self._bytes_left -= size
        if self._bytes_left < 0:
            raise ReadError(f"unpacked, it is over the limit of {MAX_FILE_BYTES // 2**20} MiB; save the case alone")

    def _elements(self, data: memoryview) -> Elements:
        """Each element's type and content. One of up to 4 bytes shares the 8 bytes of its tag."""
        while data:
            self._elements_left -= 1
            if self._elements_left < 0:
                raise ReadError(f"it is over the limit of {MAX_ELEMENTS:,} elements; save the case alone")
            (size, kind), start = divmod(int.from_bytes(data[:4], self._order), 2**16), 4
            if not size:
                size, start = int.from_bytes(data[4:8], self._order), 8
            end = start + size
            if end > len(data):
                raise ValueError("an element overruns its container")
            yield kind, data[start:end]
            data = data[end if kind == _COMPRESSED else end + -end % 8 :]

    def _numbers(self, parts: Elements, types: dict[int, str] = _NUMBERS) -> Array:
        kind, content = next(parts, (0, b""))
        numbers = np.frombuffer(content, ("<" if self._order == "little" else ">") + types[kind])
        check_cells(len(numbers))
        return numbers

    def _array(self, kind: int, content: memoryview, depth: int) -> tuple[str, Value]:
        if kind != _ARRAY:
            raise ValueError("an array was due")
        if not content:
            return "", np.zeros((0, 0))
        parts = self._elements(content)
        flags = int(self._numbers(parts, {6: "u4"})[0])
        array_class = flags & 0xFF
        shape = [1, 1] if array_class == _OBJECT else self._numbers(parts, {5: "i4", 6: "u4"})[:32].tolist()
        name = self._numbers(parts, _NUMBERS | _TEXT).tobytes().decode("latin-1")
        if len(shape) == 2 and array_class in _NUMERIC and not flags & _COMPLEX_FLAG:
            numbers = self._numbers(parts)
            self._spend(8 * len(numbers) - numbers.nbytes)
            with np.errstate(invalid="ignore"):  # a signalling NaN
                return name, numbers.astype(float).reshape(shape, order="F")
        if array_class == _CHARACTERS and shape == [1, 1]:  # the only text that matters is the format's version
            return name, chr(int(self._numbers(parts, {2: "u1", 4: "u2", 16: "u1", 17: "u2"})[0]))
        if array_class == _STRUCT and shape == [1, 1] and depth < MAX_NESTING:
            return name, self._struct(parts, depth)
        is_text = array_class == _CHARACTERS or (array_class == _CELLS and self._all_text(parts))
        return name, Opaque(is_empty=not math.prod(shape), is_text=is_text)

    def _all_text(self, cells: Elements) -> bool:
        """An array's class is in the first word of its flags, after their tag."""
        for _, cell in cells:
            if len(cell) < 48 or int.from_bytes(cell[8:12], self._order) & 0xFF != _CHARACTERS:
                return False
            self._elements_left += 1
        return True

    def _struct(self, parts: Elements, depth: int) -> Struct:
        width, packed = int(self._numbers(parts, {5: "i4"})[0]), self._numbers(parts).tobytes()
        names = (packed[k : k + width].split(b"\0")[0].decode("latin-1") for k in range(0, len(packed), max(width, 1)))
        return {name: self._array(*part, depth + 1)[1] for name, part in zip(names, parts, strict=True)}
