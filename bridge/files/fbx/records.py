"""Binary FBX as a tree of records. What is not changed is written back byte for byte.

A record is: where it ends, how many values it has, their length, its name, the values, and then
any children, closed by an empty record. From version 7500 on, the three numbers have 64 bits.
"""

from __future__ import annotations

import struct
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ....solvers.errors import LimbwiseError
from ...text_files import check_file
from ..limits import MAX_BYTES, MAX_DEPTH, MAX_ELEMENTS, MAX_RECORDS, check_limit, refusing_damage

MAGIC = b"Kaydara FBX Binary  \0\x1a\0"
ENDING = bytes.fromhex("f85a8c6adef5d97eece90ce3758f290b")
OLDEST, WIDE = 7100, 7500
NUMBERS = {"B": "?", "C": "B", "Z": "b", "Y": "h", "I": "i", "L": "q", "F": "f", "D": "d"}
ARRAYS = {"b": "?", "c": "u1", "i": "<i4", "l": "<i8", "f": "<f4", "d": "<f8"}


@dataclass(eq=False, slots=True)
class Record:
    name: str
    packed: list[bytes]  # each value as the file has it, type code first
    children: list[Record] = field(default_factory=list)
    closed: bool = False  # it has the closing record even without children

    def __getitem__(self, index: int) -> Any:
        """A number or a text. Arrays stay packed."""
        packed = self.packed[index]
        code = chr(packed[0])
        if code in "SR":
            return packed[5:].decode(errors="surrogateescape")
        return struct.unpack("<" + NUMBERS[code], packed[1:])[0]

    def all(self, name: str) -> list[Record]:
        return [child for child in self.children if child.name == name]

    def find(self, name: str) -> Record | None:
        return next((child for child in self.children if child.name == name), None)

    def ensure(self, name: str) -> Record:
        if (found := self.find(name)) is None:
            self.children.append(found := Record(name, [], closed=True))
        return found


@dataclass(eq=False)
class Fbx:
    name: str  # for messages
    version: int
    root: Record
    stamp: bytes  # 16 bytes after the records, which go with the header's time and id


def pack(code: str, value: Any) -> bytes:
    if code == "S":
        text = value.encode(errors="surrogateescape")
        return b"S" + struct.pack("<I", len(text)) + text
    if code in ARRAYS:
        body = np.asarray(value, dtype=ARRAYS[code]).tobytes()
        squeezed = len(body) > 128
        body = zlib.compress(body, 1) if squeezed else body
        return code.encode() + struct.pack("<3I", len(value), squeezed, len(body)) + body
    return code.encode() + struct.pack("<" + NUMBERS[code], value)


def record(
    name: str, codes: str = "", *values: Any, children: list[Record] | None = None
) -> Record:
    packed = [pack(code, value) for code, value in zip(codes, values, strict=True)]
    return Record(name, packed, children or [], closed=children is not None)


def read_fbx(path: Path) -> Fbx:
    check_file(path, MAX_BYTES)
    content = path.read_bytes()
    if not content.startswith(MAGIC[:20]):
        raise LimbwiseError(f"'{path.name}' is not binary FBX. Export it as binary, not as ASCII")
    with refusing_damage(path.name, "FBX"):
        version = struct.unpack_from("<I", content, len(MAGIC))[0]
        if version < OLDEST:
            raise LimbwiseError(f"'{path.name}' is older than FBX 2011. Export it as a newer FBX")
        reader = _Reader(path.name, content, _heading(version))
        children, end = reader.records(len(MAGIC) + 4, len(content), 1)
        stamp = content[end : end + 16].ljust(16, b"\0")
    return Fbx(path.name, version, Record("", [], children, True), stamp)


def _heading(version: int) -> struct.Struct:
    return struct.Struct("<3QB" if version >= WIDE else "<3IB")


@dataclass
class _Reader:
    name: str
    content: bytes
    heading: struct.Struct
    count: int = 0

    def records(self, at: int, stop: int, depth: int) -> tuple[list[Record], int]:
        """Those up to the closing record, and where that ends."""
        check_limit(self.name, "levels of records", depth, MAX_DEPTH)
        found: list[Record] = []
        while at < stop:
            end, values, _, letters = self.heading.unpack_from(self.content, at)
            at += self.heading.size + letters
            if end == 0:
                break
            if end > len(self.content):
                raise LimbwiseError(f"'{self.name}' is cut off. Copy or export it again")
            self.count += 1 + values
            check_limit(self.name, "records and values", self.count, MAX_RECORDS)
            found.append(each := Record(self.content[at - letters : at].decode("latin-1"), []))
            for _ in range(values):
                each.packed.append(self.content[at : (at := at + self._length(at))])
            if at < end:
                each.closed = True
                each.children, at = self.records(at, end, depth + 1)
            if not at == end <= stop:
                raise ValueError("a record that does not end where it says")
        return found, at

    def _length(self, at: int) -> int:
        code = chr(self.content[at])
        if code in "SR":
            return 5 + struct.unpack_from("<I", self.content, at + 1)[0]
        if code in ARRAYS:
            count, _, length = struct.unpack_from("<3I", self.content, at + 1)
            check_limit(self.name, "elements in one array", count, MAX_ELEMENTS)
            return 13 + length
        return 1 + struct.calcsize("<" + NUMBERS[code])


def write_fbx(document: Fbx, path: Path) -> None:
    heading, version = _heading(document.version), struct.pack("<I", document.version)
    out = bytearray(MAGIC + version)

    def write_children(holder: Record) -> None:
        for child in holder.children:
            start, name = len(out), child.name.encode("latin-1")
            values = b"".join(child.packed)
            out.extend(bytes(heading.size) + name + values)
            write_children(child)
            check_limit(path.name, "bytes", len(out), MAX_BYTES)
            heading.pack_into(out, start, len(out), len(child.packed), len(values), len(name))
        if holder.children or holder.closed:
            out.extend(bytes(heading.size))

    write_children(document.root)
    out += document.stamp
    out += bytes(16 - len(out) % 16) + bytes(4) + version + bytes(120) + ENDING
    path.write_bytes(out)
