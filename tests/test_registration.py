import json
import subprocess
import sys

import bpy
from support import interface
from support.extension import EXTENSION, ROOT

# What enabling may import from the numerical layers: names, exceptions and options.
LIGHT_MODULES = {"solvers", "solvers.errors", "solvers.tasks", "body", "body.roles", "motion"}
LIGHT_MODULES |= {"motion.option_record", "motion.retarget", "motion.retarget.options"}
LIGHT_MODULES |= {"motion.locks", "motion.locks.kinds", "motion.retarget.report"}
LIGHT_MODULES |= {"motion.pose_solve", "motion.pose_solve.switches"}
LIGHT_MODULES |= {"motion.repair", "motion.repair.options", "motion.retarget.clean_up_options"}


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).startswith(EXTENSION)


def footprint():
    """Everything of ours that Blender holds."""
    kinds = {name: getattr(bpy.types, name) for name in dir(bpy.types)}
    handlers = [held for held in bpy.app.handlers if isinstance(held, list)]
    keymaps = bpy.context.window_manager.keyconfigs.addon.keymaps
    tools = bpy.types.VIEW3D_PT_tools_active.tools_all()
    return sorted(
        [name for name, kind in kinds.items() if is_ours(kind)]
        + list(interface.operators())
        + list(interface.attached_properties())
        + [f"handler {call.__name__}" for held in handlers for call in held if is_ours(call)]
        + [
            f"entry in {name}"
            for name, kind in kinds.items()
            for draw in getattr(getattr(kind, "draw", None), "_draw_funcs", ())
            if is_ours(draw)
        ]
        + [
            f"key for {item.idname}"
            for keymap in keymaps
            for item in keymap.keymap_items
            if item.idname.lower().startswith("limbwise")
        ]
        + [f"tool in {mode}" for mode, held in tools if "idname='limbwise" in repr(held)]
    )


def test_disabling_leaves_nothing_and_enabling_brings_it_all_back(capfd):
    enabled = footprint()
    assert "entry in VIEW3D_MT_armature_add" in enabled
    bpy.ops.preferences.addon_disable(module=EXTENSION)
    try:
        assert footprint() == []
    finally:
        bpy.ops.preferences.addon_enable(module=EXTENSION)
    assert footprint() == enabled
    assert capfd.readouterr().err == ""


def test_enabling_is_silent_and_leaves_the_numerical_code_unloaded():
    script = """
import json, os, sys
from harness import enable
enable()
print(json.dumps([name for name in sys.modules if name.startswith("limbwise.")]), flush=True)
os._exit(0)
"""
    answer = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT / "benchmarks", capture_output=True, text=True
    )
    assert answer.stderr == ""
    loaded = {name.removeprefix("limbwise.") for name in json.loads(answer.stdout.splitlines()[-1])}
    numerical = {name for name in loaded if name.split(".")[0] in ("solvers", "body", "motion")}
    assert "operators.figure" in loaded
    assert numerical <= LIGHT_MODULES


def test_every_operator_property_and_choice_has_a_tooltip():
    properties = interface.all_properties()
    things = interface.operators() | {
        name: found
        for name, found in properties.items()
        if found.type != "COLLECTION" and not found.is_hidden and not is_group(found)
    }
    for name, found in properties.items():
        if found.type == "ENUM":
            things |= {f"{name}: {item.identifier}": item for item in found.enum_items}
    assert "add_figure.build: AVERAGE" in things
    poor = [
        name
        for name, thing in things.items()
        if thing.description in ("", "(undocumented operator)", thing.name)
        or thing.description.endswith(".")
    ]
    assert not poor


def is_group(found):
    return found.type == "POINTER" and isinstance(found.fixed_type, bpy.types.PropertyGroup)
