"""Real clips and rigs, for the tests that have them at hand."""

import importlib.util
import json
import sys

import bpy
import pytest

from .extension import SHARED

DATA = SHARED / "data"
LABELS = json.loads((DATA / "limbs.json").read_text()) if DATA.is_dir() else {}
HUMANOID_RIGS = [name for name in LABELS if (DATA / "rigs" / name).exists()]

needs_data = pytest.mark.skipif(not LABELS, reason="the sample clips and rigs are not at hand")


def load(file_name, name=None):
    """Import with default settings and return the file's largest armature."""
    file = next(DATA.glob(f"*/{file_name}"))
    importers = {".bvh": bpy.ops.import_anim.bvh, ".fbx": bpy.ops.import_scene.fbx}
    before = set(bpy.data.objects)
    importers.get(file.suffix, bpy.ops.import_scene.gltf)(filepath=str(file))
    added = [o for o in bpy.data.objects if o not in before and o.type == "ARMATURE"]
    armature = max(added, key=lambda o: len(o.data.bones))
    armature.name = name or armature.name
    bpy.context.view_layer.update()
    return armature


def judge_module(name, monkeypatch):
    spec = importlib.util.spec_from_file_location(name, SHARED / "judge" / f"{name}.py")
    module = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, name, module)
    spec.loader.exec_module(module)
    return module
