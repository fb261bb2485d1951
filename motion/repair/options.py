"""The switches of the repairs, which Retarget and Clean Up share. Imports nothing heavy."""

from dataclasses import dataclass, fields
from typing import Any

from ..option_record import Group, option

REPAIRS = Group("Repairs", "Where the clip shows it")


@dataclass(frozen=True, kw_only=True)
class RepairOptions:
    """By keyword only, so that they move no argument of the classes that inherit them."""

    repair_jitter: bool = option(
        True, REPAIRS, "Jitter", "Smooth a capture that trembles throughout. Sharp moves stay sharp"
    )
    repair_glitches: bool = option(
        True,
        REPAIRS,
        "Wild Frames",
        "Replace frames on which the body jumps away and straight back",
    )
    repair_travel: bool = option(
        True,
        REPAIRS,
        "Skating",
        "Where the feet skate on every step, plant them and let them decide the travel",
    )
    repair_tilt: bool = option(
        True, REPAIRS, "Tilted Floor", "Level a clip whose floor and body lean together"
    )
    repair_drift: bool = option(
        True,
        REPAIRS,
        "Drifting Floor",
        "Level a floor that rises, sinks or dips under the planted feet. Slopes and stairs stay",
    )
    repair_height: bool = option(
        True, REPAIRS, "Fixed Hips", "Keep a clip whose hips never move on the ground"
    )
    travel_from_steps: bool = option(
        False,
        REPAIRS,
        "Travel from Steps",
        "Let a clip that stays on the spot travel as far as its steps would take it",
    )


NO_REPAIRS: dict[str, Any] = {each.name: False for each in fields(RepairOptions)}
