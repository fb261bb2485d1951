"""Which of a generated Rigify rig's bones are the body, and which controls move each.

Rigify keeps the metarig's bones as `ORG-`, skins to `DEF-`, and hides its machinery in `MCH-`.
Controls are found from the constraints where there are any, so a renamed metarig works too.
"""

import re
from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np

from ...body.roles import ARM, FINGERS, LEG, SIDES, BodyMap, part_of, side_of
from ...solvers import rotations as rot
from ...solvers.skeleton import Skeleton

ORIGINAL, DEFORMING = "ORG-", "DEF-"
HIDDEN = (ORIGINAL, DEFORMING, "MCH-", "VIS_")
TRUNK = ("hips", "spine", "neck", "head")


@dataclass(frozen=True)
class Link:
    """A control, and the bone that it has to bring to where a body part is."""

    role: str
    control: int
    follower: int
    slides: bool = False  # its location is part of an ordinary pose


@dataclass(frozen=True)
class Reacher:
    """The controls that lay a limb's IK chain in a plane."""

    roles: tuple[str, ...]
    base: int
    middle: int  # the hidden bone that holds the IK constraints
    pole: int | None


@dataclass
class Layout:
    """Bones are indices into the whole rig."""

    originals: dict[str, int] = field(default_factory=dict)  # role: its `ORG-` bone
    links: dict[str, Link] = field(default_factory=dict)  # role: its FK control
    ik_links: list[Link] = field(default_factory=list)
    reachers: list[Reacher] = field(default_factory=list)
    torso: int | None = None


def is_generated(armature: Any) -> bool:
    """Not for a rig that was exported and imported, which has the bones and no constraints."""
    return "rig_id" in armature.data and any(
        bone.name.startswith(ORIGINAL) and bone.constraints for bone in armature.pose.bones
    )


def is_control(name: str) -> bool:
    return not name.startswith(HIDDEN)


def group_of(role: str) -> str:
    """Controls of one group hang together, and are written together."""
    part, side = part_of(role), side_of(role)
    if part in TRUNK:
        return "trunk"
    return f"{'arm' if part in ARM else 'leg' if part in (*LEG, 'toe') else part}.{side}"


def metarig(whole: Skeleton) -> Skeleton:
    """The `ORG-` bones, parented as they were in the metarig."""
    originals = [bone for bone, name in enumerate(whole.names) if name.startswith(ORIGINAL)]
    slots = {whole.names[bone].removeprefix(ORIGINAL): slot for slot, bone in enumerate(originals)}
    parents = [-1] * len(originals)
    for stem, slot in slots.items():
        # The spine's own bones hang from controls, while their deforming twins keep the chain.
        start = whole.indices.get(DEFORMING + stem, originals[slot])
        above = (whole.names[bone] for bone in whole.lineage(start)[1:])
        twins = (slots.get(name[4:], slot) for name in above if name[:4] in (ORIGINAL, DEFORMING))
        parent = ancestor = next((twin for twin in twins if twin != slot), -1)
        while ancestor not in (-1, slot):
            ancestor = parents[ancestor]
        parents[slot] = parent if ancestor < 0 else -1
    names = (whole.names[bone] for bone in originals)
    return Skeleton.plain(names, parents, whole.rest[originals], whole.lengths[originals])


def read_layout(armature: bpy.types.Object, whole: Skeleton, body_map: BodyMap) -> Layout:
    """`body_map` is of the metarig. A part that no control moves is left out."""
    layout = Layout()
    if "root" in whole.indices:
        root = layout.originals["root"] = whole.indices["root"]
        layout.links["root"] = Link("root", root, root, slides=True)
    chest = ["hips", *body_map.chain("spine")][-1]
    for role, name in body_map.bones.items():
        original = whole.indices[name]
        control = _control(armature, whole, role, original)
        if control is None or role == "root":
            continue
        # Fingers and the inner trunk are read from their controls: their bones lose some twist.
        is_inner = part_of(role) in ("spine", "neck", *FINGERS) and role != chest
        layout.originals[role] = original
        follower = control if is_inner else original
        layout.links[role] = Link(role, control, follower, slides=part_of(role) in TRUNK)
    if "hips" in layout.links:
        above = whole.lineage(layout.links["hips"].control)[1:]
        carriers = [b for b in above if is_control(whole.names[b]) and whole.names[b] != "root"]
        layout.torso = carriers[-1] if carriers else None
    for side in SIDES:
        for parts in (ARM, LEG):
            _add_ik(armature, whole, layout, tuple(f"{part}.{side}" for part in parts))
        if (toe := f"toe.{side}") in layout.links:
            for control in _copied(armature, whole, layout.originals[toe])[1:]:
                layout.ik_links.append(Link(toe, control, control))
    return layout


def _copied(armature: bpy.types.Object, whole: Skeleton, bone: int) -> list[int]:
    """The bones whose transforms this one copies: on a limb, the FK bone and then the IK one."""
    constraints: Any = armature.pose.bones[bone].constraints
    names = (c.subtarget for c in constraints if c.type == "COPY_TRANSFORMS")
    return [whole.indices[name] for name in names if name in whole.indices]


def _control(armature: bpy.types.Object, whole: Skeleton, role: str, original: int) -> int | None:
    stem = whole.names[original].removeprefix(ORIGINAL)
    copied = [whole.names[bone] for bone in _copied(armature, whole, original)]
    names = [name for name in copied[:1] if "tweak" not in name]
    if part_of(role) in ("hips", "spine"):  # a spine made without FK controls still has tweaks
        names += [re.sub(r"(\.\d+)?$", r"_fk\1", stem, count=1), f"tweak_{stem}"]
    elif role == "neck.1":  # one control bends the whole neck
        names += ["neck"]
    elif part_of(role) != "neck":
        names += [stem]
    return next((whole.indices[n] for n in names if n in whole.indices and is_control(n)), None)


def _add_ik(
    armature: bpy.types.Object, whole: Skeleton, layout: Layout, roles: tuple[str, ...]
) -> None:
    if not all(role in layout.links for role in roles):
        return
    copied = [_copied(armature, whole, layout.originals[role]) for role in roles]
    if any(len(bones) < 2 for bones in copied):
        return
    base, middle, target = (bones[1] for bones in copied)
    above = whole.lineage(target)[1:]
    ends = [b for b in above if is_control(whole.names[b]) and whole.names[b] != "root"]
    if not ends:
        return
    # The target itself may be held back by a limit on stretching; its parent never is.
    layout.ik_links.append(Link(roles[2], ends[-1], above[0], slides=True))
    constraints: Any = armature.pose.bones[middle].constraints
    poles = (whole.indices.get(c.pole_subtarget) for c in constraints if c.type == "IK")
    layout.reachers.append(
        Reacher(roles, base, middle, next((p for p in poles if p is not None), None))
    )


def helpers_of(armature: bpy.types.Object, whole: Skeleton, layout: Layout, link: Link) -> set[int]:
    """The other controls that act on a link, such as `chest`, a heel or a finger's master."""
    driven = {other.control for other in (*layout.links.values(), *layout.ik_links)}
    driven |= {*layout.originals.values(), layout.torso}
    line = whole.lineage(link.follower)
    between = line[1 : line.index(link.control)] if link.control in line else []
    for bone in whole.lineage(link.control)[1:]:
        if bone in driven or not whole.names[bone].startswith("MCH-"):
            break
        between.append(bone)
    constraints = (c for bone in between for c in armature.pose.bones[bone].constraints)
    targets = (whole.indices.get(getattr(c, "subtarget", "")) for c in constraints)
    found = {*between, *targets} - driven
    return {bone for bone in found if bone is not None and is_control(whole.names[bone])}


def stand_ins(armature: bpy.types.Object, whole: Skeleton, layout: Layout) -> dict[str, str]:
    """For each bone that belongs to a body part, that part's role."""
    roles: dict[int | None, str] = {}
    for link in (*layout.links.values(), *layout.ik_links):
        for helper in helpers_of(armature, whole, layout, link):
            # `chest` acts on several bones and stands for the last; the others for their first.
            if helper not in roles or whole.names[helper] == "chest":
                roles[helper] = link.role
    for reacher in layout.reachers:
        roles |= {reacher.base: reacher.roles[0], reacher.pole: reacher.roles[1]}
    roles |= {link.control: link.role for link in (*layout.links.values(), *layout.ik_links)}
    roles |= {bone: role for role, bone in layout.originals.items()} | {layout.torso: "hips"}
    names = {whole.names[bone]: role for bone, role in roles.items() if bone is not None}
    stems = {whole.names[b].removeprefix(ORIGINAL): role for role, b in layout.originals.items()}
    for name in whole.names:
        stem = re.sub(r"^DEF-|^tweak_|_tweak", "", name)
        # `DEF-thigh.L.001` is the lower half of a thigh.
        role = stems.get(stem) or stems.get(re.sub(r"(?<=\.[LR])\.\d+$", "", stem))
        if role:
            names.setdefault(name, role)
    return names


def rigid(matrices: np.ndarray, root: int | None) -> np.ndarray:
    """(..., bones, 4, 4) without stretch. The root's scale, which sizes the figure, stays."""
    axes = matrices[..., :3, :3]
    size = 1.0 if root is None else np.linalg.norm(axes[..., root, :, 1], axis=-1)
    result = matrices.copy()
    result[..., :3, :3] = rot.orthonormal(axes) * np.asarray(size)[..., None, None, None]
    return result
