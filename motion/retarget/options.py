"""What a retarget can be asked for, and what it reports. Imports nothing heavy."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class RetargetOptions:
    """The fields are the Retarget operator's arguments; its tooltips say what each does."""

    use_contacts: bool = True
    use_touch: bool = True
    hand_paths: float = 0.0  # 0 imitates the source's angles, 1 its paths
    foot_paths: float = 0.0
    path_space: str = "SCALED"  # SCALED, WORLD
    smoothing: float = 0.08  # seconds
    stiffness: float = 0.0
    hips_freedom: float = 1.0
    root_motion: str = "HIPS"  # HIPS, ROOT, OBJECT, IN_PLACE
    mirror: bool = False
    face_forward: bool = False
    capture_rate: float = 0.0  # frames per second; 0 estimates it
    output_rate: float = 0.0  # 0 keeps the frames one to one
    use_frame_range: bool = False
    frame_start: int = 1
    frame_end: int = 250
    up_axis: str = "AUTO"  # AUTO, X, Y, Z, NEGATIVE_X, NEGATIVE_Y, NEGATIVE_Z
    source_reference: str = "AUTO"  # AUTO, REST, MOTION, FRAME, CURRENT
    reference_frame: int = 1
    target_reference: str = "AUTO"  # AUTO, CURRENT
    action_name: str = ""


@dataclass
class RetargetReport:
    """Measured on the result. Lengths are in the target's world units."""

    action: str = ""
    frame_start: int = 0
    frame_end: int = 0
    capture_rate: float = 0.0
    rate: float = 0.0  # frames per second at which the new action plays at its true speed
    plants: int = 0
    mean_drift: float = 0.0  # how far a planted heel or toe strays, averaged over plants
    worst_drift: float = 0.0
    depth: float = 0.0  # of the deepest heel or toe below the floor
    angle_change: float = 0.0  # radians, mean over the solved joints and all frames
    notes: list[str] = field(default_factory=list)  # what was assumed or left out
    warnings: list[str] = field(default_factory=list)  # what the user has to look at
