"""The humanoid of VRM 0, VRM 1 and VRM Animation: which node has which role."""

from ....body.roles import FINGERS
from ....solvers.errors import LimbwiseError, listed
from .document import Gltf

ANIMATION = "VRMC_vrm_animation"
SPINE = ("spine", "chest", "upperChest")
LIMBS = {
    "clavicle": "Shoulder",
    "upper_arm": "UpperArm",
    "forearm": "LowerArm",
    "hand": "Hand",
    "thigh": "UpperLeg",
    "shin": "LowerLeg",
    "foot": "Foot",
    "toe": "Toes",
}
FINGER_JOINTS = ("Proximal", "Intermediate", "Distal")
THUMB_JOINTS = ("Metacarpal", "Proximal", "Distal")  # VRM 0 names them as a finger's
SIDES = {"L": "left", "R": "right"}
REQUIRED = ["hips", "spine", "head"] + [
    side + name
    for side in SIDES.values()
    for part, name in LIMBS.items()
    if part not in ("clavicle", "toe")
]


def bone_names(thumb_joints: tuple[str, ...] = THUMB_JOINTS) -> dict[str, str]:
    """Role: VRM's name for it."""
    names = {"hips": "hips", "neck.1": "neck", "head": "head"}
    names |= {f"spine.{number}": name for number, name in enumerate(SPINE, 1)}
    for side, word in SIDES.items():
        names |= {f"{part}.{side}": word + name for part, name in LIMBS.items()}
        for finger in FINGERS:
            joints = enumerate(thumb_joints if finger == "thumb" else FINGER_JOINTS, 1)
            names |= {f"{finger}.{n}.{side}": word + finger.title() + name for n, name in joints}
    return names


def is_vrm(document: Gltf) -> bool:
    return bool({"VRM", "VRMC_vrm"} & set(document.json.get("extensions", {})))


def humanoid_nodes(document: Gltf) -> dict[str, int]:
    """Role: node. Empty for plain glTF."""
    extensions = document.json.get("extensions", {})
    if current := extensions.get(ANIMATION) or extensions.get("VRMC_vrm"):
        bones, names = current.get("humanoid", {}).get("humanBones", {}), bone_names()
        if bones.keys() & {f"{side}ThumbIntermediate" for side in SIDES.values()}:
            names = bone_names(FINGER_JOINTS)
    else:
        listing = extensions.get("VRM", {}).get("humanoid", {}).get("humanBones", [])
        bones, names = {each.get("bone"): each for each in listing}, bone_names(FINGER_JOINTS)
    nodes = range(len(document.json.get("nodes", [])))
    found = {role: (bones.get(name) or {}).get("node") for role, name in names.items()}
    return {role: node for role, node in found.items() if type(node) is int and node in nodes}


def give_skeleton(document: Gltf) -> None:
    """Make a VRM Animation's humanoid a skin, which Blender imports as bones."""
    extension = document.json.get("extensions", {}).get(ANIMATION)
    if extension is None:
        raise LimbwiseError(
            f"'{document.name}' is not a VRM Animation: it lacks {ANIMATION}. "
            "If it is plain glTF, end its name in .glb"
        )
    if not (version := str(extension.get("specVersion", "1.0"))).startswith("1."):
        raise LimbwiseError(
            f"'{document.name}' is VRM Animation {version[:20]}, and only 1.0 is read. "
            "Export it as that"
        )
    nodes, names = humanoid_nodes(document), bone_names()
    if not nodes:
        raise LimbwiseError(f"'{document.name}' animates no humanoid bones. Pick another clip")
    if lacking := [name for name in REQUIRED if name not in {names[role] for role in nodes}]:
        raise LimbwiseError(
            f"'{document.name}' lacks the humanoid's {listed(lacking)}, which VRM requires. "
            "Export it again"
        )
    document.json["skins"] = [{"joints": sorted(set(nodes.values()))}]
    for node in document.json["nodes"]:
        for part in ("mesh", "skin"):
            node.pop(part, None)


def unread_warning(document: Gltf) -> list[str]:
    """Of a VRM Animation that moves more than the body."""
    extension = document.json.get("extensions", {}).get(ANIMATION, {})
    words = {"expressions": "expressions", "lookAt": "gaze"}
    unused = " and ".join(word for key, word in words.items() if extension.get(key))
    return [f"Only the body's motion is read, not the clip's {unused}"] if unused else []
