"""The handles on screen, for what draws them and what clicks them. It does no solving."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import bpy
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Matrix, Vector

# In pixels, at a resolution scale of 1.
HANDLE_RADIUS, HANDLE_REACH = 6, 11
BADGE_RADIUS, BADGE_OFFSET = 7, (15, 11)
RING_RADIUS, RING_REACH = 44, 5
RING_POINTS = 72


class Target(NamedTuple):
    """A part of a handle."""

    name: str  # of the handle's bone
    part: str  # HANDLE, BADGE or RING
    axis: int = 0


hovered: dict[int, Target | None] = {}  # by region


@dataclass(eq=False)
class Placed:
    handle: Any  # a `motion.posing.handles.Handle`
    centre: Vector
    badge: Vector
    depth: float
    rings: list[list[Vector]]  # the half of each that faces the eye; none unless it is active


def lay_out(context: bpy.types.Context, handles: Sequence[Any], active: str) -> list[Placed]:
    """The furthest first."""
    scale, view = context.preferences.system.ui_scale, context.region_data
    placed = []
    for handle in handles:
        centre = location_3d_to_region_2d(context.region, view, tuple(handle.place))
        if centre is not None:
            axes = view.view_matrix.to_3x3() @ Matrix(handle.axes.tolist())
            is_active = active in (handle.name, handle.selects)
            rings = [_ring(centre, axis, scale) for axis in axes.col] if is_active else []
            depth = (view.view_matrix @ Vector(handle.place)).z
            placed.append(
                Placed(handle, centre, centre + Vector(BADGE_OFFSET) * scale, depth, rings)
            )
    return sorted(placed, key=lambda each: each.depth)


def _ring(centre: Vector, axis: Vector, scale: float) -> list[Vector]:
    """axis: in the view's space. One that points at the eye shows its whole ring."""
    across = Vector((0, 0, 1)).cross(axis)
    across = across.normalized() if across.length > 1e-4 else Vector((1, 0, 0))
    nearest = axis.normalized().cross(across)
    arc = 2 * math.pi if abs(axis.normalized().z) > 0.9 else math.pi
    turns = (arc * step / RING_POINTS for step in range(RING_POINTS + 1))
    ways = (across * math.cos(turn) + nearest * math.sin(turn) for turn in turns)
    return [centre + way.xy * RING_RADIUS * scale for way in ways]


def target_at(context: bpy.types.Context, placed: Sequence[Placed], pixel: Vector) -> Target | None:
    """A badge counts only while it shows: on a locked handle, or the one last under the pointer."""
    scale, last = context.preferences.system.ui_scale, hovered.get(context.region.as_pointer())
    found = []
    for order, each in enumerate(reversed(placed)):
        name, gap = each.handle.name, (each.centre - pixel).length
        if gap < HANDLE_REACH * scale:  # of handles that cover each other, the nearest to the eye
            found.append((0, max(gap, HANDLE_RADIUS * scale / 2), order, Target(name, "HANDLE")))
        gap = (each.badge - pixel).length
        if gap < (BADGE_RADIUS + 2) * scale and (
            each.handle.locked or (last and last.name == name)
        ):
            found.append((0, gap + 2 * scale, order, Target(name, "BADGE")))
        for axis, ring in enumerate(each.rings):
            gap = min((point - pixel).length for point in ring)
            if gap < RING_REACH * scale:
                found.append((1, gap, order, Target(name, "RING", axis)))
    return min(found)[-1] if found else None
