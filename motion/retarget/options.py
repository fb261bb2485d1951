"""What a retarget can be asked for, and what it reports. Imports nothing heavy."""

from dataclasses import dataclass

from ..option_record import Choice, Group, option
from ..repair.options import REPAIRS, RepairOptions
from .report import RetargetReport as RetargetReport  # released at this path

WEIGHTS, CLIP, OUTPUT = "Weights", "Clip and Stance", "Output"
# In the order in which they are drawn.
GROUPS = (
    SWITCHES := Group(WEIGHTS),
    PATHS := Group(WEIGHTS, "Imitate angles (0) or paths (1)"),
    FEEL := Group(WEIGHTS),
    TIMING := Group(CLIP),
    STANCE := Group(CLIP),
    LAYER := Group(OUTPUT),
    SCENE := Group(OUTPUT),
    REPAIRS,
    RATE := Group(OUTPUT),
    DIRECTION := Group(OUTPUT),
    TRAVEL := Group(OUTPUT),
    KEYS := Group(OUTPUT),
    NAMING := Group(OUTPUT),
)


@dataclass(frozen=True)
class RetargetOptions(RepairOptions):
    """The fields are the Retarget operator's arguments. New ones go last: scripts may count."""

    use_contacts: bool = option(
        True,
        SWITCHES,
        "Plant Feet",
        "Hold the feet where the source plants them, and keep them out of the floor",
    )
    use_touch: bool = option(
        True,
        SWITCHES,
        "Keep Touch",
        "Keep hands that touch the body, each other or the floor touching, "
        "and keep the skin out of itself and out of the floor",
    )
    hand_paths: float = option(
        0.0,
        PATHS,
        "Hands",
        "What the arms imitate: at 0 the source's angles, at 1 the paths of its hands",
        unit="FACTOR",
        limits=(0, 1),
    )
    foot_paths: float = option(
        0.0,
        PATHS,
        "Feet",
        "What the legs imitate: at 0 the source's angles, at 1 the paths of its feet",
        unit="FACTOR",
        limits=(0, 1),
    )
    path_space: str = option(
        "SCALED",
        PATHS,
        "Paths",
        "Where the paths that hands and feet follow lie",
        choices=(
            Choice("SCALED", "Scaled", "Scaled to the target's legs, and moved to where it stands"),
            Choice("WORLD", "World", "Exactly where the source's are, to reach the same things"),
        ),
    )
    smoothing: float = option(
        0.08,
        FEEL,
        "Smoothing",
        "About how long a correction takes to come and go. The capture's own detail is not "
        "smoothed",
        unit="SECONDS",
        limits=(0, 2),
        slider_end=0.3,
    )
    stiffness: float = option(
        0.0,
        FEEL,
        "Stiffness",
        "How strongly joints resist a change in their correction",
        unit="FACTOR",
        limits=(0, 1),
    )
    hips_freedom: float = option(
        1.0,
        FEEL,
        "Hips Give",
        "How readily the hips move to spare the legs. At 0, plants may slip",
        limits=(0, 100),
        slider_end=4,
    )
    root_motion: str = option(
        "HIPS",
        TRAVEL,
        "Root Motion",
        "What carries the character over the ground",
        choices=(
            Choice("HIPS", "Hips", "The hips carry all of the motion"),
            Choice("ROOT", "Root Bone", "The root bone travels, and the hips sway over it"),
            Choice("OBJECT", "Object", "The armature object travels"),
            Choice("IN_PLACE", "In Place", "The character stays on the spot, as on a treadmill"),
        ),
        row_label="Travel",
    )
    mirror: bool = option(False, DIRECTION, "Mirror", "Swap left and right")
    face_forward: bool = option(
        False,
        DIRECTION,
        "Start Facing Forward",
        "Turn the clip so that it starts facing the way that the target does",
    )
    capture_rate: float = option(
        0.0,
        TIMING,
        "Capture Rate",
        "Frames per second of the source. 0 takes a clip file's own, or else estimates it from "
        "the motion, since a BVH import does not set the scene's rate",
        unit="FPS",
        limits=(0, 10_000),
        slider_end=240,
    )
    output_rate: float = option(
        0.0,
        RATE,
        "Output Rate",
        "Frames per second of the new action. 0 keeps the source's frames one to one",
        unit="FPS",
        limits=(0, 1000),
        slider_end=240,
    )
    use_frame_range: bool = option(
        False, TIMING, "Frame Range", "Retarget only part of the clip", flag=""
    )
    frame_start: int = option(
        1,
        TIMING,
        "Start",
        "The first frame to retarget",
        needs=("use_frame_range", (True,)),
        flag="",
    )
    frame_end: int = option(
        250,
        TIMING,
        "End",
        "The last frame to retarget",
        needs=("use_frame_range", (True,)),
        flag="",
    )
    up_axis: str = option(
        "AUTO",
        STANCE,
        "Up",
        "The world axis along which the source stands",
        choices=(
            Choice("AUTO", "Automatic", "Find it from the motion"),
            *(Choice(a, a, f"The source's head points along {a}") for a in "XYZ"),
            *(
                Choice(f"NEGATIVE_{a}", f"-{a}", f"The source's head points along -{a}")
                for a in "XYZ"
            ),
        ),
    )
    source_reference: str = option(
        "AUTO",
        STANCE,
        "Source Stance",
        "The pose in which the source stands straight. Its limbs may point anywhere",
        choices=(
            Choice(
                "AUTO",
                "Automatic",
                "The rest pose if it stands, otherwise inferred from the motion",
            ),
            Choice("REST", "Rest Pose", "Always the rest pose"),
            Choice("MOTION", "From Motion", "Inferred from the motion and the anatomy"),
            Choice("FRAME", "Frame", "Its pose on a chosen frame", has_flag=False),
            Choice("CURRENT", "Current Pose", "The pose that it is in now", has_flag=False),
        ),
        row_label="Source",
    )
    reference_frame: int = option(
        1,
        STANCE,
        "Frame",
        "A frame on which the source stands straight",
        needs=("source_reference", ("FRAME",)),
    )
    target_reference: str = option(
        "AUTO",
        STANCE,
        "Target Stance",
        "The pose in which the target stands straight. Its limbs may point anywhere",
        choices=(
            Choice(
                "AUTO",
                "Automatic",
                "The rest pose if it stands, otherwise inferred from its action",
            ),
            Choice("CURRENT", "Current Pose", "The pose that it is in now"),
        ),
        row_label="Target",
        flag="",
    )
    action_name: str = option(
        "",
        NAMING,
        "Action",
        "The new action's name. Empty names it after the clip",
    )
    root_turn: bool = option(
        False,
        TRAVEL,
        "With Turning",
        "Take turning off the hips along with the travel",
        needs=("root_motion", ("ROOT", "OBJECT", "IN_PLACE")),
    )
    root_climb: bool = option(
        False,
        TRAVEL,
        "With Climbing",
        "Take the rise of stairs and ladders off the hips along with the travel. Jumps stay",
        needs=("root_motion", ("ROOT", "OBJECT", "IN_PLACE")),
        sidebar_default=True,
    )
    ground: str = option(
        "",
        SCENE,
        "Ground",
        "A mesh in the target's file for the feet to land on, such as a slope or stairs. Empty "
        "keeps the source's own ground",
        names_object=True,
    )
    body_part: str = option(
        "WHOLE",
        LAYER,
        "Part",
        "What to retarget. Any but the whole body is laid over the target's present action, and "
        "bones that the source does not move get no keys",
        choices=(
            Choice("WHOLE", "Whole Body", "Key every bone, so that nothing else shows through"),
            Choice("UPPER", "Upper Body", "The back, head, arms and fingers"),
            Choice("LOWER", "Lower Body", "The hips with their travel, the legs and a tail"),
            Choice("HANDS", "Hands", "The wrists and fingers"),
            Choice("SELECTED", "Selected Bones", "Those that are selected on the target"),
            Choice("MOVING", "All That Moves", "Every part that the source moves"),
        ),
    )
    make_loop: bool = option(
        False,
        KEYS,
        "Make Loop",
        "Retarget only the clip's best cycle, closed in pose and speed",
    )
    reduce_keys: bool = option(
        False, KEYS, "Reduce Keys", "Write a few Bezier keys in place of one on every frame"
    )
    key_tolerance: float = option(
        0.005,
        KEYS,
        "Key Tolerance",
        "How far reducing the keys may move a hand, a foot, the head or any other joint",
        unit="LENGTH",
        limits=(0, 1000),
        slider_end=0.05,
        needs=("reduce_keys", (True,)),
        row_label="Tolerance",
    )
