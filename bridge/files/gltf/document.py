"""A glTF file as its JSON and one block of bytes, which outside buffers and images have joined."""

import base64
import json
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import numpy as np

from ....solvers.errors import LimbwiseError
from ...text_files import check_file, check_nesting, read_text
from ..limits import MAX_BYTES, MAX_DEPTH, MAX_ELEMENTS, check_limit, refusing_damage

MAGIC, JSON_CHUNK, BIN_CHUNK = b"glTF", b"JSON", b"BIN\0"
OPENING = 24  # bytes, within which JSON in any encoding has its first brace
FLOAT = 5126
IMAGE_TYPES = {
    b"\x89PNG": "image/png",
    b"\xff\xd8\xff": "image/jpeg",
    b"RIFF": "image/webp",
    b"\xabKTX": "image/ktx2",
    b"DDS ": "image/vnd-ms.dds",
}


@dataclass(eq=False)
class Gltf:
    name: str  # for messages
    json: dict[str, Any]
    data: bytearray = field(default_factory=bytearray)  # buffer 0
    other_chunks: list[tuple[bytes, bytes]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, kind: str, item: dict[str, Any]) -> int:
        self.json.setdefault(kind, []).append(item)
        return len(self.json[kind]) - 1

    def add_bytes(self, content: bytes) -> int:
        """Returns their offset."""
        self.data += bytes(-len(self.data) % 4) + content
        check_limit(self.name, "bytes", len(self.data), MAX_BYTES)
        return len(self.data) - len(content)

    def add_view(self, content: bytes) -> int:
        view = {"buffer": 0, "byteOffset": self.add_bytes(content), "byteLength": len(content)}
        return self.add("bufferViews", view)

    def add_floats(self, values: np.ndarray, bounded: bool = False) -> int:
        """An accessor for (count, 1, 3 or 4) values."""
        numbers = np.ascontiguousarray(values, dtype="<f4")
        count, width = numbers.shape
        accessor: dict[str, Any] = {"bufferView": self.add_view(numbers.tobytes()), "count": count}
        accessor |= {"componentType": FLOAT, "type": "SCALAR" if width == 1 else f"VEC{width}"}
        if bounded:
            accessor |= {"min": numbers.min(0).tolist(), "max": numbers.max(0).tolist()}
        return self.add("accessors", accessor)

    def slices(self) -> Iterator[dict[str, Any]]:
        """Whatever names a stretch of a buffer: the views, and their compressed forms."""
        for view in self.json.get("bufferViews", []):
            yield view
            yield from (each for each in view.get("extensions", {}).values() if "buffer" in each)


def read_gltf(path: Path) -> Gltf:
    check_file(path, MAX_BYTES)
    with refusing_damage(path.name, "glTF"):
        with path.open("rb") as file:
            start = file.read(OPENING)
        is_binary = start.startswith(MAGIC)
        if not is_binary and path.suffix.lower() == ".glb" and b"{" not in start:
            raise LimbwiseError(f"'{path.name}' is not a glTF file. Check its extension")
        chunks = _chunks(path) if is_binary else []
        text = chunks.pop(0)[1].decode("utf-8-sig") if is_binary else read_text(path, MAX_BYTES)
        document = Gltf(path.name, _parsed(text.rstrip("\0"), path.name))
        if not str(document.json.get("asset", {}).get("version", "2")).startswith("2"):
            raise LimbwiseError(f"'{path.name}' is not glTF 2. Export it as glTF 2.0")
        for accessor in document.json.get("accessors", []):
            check_limit(path.name, "elements in one array", accessor["count"], MAX_ELEMENTS)
        own = chunks.pop(0)[1] if chunks and chunks[0][0] == BIN_CHUNK else None
        document.other_chunks = chunks
        _join_buffers(document, own, path.parent)
        _join_images(document, path.parent)
    return document


def write_glb(document: Gltf, path: Path) -> None:
    first, *others = document.json.get("buffers") or [{}]
    buffers = [first | {"byteLength": len(document.data)}, *others] if document.data else []
    # glTF forbids an empty list.
    content = {k: v for k, v in (document.json | {"buffers": buffers}).items() if v != []}
    with refusing_damage(document.name, "glTF"):
        text = json.dumps(content, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    chunks = [(JSON_CHUNK, text.encode(errors="backslashreplace"))]
    chunks += [(BIN_CHUNK, bytes(document.data))] * bool(document.data) + document.other_chunks
    total = 12 + sum(8 + len(body) + -len(body) % 4 for _, body in chunks)
    check_limit(path.name, "bytes", total, MAX_BYTES)
    with path.open("wb") as file:
        file.write(MAGIC + struct.pack("<2I", 2, total))
        for kind, body in chunks:
            padding = (b" " if kind == JSON_CHUNK else b"\0") * (-len(body) % 4)
            file.writelines((struct.pack("<I4s", len(body) + len(padding), kind), body, padding))


def _parsed(text: str, name: str) -> Any:
    def refuse(word: str) -> None:
        raise LimbwiseError(f"'{name}' holds {word}, which is not a number. Export it again")

    check_nesting(text, name, MAX_DEPTH)
    try:
        return _with_integers(json.loads(text, parse_constant=refuse))
    except json.JSONDecodeError as error:
        raise LimbwiseError(
            f"'{name}' is not valid JSON at line {error.lineno}, column {error.colno}. "
            "Correct it there, or export it again"
        ) from None


def _with_integers(value: Any) -> Any:
    """glTF lets an index be written 2.0. What is in `extras` is the user's, and keeps its type."""
    if isinstance(value, dict):
        return {
            key: each if key == "extras" else _with_integers(each) for key, each in value.items()
        }
    if isinstance(value, list):
        return [_with_integers(each) for each in value]
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**32
    return int(value) if is_whole else value


def _chunks(path: Path) -> list[tuple[bytes, bytes]]:
    content = path.read_bytes()
    total, at, chunks = struct.unpack_from("<I", content, 8)[0], 12, []
    while at < total <= len(content):
        length, kind = struct.unpack_from("<I4s", content, at)
        chunks.append((kind, content[at + 8 : at + 8 + length]))
        at += 8 + length
        check_limit(path.name, "chunks", len(chunks), MAX_DEPTH)
    if max(at, total) > len(content):
        raise LimbwiseError(f"'{path.name}' is cut off. Copy or export it again")
    return chunks


def _join_buffers(document: Gltf, own: bytes | None, folder: Path) -> None:
    """A buffer without content stands for compressed data once unpacked, and stays a buffer."""
    buffers, moved = document.json.get("buffers", []), {}
    kept: list[dict[str, Any]] = [{}]
    for index, buffer in enumerate(buffers):
        content = own if index == 0 else None
        if "uri" in buffer:
            content = _fetch(document.name, buffer.pop("uri"), folder)
        if content is None and "extensions" in buffer:
            moved[index] = len(kept), 0
            kept.append(buffer)
            continue
        if len(content) < buffer["byteLength"]:
            raise LimbwiseError(f"The data of '{document.name}' is cut off. Export it again")
        moved[index] = 0, document.add_bytes(content[: buffer["byteLength"]])
        kept[0] = kept[0] or buffer
    for piece in document.slices():
        start, index = piece.get("byteOffset", 0), piece["buffer"]
        if not 0 <= start <= start + piece["byteLength"] <= buffers[index]["byteLength"]:
            raise ValueError("a view outside its buffer")
        piece["buffer"], shift = moved[index]
        if shift:
            piece["byteOffset"] = start + shift
    document.json["buffers"] = kept


def _join_images(document: Gltf, folder: Path) -> None:
    """An image that cannot be had keeps its address: the motion does not depend on it."""
    for image in document.json.get("images", []):
        if image.get("uri", "data:").startswith("data:"):
            continue
        try:
            content = _fetch(document.name, image["uri"], folder)
            kinds = [kind for start, kind in IMAGE_TYPES.items() if content.startswith(start)]
            if not kinds:
                raise LimbwiseError(f"'{image['uri']}' is not an image that glTF can hold")
        except LimbwiseError as error:
            document.warnings.append(f"A texture could not be packed. {error}")
            continue
        del image["uri"]
        image |= {"bufferView": document.add_view(content), "mimeType": kinds[0]}


def _fetch(name: str, uri: str, folder: Path) -> bytes:
    if uri.startswith("data:"):
        return base64.b64decode(uri.partition(",")[2])
    relative = unquote(uri).replace("\\", "/")
    if urlsplit(relative).scheme or relative.startswith("/"):
        raise LimbwiseError(
            f"'{name}' needs '{uri[:200]}', and only paths relative to it are read. "
            "Export it as one .glb"
        )
    try:
        check_file(folder / relative, MAX_BYTES)
    except LimbwiseError as error:
        raise LimbwiseError(f"'{name}' needs '{relative[:200]}' beside it. {error}") from None
    return (folder / relative).read_bytes()
