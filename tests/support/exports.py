"""Writing a character's clip, and characters that are awkward to write."""

import bpy
from limbwise.bridge.export.blend import save_blend
from limbwise.bridge.export.exporting import export_task
from limbwise.bridge.export.options import ExportOptions
from limbwise.bridge.export.playing import ExportClip
from limbwise.bridge.figure import add_figure
from limbwise.bridge.files.gltf.document import read_gltf, write_glb
from limbwise.solvers.tasks import finish

from .takes import take_of

LIMBS = {"UpperLeg": "thigh", "LowerLeg": "shin", "Foot": "foot", "Toes": "toe"}
LIMBS |= {"Shoulder": "clavicle", "UpperArm": "upper_arm", "LowerArm": "forearm", "Hand": "hand"}
HUMANOID = {name: name for name in ("hips", "spine", "chest", "neck", "head")}
HUMANOID |= {"upperChest": "upper_chest"}
HUMANOID |= {s + a: f"{b}.{s[0].upper()}" for a, b in LIMBS.items() for s in ("left", "right")}


def export(path, armature, first, last, rate):
    """The assigned action."""
    action = armature.animation_data.action
    clips = [ExportClip(action, action.name, first, last, rate)]
    if path.suffix == ".blend":
        return save_blend(path, armature, clips)
    return finish(export_task(path, armature, clips, ExportOptions()))


def open_character():
    return max((t for t in bpy.data.objects if t.pose), key=lambda thing: len(thing.pose.bones))


def played_in_blender(frames):
    """The character that the command line left open, on its action's first frames."""
    armature, render = open_character(), bpy.context.scene.render
    render.frame_map_old = render.frame_map_new = 100
    first = round(armature.animation_data.action.frame_range[0])
    return take_of(armature, range(first, first + frames))


def figure_with_idle(name="idle"):
    """Its default pose is not its rest, and it has an animation of its own."""
    figure = add_figure("LONG_LIMBS")
    arm = figure.pose.bones["upper_arm.L"]
    for frame in (1, 5):
        arm.rotation_quaternion = (1, frame / 10, 0, 0)
        arm.keyframe_insert("rotation_quaternion", frame=frame)
    figure.animation_data.action.name = name
    bpy.context.scene.frame_end = 5
    bpy.context.scene.frame_set(1)
    return figure


def changed_gltf(file, change, target=None):
    document = read_gltf(file)
    change(document.json)
    write_glb(document, target or file)
    return target or file


def write_vrm(file):
    """A sample figure as VRM 1.0, with an expression, a spring and an unlit material."""
    skin = add_figure("LONG_LIMBS").children[0]
    for name in ("Basis", "smile"):
        skin.shape_key_add(name=name).value = 0
    bpy.ops.export_scene.gltf(filepath=str(file.with_suffix(".glb")))

    def change(content):
        nodes = {node["name"]: index for index, node in enumerate(content["nodes"])}
        smile = {"node": nodes[skin.name], "index": 0, "weight": 1}
        model = {
            "specVersion": "1.0",
            "meta": {
                "name": "人形",
                "authors": [""],
                "licenseUrl": "https://vrm.dev/licenses/1.0/",
            },
            "humanoid": {"humanBones": {a: {"node": nodes[b]} for a, b in HUMANOID.items()}},
            "expressions": {"preset": {"happy": {"morphTargetBinds": [smile]}}},
        }
        springs = {"specVersion": "1.0", "springs": [{"joints": [{"node": nodes["head"]}]}]}
        content["extensions"] = {"VRMC_vrm": model, "VRMC_springBone": springs}
        content["materials"][0]["extensions"] = {"KHR_materials_unlit": {}}
        content["extensionsUsed"] = [*content["extensions"], "KHR_materials_unlit"]

    return changed_gltf(file.with_suffix(".glb"), change, file)
