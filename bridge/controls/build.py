"""How a control rig is built: its wiring and its deforming skeleton, remembered between uses."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...body.controls.deforming import Deforming, all_bones, deforming_bones
from ...body.controls.picking import bone_behind
from ...body.controls.wiring import NONE
from ...solvers.kinematics import World
from ...solvers.skeleton import Skeleton
from .. import sampling
from ..maps import body_maps
from .graph import Graph, has_wiring, read_graph

MOST_REMEMBERED = 8

_deforming: dict[int, Deforming | None] = {}


@dataclass(frozen=True, eq=False)
class Build:
    graph: Graph
    deforming: Deforming  # the bones that a map may name

    def mapped_name(self, name: str) -> str:
        """The deforming bone that a control stands for. Any other name comes back as it is."""
        node = self.graph.wiring.nodes.indices.get(name, NONE)
        bone = NONE if node == NONE else bone_behind(self.graph.wiring, self.deforming, node)
        return name if bone == NONE else self.deforming.skeleton.names[bone]


def read_build(armature: Any, own: Skeleton) -> Build | None:
    """None unless the armature has a body, and bones of it follow other bones or objects."""
    if not has_wiring(armature):
        return None
    graph = read_graph(armature, own)
    key = hash((graph.key, armature.limbwise_bone_map))
    if key not in _deforming:
        if len(_deforming) >= MOST_REMEMBERED:
            del _deforming[next(iter(_deforming))]
        _deforming[key] = _find_body(armature, graph)
    deforming = _deforming[key]
    return Build(graph, deforming) if deforming else None


def _find_body(armature: Any, graph: Graph) -> Deforming | None:
    wiring, placement, found = graph.wiring, sampling.current_placement(armature), []
    for read in (deforming_bones, all_bones):
        deforming = read(wiring)
        skeleton = deforming.skeleton
        if len(skeleton):
            rest, translate = (
                World(placement @ skeleton.rest[None]),
                Build(graph, deforming).mapped_name,
            )
            found.append((body_maps.read_map(armature, skeleton, rest, None, translate), deforming))
            if not found[-1][0].missing():
                break
    body_map, deforming = min(found, key=lambda each: len(each[0].missing()))
    if "hips" not in body_map.bones:
        return None
    mapped = [deforming.skeleton.index(name) for name in body_map.bones.values()]
    body = deforming.nodes[deforming.skeleton.with_ancestors(mapped)]
    is_wired = wiring.constrained[wiring.nodes.with_ancestors(body)].any()
    return deforming if is_wired else None


def forget() -> None:
    _deforming.clear()
