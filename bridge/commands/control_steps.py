"""Steps that name a control rig's own bones, which its working skeleton lacks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import bpy
import numpy as np

from ...body.controls.wiring import Access
from ...body.roles import other_side
from ...motion.commands.command import Command
from ...motion.commands.command_run import Actor
from ...motion.commands.library import Library
from ...motion.commands.moves import Move, Use, unfold
from ...motion.commands.perform import Performed, perform
from ...motion.pose_solve.results import Solved
from ...solvers.skeleton import Pose
from ..armature import read_skeleton
from ..character import read_character
from ..controls.first_release import took_controls_for_parts
from ..controls.rig import ControlRig
from ..keys import Channel
from ..plain_rig import Rig, open_plain_rig
from ..posing.joint_settings import read_limits
from ..sampling import current_placement
from ..versions import is_selected


def actor_of(rig: Rig, movable: np.ndarray) -> Actor:
    holders = map(rig.lock_holder, range(len(rig.skeleton)))
    return Actor(
        character=read_character(rig),
        own_limits=read_limits(rig, human=False),
        movable=movable,
        pinned=np.array([bool(each and any(each.lock_rotation)) for each in holders]),
        counterpart=partial(_counterpart, rig),
    )


def _counterpart(rig: Rig, name: str) -> str:
    role = rig.body and rig.body.role(rig.skeleton.index(name))
    return rig.body.map.bones.get(other_side(role), name) if role else bpy.utils.flip_name(name)


@dataclass(frozen=True, eq=False)
class ControlSteps:
    """Such steps set the controls' own channels, after the others have posed the body."""

    bones: Rig  # every bone of the armature, as a plain skeleton
    done: Performed
    driven: np.ndarray  # (working bones,) bool: those controls move it
    moves_a_leg: bool  # the legs' other controls then stay as they are

    def remainder(self, solved: Solved, start: Pose) -> Solved:
        """A recording also holds the parts that its controls moved. They must not move twice."""
        pose, driven = solved.pose.copy(), self.driven
        pose.rotation[:, driven] = start.rotation[:, driven]
        pose.location[:, driven] = start.location[:, driven]
        turned, slid = ([b for b in each if not driven[b]] for each in (solved.turned, solved.slid))
        return replace(solved, pose=pose, turned=turned, slid=slid)

    def write(self) -> list[Channel]:
        solved = self.done.solved
        return self.bones.write_pose(solved.pose, {*solved.turned, *self.done.touched}, solved.slid)


def share_out(
    rig: Rig,
    actor: Actor,
    library: Library,
    command: Command,
    use: Use,
    target: np.ndarray | None,
    only_selected: bool,
) -> tuple[Actor, ControlSteps | None]:
    """The actor for the steps that pose the body, and the outcome of those that set controls."""
    if not isinstance(rig, ControlRig):
        return actor, None
    library.extent(command)  # refuses a command that cannot run
    armature, wiring = rig.armature, rig.model.graph.wiring
    named = {move.step.get("bone") for move in unfold(library, command, use)}
    names = {name for name in named - rig.skeleton.indices.keys() if name in wiring.nodes.indices}
    if took_controls_for_parts(rig):
        parts = {n: rig.index(n) for n in names if rig.has(n) and not rig.steered(n)}
        parts = {name: bone for name, bone in parts.items() if rig.body and rig.body.role(bone)}
        actor, names = replace(actor, stand_ins=parts), names - parts.keys()
    if not names:
        return actor, None

    bones = open_plain_rig(armature, read_skeleton(armature), current_placement(armature))
    count = wiring.bone_count
    # A recording holds the mechanism too, as it was shown. That follows from the controls.
    settable = ((wiring.access > Access.MECHANISM) | ~(wiring.constrained | wiring.solved))[:count]
    if only_selected:
        settable &= [is_selected(bone) for bone in armature.pose.bones]
    setter = replace(actor_of(bones, settable), takes=_naming(names, True))
    done = perform(setter, library, command, use, bones.read_pose(), target)
    done = replace(done, touched=[bone for bone in done.touched if wiring.access[bone]])
    driven, layout = _driven_by(rig, [*done.touched, *done.solved.turned]), rig.model.layout
    moves_a_leg = any(driven[line[1]] for line in layout.limbs if layout.bears_weight(line[0]))
    controls = ControlSteps(bones, done, driven, moves_a_leg)
    return replace(actor, takes=_naming(names, False)), controls


def _naming(names: set[str], wanted: bool) -> Callable[[Move], bool]:
    return lambda move: (move.step.get("bone") in names) == wanted


def _driven_by(rig: ControlRig, controls: list[int]) -> np.ndarray:
    """(bones,) bool: the controls move it other than by way of the working bone above it."""
    wiring, skeleton = rig.model.graph.wiring, rig.skeleton
    moved = set(wiring.downstream(controls))
    nodes = [wiring.nodes.index(name) for name in skeleton.names]
    above = [nodes[parent] if parent >= 0 else None for parent in skeleton.parents.tolist()]
    return np.array(
        [
            any(source in moved and source != parent for source in wiring.sources[node])
            for node, parent in zip(nodes, above, strict=True)
        ]
    )
