"""Drag's and Reach's settings as their operators name them."""

from dataclasses import dataclass

import bpy

from ...body.roles import other_side
from ...motion.pose_solve.switches import ALL_SWITCHES
from ...motion.posing.reach import PullOptions
from ..rig import Rig


@dataclass(frozen=True)
class PullSettings:
    chain: str = "LIMB"
    base: str = ""
    solver: str = "NLP"
    move_locks: bool = False
    natural: bool = False
    switches: frozenset[str] = ALL_SWITCHES
    mirror: bool = False

    def options(self, rig: Rig, bone: str) -> PullOptions:
        twin = twin_of(rig, bone) if self.mirror else ""
        return PullOptions(
            self.chain,
            rig.index(self.base) if self.base and self.chain == "BASE" else None,
            self.solver,
            self.switches if self.natural else None,
            rig.index(twin) if twin else None,
            rig.armature.pose.use_mirror_relative,
        )

    def freed_bones(self, rig: Rig, bone: str) -> list[int]:
        """Those whose locks go along with them."""
        names = [bone, twin_of(rig, bone) if self.mirror else ""] if self.move_locks else []
        return [rig.index(name) for name in names if name]


def twin_of(rig: Rig, name: str) -> str:
    """The same bone on the other side, by its role or else its name. Empty if there is none."""
    role = rig.body and rig.body.role(rig.index(name))
    twin = bpy.utils.flip_name(name)
    if role and other_side(role) in rig.body:
        twin = rig.pose_bone(rig.body.bone(other_side(role))).name
    if not rig.has(twin):
        return ""
    lines = [rig.skeleton.lineage(rig.index(each)) for each in (name, twin)]
    return "" if lines[0][0] in lines[1] or lines[1][0] in lines[0] else twin
