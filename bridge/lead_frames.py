"""A capture's calibration frames stay in the action, but are no part of the clip."""

from typing import Any

LEAD_PROPERTY = "limbwise_lead"  # on an action: its first frame, and the first of its motion


def mark_lead(action: Any, first: int, count: int) -> None:
    if count:
        action[LEAD_PROPERTY] = [first, first + count]


def motion_range(action: Any) -> tuple[int, int]:
    """The mark lapses once the action's start is moved or trimmed, or its range is set by hand."""
    first, last = round(action.frame_range[0]), round(action.frame_range[1])
    mark = action.get(LEAD_PROPERTY)
    match mark.to_list() if hasattr(mark, "to_list") else None:
        case [marked, start] if marked == first < start <= last and not action.use_frame_range:
            return int(start), last
    return first, last
