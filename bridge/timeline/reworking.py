"""What the timeline tools share: read a range, solve demands on it, and key the result."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import bpy
import numpy as np

from ...body.chains import Chains
from ...body.roles import FINGERS, part_of
from ...motion.posing.results import Outcome
from ...motion.signals import frame_list
from ...motion.timeline.carry import Solution, Stage, carry, rejoined
from ...motion.timeline.demands import Demand
from ...solvers import rotations as rot
from ...solvers.chain import Chain
from ...solvers.errors import LimbwiseError
from ...solvers.skeleton import Pose
from ...solvers.tasks import Task, part
from ..keys import Channel
from ..posing.joint_settings import read_limits
from ..posing.poser import describe_miss
from ..rig import Rig, open_rig
from .clips import Clip, read_clip
from .obstacles import check_curves, in_the_way
from .passes import Pass, editable_action, read_passes, replaced_by
from .solved_keys import key_solutions

VISIBLE_JUMP = 0.01  # limb lengths
ROOM_TO_EASE = "Widen the range, so that it has room to ease"
MOST_SPANS, MOST_MISSES = 4, 3  # named in messages


@dataclass
class Report:
    summary: str = ""
    warnings: list[str] = field(default_factory=list)


class Rework:
    """One run of a tool. Nothing in the file changes until the end of `finish`."""

    clip: Clip  # after `read`
    keyed: int  # how many curves, after `finish`

    def __init__(self, armature: bpy.types.Object, bones: Iterable[str] | None) -> None:
        """bones: all that the goals will read; None if that may be any."""
        editable_action(armature)
        self.rig = rig_for(armature, bones)
        self.limits = read_limits(self.rig)
        self.chains = Chains(self.rig.skeleton, self.rig.body, self.limits)
        self.report = Report()

    def read(self, template: Pass, redone: Chain | None = None) -> Task[None]:
        """Read the template's frames, beneath any earlier such pass over the `redone` joints."""
        self.template, passes = template, read_passes(self.rig.armature)
        paths: dict = {channel.path(): [] for channel in self._channels(redone or Chain())}
        replaced = replaced_by(replace(template, channels=paths), passes)
        task = read_clip(self.rig, template.frame_start, template.frame_end, replaced)
        self.clip = yield from part(task, 0, 0.15)
        yield 0.15

    def _channels(self, chain: Chain) -> list[Channel]:
        return self.rig.channels(self.rig.rest_pose(frames=2), chain.turns, chain.slides)

    def finish(self, demands: Sequence[Demand], tolerance: float) -> Task[Report]:
        """tolerance: in limb lengths."""
        rig, clip = self.rig, self.clip
        own_limits = read_limits(rig, human=False)
        joints = {bone for demand in demands for bone in (demand.chain | demand.reserve).turns}
        strict = {bone for bone in joints if not own_limits.of(bone).is_ball}
        stage = Stage(
            rig.skeleton, self.limits, strict, rig.length, tolerance * rig.length, clip.rate
        )
        demands = [self._within_range(demand) for demand in demands]
        task = carry(stage, self._example(demands), demands, clip.key_poses)
        solutions = yield from part(task, 0.2, 0.9)
        for solution in solutions:
            self._check_keyable(solution)
        self.report.warnings += [*self._misses(solutions), *self._jumps(solutions)]
        yield 0.9
        self.keyed = curves = key_solutions(clip, solutions, self.template)
        frames = f"frames {clip.first} to {clip.last}"
        self.report.summary = (
            f"Keyed {curves} curves in {frames}" if curves else f"No keys needed in {frames}"
        )
        return self.report

    def _within_range(self, demand: Demand) -> Demand:
        frames = self.clip.frames[demand.rows]
        inside = (frames >= self.clip.first) & (frames <= self.clip.last)
        return replace(demand, strength=demand.strength * inside)

    def _example(self, demands: Sequence[Demand]) -> Pose:
        clip, example = self.clip, self.clip.example
        for bone in np.flatnonzero(self.rig.own.parents != self.rig.skeleton.parents).tolist():
            loose = np.zeros(len(clip.frames), bool)
            for demand in demands:
                if bone in self.rig.skeleton.with_ancestors(demand.bones):
                    loose[demand.rows] |= demand.strength > 0
            loose[1:-1] &= ~(clip.key_poses | clip.keyed[:, bone])[1:-1]
            loose[[0, -1]] = False
            if loose.any():
                example = rejoined(example, bone, ~loose)
        return example

    def _check_keyable(self, solution: Solution) -> None:
        if solution.free.any():
            check_curves(self.rig.armature, self._channels(solution.chain))
            wayward = [bone for bone in solution.chain.bones if not self.clip.obeys[bone]]
            if wayward:
                raise in_the_way(self.rig.armature, [self.rig.pose_bone(b).name for b in wayward])

    def _misses(self, solutions: Sequence[Solution]) -> list[str]:
        found = []
        for solution in solutions:
            for demand, misses in solution.misses():
                missed = misses > 2 * solution.stage.tolerance
                if missed.any():
                    distance, angle = demand.shortfall(solution.world, missed[demand.rows])
                    angle *= angle > np.radians(0.2)
                    distance *= distance > solution.stage.tolerance or not angle
                    text = (
                        f"{demand.name} is out of reach on {frame_list(self.clip.frames, missed)}, "
                        f"by up to {describe_miss(Outcome(False, distance, angle))}"
                    )
                    found.append((misses.max(), text))
        texts = [text for _, text in sorted(found, reverse=True)]
        if len(texts) > MOST_MISSES:
            texts[MOST_MISSES:] = [f"{len(texts) - MOST_MISSES} more are missed by less"]
        return texts

    def _jumps(self, solutions: Sequence[Solution]) -> list[str]:
        """Frames outside the range do not change, so a change that is cut off there is a jump."""
        clip, found = self.clip, []
        for frame, outside in ((clip.first, clip.first - 1), (clip.last, clip.last + 1)):
            shifts = [
                (float(rot.norm(s.world.point(b) - clip.world.point(b))[clip.row(frame)]), b)
                for s in solutions
                for b in {bone for demand in s.demands for bone in demand.bones}
            ]
            shift, bone = max(shifts, default=(0.0, 0))
            if outside in clip.frames[[0, -1]] and shift > VISIBLE_JUMP * self.rig.length:
                found.append(
                    f"'{self.rig.pose_bone(bone).name}' jumps by "
                    f"{describe_miss(Outcome(False, shift, 0))} between frames "
                    f"{min(frame, outside)} and {max(frame, outside)}. {ROOM_TO_EASE}"
                )
        return found

    def chain_for(self, bone: int, kind: str, turns_itself: bool) -> tuple[Chain, Chain]:
        """The joints that serve a tool's effector, and those that it falls back on."""
        chain = self.chains.of(bone, "LIMB" if kind == "AUTO" else kind, None, turns_itself)
        if not chain:
            raise LimbwiseError(
                f"No joint is free to move '{self.rig.pose_bone(bone).name}'. "
                "Pick a longer chain, or unlock its parents"
            )
        return chain, self.chains.reserve(bone) if kind == "AUTO" else Chain()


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
