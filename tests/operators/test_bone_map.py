import codecs
import json
import os
from pathlib import Path

import bpy
import numpy as np
import pytest
from limbwise.bridge.armature import read_skeleton
from limbwise.bridge.maps import body_maps
from limbwise.bridge.maps.editing import load_map_file, open_map
from limbwise.bridge.rig import open_rig
from limbwise.solvers.errors import LimbwiseError
from support.conventions import CONVENTIONS, MIXAMO
from support.scenes import activate, editing
from support.skeletons import at_rest, outline, strand

SAMPLES = Path(__file__).parents[1] / "samples"
ops = bpy.ops.limbwise


@pytest.fixture
def rig():
    return CONVENTIONS["winged"].armature()


def bones_of(armature):
    return open_rig(armature).body.map.bones


def correct(armature):
    activate(armature, "OBJECT")
    ops.map_set(role="head", bone="Ear.L")
    ops.map_set(role="toe.R", bone="")
    ops.map_chain(chain="Big Wing", side="L", first="WingArm.L", last="WingHand.L")
    ops.map_foot(role="chain_big_wing.3.L")
    ops.map_quadruped(enable=True)


def assert_corrected(armature):
    found = open_rig(armature).body.map
    assert found.bones["head"] == "Ear.L" and "toe.R" not in found.bones
    assert found.bones["chain_big_wing.2.L"] == "WingForearm.L"
    assert found.bones["thigh.L"] == "Thigh.L"
    assert found.quadruped and found.extra_feet == ["chain_big_wing.3.L"]


def test_reading_stores_nothing_and_corrections_last(rig, tmp_path):
    assert bones_of(rig) == CONVENTIONS["winged"].roles and not rig.limbwise_bone_map
    correct(rig)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    rig = bpy.data.objects["Rig"]
    ops.map_detect()
    assert_corrected(rig)
    ops.map_reset()
    assert bones_of(rig) == CONVENTIONS["winged"].roles


def test_a_bone_has_one_role_and_chains_close_up(rig):
    ops.map_set(role="neck.1", bone="Chest")
    ops.map_set(role="tail.2", bone="")
    ops.map_set(role="tail.2", bone="")
    found = open_rig(rig).body.map
    assert found.chain("spine") == ["spine.1"] and found.bones["neck.1"] == "Chest"
    assert [found.bones[r] for r in found.chain("tail")] == ["Tail1", "Tail4", "Tail5", "Tail6"]


def test_corrections_follow_renamed_bones_and_lapse_with_deleted_ones(rig):
    correct(rig)
    rig.data.bones["WingHand.L"].name = "Renamed"
    assert bones_of(rig)["chain_big_wing.3.L"] == "Renamed"
    with editing(rig) as edit_bones:
        edit_bones.remove(edit_bones["Ear.L"])
        edit_bones["WingArm.L"].head.z += 0.1
    assert bones_of(rig)["head"] == "Head" and bones_of(rig)["chain_big_wing.1.L"] == "WingArm.L"


def test_a_correction_is_one_undo_step(rig):
    bpy.ops.ed.undo_push()
    ops.map_set("EXEC_DEFAULT", True, role="toe.R", bone="")
    bpy.ops.ed.undo()
    assert "toe.R" in bones_of(bpy.data.objects["Rig"])


def test_a_library_override_keeps_its_own_corrections(rig, tmp_path):
    bpy.data.libraries.write(str(tmp_path / "library.blend"), {rig})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, loaded):
        loaded.objects = ["Rig"]
    with pytest.raises(RuntimeError, match="linked from another file"):
        ops.map_set(armature="Rig", role="toe.R", bone="")
    bpy.context.scene.collection.objects.link(loaded.objects[0])
    local = loaded.objects[0].override_create(remap_local_usages=True)
    local.override_library.is_system_override = False
    correct(local)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "shot.blend"))
    assert_corrected(bpy.context.scene.objects["Rig"])


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("set", {"role": "elbow", "bone": "Head"}, "not a role"),
        ("set", {"role": "head", "bone": "Nose"}, "no bone named 'Nose'"),
        ("set", {"armature": "Nobody", "role": "head"}, "no object named"),
        ("chain", {"first": "Ear.L", "last": "Toe.R"}, "does not hang from"),
        ("chain", {"first": "Tail1", "last": "Tail5", "part": "INDEX", "side": "L"}, "up to three"),
        ("chain", {"first": "Tail1", "chain": "..."}, "no name"),
        ("foot", {"role": "neck.4"}, "has no bone"),
        ("load", {"filepath": "missing.json"}, "does not exist"),
        ("save", {"filepath": ""}, "No file was named"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(rig, name, arguments, message):
    correct(rig)
    before = rig.limbwise_bone_map
    with pytest.raises(RuntimeError, match=message) as caught:
        getattr(ops, f"map_{name}")(**arguments)
    assert "Traceback" not in str(caught.value) and rig.limbwise_bone_map == before


def test_motion_is_fetched_once_and_only_when_it_is_needed(rig):
    calls = []
    for armature in (rig, outline(strand(0, "b", (0, 0, 0), (0, 9, 1), 7)).armature("Tail")):
        armature.keyframe_insert("location", frame=1)
        armature.keyframe_insert("location", frame=9)
        skeleton = read_skeleton(armature)
        for _ in range(3):
            body_maps.read_map(armature, skeleton, at_rest(skeleton), lambda: calls.append(1))
        assert len(calls) == (armature != rig)


def test_a_saved_map_loads_whole(rig, tmp_path):
    correct(rig)
    ops.map_save(filepath=str(tmp_path / "карта"))
    other = CONVENTIONS["winged"].armature("Other")
    ops.map_load(armature="Other", filepath=str(tmp_path / "карта.json"))
    assert_corrected(other)


def test_a_map_loads_onto_another_prefix_and_names_what_is_lacking(rig, tmp_path):
    file = tmp_path / "map.json"
    open_map(CONVENTIONS["mixamo"].armature("Seven")).save(str(file))
    text = "\n".join(line for line in MIXAMO.splitlines() if "Pinky" not in line)
    known = outline(text.replace("@", "mixamorig:"))
    other = known.armature("Other")
    assert len(load_map_file(other, file)) == 6 and bones_of(other) == known.roles
    with pytest.raises(LimbwiseError, match="made for this rig"):
        load_map_file(rig, file)
    assert not rig.limbwise_bone_map


def test_a_failed_save_leaves_the_old_file(rig, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    file = tmp_path / "map.json"
    file.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(RuntimeError, match="no space left"):
        ops.map_save(filepath=str(file))
    assert file.read_text() == "old" and list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize(
    ("mark", "encoding"), [(b"", "utf-8"), (codecs.BOM_UTF8, "utf-8"), (b"", "utf-16")]
)
def test_the_version_1_file_opens_however_it_was_saved(rig, tmp_path, mark, encoding):
    text = (SAMPLES / "bone_map_v1.json").read_text().replace("\n", "\r\n")
    (tmp_path / "map.JSON").write_bytes(mark + text.encode(encoding))
    load_map_file(rig, tmp_path / "map.JSON")
    assert_corrected(rig)


def test_the_version_1_corrections_open():
    bpy.ops.wm.open_mainfile(filepath=str(SAMPLES / "bone_map_v1.blend"))
    assert_corrected(bpy.data.objects["Rig"])


@pytest.mark.parametrize(
    ("stored", "message"), [('{"version": 3}', "newer Limbwise"), ("[", "damaged")]
)
def test_unreadable_corrections_are_refused_and_can_be_reset(rig, stored, message):
    rig.limbwise_bone_map = stored
    with pytest.raises(LimbwiseError, match=message):
        open_rig(rig)
    ops.map_reset()
    assert open_rig(rig).body.humanoid


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "newer Limbwise"),
        ({"format": "other"}, "not a bone map"),
        ({"quadraped": True}, "unknown key"),
        ({"bones": {"hips": "Hips", "head": "Hips"}, "feet": []}, "two roles"),
        ({"bones": {"Hips": "Hips"}}, "not a role"),
        ({"feet": ["neck.9"]}, "has no bone"),
        ({"feet": json.loads("[" * 20 + "]" * 20)}, "nested deeper"),
        ({"feet": ["hips"] * 200_000}, "over the limit"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(rig, tmp_path, change, message):
    sample = json.loads((SAMPLES / "bone_map_v1.json").read_text())
    (tmp_path / "map.json").write_text(json.dumps(sample | change))
    with pytest.raises(LimbwiseError, match=message):
        load_map_file(rig, tmp_path / "map.json")
    assert not rig.limbwise_bone_map


ODD_VALUES = (None, True, 0, -1, 1.5, "", "hips", "Hips", "spine.0", "tail.7", [], [[]], {}, [{}])


def mutated(text, random):
    if random.random() < 0.3:
        cut = random.integers(len(text))
        return text[:cut] + chr(random.integers(1, 300)) + text[cut + random.integers(30) :]
    data = json.loads(text)
    holder = (
        data
        if random.random() < 0.4
        else data[random.choice(sorted({"bones", "places"} & {*data}))]
    )
    keys = list(holder)
    first, second = random.choice(keys, 2)
    if random.random() < 0.5:
        holder[first], holder[second] = holder[second], holder[first]
    else:
        holder[first] = ODD_VALUES[random.integers(len(ODD_VALUES))]
    return json.dumps(data)


def test_fuzzed_forms_give_a_working_rig_or_a_message(rig, tmp_path):
    correct(rig)
    random, file = np.random.default_rng(0), tmp_path / "map.json"
    stored, text = rig.limbwise_bone_map, (SAMPLES / "bone_map_v1.json").read_text()
    opened = 0
    for trial in range(400):
        rig.limbwise_bone_map = mutated(stored, random) if trial % 2 else ""
        file.write_text(mutated(text, random), encoding="utf-8")
        try:
            if not trial % 2:
                load_map_file(rig, file)
            body = open_rig(rig).body
        except LimbwiseError:
            continue
        opened += 1
        assert body is None or np.isfinite(body.axes).all()
    assert 40 < opened < 360


@pytest.mark.parametrize("named", [True, False])
def test_a_mirrored_object_still_faces_the_way_its_toes_do(rig, named):
    for number, bone in enumerate(rig.data.bones if not named else ()):
        bone.name = str(number)
    upright = open_rig(rig).body
    rig.scale.x = -1
    mirrored = open_rig(rig).body
    assert mirrored.map.bones["hand.L"] == upright.map.bones["hand.R"]
    assert np.allclose(mirrored.facing, upright.facing)
