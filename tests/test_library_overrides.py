"""Whatever Limbwise stores on a library override is there when the file is opened again."""

import bpy
import pytest
from support import interface
from support.takes import bare_figure


def change(holder, found):
    """Give a property, and all within it, another value."""
    name, value = found.identifier, getattr(holder, found.identifier)
    if found.type == "COLLECTION" or isinstance(value, bpy.types.PropertyGroup):
        group = value.add() if found.type == "COLLECTION" else value
        for inner in interface.own_properties(group.bl_rna):
            change(group, inner)
    elif found.is_readonly or name in ("version", "name"):
        return
    elif found.type == "POINTER":
        setattr(holder, name, bpy.data.objects["Prop"])
    elif found.type == "ENUM":
        setattr(holder, name, next(i.identifier for i in found.enum_items if i.identifier != value))
    elif found.type == "STRING":
        setattr(holder, name, "hand.L")
    elif getattr(found, "is_array", False):
        value[0] = not value[0] if found.type == "BOOLEAN" else 0.25
    else:
        setattr(holder, name, {"BOOLEAN": not value, "INT": value + 1, "FLOAT": 0.25}[found.type])


def values(holder, found):
    value = getattr(holder, found.identifier)
    if found.type == "COLLECTION" or isinstance(value, bpy.types.PropertyGroup):
        return [
            {
                each.identifier: values(group, each)
                for each in interface.own_properties(group.bl_rna)
            }
            for group in (value if found.type == "COLLECTION" else [value])
        ]
    if found.type == "POINTER":
        return value and value.name
    return tuple(value) if getattr(found, "is_array", False) else value


def stored(armature):
    holders = {"Object": armature, "PoseBone": armature.pose.bones["head"]}
    for name, found in interface.attached_properties().items():
        if holder := holders.get(name.partition(".")[0]):
            yield name, holder, found


@pytest.mark.parametrize("library_has_settings", [False, True])
def test_every_setting_of_an_overridden_armature_is_kept(tmp_path, library_has_settings):
    figure = bare_figure(name="Hero")
    if library_has_settings:
        figure.limbwise_posing.show_overlay = False
    else:
        for name, holder, _ in stored(figure):
            holder.property_unset(name.partition(".")[2])
    bpy.data.libraries.write(str(tmp_path / "library.blend"), {figure})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, loaded):
        loaded.objects = ["Hero"]
    scene = bpy.context.scene
    for thing in (loaded.objects[0], bpy.data.objects.new("Prop", None)):
        scene.collection.objects.link(thing)
    hero = loaded.objects[0].override_hierarchy_create(
        scene, bpy.context.view_layer, do_fully_editable=True
    )
    for _, holder, found in stored(hero):
        change(holder, found)
    expected = {name: values(holder, found) for name, holder, found in stored(hero)}
    assert expected["Object.limbwise_posing"][0]["solver"] != "NLP"

    for _ in range(2):
        hero.override_library.operations_update()  # as every undo step does
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "shot.blend"))
        hero = next(thing for thing in bpy.data.objects if thing.pose and thing.override_library)
        for name, holder, found in stored(hero):
            assert values(holder, found) == expected[name], name
