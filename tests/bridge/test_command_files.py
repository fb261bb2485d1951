import json
import os
import random
from dataclasses import replace

import bpy
import pytest
from limbwise.bridge import text_files
from limbwise.bridge.commands import command_files as files
from limbwise.motion.commands.command import Command
from limbwise.solvers.errors import LimbwiseError
from support.commands import (
    SAMPLE,
    document,
    no_commands_of_the_users,  # noqa: F401
    rotate,
    run,
    store,
    user_files,
)

NOD = rotate("head", flex=10)
ops = bpy.ops.limbwise


def own_names():
    return sorted(command.name for command in files.load_library().own.values())


def test_the_users_folder_is_outside_the_add_on():
    assert files.BUILT_IN.parents[1] not in files.user_folder().resolve().parents
    assert ".user" in files.user_folder().parts


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_saved_by_notepad_loads(encoding):
    text = json.dumps(document("Кивок", NOD), indent=2, ensure_ascii=False).replace("\n", "\r\n")
    store("x", NOD).with_name("NOD.JSON").write_bytes(text.encode(encoding))
    assert files.load_library().find("кивок").steps == (NOD,)


def test_broken_files_are_named_and_left_alone_while_the_others_load():
    store("Good", NOD)
    store("Cut", NOD).write_text('{"format": "limbwise-command", "ver')
    store("Deep", NOD).write_text("[" * 5000)
    store("Huge", NOD, description=" " * 2**20)
    store("Newer", NOD, version=9)
    store("Twin", NOD).write_text(json.dumps(document("GOOD", NOD)))
    (files.user_folder() / "Folder.json").mkdir()
    before = user_files()
    library = files.load_library()
    assert own_names() == ["Good"] and library.get("Stand")
    assert len(library.problems) == 6
    assert all(problem.source in problem.message for problem in library.problems)
    with pytest.raises(LimbwiseError, match="'Newer.json'.*newer"):
        library.find("Newer")
    files.save(Command("Cut", (NOD,)))
    assert before.items() <= user_files().items()


def test_files_with_damaged_bytes_never_stop_the_library():
    chance, path = random.Random(1), store("Fuzz", NOD)
    refused = 0
    for count in range(150):
        data = bytearray(SAMPLE.read_bytes())
        start = chance.randrange(len(data))
        data[start : start + chance.randrange(9)] = chance.randbytes(chance.randrange(4))
        path.write_bytes(data)
        os.utime(path, (count, count))
        library = files.load_library()
        assert library.get("Stand") and all("Fuzz.json" in p.message for p in library.problems)
        refused += not library.own
    assert refused > 75


def test_odd_names_stay_names_and_stay_in_the_folder():
    names = [
        "../../up",
        "/etc/x",
        "a\\b",
        "a/b",
        "..",
        ".",
        "CON",
        "v1.2",
        "お辞儀",
        "я" * 100,
        '"?*',
    ]
    for name in names:
        files.save(Command(name, (NOD,)))
    assert own_names() == sorted(names)
    written = [path for path in files.user_folder().parents[1].rglob("*") if path.is_file()]
    assert len(written) == len(names)
    assert {path.parent for path in written} == {files.user_folder()}


@pytest.mark.parametrize("name", ["Nod", " nod ", "stand"])
def test_a_name_that_is_taken_is_refused(name):
    store("Nod", NOD)
    before = user_files()
    with pytest.raises(LimbwiseError, match="exists already"):
        files.save(Command(name, (rotate("neck", flex=1),)))
    assert user_files() == before


def test_built_ins_can_be_copied_but_not_deleted_renamed_or_edited():
    for operator in (ops.command_delete, ops.command_rename, ops.command_edit):
        with pytest.raises(RuntimeError, match="built in"):
            operator(name="Sit")
    ops.command_duplicate(name="Sit")
    ops.command_duplicate(name="Sit")
    library = files.load_library()
    assert own_names() == ["Sit 2", "Sit 3"]
    assert library.find("Sit 3").steps == library.find("Sit").steps


def test_calls_follow_a_rename_and_prevent_a_delete():
    store("Nod", NOD)
    store("Greet", run("nod"))
    ops.command_rename(name="Nod", new_name="Agree")
    assert files.load_library().find("Greet").called() == ["Agree"]
    with pytest.raises(RuntimeError, match="'Greet' runs 'Agree'"):
        ops.command_delete(name="Agree")
    ops.command_delete(name="Greet")
    assert own_names() == ["Agree"]
    ops.command_import(filepath=str(files.user_folder() / "deleted" / "Greet.json"))
    assert own_names() == ["Agree", "Greet"]


def test_a_save_that_would_make_a_loop_is_refused():
    store("Nod", NOD)
    store("Greet", run("Nod"))
    with pytest.raises(LimbwiseError, match="runs itself"):
        files.save(replace(files.load_library().find("Nod"), steps=(run("Greet"),)), "Nod")


@pytest.mark.parametrize("failing_write", [1, 2])
@pytest.mark.parametrize("action", ["rename", "import"])
def test_a_failed_write_leaves_every_file_as_it_was(monkeypatch, action, failing_write):
    store("Nod", NOD)
    store("Greet", run("Nod"))
    before, real, writes = user_files(), os.replace, []

    def full_disk(*paths):
        writes.append(paths)
        if len(writes) == failing_write:
            raise OSError(28, "No space left on device")
        real(*paths)

    monkeypatch.setattr(text_files.os, "replace", full_disk)
    with pytest.raises(LimbwiseError, match="no space left"):
        files.rename("Nod", "Agree") if action == "rename" else files.import_file(SAMPLE)
    assert user_files() == before
    assert len(list(files.user_folder().iterdir())) == 2


def test_an_export_carries_what_it_runs_and_an_import_overwrites_nothing(tmp_path):
    store("Nod", NOD)
    store("Greet", run("Nod"), run("Wave"))
    path = tmp_path / "приветствие.json"
    ops.command_export(name="Greet", filepath=str(path))
    assert files.import_file(path) == []
    store("Nod", rotate("head", flex=-20.5))
    assert files.import_file(path) == [("Greet", "Greet 2"), ("Nod", "Nod 2")]
    library = files.load_library()
    assert library.find("Greet 2").called() == ["Nod 2", "Wave"]
    assert library.find("Nod").steps[0]["flex"] == -20.5


def test_an_export_cannot_overwrite_the_library():
    path = store("Nod", NOD)
    with pytest.raises(RuntimeError, match="another folder"):
        ops.command_export(name="Sit", filepath=str(path))


def test_one_broken_file_does_not_stop_an_import_of_several(tmp_path):
    (tmp_path / "a.json").write_text("{")
    (tmp_path / "b.json").write_text(json.dumps(document("B", NOD)))
    ops.command_import(
        filepath=str(tmp_path / "a.json"), files=[{"name": f"{n}.json"} for n in "ab"]
    )
    assert own_names() == ["B"]
    with pytest.raises(RuntimeError, match="'a.json' is not valid JSON"):
        ops.command_import(filepath=str(tmp_path / "a.json"))


def test_the_editor_saves_untouched_steps_exactly():
    files.import_file(SAMPLE)
    before = user_files()
    ops.command_edit(name="Sample")
    ops.command_save()
    assert user_files() == before


def test_steps_are_edited_reordered_and_checked_before_they_are_saved():
    store("Nod", NOD, run("Wave"))
    before, desk = user_files(), bpy.context.window_manager.limbwise_commands
    ops.command_edit(name="Nod")
    ops.command_step_add(kind="ROTATE")
    step = desk.steps[desk.active_step]
    step.step_joint, step.step_mode, step.step_flex = "kne.L", "absolute", 0.5
    with pytest.raises(RuntimeError, match="step 2: unknown joint 'kne.L'"):
        ops.command_save()
    assert user_files() == before
    step.step_joint = "knee.L"
    ops.command_parameter_add()
    step.step_twist_parameter = "Parameter 1"
    desk.parameters[0].label = "Turn"
    with pytest.raises(RuntimeError, match="Step 2 uses 'Turn'"):
        ops.command_parameter_remove()
    ops.command_step_move(direction="UP")
    desk.active_step = 2
    ops.command_step_remove()
    ops.command_save()
    knee = rotate("knee.L", "absolute", flex=28.6479, twist={"parameter": "Turn"})
    assert files.load_library().find("Nod").steps == (knee, NOD)
    ops.command_edit(name="Nod")
    ops.command_step_remove()
    ops.command_discard()
    assert files.load_library().find("Nod").steps == (knee, NOD)
