import bpy
import numpy as np
import pytest
from limbwise.body.recognise import recognise
from limbwise.body.recognition.names import read_hints, vocabulary
from limbwise.body.roles import ARM, FINGERS, LEG, SIDED_PARTS, SIDES, is_role, part_of
from limbwise.bridge.armature import read_placement, read_skeleton
from limbwise.solvers import rotations as rot
from limbwise.solvers.kinematics import World, forward
from limbwise.solvers.skeleton import Pose, Skeleton
from support import data
from support.conventions import CONVENTIONS, MIXAMO, VROID
from support.scenes import play
from support.skeletons import (
    anonymous,
    at_rest,
    hand,
    outline,
    random_placement,
    reshaped,
    strand,
    with_end_bones,
)

LIMB_PARTS = (*ARM, *LEG, "toe")
UNNAMED = {"horse"}  # its words are in no convention


def by_shape(skeleton, seed, placement=None, take=None):
    """The map found with names and order shuffled, in the bones' real names."""
    shuffled, order = anonymous(skeleton, seed)
    motion = None if take is None else World(take[:, order])
    found = recognise(shuffled, at_rest(shuffled, placement), motion)
    found.bones = {r: skeleton.names[order[shuffled.index(b)]] for r, b in found.bones.items()}
    return found


def limbs(bones):
    return {role: bone for role, bone in bones.items() if part_of(role) in LIMB_PARTS}


@pytest.mark.parametrize("name", CONVENTIONS)
def test_every_role_of_a_convention_by_name_and_by_shape(name):
    known = CONVENTIONS[name]
    skeleton = known.skeleton()
    for found in (recognise(skeleton, at_rest(skeleton)), by_shape(skeleton, 1)):
        assert found.bones == known.roles
        assert found.quadruped == (name == "horse")
        assert all(map(is_role, found.bones))


@pytest.mark.parametrize("name", sorted(CONVENTIONS.keys() - UNNAMED))
def test_names_alone_settle_a_known_convention(name):
    """Turned inside out, its shape says that left is right; and no motion is asked for."""
    known = CONVENTIONS[name]
    skeleton = known.skeleton()
    found = recognise(skeleton, at_rest(skeleton, np.diag([-1.0, 1, 1, 1])), pytest.fail)
    assert limbs(found.bones) == limbs(known.roles)


@pytest.mark.parametrize("name", ["mixamo", "genesis", "unreal", "vroid", "mmd", "winged", "smpl"])
def test_shape_holds_for_any_build_rest_pose_place_and_size(name):
    known = CONVENTIONS[name]
    for seed in range(6):
        skeleton = reshaped(known.skeleton(), known.roles, seed)
        skeleton = with_end_bones(skeleton) if seed % 2 else skeleton
        found = by_shape(skeleton, seed, random_placement(seed))
        assert limbs(found.bones) == limbs(known.roles), seed


def test_motion_decides_when_every_chain_rests_along_one_axis():
    known = CONVENTIONS["mixamo"]
    real = known.skeleton()
    random = np.random.default_rng(0)
    pose = Pose.at_rest(len(real), 24)
    pose.rotation[:] = rot.from_vector(random.uniform(-0.25, 0.25, pose.location.shape))
    flat = np.zeros((len(real), 3))
    for bone in np.concatenate(real.levels[1:]):
        flat[bone] = flat[real.parents[bone]] + rot.X * rot.norm(real.offsets[bone, :3, 3])
    useless = Skeleton.plain(real.names, real.parents, flat)
    assert by_shape(useless, 0).missing()
    assert by_shape(useless, 0, take=forward(real, pose).matrix).bones == known.roles


def test_feet_under_the_root_and_thighs_under_the_spine():
    known = outline("""
    Root 0 0 0 root
     Foot.{} 10 2 8 foot > Toe.{} 10 -10 1 toe
     Pelvis 0 0 95 hips > Spine 0 0 106
      Thigh.{} 10 0 95 thigh > Calf.{} 10 -1 50 shin
      Spine1 0 0 120 spine.1 > Spine2 0 1 132 spine.2 > Neck 0 3 150 neck.1
       Head 0 2 158 head > HeadNub 0 2 180
       Clavicle.{} 5 2 145 clavicle > UpperArm.{} 18 2 143 upper_arm
        Forearm.{} 40 3 125 forearm > Hand.{} 58 0 108 hand
    """)
    skeleton = known.skeleton()
    assert recognise(skeleton, at_rest(skeleton)).bones == known.roles
    assert by_shape(skeleton, 0).bones == known.roles


def test_limbs_that_an_export_left_hanging_from_the_root():
    known = outline(
        """
    root 0 0 0 root
     DEF-spine 0 5 101 hips > DEF-spine.001 0 2 116 spine.1 > DEF-spine.002 0 0 129 spine.2
      DEF-spine.003 0 1 147 spine.3 > DEF-spine.004 0 1 166 neck.1 > DEF-spine.005 0 -1 172 neck.2
       DEF-spine.006 0 -2 178 head
     DEF-thigh.{} 10 1 107 thigh > DEF-thigh.{}.001 10 -1 80 > DEF-shin.{} 10 -3 54 shin
      DEF-shin.{}.001 10 -1 31 > DEF-foot.{} 10 2 9 foot > DEF-toe.{} 10 -9 2 toe
     DEF-shoulder.{} 2 -7 161 clavicle
     DEF-upper_arm.{} 20 3 158 upper_arm > DEF-upper_arm.{}.001 32 6 152
      DEF-forearm.{} 44 9 145 forearm > DEF-forearm.{}.001 55 7 138 > DEF-hand.{} 66 5 131 hand
    """,
        SIDES,
    )
    skeleton = known.skeleton()
    assert recognise(skeleton, at_rest(skeleton)).bones == known.roles


def test_half_a_body_keeps_its_named_parts():
    text = "\n".join(
        line for line in MIXAMO.splitlines() if "Leg" not in line and "Toe" not in line
    )
    known = outline(text.replace("@", ""))
    skeleton = known.skeleton()
    found = recognise(skeleton, at_rest(skeleton))
    assert found.bones == known.roles and found.missing() == ["thigh.L", "thigh.R"]


def radial(count, drop):
    turns = np.arange(count) * 2 * np.pi / count + 0.3
    ways = np.column_stack([np.cos(turns), np.sin(turns), np.full(count, -drop)])
    legs = (strand(1, f"b{n}_", way * (15, 15, 0), way * 25, 4) for n, way in enumerate(ways))
    return "base 0 0 0\n" + "\n".join(legs)


NOT_BODIES = {
    "one bone": "Bone 0 0 0",
    "a heap": "a 0 0 0 > b 0 0 0 > c 0 0 0\n d 0 0 0",
    "a tail": strand(0, "b", (0, 0, 0), (0, 10, -2), 12),
    "a robot arm": "Base 0 0 0 > Arm 0 0 20 > Forearm 0 -10 70 > Wrist 0 -55 75\n"
    " Claw.{} 4 -62 75 > Tip.{} 4 -70 75",
    "a hand": "wrist 70 2 142\n" + hand(1, "bFINGER#", words="abcde", joints=4),
    "an octopus": radial(8, 0.8),
    "a table": radial(4, 3),
    "a tree": "a 0 0 0 > b 0 0 60\n c{} 8 0 70 > d{} 30 0 100 > e{} 45 0 135\n"
    " f 0 0 120\n  g 0 0 170\n  h{} 6 0 130 > i{} 25 0 155 > j{} 35 0 180",
    "a car": "body 0 0 50\n front{} 80 -130 35 110 -130 35\n back{} 80 130 35 110 130 35",
    "a bird's wings": "a 0 0 0 > b 0 -10 0\n c{} 5 -10 0 > d{} 30 -5 0 > e{} 60 -12 0",
}


@pytest.mark.parametrize("name", NOT_BODIES)
def test_what_is_no_body_is_not_called_one(name):
    skeleton = outline(NOT_BODIES[name]).skeleton()
    assert recognise(skeleton, at_rest(skeleton), at_rest(skeleton)).missing()


def test_random_trees_raise_nothing_and_are_no_bodies():
    for seed in range(60):
        random = np.random.default_rng(seed)
        count = int(random.integers(1, 80))
        parents = [max(-1, bone - int(random.geometric(0.5))) for bone in range(count)]
        heads = np.zeros((count, 3))
        for bone, parent in enumerate(parents):
            heads[bone] = heads[parent] + random.normal(size=3) * (random.random() > 0.2)
        skeleton = Skeleton.plain(map(str, range(count)), parents, heads, random.random(count))
        assert recognise(skeleton, at_rest(skeleton)).missing(), seed


def test_random_names_on_random_trees_give_a_well_formed_map():
    words = [word for word, meanings in vocabulary().items() if word.isascii()]
    for seed in range(60):
        random = np.random.default_rng(seed)
        known = CONVENTIONS[random.choice(["mixamo", "smpl", "kinect", "one_bone_limbs"])]
        names = [
            *random.permutation(known.names),
            *(f"{w}.L" for w in random.choice(words, 5, False)),
        ]
        parents = [int(random.integers(-1, bone)) if bone else -1 for bone in range(len(names))]
        skeleton = Skeleton.plain(names, parents, random.integers(0, 3, (len(names), 3)) * 1.0)
        bones = recognise(skeleton, at_rest(skeleton)).bones
        assert all(map(is_role, bones)) and len(set(bones.values())) == len(bones)


def test_a_body_is_found_among_hundreds_of_hair_and_cloth_bones():
    locks = [(3 + n % 6, 2 + n // 6) for n in range(24)]
    hair = [
        strand(3, f"{{}}h{n}_", (x, y, 168), (0.3, 0.5, -7), 10) for n, (x, y) in enumerate(locks)
    ]
    known = outline(VROID.replace("   J_Adj", "\n".join([*hair, "   J_Adj"])), SIDES)
    assert len(known.names) > 580
    assert limbs(by_shape(known.skeleton(), 0).bones) == limbs(known.roles)


@pytest.mark.parametrize(
    ("name", "part", "side", "helper"),
    [
        ("mixamorig7:LeftHandThumb1", "thumb", "L", False),
        ("Armature|RIGHTFOREARM", "forearm", "R", False),
        ("Bip001 R Calf", "shin", "R", False),
        ("LeftFootThumb1", "toe", "L", False),
        ("upperarm_twist_01_l", "upper_arm", "L", True),
        ("IK-hand.r", "hand", "R", True),
        ("右ひじ", "forearm", "R", False),
    ],
)
def test_a_name_is_read(name, part, side, helper):
    [hint] = read_hints([name])
    assert (hint.parts, hint.side, hint.helper) == ({part}, side, helper)


def test_the_presets_use_only_meanings_that_are_read():
    parts = {"root", "hips", "spine", "neck", "head", "tail", *SIDED_PARTS, *FINGERS}
    others = {"finger", "palm", "helper", "filler", "left", "right"}
    assert set().union(*vocabulary().values()) == parts | others


def both_ways(armature):
    skeleton, placement = read_skeleton(armature), read_placement(armature)
    action = armature.animation_data and armature.animation_data.action
    take = play(armature, np.linspace(*action.frame_range, 24)) if action else None
    named = recognise(skeleton, at_rest(skeleton, placement), None if take is None else World(take))
    return [named, *(by_shape(skeleton, seed, placement, take) for seed in range(3))]


@pytest.mark.parametrize("animal", ["human", "wolf", "horse"])
def test_rigify_metarigs(animal):
    bpy.ops.preferences.addon_enable(module="rigify")
    getattr(bpy.ops.object, f"armature_{animal}_metarig_add")()
    wanted = {
        "human": {
            "hips": "spine",
            "head": "spine.006",
            "toe.R": "toe.R",
            "ring.1.L": "f_ring.01.L",
        },
        "wolf": {"upper_arm.L": "front_thigh.L", "foot.R": "foot.R", "tail.1": "spine.003"},
        "horse": {"upper_arm.L": "upper_arm.L", "foot.R": "hind_foot.R", "tail.5": "tail.005"},
    }[animal]
    for found in both_ways(bpy.context.object):
        assert wanted.items() <= found.bones.items() and found.quadruped == (animal != "human")


def load_briefly(file_name, folder):
    """A BVH file is cut down to a few dozen frames first: importing is what takes the time."""
    if not file_name.endswith(".bvh"):
        return data.load(file_name)
    top, _, rest = (data.DATA / "clips" / file_name).read_text().partition("Frames:")
    _, timing, *frames = rest.strip().splitlines()
    frames = frames[:: len(frames) // 24]
    (folder / file_name).write_text("\n".join([f"{top}Frames: {len(frames)}", timing, *frames]))
    bpy.ops.import_anim.bvh(filepath=str(folder / file_name))
    bpy.context.view_layer.update()
    return bpy.context.object


@data.needs_data
@pytest.mark.parametrize("file_name", data.LABELS)
def test_every_limb_bone_of_a_real_skeleton(file_name, tmp_path):
    labels = data.LABELS[file_name]
    wanted = {
        f"{part}.{side}": bone
        for side in SIDES
        for part, bone in zip(
            LIMB_PARTS, labels[f"arm.{side}"] + labels[f"leg.{side}"], strict=True
        )
        if bone
    }
    for found in both_ways(load_briefly(file_name, tmp_path)):
        assert limbs(found.bones) == wanted and not found.quadruped and "head" in found.bones


@data.needs_data
@pytest.mark.parametrize(
    ("file_name", "bones"),
    [
        ("dog_walkrun.bvh", "b_LeftLegUpper b_LeftLeg1 b_LeftAnkle b_RightHand b_Tail001 b_Head"),
        (
            "fox.glb",
            "b_LeftLeg01_015 b_LeftFoot01_017 b_LeftFoot02_018 "
            "b_RightHand_08 b_Tail01_012 b_Head_05",
        ),
    ],
)
def test_dog_and_fox_correspond(file_name, bones, tmp_path):
    roles = ("thigh.L", "foot.L", "toe.L", "hand.R", "tail.1", "head")
    for found in both_ways(load_briefly(file_name, tmp_path)):
        assert found.quadruped and [found.bones[role] for role in roles] == bones.split()
