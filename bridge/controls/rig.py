"""A control rig as an ordinary body: read from what Blender shows, and written to its controls."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import bpy
import numpy as np

from ...body.anatomy import joined
from ...body.controls.choices import Wishes
from ...body.controls.fitter import Fitter
from ...body.controls.fitting import Fit
from ...body.controls.layout import Layout
from ...body.controls.picking import Picker, without_controls
from ...body.controls.plan import ControlPlan
from ...body.controls.reading import PartReader, pose_of
from ...body.controls.selection import fitter_for, left_planted, switched_on
from ...body.controls.wiring import NONE, Access, Wiring
from ...body.corrections import Corrections
from ...body.reference import describe
from ...solvers.errors import LimbwiseError
from ...solvers.kinematics import World, forward
from ...solvers.skeleton import Pose
from ...solvers.tasks import Task, finish
from .. import armature as arrays
from .. import sampling
from ..evaluation import evaluate_quietly
from ..keys import Channel, rest_channels
from ..maps.body_maps import read_corrections, read_map
from ..plain_rig import Rig
from ..versions import is_shown
from . import faults, plans
from .build import Build
from .plans import Model
from .writing import Snapshot, Writer

MOST_REMEMBERED = 8

_models: dict[tuple, Model] = {}


@dataclass(eq=False)
class LastRead:
    """A pose that is written is taken as a change to the one that was last read."""

    snapshot: Snapshot | None = None
    plan: ControlPlan | None = None
    fit: Fit | None = None
    meant: tuple[np.ndarray, frozenset[int]] | None = None  # the last write, and the parts it set
    fitter: tuple[tuple, Fitter] | None = None  # and what it was made for; a drag uses it again
    worst_frames: Sequence[float] = ()  # of the last new clip


@dataclass(frozen=True, eq=False)
class ControlRig(Rig):
    """The working bones are the deforming ones. The controls are found when first written."""

    model: Model
    last: LastRead
    has_controls: ClassVar[bool] = True

    @cached_property
    def _parts(self) -> np.ndarray:
        """(bones,): each one's place in the model, which is never narrowed."""
        indices = self.model.deforming.skeleton.indices
        return np.array([indices[name] for name in self.skeleton.names], dtype=int)

    @property
    def plan(self) -> ControlPlan:
        if self.last.plan is None:
            self.last.plan = plans.plan_of(self.armature, self.model)
        return self.last.plan

    @cached_property
    def _known_plan(self) -> ControlPlan | None:
        return plans.known_plan(self.armature, self.model)

    def index(self, name: str) -> int:
        if name in self.skeleton.indices:
            return self.skeleton.indices[name]
        part = self.model.picker.part(self.model.graph.wiring.nodes.index(name))
        if part == NONE:
            raise LimbwiseError(
                f"'{name}' moves no part of the body. "
                "Pick a control of the torso, the head, a limb or a finger"
            )
        return self.skeleton.index(self.model.deforming.skeleton.names[part])

    def pose_bone(self, bone: int) -> bpy.types.PoseBone:
        """The bone in its place on which the artist has set IK limits, or else its control."""
        graph, part = self.model.graph, int(self._parts[bone])
        for node in self.model.picker.solved_twins(part):
            holder = graph.holder(self.armature, node)
            if holder.use_ik_limit_x or holder.use_ik_limit_y or holder.use_ik_limit_z:
                return holder
        return graph.holder(self.armature, self.model.picker.handle(part))

    def twists_freely(self, bone: int) -> bool:
        model, part = self.model, int(self._parts[bone])
        pieces = [p for p in model.layout.children.get(part, ()) if p not in model.layout.roles]
        nodes = [n for n in model.deforming.nodes[pieces].tolist() if model.graph.wiring.solved[n]]
        holders = [model.graph.holder(self.armature, node) for node in nodes]
        return any(not (each.lock_ik_y or each.use_ik_limit_y) for each in holders)

    def lock_holder(self, bone: int) -> bpy.types.PoseBone | None:
        wiring, part = self.model.graph.wiring, int(self._parts[bone])
        node = self.model.picker.handle(part)
        # A knee's locks are allowed for when it is written, and do not bind it in IK.
        is_knee = any(part == line[1] for line in self.model.layout.limbs)
        is_alike = np.allclose(wiring.nodes.rest[node], self.skeleton.rest[bone], atol=1e-3)
        binds = wiring.access[node] > Access.MECHANISM and is_alike and not is_knee
        return self.model.graph.holder(self.armature, node) if binds else None

    def read_pose(self) -> Pose:
        """The pose as Blender shows it."""
        bpy.context.evaluated_depsgraph_get()  # updates only what has changed
        self.last.snapshot = snapshot = Snapshot.of(self.armature, self.model)
        self.last.fit = None
        parts = self.model.reader(snapshot.nodes)[:, self._parts]
        return pose_of(self.skeleton, parts, sampling.current_placement(self.armature)[None])

    def sample(self, frames: np.ndarray) -> Task[Pose]:
        arrays.check_posed(self.armature)
        reader = self.model.reader.of_bones(self._parts)
        names = [self.model.graph.label(node) for node in reader.witnesses.tolist()]
        matrices, placements = yield from sampling.sample_evaluated(self.armature, names, frames)
        parts = reader.from_witnesses(np.linalg.pinv(placements)[:, None] @ matrices)
        return pose_of(self.skeleton, parts, placements)

    def sample_action(self, frames: np.ndarray) -> Pose:
        """Keys on controls say nothing until the rig has played them."""
        return finish(self.sample(frames))

    def _writer(
        self,
        pose: Pose,
        turned: Iterable[int],
        slid: Iterable[int],
        planted: bool = False,
        preview: bool = False,
    ) -> Writer:
        model, known = self.model, set(self._parts.tolist())
        parts = [set(self._parts[list(bones)].tolist()) for bones in (turned, slid)]
        faults.check_followable(self.armature, model, self.plan, parts[0] | parts[1])
        if planted:
            settings = plans.settings_of(self.armature, model)
            known -= left_planted(self.plan, model.layout, settings, parts[0] | parts[1])
        key = (*map(frozenset, parts), frozenset(known), preview)
        if self.last.fitter is None or self.last.fitter[0] != key:
            plan = self.plan
            if preview:
                plan = switched_on(plan, plans.settings_of(self.armature, model))
            fitter = fitter_for(plan, model.graph.wiring, model.layout, parts[0], parts[1], known)
            self.last.fitter = key, fitter
        return Writer(self.armature, model, self.last.fitter[1], self._matrices(pose))

    def _matrices(self, pose: Pose) -> np.ndarray:
        """(frames, parts, 4, 4) in armature space. Parts that were narrowed away are at rest."""
        local = replace(pose, placement=np.tile(np.eye(4), (len(pose), 1, 1)))
        matrices = np.tile(self.model.deforming.skeleton.rest, (len(pose), 1, 1, 1))
        matrices[:, self._parts] = forward(self.skeleton, local).matrix
        return matrices

    def find_channels(
        self,
        pose: Pose,
        turned: Iterable[int],
        slid: Iterable[int] = (),
        fresh: bool = False,
        frames: np.ndarray | None = None,
    ) -> Task[list[Channel]]:
        """Channels of the controls, on both sides of an FK/IK switch.

        A change works around the controls that it does not write, such as a heel's roll, as they
        stand. A fresh action takes them to be at rest.
        """
        if fresh and self.body:  # whatever an earlier action did to the limbs' targets is undone
            turned = {*turned, self.body.bone("hips")}
        writer = self._writer(pose, turned, slid)
        if not writer.fitter.nodes:
            return []
        if frames is not None and not fresh:
            return writer.channels((yield from writer.changed_clip(frames)))
        if len(pose) == 1 and not fresh:
            return writer.tried_pose(self.last.snapshot)
        frames = np.arange(len(pose), dtype=float) if frames is None else frames
        found = yield from writer.new_clip(self.plan, pose.placement, frames)
        channels, self.last.worst_frames = writer.channels(found, fresh), writer.worst_frames
        taken = {channel.path() for channel in channels}
        return channels + [each for each in self.resting_channels(()) if each.path() not in taken]

    def keyed_channels(self, turned: Iterable[int], slid: Iterable[int] = ()) -> list[Channel]:
        writer = self._writer(self.rest_pose(), turned, slid)
        return writer.channels(Pose.at_rest(len(writer.fitter.nodes)), fresh=True)

    def write_pose(
        self, pose: Pose, turned: Iterable[int], slid: Iterable[int] = (), planted: bool = False
    ) -> list[Channel]:
        writer = self._writer(pose, turned, slid, planted)
        channels = writer.pose(self.last.snapshot, self.last.fit) if writer.fitter.nodes else []
        assert self.last.fitter
        self.last.fit, self.last.meant = writer.fit, (writer.wanted, self.last.fitter[0][2])
        return channels

    def preview_pose(self, pose: Pose, turned: Iterable[int], slid: Iterable[int]) -> None:
        """It leaves out the controls that are switched off, and the check of a short step."""
        writer = self._writer(pose, turned, slid, planted=True, preview=True)
        if writer.fitter.nodes:
            writer.preview(self.last.snapshot, self.last.fit)
        self.last.fit = writer.fit

    def resting_channels(self, body_bones: Iterable[str]) -> list[Channel]:
        wiring, graph = self.model.graph.wiring, self.model.graph
        stirred = self._stirred_bones() | {graph.label(c.node) for c in self.plan.controls}
        offered = np.flatnonzero(wiring.access[: wiring.bone_count]).tolist()
        names = [name for name in map(graph.label, offered) if name in stirred]
        return [channel for name in names for channel in rest_channels(self.armature, name)]

    def obstacles(self, bones: Iterable[int], drawing: bool = False) -> list[str]:
        plan = (self.last.plan or self._known_plan) if drawing else self.plan
        parts = self._parts[self.skeleton.with_ancestors(bones)].tolist()
        return faults.unfollowed(self.armature, self.model, plan, parts) if plan else []

    def strays(self, pose: Pose, frames: np.ndarray) -> list[str]:
        if self.armature.data.pose_position == "REST":  # it shows nothing to judge by
            return []
        spread = np.linspace(0, len(frames) - 1, faults.FRAMES_CHECKED).astype(int)
        rows = np.union1d(spread, np.flatnonzero(np.isin(frames, self.last.worst_frames)))
        seen, meant = finish(self.sample(frames[rows])), pose.of_frames(rows)
        return faults.strays(
            self.armature, self.model, self.plan, *map(self._matrices, (seen, meant))
        )

    def misses(self) -> list[str]:
        if not (self.last.meant and self.last.fit):
            return []
        evaluate_quietly()
        (meant, known), nodes = self.last.meant, Snapshot.of(self.armature, self.model).nodes
        seen = self.model.reader(nodes)
        is_known = np.isin(np.arange(seen.shape[1]), list(known))[:, None, None]
        meant = np.where(is_known, meant, seen)
        return faults.pose_misses(self.armature, self.model, self.plan, seen, meant)

    def selectable(self, bone: int) -> str:
        """The control that is in charge of the part, once the controls have been found."""
        model, part = self.model, int(self._parts[bone])
        plan = self.last.plan or self._known_plan
        settings = plans.settings_of(self.armature, model)
        live = [c for c in (plan.controls if plan else ()) if c.is_live(settings) and not c.is_idle]
        nodes = [c.node for c in sorted(live, key=lambda c: not c.moves) if c.part == part]
        nodes += [model.picker.handle(part), *(c.node for c in live if c.joint == part)]
        for node in nodes:
            is_bone = node < model.graph.wiring.bone_count
            if is_bone and is_shown(holder := model.graph.holder(self.armature, node)):
                return holder.name
        above = self.skeleton.parents[bone]  # a shoulder in IK has no control but the collarbone's
        return self.selectable(above) if plan and above >= 0 else self.pose_bone(bone).name

    def steered(self, name: str) -> list[int]:
        skeleton = self.model.deforming.skeleton
        root = self.model.picker.steered(self.model.graph.wiring.nodes.index(name))
        parts = [] if root == NONE else [root, *skeleton.descendants(root)]
        return np.flatnonzero(np.isin(self._parts, parts)).tolist()

    def narrowed(self, bones: Iterable[str] = ()) -> Rig:
        assert self.body
        names = [*bones, *self.body.map.bones.values()]
        ends = (self.model.deforming.skeleton.names[line[-1]] for line in self.model.layout.limbs)
        names += [name for name in ends if name in self.skeleton.indices]
        body = self.body.subset(self.skeleton.with_ancestors(map(self.index, names)))
        return replace(self, own=body.skeleton, skeleton=body.skeleton, body=body)


def open_control_rig(armature: Any, build: Build, placement: np.ndarray) -> ControlRig:
    skeleton = build.deforming.skeleton
    rest = World(placement @ skeleton.rest[None])
    body_map = read_map(armature, skeleton, rest, None, build.mapped_name)
    key = (build.graph.key, build.graph.objects, armature.limbwise_bone_map, repr(body_map))
    if key not in _models:
        wiring = build.graph.wiring
        hung = replace(build.deforming, skeleton=joined(skeleton, body_map))
        mapped = {role: skeleton.index(name) for role, name in body_map.bones.items()}
        deforming = without_controls(wiring, hung, list(mapped.values()), mapped["hips"])
        rest = World(placement @ deforming.skeleton.rest[None])
        layout = Layout(describe(deforming.skeleton, body_map, rest, placement))
        reader = PartReader.of(wiring, deforming, layout.hips)
        wishes = _wishes(read_corrections(armature, skeleton), wiring, layout)
        if len(_models) >= MOST_REMEMBERED:
            del _models[next(iter(_models))]
        picker = Picker(wiring, deforming, layout)
        _models[key] = Model(build.graph, deforming, layout, reader, picker, wishes)
    model = replace(_models[key], graph=build.graph)
    skeleton = model.deforming.skeleton
    body = describe(skeleton, body_map, World(placement @ skeleton.rest[None]), placement)
    return ControlRig(armature, skeleton, skeleton, body, model, LastRead())


def _wishes(corrections: Corrections, wiring: Wiring, layout: Layout) -> Wishes:
    """A choice lapses if its control, or its part's role, is gone."""
    nodes, body = wiring.nodes.indices, layout.body
    return Wishes(
        *(
            {body.bone(role): nodes[n] for role, n in chosen.items() if role in body and n in nodes}
            for chosen in (corrections.controls, corrections.poles)
        )
    )
