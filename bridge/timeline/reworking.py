"""What the timeline tools share: read a range, have it solved, and key the result."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import bpy

from ...body.roles import FINGERS, part_of
from ...motion.signals import frame_list
from ...motion.timeline.carry import ClipSetup, Solution
from ...motion.timeline.rework import changed_key_poses, range_warnings, solve_range
from ...motion.timeline.timed_goals import TimedGoal
from ...solvers.chain import Chain
from ...solvers.tasks import Task, part
from ..character import read_character
from ..keys import Channel
from ..posing.joint_settings import read_limits
from ..rig import Rig, open_rig
from .clips import ActionClip, read_clip
from .obstacles import check_curves, in_the_way
from .passes import Pass, editable_action, read_passes, replaced_by
from .solved_keys import key_solutions


@dataclass
class ToolReport:
    summary: str = ""
    warnings: list[str] = field(default_factory=list)


class Rework:
    """One run of a tool. Nothing in the file changes until the end of `finish`."""

    clip: ActionClip  # after `read`
    # After `finish`: how many curves were keyed, which key poses changed, and by how far at most.
    keyed: int
    key_pose_frames: str
    key_pose_shift: float

    def __init__(self, armature: bpy.types.Object, bones: Iterable[str] | None) -> None:
        """bones: all that the goals will read; None if that may be any."""
        editable_action(armature)
        self.rig = rig_for(armature, bones)
        self.character = read_character(self.rig)
        self.report = ToolReport()

    def read(self, template: Pass, redone: Chain | None = None) -> Task[None]:
        """Read the template's frames, beneath any earlier such pass over the `redone` joints."""
        self.template, passes = template, read_passes(self.rig.armature)
        paths: dict = {channel.path(): [] for channel in self._channels(redone or Chain())}
        replaced = replaced_by(replace(template, channels=paths), passes)
        task = read_clip(self.rig, template.frame_start, template.frame_end, replaced)
        self.clip = yield from part(task, 0, 0.15)
        yield 0.15

    def _channels(self, chain: Chain) -> list[Channel]:
        return self.rig.keyed_channels(chain.turns, chain.slides)

    def finish(self, timed_goals: Sequence[TimedGoal], tolerance: float) -> Task[ToolReport]:
        """tolerance: in limb lengths."""
        rig, clip = self.rig, self.clip
        own_limits = read_limits(rig, human=False)
        joints = {bone for timed in timed_goals for bone in (timed.chain | timed.reserve).turns}
        strict = {bone for bone in joints if not own_limits.of(bone).is_ball}
        length = self.character.length
        setup = ClipSetup(
            rig.skeleton, self.character.limits, strict, length, tolerance * length, clip.rate
        )
        solutions = yield from part(solve_range(setup, clip, timed_goals), 0.2, 0.9)
        for solution in solutions:
            self._check_keyable(solution)
        self.report.warnings += range_warnings(self.character, clip, solutions)
        yield 0.9
        self.keyed = curves = key_solutions(clip, solutions, self.template)
        frames = f"frames {clip.first} to {clip.last}"
        self.report.summary = (
            f"Keyed {curves} curves in {frames}" if curves else f"No keys needed in {frames}"
        )
        changed, self.key_pose_shift = changed_key_poses(clip, solutions)
        if changed.any():
            self.key_pose_frames = frame_list(clip.frames, changed)
            self.report.summary += f". That changed the key pose on {self.key_pose_frames}"
        return self.report

    def _check_keyable(self, solution: Solution) -> None:
        if solution.free.any():
            check_curves(self.rig.armature, self._channels(solution.chain))
            wayward = [bone for bone in solution.chain.bones if not self.clip.obeys[bone]]
            if wayward:
                raise in_the_way(self.rig.armature, [self.rig.pose_bone(b).name for b in wayward])


def rig_for(armature: bpy.types.Object, bones: Iterable[str] | None) -> Rig:
    """Only the trunk and limbs, if those are all that matter: a face need not be sampled."""
    rig = open_rig(armature)
    if bones is None or not (rig.body and rig.body.soles):
        return rig
    names = list(bones)
    roles = [rig.body.role(rig.index(name)) for name in names]
    if not all(role and part_of(role) not in FINGERS for role in roles):
        return rig
    if (rig.own.parents == rig.skeleton.parents).all():  # else fingers may have to be carried along
        bare = {r: name for r, name in rig.body.map.bones.items() if part_of(r) not in FINGERS}
        rig = replace(rig, body=replace(rig.body, map=replace(rig.body.map, bones=bare)))
    return rig.narrowed(names)
