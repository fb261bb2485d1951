"""Adds a take to an FBX file: a stack, its one layer, and a curve for each number that is keyed."""

from itertools import count

import numpy as np

from ..node_tree import UNCHANGED, Animation
from . import scene
from .nodes import Node
from .records import Fbx, Record, record

TICKS, NEWER_TICKS = 46_186_158_000, 141_120_000  # in a second
OLD_TICKS_CODE = 127
LINEAR = 0x104  # the flags of a key with linear interpolation
USUAL_TANGENTS = (0, 0, 9.419963346924634e-30, 0)  # the third holds two weights of a third each
CUSTOM_RATE = 14
RATES = {1: 120, 2: 100, 3: 60, 4: 50, 5: 48, 6: 30, 9: 30 / 1.001, 10: 25, 11: 24}
RATES |= {13: 24 / 1.001, 15: 96, 16: 72, 17: 60 / 1.001}
TIME, NUMBER = ("KTime", "Time", ""), ("Number", "", "A")


def take_names(document: Fbx) -> list[str]:
    return [scene.name_of(stack) for stack in scene.objects(document, "AnimationStack")]


def shape_channels(document: Fbx, node: Node) -> dict[str, int]:
    """A node's shape keys by name, with the ids of their channels."""
    found = {node.id}
    for kind in ("Geometry", "Deformer", "Deformer"):
        below = scene.children_of(document, found)
        found = {each[0] for each in scene.objects(document, kind) if each[0] in below}
    channels = [each for each in scene.objects(document, "Deformer") if each[0] in found]
    return {scene.name_of(each): each[0] for each in channels if each[2] == "BlendShapeChannel"}


def add_take(document: Fbx, nodes: list[Node], animation: Animation) -> None:
    """nodes: those that the animation's indices count, some of which may have gone since."""
    times = np.round(np.arange(animation.frames) / animation.rate * _ticks(document))
    builder = _Builder(document, animation.name, times.astype(np.int64))
    for index, track in animation.tracks.items():
        for name, values in nodes[index].channels(track).items():
            builder.key(nodes[index].id, name, name[4], dict(zip("XYZ", values.T, strict=True)))
    for index, shapes in animation.shapes.items():
        channels, name = shape_channels(document, nodes[index]), "DeformPercent"
        for shape, values in shapes.items():
            builder.key(channels[shape], name, name, {name: 100 * values})
    _announce(document, animation, int(times[-1]))


class _Builder:
    def __init__(self, document: Fbx, name: str, times: np.ndarray) -> None:
        self.objects = document.root.ensure("Objects").children
        self.links = document.root.ensure("Connections").children
        taken = {each[0] for each in self.objects if each.packed}
        taken |= {each[0] for each in document.root.ensure("Documents").all("Document")}
        self.ids = (number for number in count(1_000_000) if number not in taken)
        self.times = times
        stack = self._add("AnimationStack", name, "AnimStack")
        for end in ("LocalStop", "ReferenceStop"):
            scene.set_property(stack, end, TIME, "L", int(times[-1]))
        for end in ("LocalStart", "ReferenceStart"):
            scene.set_property(stack, end, TIME, "L", 0)
        self.layer = self._add("AnimationLayer", "BaseLayer", "AnimLayer")
        self.links.append(record("C", "SLL", "OO", self.layer[0], stack[0]))

    def _add(self, kind: str, name: str, label: str) -> Record:
        added = record(kind, "LSS", next(self.ids), name + scene.NAME_END + label, "", children=[])
        self.objects.append(added)
        return added

    def key(self, owner: int, name: str, short_name: str, curves: dict[str, np.ndarray]) -> None:
        group = self._add("AnimationCurveNode", short_name, "AnimCurveNode")
        self.links.append(record("C", "SLL", "OO", group[0], self.layer[0]))
        self.links.append(record("C", "SLLS", "OP", group[0], owner, name))
        # All three have the same keys: some readers take the times from one of them.
        both = np.array(list(curves.values()))
        holds = np.ptp(both, axis=1).max() <= UNCHANGED / 10 * np.abs(both).max()
        rows = np.unique([0, len(self.times) - 1]) if holds else np.arange(len(self.times))
        for part, values in curves.items():
            scene.set_property(group, f"d|{part}", NUMBER, "D", values[0])
            curve = self._add("AnimationCurve", "", "AnimCurve")
            curve.children = [
                record("Default", "D", values[0]),
                record("KeyVer", "I", 4008),
                record("KeyTime", "l", self.times[rows]),
                record("KeyValueFloat", "f", values[rows]),
                record("KeyAttrFlags", "i", [LINEAR]),
                record("KeyAttrDataFloat", "f", USUAL_TANGENTS),
                record("KeyAttrRefCount", "i", [len(rows)]),
            ]
            self.links.append(record("C", "SLLS", "OP", curve[0], group[0], f"d|{part}"))


def _ticks(document: Fbx) -> int:
    """From FBX 2019.5 on, the header may choose a newer unit of time."""
    header = document.root.ensure("FBXHeaderExtension")
    flags, version = header.find("OtherFlags"), header.find("FBXHeaderVersion")
    if version and version[0] >= 1004 and (code := flags and flags.find("TCDefinition")):
        return TICKS if code[0] == OLD_TICKS_CODE else NEWER_TICKS
    return NEWER_TICKS if document.version >= 8000 else TICKS


def _announce(document: Fbx, animation: Animation, stop: int) -> None:
    """List the take. The file's rate suits the fastest, since importers resample to it."""
    name, takes = animation.name, document.root.ensure("Takes")
    settings = document.root.ensure("GlobalSettings")
    if is_first := len(take_names(document)) == 1:
        takes.children = [record("Current", "S", name)]
        for each in document.root.ensure("Documents").all("Document"):
            scene.set_property(each, "ActiveAnimStackName", ("KString", "", ""), "S", name)
        scene.set_property(settings, "TimeSpanStart", TIME, "L", 0)
        scene.set_property(settings, "TimeSpanStop", TIME, "L", stop)
    spans = [record(span, "LL", 0, stop) for span in ("LocalTime", "ReferenceTime")]
    file = record("FileName", "S", f"{name}.tak")
    takes.children.append(record("Take", "S", name, children=[file, *spans]))
    if is_first or animation.rate > _rate(settings):
        modes = [mode for mode, rate in RATES.items() if abs(rate - animation.rate) < 1e-3]
        scene.set_property(settings, "TimeMode", ("enum", "", ""), "I", [*modes, CUSTOM_RATE][0])
        scene.set_property(
            settings, "CustomFrameRate", ("double", "Number", ""), "D", animation.rate
        )


def _rate(settings: Record) -> float:
    found = scene.properties(settings)
    mode, custom = (found[n][4] if n in found else 0 for n in ("TimeMode", "CustomFrameRate"))
    return RATES.get(mode, custom)
