"""Removes takes or meshes from an FBX file."""

from collections.abc import Collection

from . import scene
from .nodes import read_nodes
from .records import Fbx, pack

MESH_PARTS = ["Geometry", "Deformer", "Material", "Texture", "LayeredTexture", "Video"]
MESH_PARTS += ["Implementation", "BindingTable"]
ANIMATION_PARTS = ("AnimationLayer", "AnimationCurveNode", "AnimationCurve")


def keep_takes(document: Fbx, kept: Collection[int]) -> None:
    stacks = scene.objects(document, "AnimationStack")
    parts = {each[0] for each in scene.objects(document, *ANIMATION_PARTS)}

    def with_parts(found: set[int]) -> set[int]:
        while more := (scene.children_of(document, found) & parts) - found:
            found = found | more
        return found

    staying = with_parts({stacks[index][0] for index in kept})
    scene.remove_objects(document, with_parts({stack[0] for stack in stacks}) - staying)
    names, takes = {scene.name_of(stacks[index]) for index in kept}, document.root.ensure("Takes")
    takes.children = [each for each in takes.children if each.name != "Take" or each[0] in names]


def drop_meshes(document: Fbx) -> None:
    """A mesh that carries other nodes stays as an empty, so that no path changes."""
    gone = {each[0] for each in scene.objects(document, *MESH_PARTS)}
    carriers = {node.parent.id for node in read_nodes(document) if node.parent}
    for model in scene.objects(document, "Model"):
        if model[2] == "Mesh" and model[0] in carriers:
            model.packed[2] = pack("S", "Null")
        elif model[2] == "Mesh":
            gone.add(model[0])
    for kind in ("AnimationCurveNode", "AnimationCurve"):
        below = scene.children_of(document, gone)
        gone |= {each[0] for each in scene.objects(document, kind) if each[0] in below}
    for pose in scene.objects(document, "Pose"):
        unposed = {each for each in pose.all("PoseNode") if each.find("Node")[0] in gone}
        pose.children = [each for each in pose.children if each not in unposed]
        pose.ensure("NbPoseNodes").packed = [pack("I", len(pose.all("PoseNode")))]
    scene.remove_objects(document, gone)
