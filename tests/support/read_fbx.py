"""Reads FBX files with ufbx, and prints what it finds as JSON. It has a process of its own, since
the binding goes wrong once Python frees any of its objects.

python read_fbx.py FILE RATE
"""

import json
import os
import sys

import ufbx

held = []


def hold(thing):
    held.append(thing)
    return thing


def path_of(node):
    return "" if node.is_root else f"{path_of(hold(node.parent))}/{node.name}"


def numbers(transform):
    return [list(transform.translation), list(transform.rotation), list(transform.scale)]


def read(scene, rate):
    nodes = [node for node in hold(list(scene.nodes)) if not node.is_root]
    channels, takes = hold(list(scene.blend_channels)), {}
    for stack in hold(list(scene.anim_stacks)):
        anim = hold(stack.anim)
        frames = range(round((stack.time_end - stack.time_begin) * rate) + 1)
        times = [stack.time_begin + frame / rate for frame in frames]
        takes[stack.name] = {
            "start": stack.time_begin,
            "nodes": {
                path_of(node): [numbers(node.evaluate_transform(anim, t)) for t in times]
                for node in nodes
            },
            "shapes": {
                channel.name: [channel.evaluate_blend_weight(anim, t) for t in times]
                for channel in channels
            },
        }
    settings = hold(scene.settings)
    axes = hold(settings.axes)
    return {
        "default": {path_of(node): numbers(node.local_transform) for node in nodes},
        "bones": [path_of(node) for node in nodes if hold(node.bone)],
        "axes": [int(axes.right), int(axes.up), int(axes.front)],
        "metres": settings.unit_meters,
        "rate": settings.frames_per_second,
        "vertices": [mesh.num_vertices for mesh in hold(list(scene.meshes))],
        "takes": takes,
    }


if __name__ == "__main__":
    loaded = ufbx.load_file(sys.argv[1], strict=True)
    print(json.dumps(read(loaded, float(sys.argv[2]))), flush=True)
    os._exit(0)
