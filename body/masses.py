"""Where a body's weight is, and what it stands on."""

import numpy as np

from ..solvers.goals.balance import BonePoint, Masses
from ..solvers.skeleton import Skeleton
from .anatomy import FORWARD, Body
from .feet import measure_foot
from .part_ends import part_end
from .reference import foot_roles
from .roles import part_of

# Shares of a person's weight, rounded from the usual segment tables. A chain splits its share.
SHARES = {
    "hips": 0.14,
    "spine": 0.355,
    "head": 0.08,
    "upper_arm": 0.028,
    "forearm": 0.016,
    "hand": 0.006,
    "thigh": 0.1,
    "shin": 0.047,
    "foot": 0.015,
}


def masses_of(skeleton: Skeleton, body: Body | None) -> Masses:
    """A person's by the tables; any other shape's as if its bones were equally thick rods."""
    if body and body.humanoid:
        roles = [role for role in body.map.bones if part_of(role) in SHARES]
        spine = len(body.map.chain("spine"))
        bones = [body.bone(role) for role in roles]
        shares = [SHARES[part_of(r)] / (spine if part_of(r) == "spine" else 1) for r in roles]
        parents = {body.bone(role): body.parent(role) for role in body.map.bones}
        ends = [[bone for bone, above in parents.items() if above == role] for role in roles]
    else:
        roots = body.skeleton.lineage(body.bone("hips"))[1:] if body else []
        bones = [bone for bone in range(len(skeleton)) if bone not in roots]
        ends, shares = [skeleton.children[bone] for bone in bones], []
    spans = np.array([_span(skeleton, bone, end) for bone, end in zip(bones, ends, strict=True)])
    if body and shares:
        for index in (index for index, end in enumerate(ends) if not end):
            spans[index] = body.rest.offset_of(
                bones[index], part_end(body, body.rest, roles[index])
            )[0]
    weights = np.array(shares) if shares else np.linalg.norm(spans, axis=1) + 1e-30
    if body and not shares:  # an imported leaf's tail says nothing of its size
        weights[[not end for end in ends]] = 1e-30
    return Masses(np.array(bones), spans / 2, weights / weights.sum())


def _span(skeleton: Skeleton, bone: int, ends: list[int]) -> np.ndarray:
    """From a bone's head to the middle of the next joints, in its own space."""
    if not ends:
        return np.array([0.0, skeleton.lengths[bone], 0.0])
    return np.linalg.solve(skeleton.rest[bone], skeleton.rest[ends, :, 3].mean(axis=0))[:3]


def supports_of(body: Body | None, locked: list[int]) -> list[BonePoint]:
    """The points that bear weight: those of the locked feet, or of all feet if none is locked."""
    if body is None:
        return [(bone, np.zeros(3)) for bone in locked]
    feet = [body.bone(role) for role in foot_roles(body.map)]
    lineage = body.skeleton.lineage
    planted = [f for f in feet if any(f in lineage(b) or b in lineage(f)[:2] for b in locked)]
    supports = [(foot, np.zeros(3)) for foot in planted or feet or locked]
    for foot, _ in list(supports):
        role = body.role(foot) or ""
        if body.humanoid and part_of(role) == "foot" and role.replace("foot", "toe") not in body:
            ahead = body.rest.rotation(foot)[0] @ body.axes[foot] @ FORWARD
            ball = body.rest.point(foot) + ahead * (measure_foot(body, role[-1]).ball @ FORWARD)
            supports.append((foot, body.rest.offset_of(foot, ball)[0]))
    return supports
