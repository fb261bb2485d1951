import copy
import json
import random
import re
from pathlib import Path

import numpy as np
import pytest
from limbwise.body.articulation import JOINTS, MIRROR, angles_of, rotation_of
from limbwise.body.roles import other_side
from limbwise.bridge.commands.command_files import built_ins
from limbwise.motion.commands import command as words
from limbwise.motion.commands.documents import read_document, to_document, to_text
from limbwise.motion.commands.library import Library
from limbwise.solvers.errors import LimbwiseError
from support.commands import SAMPLE, document, rotate, run

NOD = rotate("head", flex=10)
REQUIRED = """Stand, T-Pose, A-Pose, Step Right, Step Left, Sit, Crouch, Kneel, Bow, Lunge, \
Kick, Wave, Point At, Look At, Reach For, Hands on Hips, Cross Arms, Clasp Hands, Fist, Open Hand"""


def command(name, *steps, **more):
    return read_document(document(name, *steps, **more), f"{name}.json")[0]


def test_angles_and_rotations_are_inverses_and_sides_mirror():
    for joint, angles in zip(
        JOINTS, np.random.default_rng(0).uniform(-2, 2, (999, 3)), strict=False
    ):
        turn = rotation_of(joint, angles)
        assert np.allclose(angles_of(joint, turn), angles)
        if other_side(joint) != joint:
            assert np.allclose(rotation_of(other_side(joint), angles), MIRROR @ turn @ MIRROR)


def test_the_built_in_library_is_sound():
    library = Library(built_ins())
    assert not library.problems
    assert len(library.commands()) >= 30
    assert set(REQUIRED.split(", ")) <= {found.name for found in library.commands()}
    assert all(found.description for found in library.commands())


def test_the_sample_uses_every_field_and_survives_writing():
    stored = json.loads(SAMPLE.read_text())
    first, *included = read_document(stored, "sample")
    used = {name for step in first.steps for name in step}
    assert used == {*words.COMMON_FIELDS, *(n for names in words.FIELDS.values() for n in names)}
    assert read_document(json.loads(to_text(to_document(first, included))), "") == [
        first,
        *included,
    ]


def test_the_example_in_the_docs_is_valid():
    page = (Path(__file__).parents[2] / "docs/formats/command.md").read_text(encoding="utf-8")
    example = read_document(json.loads(re.search(r"```json(.*?)```", page, re.S)[1]), "docs")
    assert not Library([*built_ins(), *example]).problems


@pytest.mark.parametrize(
    ("step", "says"),
    [
        (rotate("hipp.R"), "unknown joint 'hipp.R'. Did you mean 'hip.R'"),
        (rotate("hip.R", flx=3), "unknown field 'flx'"),
        (rotate("hip.R", flex="70"), "without quotes"),
        (rotate("hip.R", flex="__import__('os')"), "Give a number"),
        (rotate("hip.R", flex=True), "Give a number"),
        (rotate("hip.R", flex=1e9), "Give a number"),
        (rotate("hip.R", flex={"parameter": "Hip"}), "unknown parameter 'Hip'"),
        ({"do": "rotate", "joint": "hip.R"}, '"mode" is missing'),
        ({"do": "dance"}, "unknown kind of step"),
        ({"do": "aim", "joint": "knee.L"}, "unknown joint"),
        ({"do": "position", "effector": "palm.L", "mode": "absolute"}, "needs a landmark"),
        ({"do": "translate", "mode": "relative", "hold": ["foot"]}, "unknown effector"),
        ([], "Write an object"),
    ],
)
def test_a_bad_step_is_named_with_its_file(step, says):
    with pytest.raises(LimbwiseError, match=rf"^'Bad.json', step 2: .*{re.escape(says)}"):
        command("Bad", NOD, step)


def test_a_newer_version_is_refused_before_its_fields_are_judged():
    with pytest.raises(LimbwiseError, match="'New.json'.*version 2 is newer.*Update"):
        command("New", {"do": "levitate"}, version=2, colour="red")


def test_loops_and_missing_calls_stop_only_the_commands_that_have_them():
    faulty = [command("A", NOD, run("B")), command("B", run("a")), command("Self", run("Self"))]
    library = Library([*faulty, command("Lost", run("Gone")), sound := command("Sound", NOD)])
    assert "'Self.json', step 1: 'Self' runs itself" in library.fault(faulty[2])
    assert re.match(r"'A.json', step 2.*A > B > A", library.fault(faulty[0]))
    assert len(library.problems) == 4
    assert library.extent(sound).steps == 1


@pytest.mark.parametrize(
    ("calls", "depth", "limit"), [(1, 1500, "commands within commands"), (10, 12, "4000 steps")]
)
def test_runaway_nesting_is_refused_without_being_run(calls, depth, limit):
    chain = [command(f"C{n}", *[run(f"C{n + 1}")] * calls) for n in range(depth)]
    library = Library([*chain, command(f"C{depth}", NOD)])
    with pytest.raises(LimbwiseError, match=f"'C0.json', step 1.*over the limit of .*{limit}"):
        library.extent(chain[0])
    assert not library.fault(chain[-1])


def test_nesting_up_to_the_limit_is_accepted():
    depth = words.MAX_NESTING
    chain = [command(f"C{n}", run(f"C{n + 1}")) for n in range(depth)]
    assert Library([*chain, command(f"C{depth}", NOD)]).extent(chain[0]).nesting == depth


def test_a_users_command_hides_a_built_in_but_cannot_change_those_that_run_it():
    library = Library([*built_ins(), own := command("stand", NOD)])
    assert library.find("Stand") is own
    assert library.find("Stand", library.find("T-Pose")).built_in


def test_fuzzed_documents_are_read_or_refused_with_a_message():
    chance, sample = random.Random(0), json.loads(SAMPLE.read_text())
    junk = [None, True, -1, 0, 1e300, "", "\n", "hip.R", "run", "Sample", [], [[]], {}, [1, 2, 3]]
    refused = 0
    for _ in range(800):
        holder = mutant = copy.deepcopy(sample)
        while True:
            key = chance.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            deeper = holder[key] and isinstance(holder[key], dict | list)
            if deeper and chance.random() < 0.9:
                holder = holder[key]
            elif holder is not mutant or chance.random() < 0.1:
                break
        if chance.random() < 0.2:
            del holder[key]
        elif isinstance(holder, dict) and chance.random() < 0.2:
            holder[chance.choice(["bone", "joint", "at", "do", "shape"])] = chance.choice(junk)
        else:
            holder[key] = chance.choice(junk)
        try:
            Library(read_document(mutant, "f.json"))
        except LimbwiseError as error:
            assert str(error).startswith("'f.json'")
            refused += 1
    assert 400 < refused < 800
