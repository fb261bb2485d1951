"""Takes animations or meshes out of a glTF file, along with their data.

No index changes, since an extension that is unknown here may hold one. An accessor or view that is
no longer needed becomes a stub, or goes if it is the last of its list.
"""

from bisect import bisect_right
from collections.abc import Callable, Collection, Iterator
from typing import Any

from .document import FLOAT, Gltf

MESH_PARTS = ("meshes", "materials", "textures", "images", "samplers")


def keep_animations(document: Gltf, kept: Collection[int]) -> None:
    def change(content: dict[str, Any]) -> None:
        content["animations"] = [content["animations"][index] for index in sorted(kept)]

    _pruned(document, change)


def drop_meshes(document: Gltf) -> None:
    """The skins stay, since they tell an importer which nodes are bones."""

    def change(content: dict[str, Any]) -> None:
        for part in (*MESH_PARTS, "extensions"):
            content.pop(part, None)
        for holder in (*content.get("nodes", []), *content.get("scenes", [])):
            for part in ("mesh", "skin", "weights", "extensions"):
                holder.pop(part, None)
        content["animations"] = [a for a in content.get("animations", []) if _keep_moves(a)]

    _pruned(document, change)
    used = {name for holder in _objects(document.json) for name in holder.get("extensions", ())}
    for listing in ("extensionsUsed", "extensionsRequired"):
        document.json[listing] = [name for name in document.json.get(listing, []) if name in used]


def _keep_moves(animation: dict[str, Any]) -> bool:
    """Leave the channels that move nodes. Returns whether there are any."""
    moves = ("translation", "rotation", "scale")
    channels = [each for each in animation["channels"] if each["target"]["path"] in moves]
    animation["samplers"] = [animation["samplers"][channel["sampler"]] for channel in channels]
    animation["channels"] = [each | {"sampler": index} for index, each in enumerate(channels)]
    return bool(channels)


def _pruned(document: Gltf, change: Callable[[dict[str, Any]], None]) -> None:
    content = document.json
    accessors, views = _accessors_in_use(content), _views_in_use(content)
    change(content)
    stub = {"componentType": FLOAT, "count": 1, "type": "SCALAR"}
    _release(content.get("accessors", []), accessors - _accessors_in_use(content), stub)
    if spare := views - _views_in_use(content):
        _release(content["bufferViews"], spare, {"buffer": 0, "byteLength": 1})
        _close_gaps(document)


def _objects(value: Any) -> Iterator[dict[str, Any]]:
    pending = [value]
    while pending:
        if isinstance(item := pending.pop(), dict):
            yield item
            pending += [inner for key, inner in item.items() if key != "extras"]
        elif isinstance(item, list):
            pending += item


def _accessors_in_use(content: dict[str, Any]) -> set[int]:
    used = {skin.get("inverseBindMatrices") for skin in content.get("skins", [])}
    for animation in content.get("animations", []):
        used |= {sampler[end] for sampler in animation["samplers"] for end in ("input", "output")}
    for mesh in content.get("meshes", []):
        for primitive in mesh["primitives"]:
            used.add(primitive.get("indices"))
            for attributes in (primitive["attributes"], *primitive.get("targets", [])):
                used |= set(attributes.values())
    for node in content.get("nodes", []):
        instancing = node.get("extensions", {}).get("EXT_mesh_gpu_instancing", {})
        used |= set(instancing.get("attributes", {}).values())
    return used - {None}


def _views_in_use(content: dict[str, Any]) -> set[int]:
    return {holder["bufferView"] for holder in _objects(content) if "bufferView" in holder}


def _release(items: list[dict[str, Any]], spare: set[int], stub: dict[str, Any]) -> None:
    for index in spare & set(range(len(items))):
        items[index] = dict(stub)
    while len(items) - 1 in spare and items:
        items.pop()


def _close_gaps(document: Gltf) -> None:
    """Keep the stretches that a view still names, each at the same place within four bytes."""
    pieces = [piece for piece in document.slices() if piece["buffer"] == 0]
    stretches: list[list[int]] = []
    for start, length in sorted((each.get("byteOffset", 0), each["byteLength"]) for each in pieces):
        if not stretches or start - start % 4 > stretches[-1][1]:
            stretches.append([start - start % 4, start])
        stretches[-1][1] = max(stretches[-1][1], start + length)
    old, document.data = document.data, bytearray()
    starts = [start for start, _ in stretches]
    shifts = [document.add_bytes(bytes(old[start:stop])) - start for start, stop in stretches]
    for piece in pieces:
        if shift := shifts[bisect_right(starts, piece.get("byteOffset", 0)) - 1]:
            piece["byteOffset"] += shift
