"""An FBX file's objects, their properties, and the connections between them."""

from collections import Counter
from collections.abc import Collection
from typing import Any

from .records import Fbx, Record, pack, record

NAME_END = "\0\1"  # an object's class follows its name


def objects(document: Fbx, *kinds: str) -> list[Record]:
    """An object's values are its id, its name and its type."""
    return [each for each in document.root.ensure("Objects").children if each.name in kinds]


def connections(document: Fbx) -> list[Record]:
    """A connection's values are its kind, the child's id, the parent's and maybe a property."""
    return document.root.ensure("Connections").all("C")


def children_of(document: Fbx, parents: Collection[int]) -> set[int]:
    return {link[1] for link in connections(document) if link[2] in parents}


def name_of(thing: Record) -> str:
    return thing[1].partition(NAME_END)[0]


def rename(thing: Record, name: str) -> None:
    thing.packed[1] = pack("S", name + NAME_END + thing[1].partition(NAME_END)[2])


def properties(holder: Record | None) -> dict[str, Record]:
    """A property's values are its name, two types, its flags, and from index 4 on its value."""
    listing = holder and holder.find("Properties70")
    return {each[0]: each for each in listing.all("P")} if listing else {}


def set_property(holder: Record, name: str, kind: tuple[str, ...], code: str, value: Any) -> None:
    """kind: the two types and the flags."""
    new = record("P", "SSSS" + code, name, *kind, value)
    if old := properties(holder).get(name):
        old.packed = new.packed
    else:
        holder.ensure("Properties70").children.append(new)


def template(document: Fbx, kind: str) -> dict[str, Record]:
    """The properties that objects of a kind have unless they say otherwise."""
    for definition in document.root.ensure("Definitions").all("ObjectType"):
        if definition[0] == kind:
            return properties(definition.find("PropertyTemplate"))
    return {}


def remove_objects(document: Fbx, ids: Collection[int]) -> None:
    listing, links = document.root.ensure("Objects"), document.root.ensure("Connections")
    listing.children = [each for each in listing.children if not (each.packed and each[0] in ids)]
    gone = {link for link in connections(document) if link[2] in ids or link[1] in ids}
    links.children = [link for link in links.children if link not in gone]


def recount(document: Fbx) -> None:
    """Make the definitions say how many objects there are of each kind."""
    definitions = document.root.ensure("Definitions")
    counts = Counter(each.name for each in document.root.ensure("Objects").children)
    counts["GlobalSettings"] = 1
    known = {each[0] for each in definitions.all("ObjectType")}
    definitions.children += [
        record("ObjectType", "S", kind) for kind in counts if kind not in known
    ]
    for each in definitions.all("ObjectType"):
        _set_count(each, counts[each[0]])
    _set_count(definitions, counts.total())


def _set_count(holder: Record, count: int) -> None:
    found = holder.ensure("Count")
    found.packed, found.closed = [pack("I", count)], False
