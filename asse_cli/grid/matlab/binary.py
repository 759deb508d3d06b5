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
MAX_TEXTS = 500_000  # that are read as names; further ones are passed over

# Codes of the MAT-File Format: the types of an element, and the classes of an array
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TEXT = {16: "u1", 17: "u2", 18: "u4"}
_ENCODINGS = {1: "latin-1", 2: "latin-1", 4: "utf-16-{}", 16: "utf-8", 17: "utf-16-{}", 18: "utf-32-{}"}
_PARTS_OF_A_TEXT = 4  # its flags, shape, name and characters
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
        self._elements_left, self._bytes_left, self._texts_left = MAX_ELEMENTS, MAX_FILE_BYTES, MAX_TEXTS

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
        if array_class == _CHARACTERS and shape == [1, 1]:  # such as the format's version
            return name, chr(int(self._numbers(parts, {2: "u1", 4: "u2", 16: "u1", 17: "u2"})[0]))
        if array_class == _STRUCT and shape == [1, 1] and depth < MAX_NESTING:
            return name, self._struct(parts, depth)
        is_empty = not math.prod(shape)
        if array_class == _CHARACTERS:
            return name, Opaque(is_empty, True, tuple((line,) for line in self._lines(shape, parts)))
        texts = self._texts(parts) if array_class == _CELLS else None
        if texts is None or len(shape) != 2 or len(texts) != math.prod(shape) or is_empty:
            return name, Opaque(is_empty, is_text=texts is not None)
        return name, Opaque(False, True, tuple(tuple(texts[row :: shape[0]]) for row in range(shape[0])))

    def _texts(self, cells: Elements) -> list[str] | None:
        """None unless every cell is text. An array's class is in the first word of its flags, after their tag."""
        texts = []
        for _, cell in cells:
            if len(cell) < 48 or int.from_bytes(cell[8:12], self._order) & 0xFF != _CHARACTERS:
                return None
            self._elements_left += 1
            if self._texts_left > 0:
                before, self._elements_left = self._elements_left, _PARTS_OF_A_TEXT
                _, (_, size), _, *content = self._elements(cell)
                shape = [int.from_bytes(size[k : k + 4], self._order) for k in range(0, len(size), 4)]
                texts.append(" ".join(self._lines(shape, iter(content))))
                self._elements_left = before
        return texts

    def _lines(self, shape: list[int], parts: Elements) -> list[str]:
        """The rows of a matrix of characters, which is stored column by column. None of one that cannot be read."""
        kind, content = next(parts, (0, memoryview(b"")))
        self._texts_left -= max(shape[0], 1) if shape else 1
        if kind not in _ENCODINGS or len(shape) != 2 or self._texts_left < 0:
            return []
        encoding = _ENCODINGS[kind].format("le" if self._order == "little" else "be")
        text = str(content, encoding, "replace")
        if shape[0] > 1 and len(text) != math.prod(shape):  # Octave counts the bytes of UTF-8
            return [bytes(content[row :: shape[0]]).decode(encoding, "replace") for row in range(shape[0])]
        return [text[row :: shape[0]] for row in range(shape[0])]

    def _struct(self, parts: Elements, depth: int) -> Struct:
        width, packed = int(self._numbers(parts, {5: "i4"})[0]), self._numbers(parts).tobytes()
        names = (packed[k : k + width].split(b"\0")[0].decode("latin-1") for k in range(0, len(packed), max(width, 1)))
        return {name: self._array(*part, depth + 1)[1] for name, part in zip(names, parts, strict=True)}
