"""Bones without a role that both rigs have by the same name: a face, a tail, a prop."""

import numpy as np

from ...body.anatomy import Body
from ...solvers import rotations as rot
from ...solvers.skeleton import Pose

VISIBLE_TURN, VISIBLE_SLIDE = np.radians(1), 0.003


def _bare(name: str) -> str:
    return name.rpartition(":")[2].casefold()


def find_namesakes(source: Body, target: Body, exact: bool) -> dict[str, str]:
    """Target bone: source bone. Unless the builds are the same, only below the mapped parts."""

    def free(body: Body) -> dict[tuple[str, str], str]:
        skeleton = body.skeleton
        mapped = [body.bone(role) for role in body.map.bones if role != "root"]
        taken = set(mapped if exact else skeleton.with_ancestors(mapped).tolist())
        below = range(len(skeleton)) if exact else skeleton.descendants(body.bone("hips"))
        parents = [skeleton.names[parent] if parent >= 0 else "" for parent in skeleton.parents]
        return {
            (_bare(skeleton.names[bone]), _bare(parents[bone])): skeleton.names[bone]
            for bone in below
            if bone not in taken
        }

    given = free(source)
    return {name: given[key] for key, name in free(target).items() if key in given}


def off_rest(body: Body, glimpse: Pose) -> tuple[set[str], set[str]]:
    """The bones that ever leave their rest: those that turn, and those that slide."""
    turns = rot.norm(rot.to_vector(glimpse.rotation)).max(axis=0) > VISIBLE_TURN / 10
    slides = rot.norm(glimpse.location).max(axis=0) * rot.norm(body.rest.matrix[0, :, :3, 1])
    names = np.array(body.skeleton.names)
    return set(names[turns].tolist()), set(names[slides > VISIBLE_SLIDE * body.leg_length].tolist())


def carry_channels(
    source: Body, given: Pose, target: Body, pose: Pose, pairs: dict[str, str]
) -> None:
    """Give the target's bones the source's own motion from rest, in place, whatever their rolls."""
    for name, source_name in pairs.items():
        bone, other = target.skeleton.index(name), source.skeleton.index(source_name)
        change = target.axes[bone] @ source.axes[other].T
        sizes = [
            rot.norm(body.rest.matrix[0, index, :3, 1]) / body.leg_length
            for body, index in ((source, other), (target, bone))
        ]
        pose.rotation[:, bone] = change @ given.rotation[:, other] @ change.T
        pose.location[:, bone] = given.location[:, other] @ change.T * (sizes[0] / sizes[1])


def left_out(source: Body, glimpse: Pose, carried: set[str]) -> list[str]:
    """The source's bones that visibly move, and of whose motion nothing reaches the target."""
    skeleton = source.skeleton
    turns = rot.to_vector(rot.transposed(glimpse.rotation[-1]) @ glimpse.rotation)
    slides = np.ptp(glimpse.location, axis=0) * rot.norm(source.rest.matrix[0, :, :3, 1])[:, None]
    moves = (rot.norm(turns).max(axis=0) > VISIBLE_TURN) | (
        rot.norm(slides) > VISIBLE_SLIDE * source.leg_length
    )
    moves[skeleton.with_ancestors(skeleton.index(name) for name in carried)] = False
    return [skeleton.names[bone] for bone in np.flatnonzero(moves)]
