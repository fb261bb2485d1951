"""What Clean Up can be asked for. Imports nothing heavy."""

from dataclasses import dataclass

from ..option_record import Group, option
from ..repair.options import RepairOptions

CLEANING = Group("Clean Up")


@dataclass(frozen=True)
class CleanUpOptions(RepairOptions):
    """Each is the Retarget option of the same name."""

    use_contacts: bool = option(
        True, CLEANING, "Plant Feet", "Hold planted feet still, and put them on the floor"
    )
    use_touch: bool = option(
        True, CLEANING, "Keep Touch", "Keep the skin out of itself and out of the floor"
    )
    capture_rate: float = option(
        0.0,
        CLEANING,
        "Capture Rate",
        "Frames per second of the action. 0 works it out",
        unit="FPS",
        limits=(0, 10_000),
        slider_end=240,
    )
