"""Makes a VRM Animation: a humanoid at rest in a T-pose, whose bones turn and whose hips travel.

It faces +Z with Y up. Every node rests unturned and unscaled, so no player has to convert.
"""

import numpy as np

from ....body.anatomy import UP, Body, reference_direction
from ....body.roles import ARM, LEG, SIDES
from ....solvers import rotations as rot
from ....solvers.errors import LimbwiseError, listed
from ....solvers.kinematics import World, forward
from ....solvers.skeleton import Pose
from ..node_tree import Animation, Track
from .animations import add_animation
from .document import Gltf
from .humanoid import ANIMATION, REQUIRED, bone_names

Y_UP = np.array([(1.0, 0, 0), (0, 0, 1), (0, -1, 0)])
T_POSE_SLACK = np.radians(15)
ON_THE_FLOOR, VISIBLE_MISS = 0.1, 0.001  # leg lengths
VISIBLE_TURN = np.radians(1)


class VrmAnimation:
    def __init__(self, body: Body, placement: np.ndarray, name: str) -> None:
        self.body, self.names = body, _humanoid_names(body, name)
        self.roles = list(self.names)
        self.parents = [self._parent(role) for role in self.roles]
        self.ground = body.origin.copy()
        if abs(body.floor - body.origin[2]) > ON_THE_FLOOR * body.leg_length:
            self.ground[2] = body.floor
        # A rest that is a T-pose already is taken as it is, as a player does with a VRM's.
        self.rests_in_t = _rests_in_t(body)
        self.facing = _squared(body.facing, placement) if self.rests_in_t else body.facing
        self.offsets = self._t_pose()
        self.document = self._document(name)

    def _parent(self, role: str) -> int:
        above = self.body.parent(role)
        while above and above not in self.names:
            above = self.body.parent(above)
        return self.roles.index(above) if above else -1

    def _turns_and_joints(self, world: World) -> tuple[np.ndarray, np.ndarray]:
        """By frame and role, in the file's axes: turns from the T-pose, and positions."""
        body, to_file = self.body, Y_UP @ self.facing.T
        turns = []
        for role in self.roles:
            zero = body.frame(body.rest, role)[0].T @ self.facing if self.rests_in_t else np.eye(3)
            turns.append(to_file @ body.frame(world, role) @ zero @ Y_UP.T)
        joints = [(body.joint(world, role) - self.ground) @ to_file.T for role in self.roles]
        return np.stack(turns, axis=1), np.stack(joints, axis=1)

    def _t_pose(self) -> np.ndarray:
        turns, joints = (each[0] for each in self._turns_and_joints(self.body.rest))
        offsets = rot.rotate(rot.transposed(turns[self.parents]), joints - joints[self.parents])
        offsets[0] = joints[0]
        if not self.rests_in_t:
            leg = offsets[[self.roles.index(f"{part}.L") for part in LEG], 1].sum()
            offsets[0] = (0, self.body.soles["foot.L"] + self.body.floor - self.ground[2] - leg, 0)
        return offsets

    def _document(self, name: str) -> Gltf:
        document = Gltf(name, {"asset": {"version": "2.0", "generator": "Limbwise"}})
        for index, (role, offset) in enumerate(zip(self.roles, self.offsets, strict=True)):
            node = {"name": self.names[role], "translation": offset.tolist()}
            children = [child for child, parent in enumerate(self.parents) if parent == index]
            document.add("nodes", node | ({"children": children} if children else {}))
        bones = {self.names[role]: {"node": index} for index, role in enumerate(self.roles)}
        extension = {"specVersion": "1.0", "humanoid": {"humanBones": bones}}
        document.json |= {"scene": 0, "scenes": [{"nodes": [0]}]}
        document.json |= {"extensionsUsed": [ANIMATION], "extensions": {ANIMATION: extension}}
        return document

    def add(self, name: str, rate: float, pose: Pose) -> list[str]:
        """Returns warnings."""
        turns, joints = self._turns_and_joints(forward(self.body.skeleton, pose))
        tracks, played = {0: Track(joints[:, 0], turns[:, 0])}, joints.copy()
        for node, parent in list(enumerate(self.parents))[1:]:
            offset = np.broadcast_to(self.offsets[node], (len(pose), 3))
            tracks[node] = Track(offset, rot.transposed(turns[:, parent]) @ turns[:, node])
            played[:, node] = played[:, parent] + rot.rotate(turns[:, parent], offset)
        add_animation(self.document, Animation(name, rate, len(pose), tracks), sliding={0})
        return self._warnings(name, pose, float(rot.norm(played - joints).max()))

    def _warnings(self, name: str, pose: Pose, miss: float) -> list[str]:
        skeleton, warnings = self.body.skeleton, []
        turned = rot.norm(rot.to_vector(rot.transposed(pose.rotation[0]) @ pose.rotation))
        moves = turned.max(axis=0) > VISIBLE_TURN
        moves[skeleton.with_ancestors(map(self.body.bone, self.roles))] = False
        if lost := [skeleton.names[bone] for bone in np.flatnonzero(moves)]:
            warnings.append(
                f"A VRM Animation has no bones for {listed(lost)}, which '{name}' moves"
            )
        if miss > VISIBLE_MISS * self.body.leg_length:
            warnings.append(
                "A VRM Animation has only VRM's bones, in its hierarchy, and none that slide, "
                f"so joints of '{name}' are up to {miss:.3g} units from the rig's"
            )
        return warnings


def _humanoid_names(body: Body, file: str) -> dict[str, str]:
    """Role: VRM's name, with parents first. A long spine is known by its ends and its middle."""
    known, spine = bone_names(), body.map.chain("spine")
    chosen = [spine[0], spine[len(spine) // 2], spine[-1]] if len(spine) > 3 else spine
    names = {"hips": "hips"} | {role: known[f"spine.{n}"] for n, role in enumerate(chosen, 1)}
    names |= {role: name for role, name in known.items() if role in body and "spine" not in role}
    if lacking := [name for name in REQUIRED if name not in names.values()]:
        raise LimbwiseError(
            f"'{file}' needs a humanoid, and the rig has no {listed(lacking)}. "
            "Map those bones, or write another format"
        )
    if body.map.quadruped:
        raise LimbwiseError(f"'{file}' needs a humanoid, not a quadruped. Write another format")
    return names


def _squared(facing: np.ndarray, placement: np.ndarray) -> np.ndarray:
    """A model faces along one of its axes, though its joints may be a little lopsided."""
    axes = rot.unit(placement[:3, :3].T)
    left = rot.unit(rot.reject(max([*axes, *-axes], key=lambda axis: axis @ facing[:, 0]), UP))
    if left @ facing[:, 0] < np.cos(T_POSE_SLACK):
        return facing
    return np.column_stack([left, rot.cross(UP, left), UP])


def _rests_in_t(body: Body) -> bool:
    for role in (f"{part}.{side}" for part in (*ARM[:2], *LEG[:2]) for side in SIDES):
        way = reference_direction(role)
        actual = body.facing.T @ body.frame(body.rest, role)[0] @ way
        if rot.angle_between(actual, way) > T_POSE_SLACK:
            return False
    return True
