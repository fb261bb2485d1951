"""What a retarget reports. Imports nothing heavy."""

from dataclasses import dataclass, field


@dataclass
class Fault:
    """Frames on which the result looks wrong."""

    label: str  # such as "Left foot slides"
    frame_start: int
    frame_end: int
    frame: int  # the worst
    amount: float  # a length


@dataclass
class RetargetReport:
    """Measured on what Blender plays. Lengths are in the target's world units, the source's too."""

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
    slide: float = 0.0  # mean speed of the foot that bears the body, a second
    source_slide: float = 0.0
    under_floor: float = 0.0  # of the deepest skin
    source_under_floor: float = 0.0
    inside_body: float = 0.0  # of the limb that is deepest in it
    source_inside_body: float = 0.0
    faults: list[Fault] = field(default_factory=list)
    converged: bool = True  # the solver had settled on every frame
    lead_frames: int = 0  # of a calibration pose, at the start
