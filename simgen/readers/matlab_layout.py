"""Checking the sizes and types in a MATLAB v5 file, which SciPy's reader takes on trust.

A damaged file could otherwise make it take any amount of memory, or crash the process.
"""

import io
import math
import struct
import zlib
from typing import IO

from simgen.errors import InputError
from simgen.readers.limits import MOST_COMPRESSION, MOST_NESTING, check_memory
from simgen.readers.variables import describe

_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 5, 16, 17
_COMPLEX = 0x800
_PIECE = 2**20


def check_layout(file: IO[bytes]) -> None:
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    # SciPy would take a zero here for a sign of version 4, and the text for its sizes.
    _require(b"\0" not in file.read(4), "its header does not start with text")
    file.seek(126)
    order = "<" if file.read(2) == b"IM" else ">"
    total = 0
    while size - file.tell() >= 8:
        kind, length = struct.unpack(order + "II", file.read(8))
        end = file.tell() + length
        _require(end <= size, f"a variable needs {length:,} bytes, past the end of the file")
        stream = _Stream(file, length, kind == _COMPRESSED, order)
        if kind == _COMPRESSED:
            packed, (kind, length) = length, stream.numbers("II", 8)
            _require(length <= MOST_COMPRESSION * packed, f"a variable claims {length:,} bytes")
        _require(kind == _MATRIX, f"it has an element of the unknown type {kind}")
        total += length
        check_memory(total)
        _check_matrix(stream, length, 0)
        file.seek(end)


class _Stream:
    """The bytes of one variable, unpacked as they are needed."""

    def __init__(self, file: IO[bytes], length: int, compressed: bool, order: str) -> None:
        self.file, self.left, self.order = file, length, order
        self.inflater = zlib.decompressobj() if compressed else None

    def take(self, count: int, keep: bool = True) -> bytes:
        if self.inflater is None and not keep:
            self.file.seek(count, io.SEEK_CUR)
            return b""
        kept = b""
        while count:
            piece = self._next(min(count, _PIECE))
            count -= len(piece)
            kept += piece if keep else b""
        return kept

    def numbers(self, layout: str, size: int) -> tuple[int, ...]:
        return struct.unpack(self.order + layout, self.take(size))

    def _next(self, count: int) -> bytes:
        if self.inflater is None:
            piece = self.file.read(count)
            _require(bool(piece), "a variable ends early")
            return piece
        packed = self.inflater.unconsumed_tail or self.file.read(min(self.left, 2**14))
        self.left -= 0 if self.inflater.unconsumed_tail else len(packed)
        piece = self.inflater.decompress(packed, count)
        _require(bool(piece or packed), "a variable ends early")
        return piece


def _check_matrix(stream: _Stream, length: int, depth: int) -> None:
    _require(depth <= MOST_NESTING, f"cells or structs are nested over {MOST_NESTING} deep")
    parts: list[tuple[int, bytes]] = []  # the size of each plain element, and the small ones' bytes
    children, left = 0, length
    while left >= 8:
        tag = stream.take(8)
        kind, size = struct.unpack(stream.order + "II", tag)
        if kind >> 16:  # a small element keeps its data inside its tag
            kind, size, stored = kind & 0xFFFF, kind >> 16, 0
            _require(size <= 4 and kind != _MATRIX, "an element has an impossible size")
        else:
            stored = min(size + -size % 8, left - 8)
            _require(size <= stored, f"an element claims {size:,} bytes")
        left -= 8 + stored
        if kind == _MATRIX:
            _check_matrix(stream, size, depth + 1)
            stream.take(stored - size, keep=False)
            children += 1
        else:
            _require(kind in _PLAIN_TYPES and len(parts) < 8, f"an element has the type {kind}")
            data = stream.take(stored, keep=stored <= 256) if stored else tag[4:]
            parts.append((size, data[:size]))
    stream.take(left, keep=False)
    if length:
        _check_counts(parts, children, stream.order)


def _check_counts(parts: list[tuple[int, bytes]], children: int, order: str) -> None:
    """The parts are flags, dimensions and name, and then what the array's class needs."""
    _require(len(parts) >= 3 and parts[0][0] == 8, "an array has no header")
    flags = struct.unpack(order + "II", parts[0][1])[0]
    kind = flags & 0xFF
    if kind in (_FUNCTION, _OPAQUE):
        _require(children == 1, "an object is incomplete")
        return
    shape = struct.unpack(f"{order}{len(parts[1][1]) // 4}i", parts[1][1])
    count, claim = math.prod(shape), f"an array claims to be {describe(shape)}"
    _require(len(shape) >= 2 and min(shape) >= 0, claim)
    if kind == _CELL:
        _require(children == count and len(parts) == 3, claim)
    elif kind in (_STRUCT, _OBJECT):
        _require(len(parts) == 5 + (kind == _OBJECT), "a struct has no field names")
        width = struct.unpack(order + "i", parts[-2][1])[0]
        _require(width > 0 and children == count * (parts[-1][0] // width), claim)
        _require(count <= max(children, 1000), claim)
    else:
        expected = (6 if kind == _SPARSE else 4) + bool(flags & _COMPLEX)
        _require(
            3 < kind < 16 and len(parts) == expected and not children, "an array is incomplete"
        )
        _require(kind == _SPARSE or count <= max(parts[3][0], 1000), claim)


def _require(sound: bool, fault: str) -> None:
    if not sound:
        raise InputError(f"is cut short or damaged: {fault}")
